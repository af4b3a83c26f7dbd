//! Hashes that are the same in every run.

use std::hash::Hash;

use xxhash_rust::xxh3::Xxh3Default;

/// Mixes two numbers into one that looks random.
#[inline]
pub(crate) fn hash(a: u32, b: u32) -> u32 {
    let mut bits = (u64::from(a) << 32 | u64::from(b)).wrapping_add(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    (bits >> 32) as u32
}

/// The same in every process of one build.
pub(crate) fn digest_of(value: impl Hash) -> u128 {
    let mut digest = Xxh3Default::new();
    value.hash(&mut digest);
    digest.digest128()
}
