//! What becomes of a lookup whose tile is not in memory.

use std::ptr::NonNull;
use std::sync::Arc;

use super::{Accesses, TexturePixel};
use crate::Error;
use crate::cache::{FindTile, OpenTexture, PinnedTile};
use crate::host::Inside;
use crate::source::SourceId;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum MissPolicy {
    /// Reads the tile at once.
    Read,
    /// The same, unless the source is slow to start a read. The lookups then run on, to list all the tiles that they
    /// lack, and run again once those have been read with one request.
    ReadTogether,
    /// Reads nothing.
    NeverWait,
}

/// How lookups ended. Their results mean nothing unless they are complete.
#[must_use]
pub(crate) enum Outcome {
    Complete,
    /// The number of the first tile that was not read.
    Lacks(u32),
    /// The first read that failed. None was tried after it.
    Failed(Error),
}

pub(super) struct Misses {
    policy: MissPolicy,
    /// Whether any of the next three has something in it.
    any: bool,
    /// The last tile that came from the hash and not from a page table.
    pinned: Option<(Arc<FindTile>, PinnedTile, Inside)>,
    lacking: Vec<(SourceId, u32)>,
    failure: Option<Error>,
    faults: u64,
}

impl Misses {
    pub(super) fn new(policy: MissPolicy) -> Self {
        Self { policy, any: false, pinned: None, lacking: Vec::new(), failure: None, faults: 0 }
    }

    fn unpin(&mut self) {
        self.pinned.take().into_iter().for_each(|(cache, tile, _inside)| cache.unpin(tile));
    }
}

impl Drop for Misses {
    fn drop(&mut self) {
        self.unpin();
    }
}

impl TexturePixel {
    pub(crate) fn policy(&self) -> MissPolicy {
        self.misses.policy
    }

    pub(crate) fn set_policy(&mut self, policy: MissPolicy) {
        self.misses.policy = policy;
    }

    /// How many tiles this thread has read itself.
    pub(crate) fn faults(&self) -> u64 {
        self.misses.faults
    }

    #[cold]
    #[inline(never)]
    pub(super) fn miss(&mut self, texture: &OpenTexture, number: u32) -> Option<NonNull<u8>> {
        self.hazard.clear();
        let (misses, key) = (&mut self.misses, (texture.id, number));
        misses.unpin();
        misses.any = true;
        // A batch goes to and fro among a few tiles.
        if misses.failure.is_some() || misses.lacking.iter().rev().take(8).any(|&lacking| lacking == key) {
            return None;
        }
        let inside = texture.cache.birth.enter().map_err(|error| misses.failure = Some(error.in_file(texture.name())));
        let inside = inside.ok()?;
        let reads_now = match misses.policy {
            MissPolicy::Read => true,
            // Decoding a tile that was read ahead spares the lookups a second run.
            MissPolicy::ReadTogether => !texture.prefers_batches() || texture.has_arrived(number),
            MissPolicy::NeverWait => false,
        };
        let found = if reads_now {
            let found = texture.cache.find(texture, number).map_err(|error| misses.failure = Some(error));
            let (tile, was_read) = found.ok()?;
            misses.faults += u64::from(was_read);
            Some(tile)
        } else {
            texture.cache.resident(texture, number)
        };
        let Some(tile) = found else {
            misses.lacking.push(key);
            return None;
        };
        Some(misses.pinned.insert((Arc::clone(&texture.cache), tile, inside)).1.address())
    }

    /// Runs lookups on one texture under the thread's policy, and lets their last tile go.
    pub(crate) fn run(&mut self, texture: &OpenTexture, mut lookups: impl FnMut(&mut Self)) -> Outcome {
        let before = self.accesses;
        lookups(self);
        if self.end_unless_missed() { Outcome::Complete } else { self.settle(texture, before, &mut lookups) }
    }

    /// Lets the last tile go if all were in their page tables. Otherwise the lookups must be [settled](Self::settle).
    #[inline(always)]
    pub(crate) fn end_unless_missed(&mut self) -> bool {
        self.hazard.clear();
        !self.misses.any
    }

    /// The rest of [`Self::run`], for lookups that have run once. `before` has the counts from before that.
    #[cold]
    pub(crate) fn settle(
        &mut self,
        texture: &OpenTexture,
        before: Accesses,
        lookups: &mut dyn FnMut(&mut Self),
    ) -> Outcome {
        if self.misses.policy == MissPolicy::ReadTogether && !self.misses.lacking.is_empty() {
            self.read_lacking(texture);
            (self.accesses, self.misses.policy) = (before, MissPolicy::Read);
            lookups(self);
            self.misses.policy = MissPolicy::ReadTogether;
        }
        self.finish()
    }

    /// Reads all that lookups lacked of this texture with one request.
    pub(crate) fn read_lacking(&mut self, texture: &OpenTexture) {
        self.patches.forget();
        let own = self.misses.lacking.extract_if(.., |(id, _)| *id == texture.id);
        let mut numbers: Vec<_> = own.map(|(_, number)| number).collect();
        numbers.sort_unstable();
        numbers.dedup();
        self.read_together(texture, numbers);
    }

    pub(super) fn read_together(&mut self, texture: &OpenTexture, numbers: impl IntoIterator<Item = u32>) {
        self.hazard.clear();
        self.misses.unpin();
        self.misses.faults += texture.cache.fetch(texture, numbers);
    }

    /// Whether the lookups so far have had all their tiles.
    #[inline]
    pub(crate) fn is_complete(&self) -> bool {
        !self.misses.any || (self.misses.lacking.is_empty() && self.misses.failure.is_none())
    }

    /// Ends lookups that did not go through [`Self::run`]. A thread that went idle without this could keep others waiting.
    pub(crate) fn finish(&mut self) -> Outcome {
        self.hazard.clear();
        let misses = &mut self.misses;
        if !std::mem::take(&mut misses.any) {
            return Outcome::Complete;
        }
        misses.unpin();
        if misses.failure.is_some() || !misses.lacking.is_empty() {
            self.patches.forget();
        }
        let lacking = misses.lacking.drain(..).next();
        misses
            .failure
            .take()
            .map(Outcome::Failed)
            .or(lacking.map(|(_, number)| Outcome::Lacks(number)))
            .unwrap_or(Outcome::Complete)
    }
}
