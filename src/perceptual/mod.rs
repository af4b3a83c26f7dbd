//! A budget by perception: which textures can lose resolution, so that a picture's tiles fit in less memory and the
//! loss shows least.
//!
//! A renderer notes a sample of a picture's lookups in a [`Usage`], which reads no tiles. That gives an
//! [`Allocation`], whose levels go into [`Options::finest_level`](crate::Options::finest_level).
//!
//! ```no_run
//! use texod::perceptual::{Importance, Rule, Usage};
//! use texod::{Footprint, Options, TextureSystem};
//!
//! let system = TextureSystem::new(Default::default());
//! let (wood, mut options) = (system.open("wood.tod")?, Options::default());
//!
//! let mut usage = Usage::default();
//! let at = Footprint { s: 0.3, t: 0.6, dsdx: 0.001, dtdx: 0.0, dsdy: 0.0, dtdy: 0.002 };
//! usage.add(&wood, &options, &at, Importance::new(16.0, 0.8))?; // for one pixel in 16, under a light of 0.8
//!
//! let allocation = usage.allocate(&mut system.context(), 64 << 20, Rule::Perceptual);
//! options.finest_level = allocation.finest_level(&wood);
//! # Ok::<(), texod::Error>(())
//! ```

mod allocation;
mod demand;
mod greedy;
#[cfg(test)]
mod tests;
mod usage;

pub use crate::texture::visible::VisibleErrors;
pub use allocation::{Allocation, Choice};
pub use greedy::Rule;
pub use usage::{Importance, Usage};
