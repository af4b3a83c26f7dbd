//! The ray tracer: behind shaders' ray queries, and as a hider.
//!
//! From the top: a `Group` of instances, solids and procedurals; each instance's shared `Model`, a tree of faces;
//! each curved face's tree of pieces and tiles, made on demand and kept in a `Cache`; and the cells of a tile. Rays go
//! in waves: all find their next hit, and then the hits are shaded together, object by object.

mod beam;
mod bvh;
mod cache;
mod camera;
mod cell;
mod displace;
mod group;
mod hider;
mod instance;
mod lattice;
mod model;
mod piece;
mod query;
mod shade;
mod solid;
mod strand;
mod survey;
#[cfg(test)]
mod tests;
mod tile;
mod wave;

use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;

use crate::scene::{Object, World};
use crate::shading::RayInfo;
use cache::{Cache, Recent};
use group::{Group, Models};
pub(crate) use hider::RayHider;
use model::Tessellation;
pub(crate) use query::{MAX_DEPTH, ObjectTracer};
use shade::Workspace;
pub(crate) use survey::survey;

/// For tessellation, in kilobytes, unless `Option "limits" "geometrymemory"` says otherwise.
const DEFAULT_BUDGET: f32 = 256.0 * 1024.0;

/// A world as rays see it. Nothing is built before the first ray.
pub(crate) struct RayScene<'w> {
    world: &'w World,
    root: OnceLock<Group>,
    models: Models,
    cache: Cache<Tessellation>,
    threads: Vec<Mutex<ThreadState>>,
    /// Whether hits get footprints. Without them, textures are read at their finest.
    differentials: bool,
    /// Whether shaders are told which of the camera's rays each hit serves.
    is_surveyed: bool,
}

/// What a thread keeps between waves. It takes these out while it uses them.
#[derive(Default)]
struct ThreadState {
    recent: Option<Recent<Tessellation>>,
    /// One for each depth of rays.
    workspaces: Vec<Workspace>,
}

impl<'w> RayScene<'w> {
    pub fn new(world: &'w World) -> Self {
        let (named, threads) = (&world.options.named, world.run.threads());
        let budget = named.number("limits:geometrymemory").unwrap_or(DEFAULT_BUDGET) * 1024.0;
        Self {
            world,
            root: OnceLock::new(),
            models: Models::default(),
            cache: Cache::new(budget as usize, threads),
            threads: (0..threads).map(|_| Mutex::default()).collect(),
            differentials: named.number("trace:differentials") != Some(0.0),
            is_surveyed: false,
        }
    }

    /// The tracer for the shaders of an object's micropolygon grids.
    pub fn tracer<'a>(&'a self, object: &'a Object) -> ObjectTracer<'a> {
        ObjectTracer { scene: self, object, found_by: RayInfo::default() }
    }

    /// Adds the cache's figures to the run's, once the picture is done.
    pub fn count_tessellations(&self) {
        let (counters, meter) = (&self.world.run.counters, &self.cache.meter);
        counters.tessellations.add(meter.made.load(Relaxed));
        counters.peak_tessellation_bytes.raise_to(meter.peak_bytes.load(Relaxed));
    }

    fn this_thread(&self) -> &Mutex<ThreadState> {
        &self.threads[rayon::current_thread_index().unwrap_or(0) % self.threads.len()]
    }
}
