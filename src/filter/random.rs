//! Random numbers that follow from a lookup's arguments, so that no thread or order changes a picture.

use xxhash_rust::xxh3::xxh3_64_with_seed;

pub(super) struct Random(u64);

impl Random {
    #[inline(always)]
    pub(super) fn new(arguments: &[u8], seed: u32) -> Self {
        Self(xxh3_64_with_seed(arguments, seed.into()))
    }

    /// From 0 to 1.
    pub(super) fn uniform(&mut self) -> f32 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 40) as f32 / (1 << 24) as f32
    }

    /// Two independent numbers that are close to normal, with mean 0 and variance 1. Each is a sum of three uniform
    /// ones of ten bits.
    #[inline(always)]
    pub(super) fn normals(self) -> [f32; 2] {
        let sum = |bits: u32| (bits & 1023) + (bits >> 10 & 1023) + (bits >> 20 & 1023);
        let normal = |bits: u64| (sum(bits as u32) as i32 as f32 - 1534.5) / 512.0;
        [normal(self.0), normal(self.0 >> 32)]
    }
}
