//! Weighted sums of one group of channels.

use std::array::from_fn;

/// The sum of weighted texels, and of the weights that did not fall on black.
///
/// Once both are divided by the whole kernel's weight, they are the filtered value and the share that it covers.
#[derive(Clone, Copy, Default)]
#[repr(C, align(16))]
pub(crate) struct Filtered {
    pub values: [f32; 4],
    pub weight: f32,
}

impl Filtered {
    #[inline(always)]
    pub(crate) fn map(self, change: impl Fn(f32) -> f32) -> Self {
        Self { values: from_fn(|at| change(self.values[at])), weight: change(self.weight) }
    }

    #[inline(always)]
    pub(crate) fn plus(self, other: Self, factor: f32) -> Self {
        let values = from_fn(|at| self.values[at] + other.values[at] * factor);
        Self { values, weight: self.weight + other.weight * factor }
    }

    /// Equal values stay exactly as they are.
    #[inline(always)]
    pub(crate) fn towards(self, other: Self, share: f32) -> Self {
        self.plus(other.plus(self, -1.0), share)
    }

    /// The mean of what was covered.
    pub(crate) fn covered(self) -> Self {
        let weight = self.weight.max(f32::MIN_POSITIVE);
        Self { values: self.values.map(|value| value / weight), weight: 1.0 }
    }
}
