//! The lookups that never wait, as a thread calls them.

use std::sync::Arc;

use parking_lot::Mutex;

use super::Shared;
use super::answer::{Answering, Notes};
use super::demand::{Demand, Request, Want};
use crate::mapping::Image;
use crate::pixel::MissPolicy;
use crate::sampler::{Batch, Kind, Responder, Waiting, Worker, Workspace, kinds};
use crate::system::Opened;
use crate::{ErrorKind, Footprint, Footprint3, Options, Result, Texture, TextureInfo, VolumeFootprint};

/// Whether the results of a call are final.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    /// All have the bits that a waiting lookup gives.
    Exact,
    /// Some stand in for now; [`StreamContext::wants`] tells which.
    Coarse,
}

/// One thread's state for lookups that never wait. They take the arguments of those of a [`Context`](crate::Context).
///
/// A footprint whose tiles are absent is answered from the nearest coarser member that is in memory; failing that,
/// with the texture's mean, or before it is open with the placeholder. A shadow map gives no shadow meanwhile. A
/// broken texture gives the missing colour and its error once a fetch has failed, but the loss of the network only
/// keeps the answers coarse.
pub struct StreamContext {
    worker: Worker,
    streaming: Streaming,
    demand: Arc<Mutex<Demand>>,
    pixels_per_lookup: f32,
}

/// Answers from what is in memory, and notes what is wanted.
struct Streaming {
    shared: Arc<Shared>,
    notes: Notes,
    is_waiting: bool,
}

impl StreamContext {
    pub(super) fn new(shared: Arc<Shared>) -> Self {
        let worker = Worker::new(&shared.system, MissPolicy::NeverWait);
        let demand = if shared.is_inherited() { Arc::default() } else { shared.demands.new_part() };
        Self {
            worker,
            streaming: Streaming { shared, notes: Notes::default(), is_waiting: false },
            demand,
            pixels_per_lookup: 1.0,
        }
    }

    /// Filters an image or a UDIM set.
    pub fn texture(&mut self, texture: &Texture, options: &Options, at: &Footprint, out: &mut [f32]) -> Result<Answer> {
        self.texture_batch(texture, options, std::slice::from_ref(at), out.len(), out)
    }

    /// [`Self::texture`] for many footprints.
    pub fn texture_batch(
        &mut self,
        texture: &Texture,
        options: &Options,
        all: &[Footprint],
        channels: usize,
        out: &mut [f32],
    ) -> Result<Answer> {
        self.call(&kinds::PLAIN, (texture, options), all, channels, out)
    }

    /// [`Self::texture_batch`] with the derivatives by s and by t: three times `channels` for each footprint.
    pub fn texture_with_derivatives(
        &mut self,
        texture: &Texture,
        options: &Options,
        all: &[Footprint],
        channels: usize,
        out: &mut [f32],
    ) -> Result<Answer> {
        self.call(&kinds::DERIVATIVES, (texture, options), all, channels.saturating_mul(3), out)
    }

    /// Filters an environment in many directions.
    pub fn environment_batch(
        &mut self,
        texture: &Texture,
        options: &Options,
        all: &[Footprint3],
        channels: usize,
        out: &mut [f32],
    ) -> Result<Answer> {
        self.call(&kinds::ENVIRONMENT, (texture, options), all, channels, out)
    }

    /// How much of each footprint in world space is in a shadow map's shadow.
    pub fn shadow_batch(
        &mut self,
        texture: &Texture,
        options: &Options,
        all: &[Footprint3],
        out: &mut [f32],
    ) -> Result<Answer> {
        self.call(&kinds::SHADOW, (texture, options), all, 1, out)
    }

    /// Filters a volume at many positions.
    pub fn texture3d_batch(
        &mut self,
        texture: &Texture,
        options: &Options,
        all: &[VolumeFootprint],
        channels: usize,
        out: &mut [f32],
    ) -> Result<Answer> {
        self.call(&kinds::VOLUME, (texture, options), all, channels, out)
    }

    /// One want for each footprint of the last call that got a coarse answer, in their order.
    pub fn wants(&self) -> &[Want] {
        &self.streaming.notes.wants
    }

    /// Sets how many visible pixels each lookup from now on stands for; at first, 1.
    ///
    /// A renderer that shades before it hides sets 0, keeps the [wants](Self::wants), and counts those that turn out
    /// to be seen with [`Self::count_visible`].
    pub fn set_pixels_per_lookup(&mut self, pixels: f32) {
        self.pixels_per_lookup = pixels;
    }

    /// Counts so many more visible pixels for each of these wants, which may be any context's of this stream.
    pub fn count_visible(&mut self, wants: &[Want], pixels: f32) {
        self.streaming.shared.count(&self.demand, wants, pixels);
    }

