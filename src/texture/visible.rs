//! The visible error of each member, as a texture's header holds it.

use half::f16;

use crate::{Error, Result};

/// A table reaches one level less than this beyond its own member.
pub(crate) const STEPS: usize = 5;
/// Farther members are found through the table of the level that is this much coarser.
const STRIDE: usize = 2;

/// The errors of the members that are coarser by so many levels along t, and then along s.
pub(crate) type Table = [[f32; STEPS]; STEPS];

/// How large a member's texels are on the screen.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum View {
    /// The source, with texels larger than pixels.
    Magnified,
    /// Any member, at the usual size at which the filter chooses it.
    Matched,
}

/// How visible it is when a coarser member of a texture is shown where a finer one is wanted.
#[derive(Clone, Debug, PartialEq)]
pub struct VisibleErrors {
    /// For the magnified source, and then for each level of the diagonal. The values are exact as halves.
    tables: Vec<Table>,
}

impl VisibleErrors {
    pub(crate) fn new(tables: impl IntoIterator<Item = Table>) -> Self {
        let rounded = |error: f32| f16::from_f32(error.min(f16::MAX.into())).to_f32();
        Self { tables: tables.into_iter().map(|table| table.map(|row| row.map(rounded))).collect() }
    }

    /// The mean error of showing the member at the levels `shown` (of s and t) where that at `wanted` would do.
    ///
    /// It is a difference of lightness, the square root of a texel's value, less what the eye misses: detail that is
    /// too fine on the screen, and detail that other detail masks. About 0.002 is just visible.
    pub fn between(&self, wanted: [u8; 2], shown: [u8; 2]) -> f32 {
        self.in_view(View::Matched, wanted, shown)
    }

    pub(crate) fn in_view(&self, view: View, wanted: [u8; 2], shown: [u8; 2]) -> f32 {
        let level = wanted[0].min(wanted[1]);
        let squared = |levels: [u8; 2]| {
            let steps = [0, 1].map(|axis| usize::from(levels[axis].max(wanted[axis]) - level));
            self.squared(view, level.into(), steps)
        };
        (squared(shown) - squared(wanted)).max(0.0).sqrt()
    }

    /// Losses at different frequencies add as squares.
    fn squared(&self, view: View, level: usize, steps: [usize; 2]) -> f32 {
        let index = if view == View::Magnified && level == 0 { 0 } else { level + 1 };
        let Some(table) = self.tables.get(index) else { return 0.0 };
        let [s, t] = steps.map(|step| step.min(STEPS - 1));
        if [s, t] == steps {
            return table[t][s].powi(2);
        }
        let farther = |steps: [usize; 2]| {
            self.squared(View::Matched, level + STRIDE, steps.map(|step| step.saturating_sub(STRIDE)))
        };
        table[t][s].powi(2) + (farther(steps) - farther([s, t])).max(0.0)
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let errors = self.tables.as_flattened().as_flattened();
        errors.iter().flat_map(|&error| f16::from_f32(error).to_le_bytes()).collect()
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let (tables, rest) = bytes.as_chunks::<{ 2 * STEPS * STEPS }>();
        let table = |bytes: &[u8; 2 * STEPS * STEPS]| {
            bytemuck::cast::<_, [[[u8; 2]; STEPS]; STEPS]>(*bytes)
                .map(|row| row.map(|pair| f16::from_le_bytes(pair).into()))
        };
        let tables: Vec<Table> = tables.iter().map(table).collect();
        let is_sound = tables.as_flattened().as_flattened().iter().all(|error| (0.0..f32::INFINITY).contains(error));
        if rest.is_empty() && is_sound {
            Ok(Self { tables })
        } else {
            Err(Error::corrupt("the visible errors are malformed"))
        }
    }
}
