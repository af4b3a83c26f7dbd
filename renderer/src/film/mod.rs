//! From samples to pixels, for either hider: where the samples are, how surfaces at one combine, the pixel filter,
//! and the loop over buckets.
//!
//! A pixel depends on nothing but the scene. Its samples come from its coordinates alone, and each bucket computes
//! the samples under its own filters, so neither the buckets' size and order nor the region rendered changes a bit.

mod buckets;
mod develop;
mod kernel;
mod sampler;
mod samples;
#[cfg(test)]
mod tests;

pub(crate) use buckets::{Bucket, BucketHider, Film};
pub(crate) use sampler::{Sample, Sampler};
pub(crate) use samples::{Composite, SampleValues, Surface};