    /// Makes lookups wait for their tiles, and for the stream's bandwidth, so that all are exact. This finishes a
    /// picture whose tiles do not fit in the cache together.
    pub fn set_waiting(&mut self, waiting: bool) {
        self.streaming.is_waiting = waiting;
        self.worker.workspace.pixels.set_policy(if waiting { MissPolicy::ReadTogether } else { MissPolicy::NeverWait });
    }

    /// [`Texture::info`], or `None` while the texture is still to be opened, which is then wanted.
    pub fn info(&mut self, texture: &Texture) -> Option<Result<Arc<TextureInfo>>> {
        if self.streaming.shared.is_inherited() {
            return Some(texture.info());
        }
        match self.streaming.opening_of(texture) {
            Some(Ok(Opened::Image(image))) => Some(Ok(Arc::clone(&image.texture.info))),
            Some(Ok(Opened::Set(set))) => self.info(&set.tiles().first()?.1),
            Some(Err(error)) => Some(Err(error)),
            None => {
                self.streaming.shared.register(texture);
                self.count_visible(&[opening(texture, 0)], 1.0);
                None
            }
        }
    }

    fn call<F>(
        &mut self,
        kind: &Kind<F>,
        (texture, options): (&Texture, &Options),
        all: &[F],
        results: usize,
        out: &mut [f32],
    ) -> Result<Answer> {
        self.streaming.notes.wants.clear();
        if self.streaming.shared.is_inherited() {
            self.set_waiting(true);
            let batch = Batch { kind, texture, options, all, out, first: 0 };
            return self.worker.call(&mut Waiting, batch, results).map(|()| Answer::Exact);
        }
        let result =
            self.worker.call(&mut self.streaming, Batch { kind, texture, options, all, out, first: 0 }, results);
        let Streaming { shared, notes, .. } = &mut self.streaming;
        shared.count(&self.demand, &notes.wants, self.pixels_per_lookup);
        shared.count(&self.demand, &notes.retries, 1.0);
        notes.retries.clear();
        result.map(|()| if notes.wants.is_empty() { Answer::Exact } else { Answer::Coarse })
    }
}

impl Streaming {
    /// `None` while there is hope that it will open.
    fn opening_of(&self, texture: &Texture) -> Option<Result<Opened>> {
        let is_final = |opened: &Result<_>| !opened.as_ref().is_err_and(|error| error.kind() == ErrorKind::Unavailable);
        if self.is_waiting { Some(texture.opened()) } else { texture.opened_already().filter(is_final) }
    }
}

impl Responder for Streaming {
    fn answer<F>(&mut self, workspace: &mut Workspace, image: &Image, batch: Batch<F>) -> Result<()> {
        if !self.is_waiting {
            return Answering { shared: &self.shared, notes: &mut self.notes, image, workspace, batch }.answer();
        }
        let (faults, before) = (workspace.pixels.faults(), image.texture.bytes_read());
        let result = Waiting.answer(workspace, image, batch);
        if workspace.pixels.faults() > faults {
            self.shared.pay(&image.texture, before);
        }
        result
    }

    /// Where nothing is open yet, the opening is wanted.
    fn open<F>(&mut self, batch: &mut Batch<F>) -> Result<Option<Opened>> {
        let (Batch { kind, texture, options, first, .. }, count) = (&*batch, batch.all.len());
        match self.opening_of(texture) {
            Some(Ok(opened)) => Ok(Some(opened)),
            Some(Err(error)) => {
                self.shared.register(texture);
                self.notes.retries.push(opening(texture, *first));
                Err(batch.fail(error))
            }
            None => {
                self.shared.register(texture);
                self.notes.wants.extend((*first..).take(count).map(|footprint| opening(texture, footprint)));
                let each = batch.out.len() / count;
                kind.results.fill_flat(batch.out, each, |values| self.shared.give_placeholder(options, values));
                Ok(None)
            }
        }
    }
}

fn opening(texture: &Texture, footprint: usize) -> Want {
    Want { request: Request::opening(texture), distance: Want::UNOPENED, footprint }
}

impl Shared {
    #[inline]
    fn count(&self, part: &Mutex<Demand>, wants: &[Want], pixels: f32) {
        // Neither NaN nor a negative count is seen, and no sum of counts overflows.
        let pixels = if pixels > 0.0 { pixels.min(1e12) } else { 0.0 };
        if !wants.is_empty()
            && !self.is_inherited()
            && self.demands.count(part, wants, pixels)
            && !std::mem::replace(&mut self.queue.lock().has_news, true)
        {
            self.changed.notify_all();
        }
    }
}
