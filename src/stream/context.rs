//! The lookups that never wait, as a thread calls them.

use std::sync::Arc;

use parking_lot::Mutex;

use super::Shared;
use super::answer::{Answering, Batch, Kind, Notes, Results};
use super::demand::{Demand, Request, Want};
use crate::filter::TextureFilter;
use crate::source::SourceId;
use crate::system::{Opened, UdimSet, Worker, has_work, missing};
use crate::{ErrorKind, Footprint, Footprint3, Options, Result, Texture, TextureInfo, VolumeFootprint};

const PLAIN: Kind<Footprint> = Kind {
    run: |filter, pixels, options, all, out| match all {
        [at] => filter.one(pixels, options, at, out),
        _ => filter.plain(pixels, options, all, out),
    },
    results: Results::Values,
};
const SLOPES: Kind<Footprint> = Kind { run: TextureFilter::with_derivatives, results: Results::WithSlopes };
const ENVIRONMENT: Kind<Footprint3> = Kind { run: TextureFilter::environment, results: Results::Values };
const SHADOW: Kind<Footprint3> = Kind { run: TextureFilter::shadow, results: Results::Occlusion };
const VOLUME: Kind<VolumeFootprint> = Kind { run: TextureFilter::volume, results: Results::Values };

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
    shared: Arc<Shared>,
    worker: Worker,
    demand: Arc<Mutex<Demand>>,
    notes: Notes,
    last_set: Option<(SourceId, Arc<UdimSet>)>,
    pixels_per_lookup: f32,
    is_waiting: bool,
}

impl StreamContext {
    pub(super) fn new(shared: Arc<Shared>) -> Self {
        let (worker, demand, notes) = (shared.system.worker(), shared.demands.new_part(), Notes::default());
        let mut context =
            Self { shared, worker, demand, notes, last_set: None, pixels_per_lookup: 1.0, is_waiting: false };
        context.set_waiting(false);
        context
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
        self.call(Batch { kind: &PLAIN, texture, options, all, out, first: 0 }, channels, Self::on_tiles)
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
        let batch = Batch { kind: &SLOPES, texture, options, all, out, first: 0 };
        self.call(batch, channels.saturating_mul(3), Self::on_tiles)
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
        self.call(Batch { kind: &ENVIRONMENT, texture, options, all, out, first: 0 }, channels, Self::on_image)
    }

    /// How much of each footprint in world space is in a shadow map's shadow.
    pub fn shadow_batch(
        &mut self,
        texture: &Texture,
        options: &Options,
        all: &[Footprint3],
        out: &mut [f32],
    ) -> Result<Answer> {
        self.call(Batch { kind: &SHADOW, texture, options, all, out, first: 0 }, 1, Self::on_image)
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
        self.call(Batch { kind: &VOLUME, texture, options, all, out, first: 0 }, channels, Self::on_image)
    }

    /// One want for each footprint of the last call that got a coarse answer, in their order.
    pub fn wants(&self) -> &[Want] {
        &self.notes.wants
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
        self.shared.count(&self.demand, wants, pixels);
    }

    /// Makes lookups wait for their tiles, and for the stream's bandwidth, so that all are exact. This finishes a
    /// picture whose tiles do not fit in the cache together.
    pub fn set_waiting(&mut self, waiting: bool) {
        self.is_waiting = waiting;
        self.worker.pixels.set_impatient(!waiting);
    }

    /// [`Texture::info`], or `None` while the texture is still to be opened, which is then wanted.
    pub fn info(&mut self, texture: &Texture) -> Option<Result<Arc<TextureInfo>>> {
        match self.opening_of(texture) {
            Some(Ok(Opened::Image(filter))) => Some(Ok(Arc::clone(&filter.texture.info))),
            Some(Ok(Opened::Set(_, set))) => self.info(&set.sorted().first()?.1),
            Some(Err(error)) => Some(Err(error)),
            None => {
                self.shared.register(texture);
                self.count_visible(&[opening(texture, 0)], 1.0);
                None
            }
        }
    }

