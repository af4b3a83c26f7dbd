//! Exposure and quantisation.

use glam::Vec3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Exposure {
    pub gain: f32,
    pub gamma: f32,
}

impl Default for Exposure {
    fn default() -> Self {
        Self { gain: 1.0, gamma: 1.0 }
    }
}

impl Exposure {
    #[inline]
    pub fn apply_to(self, value: f32) -> f32 {
        let gained = value * self.gain;
        if self.gamma == 1.0 { gained } else { gained.max(0.0).powf(self.gamma.recip()) }
    }

    #[inline]
    pub fn apply(self, color: Vec3) -> Vec3 {
        color.map(|value| self.apply_to(value))
    }
}

/// Maps 0 and 1 to the integers `zero` and `one`. If those are equal, values stay as they are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Quantizer {
    pub zero: f32,
    pub one: f32,
    pub min: f32,
    pub max: f32,
    pub dither: f32,
}

impl Quantizer {
    pub const EIGHT_BITS: Self = Self { zero: 0.0, one: 255.0, min: 0.0, max: 255.0, dither: 0.5 };
    pub const SIXTEEN_BITS: Self = Self { one: 65_535.0, max: 65_535.0, ..Self::EIGHT_BITS };

    /// `noise` is between -1 and 1.
    #[inline]
    pub fn apply(&self, value: f32, noise: f32) -> f32 {
        let level = self.zero + value * (self.one - self.zero) + self.dither * noise;
        // Truncation is quicker than rounding down, and the same above the minimum.
        self.min + ((level + 0.5).min(self.max) - self.min).max(0.0) as u32 as f32
    }
}
