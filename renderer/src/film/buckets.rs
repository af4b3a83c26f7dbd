//! The loop over buckets, on all threads.

use std::sync::atomic::{AtomicUsize, Ordering};

use glam::IVec2;
use texod::Window;

use super::develop::{Darkroom, IMAGER_TILE};
use super::kernel::Kernel;
use super::{SampleValues, Sampler};
use crate::display::{Displays, Plane};
use crate::observer::{Observer, Progress};
use crate::pixels::Pixels;
use crate::scene::World;
use crate::shading::{LookupRecord, ShadingContext};

/// A square of the picture that one thread finishes at a time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bucket {
    /// In row order.
    pub index: usize,
    pub pixels: Pixels,
    /// The pixels whose samples it needs: its own, and those under their filters.
    pub sampled: Pixels,
}

/// Finds what samples see.
pub(crate) trait BucketHider: Sync {
    /// What a thread keeps from bucket to bucket.
    type Scratch: Default;

    /// Composites the samples of `bucket.sampled`, which start empty, and tells whether any saw something. It is
    /// called once for each bucket, roughly in order.
    fn hide(
        &self,
        bucket: &Bucket,
        scratch: &mut Self::Scratch,
        shading: &mut ShadingContext,
        samples: &mut SampleValues,
    ) -> bool;
}

/// The samples, filter and buckets of one picture.
pub(crate) struct Film<'a> {
    pub world: &'a World,
    pub displays: &'a Displays,
    pub observer: &'a dyn Observer,
    pub sampler: Sampler,
    /// One for each of the displays' filters.
    pub(super) kernels: Vec<Kernel>,
    /// How many pixels away the widest of them reaches.
    margin: IVec2,
    /// The pixels to compute.
    pixels: Pixels,
    bucket_size: i32,
    /// All buckets, as squares of that size.
    buckets: Pixels,
}

impl<'a> Film<'a> {
    pub fn new(world: &'a World, displays: &'a Displays, observer: &'a dyn Observer) -> Self {
        let options = &world.options;
        let sampler = Sampler::new(options.pixel_samples, options.jitter);
        let kernels: Vec<_> =
            displays.filters.iter().map(|filter| Kernel::new(filter, options.pixel_samples)).collect();
        let margin = kernels.iter().fold(IVec2::ZERO, |margin, kernel| margin.max(kernel.margin));
        let mut pixels = displays.pixels;
        if options.imager.is_some() {
            pixels = pixels.in_squares(IMAGER_TILE).scaled(IMAGER_TILE).intersection(world.camera.crop);
        }
        // Large buckets waste less on margins, while their samples fit the processor's cache and all threads have work.
        let has_solids = world.objects.iter().any(|object| object.solid.is_some());
        let most_samples = match sampler.count() {
            ..=16 if has_solids => 10_000,
            ..=16 => 24_000,
            _ => 80_000,
        };
        let suits = |&size: &i32| {
            (size * size) as usize * sampler.count() <= most_samples
                && pixels.in_squares(size).area() >= 12 * world.run.threads()
        };
        let chosen =
            world.run.settings.bucket_size.map(|size| size.clamp(1, 256).next_multiple_of(IMAGER_TILE as u32) as i32);
        let bucket_size = chosen.or([64, 48, 32].into_iter().find(suits)).unwrap_or(IMAGER_TILE);
        Self {
            world,
            displays,
            observer,
            sampler,
            kernels,
            margin,
            pixels,
            bucket_size,
            buckets: pixels.in_squares(bucket_size),
        }
    }

    /// The pixels that have samples when the whole picture is rendered, whatever part of it is wanted now.
    pub fn whole_picture(&self) -> Pixels {
        Pixels::of_size(self.world.camera.resolution).padded(self.margin)
    }

    pub fn bucket_count(&self) -> usize {
        self.buckets.area()
    }

    /// The indices of the buckets that need samples from some of `pixels`, in order.
    pub fn buckets_sampling(&self, pixels: Pixels) -> impl DoubleEndedIterator<Item = usize> + use<> {
        let (all, reached) = (self.buckets, pixels.padded(self.margin).intersection(self.pixels));
        let squares = if reached.is_empty() { Pixels::default() } else { reached.in_squares(self.bucket_size) };
        squares.iter().map(move |square| all.index(square))
    }

    fn bucket(&self, index: usize) -> Bucket {
        let columns = self.buckets.width();
        let square = self.buckets.min + IVec2::new((index % columns) as i32, (index / columns) as i32);
        let pixels = Pixels::from(square).scaled(self.bucket_size).intersection(self.pixels);
        Bucket { index, pixels, sampled: pixels.padded(self.margin) }
    }

    /// Renders every bucket into the displays. False if the observer cancelled first.
    pub fn expose<H: BucketHider>(&self, hider: &H) -> bool {
        let (next, finished, total) = (AtomicUsize::new(0), AtomicUsize::new(0), self.bucket_count());
        self.world.run.pool.broadcast(|_| {
            let (mut scratch, mut darkroom) = (H::Scratch::default(), Darkroom::default());
            let mut shading = self.world.shading_context();
            let is_record = |name: &str| [LookupRecord::MEMBER, LookupRecord::FAULTS].contains(&name);
            let mut planes = self.displays.planes.iter();
            shading
                .record_lookups(planes.any(|plane| matches!(plane, Plane::Variable { name, .. } if is_record(name))));
            let mut samples = SampleValues::new(&self.displays.planes);
            while !self.observer.is_cancelled() {
                let index = next.fetch_add(1, Ordering::Relaxed);
                if index >= total {
                    break;
                }
                let bucket = self.bucket(index);
                samples.reset(bucket.sampled, self.sampler.count(), self.displays.wants_depth);
                let seen = hider.hide(&bucket, &mut scratch, &mut shading, &mut samples);
                // A hider may give up in the middle of a bucket.
                if self.observer.is_cancelled() {
                    break;
                }
                darkroom.develop(self, &bucket, seen.then_some(&samples), &mut shading);
                self.displays.store(bucket.pixels, &darkroom.pixels, self.observer);
                let (pass, distance) = shading.take_pass_and_distance();
                let size = [bucket.pixels.width(), bucket.pixels.height()].map(|side| side as u32);
                self.observer.progress(Progress {
                    finished: finished.fetch_add(1, Ordering::Relaxed) + 1,
                    total,
                    bucket: Window { origin: bucket.pixels.min.into(), size },
                    pass,
                    distance: distance / bucket.sampled.area() as f32,
                });
            }
        });
        finished.into_inner() == total
    }
}
