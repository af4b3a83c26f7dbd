//! A context's counters. Only its thread writes them, with plain stores; statistics may read them at any time.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;

use super::Texture;
use crate::pixel::Accesses;

/// The lookups on one texture.
#[derive(Default)]
pub(crate) struct Counter {
    /// The [identity](Texture::identity) of the texture, which the context keeps alive.
    texture: AtomicUsize,
    lookups: AtomicU64,
}

#[derive(Default)]
#[repr(align(128))]
pub(crate) struct Counters {
    texels: AtomicU64,
    tile_changes: AtomicU64,
    by_slot: Mutex<Arc<[Counter]>>,
}

/// The counters of all of a system's contexts.
#[derive(Default)]
pub(super) struct AllCounters {
    live: Vec<Arc<Counters>>,
    /// The sum over the contexts that are gone.
    ended: Accesses,
}

impl Counter {
    #[inline(always)]
    pub(crate) fn add(&self, lookups: usize) {
        self.lookups.store(self.lookups.load(Relaxed) + lookups as u64, Relaxed);
    }

    /// Starts to count for another texture, and returns the last count.
    pub(crate) fn restart(&self, texture: Option<&Texture>) -> u64 {
        let lookups = self.lookups.swap(0, Relaxed);
        self.texture.store(texture.map_or(0, Texture::identity), Relaxed);
        lookups
    }
}

impl Counters {
    #[inline(always)]
    pub(crate) fn publish(&self, accesses: Accesses) {
        self.texels.store(accesses.texels, Relaxed);
        self.tile_changes.store(accesses.tile_changes, Relaxed);
    }

    /// Moves the textures' counters to a longer array, and gives that.
    pub(crate) fn grow(&self, len: usize) -> Arc<[Counter]> {
        let mut by_slot = self.by_slot.lock();
        let copy = |old: &Counter| Counter {
            texture: old.texture.load(Relaxed).into(),
            lookups: old.lookups.load(Relaxed).into(),
        };
        *by_slot = (0..len).map(|slot| by_slot.get(slot).map(copy).unwrap_or_default()).collect();
        Arc::clone(&by_slot)
    }

    pub(crate) fn accesses(&self) -> Accesses {
        Accesses { texels: self.texels.load(Relaxed), tile_changes: self.tile_changes.load(Relaxed) }
    }

    fn add_accesses_to(&self, total: &mut Accesses) {
        total.texels += self.accesses().texels;
        total.tile_changes += self.accesses().tile_changes;
    }
}

impl AllCounters {
    pub(super) fn start(&mut self) -> Arc<Counters> {
        Arc::clone(self.live.push_mut(Arc::default()))
    }

    pub(super) fn stop(&mut self, counters: &Arc<Counters>) {
        self.live.retain(|live| !Arc::ptr_eq(live, counters));
        counters.add_accesses_to(&mut self.ended);
    }

    /// All accesses, and by each texture's identity the lookups that contexts have not yet handed over to it.
    pub(super) fn totals(&self) -> (Accesses, HashMap<usize, u64>) {
        let (mut accesses, mut lookups) = (self.ended, HashMap::new());
        for counters in &self.live {
            counters.add_accesses_to(&mut accesses);
            for counter in counters.by_slot.lock().iter() {
                *lookups.entry(counter.texture.load(Relaxed)).or_default() += counter.lookups.load(Relaxed);
            }
        }
        (accesses, lookups)
    }
}
