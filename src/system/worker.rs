//! What every lookup on a single image goes through: from the handle to the filter without a lock, the counting, and
//! the missing colour.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::handle::Opened;
use super::tally::{BINDINGS, Tally};
use super::{Shared, Texture};
use crate::filter::TextureFilter;
use crate::pixel::TexturePixel;
use crate::source::SourceId;
use crate::{Error, Footprint, Options, Result};

struct Binding {
    id: SourceId,
    filter: Arc<TextureFilter>,
    texture: Texture,
}

pub(crate) struct Worker {
    pub pixels: TexturePixel,
    bindings: Box<[Option<Binding>; BINDINGS]>,
    tally: Arc<Tally>,
    system: Arc<Shared>,
}

impl Worker {
    pub(super) fn new(system: Arc<Shared>) -> Self {
        let (pixels, tally) = (TexturePixel::new(Arc::clone(&system.cache)), Arc::new(Tally::new()));
        system.tallies.lock().live.push(Arc::clone(&tally));
        Self { pixels, bindings: Box::new([const { None }; BINDINGS]), tally, system }
    }

    #[inline]
    pub(crate) fn is_bound(&self, id: SourceId) -> bool {
        self.bindings[slot_of(id)].as_ref().is_some_and(|binding| binding.id == id)
    }

    /// Where a texture is, if it is at hand.
    #[inline]
    pub(crate) fn slot(&self, texture: &Texture) -> Option<usize> {
        let id = texture.current();
        self.is_bound(id).then(|| slot_of(id))
    }

    pub(crate) fn filter(&self, slot: usize) -> Option<&TextureFilter> {
        self.bindings[slot].as_ref().map(|binding| &*binding.filter)
    }

    /// Runs so many lookups, which see to their own failures, on the texture in a slot.
    #[inline]
    pub(crate) fn in_slot(
        &mut self,
        slot: usize,
        count: usize,
        lookups: impl FnOnce(&TextureFilter, &mut TexturePixel) -> Result<()>,
    ) -> Result<()> {
        let Some(Binding { filter, .. }) = &self.bindings[slot] else { return Ok(()) };
        let result = lookups(filter, &mut self.pixels);
        self.end_lookups(slot, count);
        result
    }

    /// One plain lookup, if the texture is at hand.
    #[inline]
    pub(super) fn try_one(
        &mut self,
        texture: &Texture,
        options: &Options,
        at: &Footprint,
        out: &mut [f32],
    ) -> Option<Result<()>> {
        let id = texture.current();
        let binding = self.bindings[slot_of(id)].as_ref().filter(|binding| binding.id == id && !out.is_empty())?;
        let result = binding.filter.one(&mut self.pixels, options, at, out);
        self.end_lookups(slot_of(id), 1);
        Some(result.map_err(|error| missing(texture, options, error, out, 1)))
    }

    /// Runs `lookups` on a batch that is not empty. Only the footprints that fail get the missing colour.
    pub(crate) fn run<F>(
        &mut self,
        (texture, options): (&Texture, &Options),
        all: &[F],
        out: &mut [f32],
        mut lookups: impl FnMut(&TextureFilter, &mut TexturePixel, &[F], &mut [f32]) -> Result<()>,
    ) -> Result<()> {
        let slot = self.bind(texture).map_err(|error| missing(texture, options, error, out, all.len()))?;
        let Some(Binding { filter, .. }) = &self.bindings[slot] else { return Ok(()) };
        let mut result = self.pixels.with_tiles(&filter.texture, |pixels| lookups(filter, pixels, all, out));
        if result.is_err() && all.len() > 1 {
            result = Ok(());
            for (one, out) in all.chunks(1).zip(out.chunks_mut(out.len() / all.len())) {
                let own = lookups(filter, &mut self.pixels, one, out);
                result = result.and(own.map_err(|error| missing(texture, options, error, out, 1)));
            }
        } else {
            result = result.map_err(|error| missing(texture, options, error, out, 1));
        }
        self.end_lookups(slot, all.len());
        result
    }

    #[inline]
    fn end_lookups(&mut self, slot: usize, count: usize) {
        self.pixels.end_lookup();
        self.tally.count_lookups(slot, count);
        self.tally.publish(self.pixels.accesses());
    }

    fn bind(&mut self, texture: &Texture) -> Result<usize> {
        self.slot(texture).map_or_else(|| self.bind_to(texture, texture.opened()?), Ok)
    }

    /// Puts what a texture has open at hand, and returns its slot.
    pub(crate) fn bind_to(&mut self, texture: &Texture, opened: Opened) -> Result<usize> {
        let Opened::Image(filter) = opened else {
            return Err(Error::invalid("a UDIM set takes only plain texture lookups").in_file(texture.name()));
        };
        let id = filter.texture.id;
        self.set_binding(slot_of(id), Some(Binding { id, filter, texture: texture.clone() }));
        Ok(slot_of(id))
    }

    fn set_binding(&mut self, slot: usize, binding: Option<Binding>) {
        let lookups = self.tally.rebind(slot, binding.as_ref().map_or(SourceId::NONE, |new| new.texture.0.serial));
        if let Some(old) = std::mem::replace(&mut self.bindings[slot], binding) {
            old.texture.0.lookups.fetch_add(lookups, Relaxed);
        }
    }
}

/// Multiplying spreads ids over the slots whatever step they were given out in.
#[inline]
fn slot_of(id: SourceId) -> usize {
    (id.0.wrapping_mul(0x9e37_79b1) >> (u32::BITS - BINDINGS.ilog2())) as usize
}

/// Gives `count` lookups the missing colour, and sends the texture's one message.
#[cold]
pub(crate) fn missing(texture: &Texture, options: &Options, error: Error, out: &mut [f32], count: usize) -> Error {
    out.chunks_mut(out.len() / count).for_each(|out| fill_missing(options, out));
    texture.report(&error);
    error
}

pub(super) fn fill_missing(options: &Options, out: &mut [f32]) {
    for (channel, value) in out.iter_mut().enumerate() {
        *value = options.missing_color.get(channel).copied().unwrap_or(options.fill);
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        (0..BINDINGS).for_each(|slot| self.set_binding(slot, None));
        let tallies = &mut *self.system.tallies.lock();
        tallies.live.retain(|tally| !Arc::ptr_eq(tally, &self.tally));
        self.tally.add_accesses_to(&mut tallies.ended);
    }
}
