//! A thread's copies of texels from around the edges of tiles, with the wrap applied.
//!
//! A kernel that crosses an edge is summed on such a patch, by the same loop and to the same bits as within a tile. In a
//! picture's order a patch gets a margin and serves many lookups. A lookup out of order copies only what it uses.

use std::ptr::NonNull;

use super::axis::Run;
use super::{Axis, Block, Bounds, Channels, Part, Region, TexturePixel, TileRect};
use crate::TexelType;
use crate::cache::PADDING;

/// The most bytes that a patch may have. A kernel whose bounds have more is summed in bands.
const MOST_BYTES: usize = 32 << 10;
/// Bounds of more texels than this are worth narrowing down to the bands that a kernel covers.
pub(crate) const COMPACT_TEXELS: usize = 512;
/// Where lookups keep crossing one edge, a patch reaches this much further along s and t than the lookup that makes it.
/// A copy costs more for each row than for each column.
const MARGIN: [u32; 2] = [40, 24];
/// A shader looks up several textures at each point, and each keeps its own.
const PATCHES: usize = 8;
/// Short rows are copied in pieces of a fixed size, which run over their ends by less than this.
const OVERRUN: usize = 32;

#[derive(Default)]
pub(super) struct Patches {
    /// The id of the texture in each.
    textures: [u64; PATCHES],
    all: [Patch; PATCHES],
    /// The one that was last taken from another texture.
    taken: usize,
}

#[derive(Default)]
struct Patch {
    bytes: Vec<u8>,
    /// How many of the first bytes hold only finite values of this type. The filter loads some that it gives no weight.
    finite: Option<(TexelType, usize)>,
    /// How often it has been filled.
    generation: u64,
    /// What it was made for, and whether it has all of that.
    content: Option<(Layer, TileRect)>,
    is_whole: bool,
}

/// All that a region is but its bounds.
#[derive(Clone, Copy, PartialEq)]
struct Layer {
    member: usize,
    group: usize,
    layer: u32,
    axes: [Axis; 2],
}

impl Patches {
    /// A patch's bytes, unless it has been filled again.
    #[inline(always)]
    pub(super) fn bytes(&self, index: u32, generation: u64) -> Option<NonNull<u8>> {
        let patch = &self.all[index as usize % PATCHES];
        (patch.generation == generation).then(|| NonNull::from(&patch.bytes[..]).cast())
    }
}

impl Patches {
    /// Makes sure that no patch serves another lookup, as some may have black for a missing tile.
    pub(super) fn forget(&mut self) {
        self.all.iter_mut().for_each(|patch| (patch.generation, patch.is_whole) = (patch.generation + 1, false));
    }
}

impl Region<'_> {
    /// Whether a patch can hold it.
    #[inline(always)]
    pub(crate) fn fits_a_patch(&self) -> bool {
        self.bounds.texels() <= self.channels.most_in_a_patch()
    }
}

impl Channels<'_> {
    #[inline(always)]
    pub(crate) fn most_in_a_patch(&self) -> usize {
        MOST_BYTES >> self.texture().layout.texel_bytes(self.group()).next_power_of_two().ilog2()
    }
}

impl TexturePixel {
    /// A patch for a region, in the region's own coordinates.
    ///
    /// `follows` says that the texture's last lookup was on the same member. Unless the patch gets a margin, only the
    /// texels of `bands` are copied, if there are any. They lie within the region, on rows of their own.
    #[inline(always)]
    pub(crate) fn gather(
        &mut self,
        region: &Region,
        follows: bool,
        bands: Option<impl Iterator<Item = Bounds>>,
    ) -> TileRect {
        let (texture, group) = (region.channels.texture(), region.channels.group());
        let layer = Layer { member: region.member, group, layer: region.layer, axes: region.axes };
        let own = self.patches.textures.iter().position(|&id| id == texture.id.0);
        let last = own.map(|index| &self.patches.all[index]);
        let (bounds, bands) = match last.and_then(|patch| Some((patch.content.as_ref()?, patch.is_whole))) {
            Some(((last, rect), true)) if *last == layer && rect.bounds().holds(&region.bounds) => return *rect,
            Some(((last, rect), _)) if follows && *last == layer && is_near(rect.bounds(), &region.bounds) => {
                (with_margin(region), None)
            }
            _ => (region.bounds, bands),
        };
        let index = own.unwrap_or_else(|| {
            self.patches.taken = (self.patches.taken + 1) % PATCHES;
            self.patches.taken
        });

        let (stride, is_whole) = (texture.layout.texel_bytes(group), bands.is_none());
        // A row is a whole number of texels, of which the last few take what a copy runs over.
        let pitch = (bounds.size[0] as usize + (OVERRUN >> stride.ilog2())) * stride;
        let mut bytes = self.patches.all[index]
            .take_bytes(texture.layout.value_type, bounds.size[1] as usize * pitch + 2 * PADDING);
        match bands {
            None => self.copy(region, &bounds, &mut bytes[PADDING..], pitch),
            Some(bands) => bands.for_each(|band| {
                let [left, top] = [0, 1].map(|axis| band.first[axis].abs_diff(bounds.first[axis]) as usize);
                self.copy(region, &band, &mut bytes[PADDING + left * stride + top * pitch..], pitch);
            }),
        }
        let patch = &mut self.patches.all[index];
        // SAFETY: those bytes have that many rows, and the padding. They change only with the generation.
        let rect = unsafe {
            TileRect::of_patch(
                (index as u32, patch.generation),
                region.channels,
                region.member as u32,
                bounds,
                (pitch, is_whole),
            )
        };
        (self.patches.textures[index], patch.bytes, patch.content, patch.is_whole) =
            (texture.id.0, bytes, Some((layer, rect)), is_whole);
        rect
    }