    fn call<F>(
        &mut self,
        batch: Batch<F>,
        results_each: usize,
        answer: fn(&mut Self, Batch<F>) -> Result<()>,
    ) -> Result<Answer> {
        self.notes.wants.clear();
        let result = if has_work(batch.all, results_each, batch.out)? { answer(self, batch) } else { Ok(()) };
        self.shared.count(&self.demand, &self.notes.wants, self.pixels_per_lookup);
        self.shared.count(&self.demand, &self.notes.retries, 1.0);
        self.notes.retries.clear();
        result.map(|()| if self.notes.wants.is_empty() { Answer::Exact } else { Answer::Coarse })
    }

    fn on_tiles(&mut self, mut batch: Batch<Footprint>) -> Result<()> {
        let id = batch.texture.current();
        if self.worker.is_bound(id) {
            return self.on_image(batch);
        }
        let (id, set) = match self.last_set.take_if(|(known, _)| *known == id) {
            Some(known) => known,
            None => match self.opened(&mut batch)? {
                Some(Opened::Set(id, set)) => (id, set),
                Some(Opened::Image(_)) => return self.on_image(batch),
                None => return Ok(()),
            },
        };
        let Batch { kind, options, all, out, .. } = batch;
        let result = set.for_each_run(options, all, out, |texture, first, all, out| {
            self.on_image(Batch { kind, texture, options, all, out, first })
        });
        self.last_set = Some((id, set));
        result
    }

    fn on_image<F>(&mut self, mut batch: Batch<F>) -> Result<()> {
        let slot = match self.worker.slot(batch.texture) {
            Some(slot) => slot,
            None => {
                let Some(opened) = self.opened(&mut batch)? else { return Ok(()) };
                let bound = self.worker.bind_to(batch.texture, opened);
                bound.map_err(|error| missing(batch.texture, batch.options, error, batch.out, batch.all.len()))?
            }
        };
        if self.is_waiting {
            return self.wait_for(slot, batch);
        }
        let Self { shared, worker, notes, .. } = self;
        worker.in_slot(slot, batch.all.len(), |filter, pixels| {
            Answering { shared, notes, filter, pixels, batch }.answer()
        })
    }

    fn wait_for<F>(&mut self, slot: usize, Batch { kind, texture, options, all, out, .. }: Batch<F>) -> Result<()> {
        let bytes_read = |worker: &Worker| worker.filter(slot).map_or(0, |filter| filter.texture.bytes_read());
        let (faults, before) = (self.worker.pixels.accesses().faults, bytes_read(&self.worker));
        let lookups =
            |filter: &_, pixels: &mut _, all: &[F], out: &mut [f32]| (kind.run)(filter, pixels, options, all, out);
        let result = self.worker.run((texture, options), all, out, lookups);
        if let Some(filter) = self.worker.filter(slot).filter(|_| self.worker.pixels.accesses().faults > faults) {
            self.shared.pay(&filter.texture, before);
        }
        result
    }

    /// `None` while there is hope that it will open.
    fn opening_of(&self, texture: &Texture) -> Option<Result<Opened>> {
        let is_final = |opened: &Result<_>| !opened.as_ref().is_err_and(|error| error.kind() == ErrorKind::Unavailable);
        if self.is_waiting { Some(texture.opened()) } else { texture.opened_already().filter(is_final) }
    }

    /// What is open under the batch's name. Otherwise the batch has its answers, and the opening is wanted.
    fn opened<F>(&mut self, batch: &mut Batch<F>) -> Result<Option<Opened>> {
        let (Batch { kind, texture, options, first, .. }, count) = (&*batch, batch.all.len());
        match self.opening_of(texture) {
            Some(Ok(opened)) => Ok(Some(opened)),
            Some(Err(error)) => {
                self.shared.register(texture);
                self.notes.retries.push(opening(texture, *first));
                Err(missing(texture, options, error, batch.out, count))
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
            && self.demands.count(part, wants, pixels)
            && !std::mem::replace(&mut self.queue.lock().has_news, true)
        {
            self.changed.notify_all();
        }
    }
}
