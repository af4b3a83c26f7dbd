//! The micropolygon hider: bound, split, dice, shade and sample.
//!
//! Every object is the root of a tree that all threads share and that grows on demand (`tree`). A bucket walks the
//! trees from front to back and passes over what its samples already hide. A piece small enough is diced (`dice`), and
//! is shaded only once some sample would see it. Its grid then serves every bucket that it touches, and is freed with
//! the last of them.
//!
//! The picture does not depend on the order of this work. How a piece is split and diced follows from the piece
//! alone; a grid is confined to the bounds of its ancestors, so culling by a bound never changes a sample; and equal
//! depths are settled by the order of the scene.

mod batch;
mod blurred;
mod buffer;
mod coverage;
mod dice;
mod memory;
mod mesh;
mod places;
mod reach;
mod record;
mod resolve;
mod seams;
mod shade;
mod split;
mod subject;
mod tree;
mod visible;

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use parking_lot::Mutex;
use rayon::prelude::*;

use crate::film::{Bucket, BucketHider, Film, SampleValues};
use crate::scene::{Content, DepthFilter, World};
use crate::shading::ShadingContext;
use crate::trace::RayScene;
use buffer::SampleBuffer;
use dice::Dicer;
use memory::GridMemory;
use places::SampleTables;
use tree::{Node, Visit};

/// What the steps of the pipeline share for one picture.
struct Stage<'a> {
    film: &'a Film<'a>,
    world: &'a World,
    rays: &'a RayScene<'a>,
    memory: Arc<GridMemory>,
}

/// What one thread uses to work on the trees.
struct Tools<'a> {
    dicer: &'a mut Dicer,
    shading: &'a mut ShadingContext,
}

pub(crate) struct Reyes<'a> {
    stage: Stage<'a>,
    tables: Arc<SampleTables>,
    /// For each bucket that has not begun, the trees that reach it.
    roots: Vec<Mutex<Roots>>,
    finished: Vec<AtomicBool>,
}

#[derive(Default)]
struct Roots {
    nodes: Vec<Arc<Node>>,
    may_blur: bool,
}

#[derive(Default)]
pub(crate) struct Scratch {
    buffer: SampleBuffer,
    dicer: Dicer,
    queue: BinaryHeap<Nearest>,
}

/// Orders a heap so that the nearest node comes first.
struct Nearest(f32, Arc<Node>);

impl From<Arc<Node>> for Nearest {
    fn from(node: Arc<Node>) -> Self {
        Self(node.reach.depth, node)
    }
}

impl Ord for Nearest {
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.total_cmp(&self.0)
    }
}

impl PartialOrd for Nearest {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Nearest {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Nearest {}

impl<'a> Reyes<'a> {
    pub fn new(film: &'a Film<'a>, rays: &'a RayScene<'a>) -> Self {
        let (world, camera) = (film.world, &film.world.camera);
        let stage = Stage { film, world, rays, memory: Arc::default() };
        let nodes: Vec<_> = world.run.pool.install(|| {
            let objects = world.objects.par_iter().enumerate().with_min_len(16);
            let tools = || (Dicer::default(), world.shading_context());
            let plant = |(dicer, shading): &mut (_, _), (index, object)| {
                stage.root(object, index as u32, None, &mut Tools { dicer, shading })
            };
            objects.map_init(tools, plant).collect()
        });
        let mut roots: Vec<Roots> = (0..film.bucket_count()).map(|_| Roots::default()).collect();
        for (node, object) in nodes.into_iter().zip(&world.objects) {
            let Some(node) = node else { continue };
            let may_deform = !matches!(&object.content, Content::Primitive { times, .. } if times.is_empty());
            let may_move = camera.shutter[0] < camera.shutter[1] && (may_deform || object.to_camera.is_moving());
            if !world.run.memory.admits(2 * size_of_val(&node) * film.buckets_sampling(node.reach.pixels).count()) {
                break;
            }
            for index in film.buckets_sampling(node.reach.pixels) {
                roots[index].nodes.push(Arc::clone(&node));
                roots[index].may_blur |= may_move || camera.lens.is_some();
            }
        }
        Self {
            tables: Arc::new(SampleTables::new(&film.sampler, camera)),
            finished: roots.iter().map(|_| AtomicBool::new(false)).collect(),
            roots: roots.into_iter().map(Mutex::new).collect(),
            stage,
        }
    }

    /// Frees the parts of a tree that this bucket was the last to need.
    fn retire(&self, node: &Node, bucket: &Bucket) {
        let (pixels, children) = node.remains();
        // The last bucket is the likeliest to be unfinished.
        if self.stage.film.buckets_sampling(pixels).rev().all(|index| self.finished[index].load(SeqCst)) {
            return node.release();
        }
        let Some(children) = children else { return };
        for child in children.iter().filter(|child| child.reach.pixels.overlaps(bucket.sampled)) {
            self.retire(child, bucket);
        }
    }
}

impl BucketHider for Reyes<'_> {
    type Scratch = Scratch;

    fn hide(
        &self,
        bucket: &Bucket,
        scratch: &mut Scratch,
        shading: &mut ShadingContext,
        samples: &mut SampleValues,
    ) -> bool {
        let (stage, Scratch { buffer, dicer, queue }) = (&self.stage, scratch);
        let roots = std::mem::take(&mut *self.roots[bucket.index].lock());
        let mut seen = false;
        if !roots.nodes.is_empty() {
            let midpoint = stage.film.displays.wants_depth && stage.world.options.depth_filter == DepthFilter::Midpoint;
            buffer.reset(bucket.sampled, &stage.film.sampler, &self.tables, roots.may_blur, midpoint);
            queue.extend(roots.nodes.iter().cloned().map(Nearest::from));
            while let Some(Nearest(_, node)) = queue.pop() {
                if node.can_be_hidden && buffer.hides(&node.reach) || stage.film.observer.is_cancelled() {
                    continue;
                }
                match node.visit(stage, &mut Tools { dicer, shading }, buffer) {
                    Visit::Nothing => {}
                    Visit::Sample(grid) => buffer.sample(grid),
                    Visit::Descend(children) => {
                        let here = children.iter().filter(|child| child.reach.pixels.overlaps(bucket.sampled));
                        queue.extend(here.cloned().map(Nearest::from));
                    }
                }
                if buffer.records.lacks_memory {
                    break;
                }
            }

            buffer.count_seen_wants(shading);
            buffer.sample_skirts();
            if buffer.records.lacks_memory {
                stage.world.run.memory.set_exhausted(true);
            }
            if stage.film.observer.is_cancelled() {
                return false;
            }
            seen = buffer
                .resolve(samples, |grid| grid.late.iter().for_each(|late| late.shade(stage, &grid.mesh, shading)));
        }
        self.finished[bucket.index].store(true, SeqCst);
        roots.nodes.iter().for_each(|node| self.retire(node, bucket));
        seen
    }
}