    /// The texels within `bounds`, on the layer of `region`.
    #[inline(never)]
    fn copy(&mut self, region: &Region, bounds: &Bounds, to: &mut [u8], pitch: usize) {
        let stride = region.channels.texture().layout.texel_bytes(region.channels.group());
        self.for_each_part(
            &Region { bounds: *bounds, ..*region },
            #[inline(always)]
            |part, block| {
                copy_part(
                    part,
                    block,
                    &mut to[part.first[0] as usize * stride + part.first[1] as usize * pitch..],
                    [stride, pitch],
                )
            },
        );
    }
}

impl Patch {
    /// At least so many bytes to fill, all of which are finite values.
    #[inline(always)]
    fn take_bytes(&mut self, value_type: TexelType, len: usize) -> Vec<u8> {
        let mut bytes = std::mem::take(&mut self.bytes);
        (self.generation, self.is_whole) = (self.generation + 1, false);
        if bytes.len() < len {
            bytes = vec![0; len.next_multiple_of(2 << 10)];
        }
        let finite = self.finite.filter(|(last, _)| *last == value_type).map_or(0, |(_, finite)| finite);
        if finite < len && matches!(value_type, TexelType::Half | TexelType::Float) {
            bytes[finite..len].fill(0);
        }
        self.finite = Some((value_type, finite.max(len)));
        bytes
    }
}

/// Parts come from left to right, so each mends what the one before it ran over.
#[inline(always)]
fn copy_part(part: &Part, block: &Block, to: &mut [u8], [stride, pitch]: [usize; 2]) {
    let ([columns, _], mut at) = (block.size(), 0);
    let mut next_row = |len: usize| {
        at += pitch;
        at - pitch..at - pitch + len
    };
    if part.columns != Run::Forwards || block.repeats() {
        let is_backwards = part.columns == Run::Backwards;
        for row in 0..block.size()[1] {
            let to = &mut to[next_row(pitch.min(columns * stride + OVERRUN))];
            for column in 0..columns {
                let texel = block.crop([if is_backwards { columns - 1 - column } else { column }, row], [1; 2]);
                to[column * stride..][..16].copy_from_slice(&texel.window(0)[..16]);
            }
        }
    } else if columns * stride <= OVERRUN {
        block.for_each_row(|row| to[next_row(OVERRUN)].copy_from_slice(&row[..OVERRUN]));
    } else if columns * stride <= 2 * OVERRUN {
        block.for_each_row(|row| to[next_row(2 * OVERRUN)].copy_from_slice(&row[..2 * OVERRUN]));
    } else {
        (0..block.size()[1]).for_each(|row| to[next_row(columns * stride)].copy_from_slice(block.row(row)));
    }
}

fn is_near(one: &Bounds, other: &Bounds) -> bool {
    let reaches = |from: &Bounds, to: &Bounds, axis: usize| {
        i64::from(to.first[axis]) - i64::from(from.first[axis]) < i64::from(from.size[axis] + MARGIN[axis])
    };
    (0..2).all(|axis| reaches(one, other, axis) && reaches(other, one, axis))
}

/// Grows a region's bounds, but into no further tile.
#[inline(never)]
fn with_margin(region: &Region) -> Bounds {
    let (texture, Bounds { first, size }) = (region.channels.texture(), region.bounds);
    let (member, stride) =
        (&texture.rset.members()[region.member], texture.layout.texel_bytes(region.channels.group()));
    let room = |axis: usize| {
        let span = |position: i32| region.axes[axis].span(member, axis, position, MARGIN[axis] + 1);
        let (before, after) = (span(first[axis]), span(first[axis].wrapping_add_unsigned(size[axis] - 1)));
        let behind = match before.run {
            Run::Forwards => before.offset,
            Run::Backwards => before.cell_size - 1 - before.offset,
            Run::Repeated | Run::Black => {
                if first[axis] < 0 {
                    MARGIN[axis]
                } else {
                    0
                }
            }
        };
        [behind, after.len - 1]
    };
    let rooms = [room(0), room(1)];
    let grown = |halvings: u32| {
        let margin = |axis: usize, side: usize| rooms[axis][side].min(MARGIN[axis] >> halvings);
        Bounds {
            first: [first[0].wrapping_sub_unsigned(margin(0, 0)), first[1].wrapping_sub_unsigned(margin(1, 0))],
            size: [size[0] + margin(0, 0) + margin(0, 1), size[1] + margin(1, 0) + margin(1, 1)],
        }
    };
    (0..3).map(grown).find(|grown| grown.texels() * stride <= MOST_BYTES).unwrap_or(region.bounds)
}
