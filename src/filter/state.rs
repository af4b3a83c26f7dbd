//! A texture and its options, resolved for the filter.

use std::cell::Cell;

use super::chart::Chart;
use super::simd::{Format, Lookup, Routines, Select};
use super::swizzle::Swizzle;
use crate::Options;
use crate::cache::OpenTexture;
use crate::pixel::TileRect;

/// All that follows from a chart, a group of channels and the discrete options. It belongs to one thread.
///
/// The width, the blur, the anisotropy and the seed are not part of it. Shaders change those from one lookup to the next,
/// and the filter reads them from the options at no greater cost.
pub(crate) struct SamplerState {
    pub chart: Chart,
    pub swizzle: Swizzle,
    pub group: usize,
    /// Whether anything depends on how much of a kernel falls on black.
    pub(super) needs_coverage: bool,
    pub(super) routines: &'static Routines,
    pub(super) format: &'static Format,
    pub(super) select: Select,
    /// For the value alone, and with its derivatives.
    pub(super) lookup: [Lookup; 2],
    /// The tile or the patch that the last kernel lay in (section 3.3 of the paper).
    pub(super) last_tile: Cell<TileRect>,
}

/// The options that a [`SamplerState`] follows from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct OptionsKey([u64; 2]);

impl SamplerState {
    pub(crate) fn new(
        chart: Chart,
        texture: &OpenTexture,
        (swizzle, group): (Swizzle, usize),
        routines: &'static Routines,
    ) -> Self {
        let (format, filter) =
            (routines.format(texture.layout.value_type, texture.layout.group_channels(group)), chart.filter as usize);
        let (select, lookup) =
            (routines.select[filter], [format.value.lookup[filter], format.derivatives.lookup[filter]]);
        Self {
            needs_coverage: swizzle.has_fill() || chart.face.is_some(),
            chart,
            swizzle,
            group,
            routines,
            format,
            select,
            lookup,
            last_tile: Cell::new(TileRect::NONE),
        }
    }
}

impl OptionsKey {
    #[inline(always)]
    pub(crate) fn of(options: &Options) -> Self {
        // These lie side by side in `Options`, so they are read as one word.
        let (wrap, [s, t, r]) = (|axis: usize| options.wrap[axis].map_or(4, |wrap| wrap as u8), options.finest_level);
        let bytes =
            u64::from_le_bytes([options.filter as u8, wrap(0), wrap(1), wrap(2), s, t, r, options.flip_t.into()]);
        let first_channel = options.first_channel.min(0x7fff) as u64;
        Self([
            bytes,
            u64::from(options.fill.to_bits()) << 32 | u64::from(options.grey_to_rgb) << 31 | first_channel << 16,
        ])
    }

    /// The same for a call that wants so many results, in one of two mappings. `None` if they are too many to tell.
    #[inline(always)]
    pub(crate) fn for_call(self, results: usize, by_direction: bool) -> Option<Self> {
        (1..0x8000)
            .contains(&results)
            .then(|| Self([self.0[0], self.0[1] | u64::from(by_direction) << 15 | results as u64]))
    }
}
