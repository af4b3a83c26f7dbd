//! A thread's own tiles. A hit here takes no lock and writes nothing that another thread reads.

use std::collections::VecDeque;
use std::sync::Arc;

use super::attempt::Impatience;
use crate::Result;
use crate::cache::{FindTile, Lease, OpenTexture, PinnedTile, cost_of, tile_key};

const FEWEST_SLOTS: usize = 64;
const MOST_SLOTS: usize = 1 << 17;
/// The most tiles that a thread keeps decoded, of textures that stay compressed in the cache.
const MOST_DECODED: usize = 64;

/// No tile has the key 0.
#[derive(Default)]
struct Slot {
    key: u64,
    tile: Option<PinnedTile>,
}

#[derive(Default)]
pub(super) struct Survey {
    pub lacking: Vec<u32>,
    /// Stands in for each of them.
    blank: Vec<u8>,
}

/// A direct-mapped table, which grows with the tiles that the lease lets it keep.
pub(super) struct RecentTiles {
    slots: Vec<Slot>,
    lease: Lease,
    kept_tiles: usize,
    kept_bytes: usize,
    /// The slot of a tile that the lease has no room for. It goes before the next miss and at the end of the lookup.
    borrowed: Option<usize>,
    /// The keys of the last tiles that were decoded for this thread alone, the oldest first.
    decoded: VecDeque<u64>,
    /// Sweeps the slots for tiles to let go.
    hand: usize,
    /// While this is there, a tile that is not in memory is noted in it and not read.
    pub survey: Option<Survey>,
    /// While this is there, such a tile ends the lookup instead.
    pub impatience: Option<Impatience>,
    pub shared_hits: u64,
    pub faults: u64,
}

impl RecentTiles {
    pub(super) fn new(cache: Arc<FindTile>) -> Self {
        let (slots, lease) = (empty_slots(FEWEST_SLOTS), Lease::new(cache));
        Self {
            slots,
            lease,
            kept_tiles: 0,
            kept_bytes: 0,
            borrowed: None,
            decoded: VecDeque::new(),
            hand: 0,
            survey: None,
            impatience: None,
            shared_hits: 0,
            faults: 0,
        }
    }

    /// A member's neighbouring tiles have nearby numbers, so they never share a slot.
    #[inline]
    fn slot_of(&self, key: u64) -> usize {
        (key as usize).wrapping_add(((key >> 32) as usize).wrapping_mul(0x9e37_79b1)) & (self.slots.len() - 1)
    }

    #[inline(always)]
    pub(super) fn get(&mut self, texture: &OpenTexture, number: u32) -> Result<&[u8]> {
        let key = tile_key(texture.id, number);
        let at = self.slot_of(key);
        if self.slots[at].key != key {
            return self.miss(texture, number);
        }
        Ok(self.slots[at].tile.as_deref().unwrap_or_default())
    }

    pub(super) fn fetch(&mut self, texture: &OpenTexture, numbers: Vec<u32>) {
        self.return_borrowed();
        self.faults += self.lease.cache().fetch(texture, numbers);
    }

    /// Ends a lookup.
    #[inline]
    pub(super) fn return_borrowed(&mut self) {
        if let Some(at) = self.borrowed {
            self.clear(at);
        }
    }

    #[inline(never)]
    fn miss(&mut self, texture: &OpenTexture, number: u32) -> Result<&[u8]> {
        self.return_borrowed();
        if 2 * self.kept_tiles > self.slots.len() && self.slots.len() < MOST_SLOTS {
            self.grow();
        }
        let cache = self.lease.cache();
        let found = match (&mut self.impatience, &self.survey) {
            (Some(impatience), _) => Some((impatience.find(cache, texture, number)?, false)),
            (None, Some(survey)) if survey.lacks(number) => None,
            // Decoding a tile that was read ahead now spares the batch a second run.
            (None, Some(_)) if !texture.source.reader.coded().is_some_and(|reader| reader.has_arrived(number)) => {
                cache.resident(texture, number).map(|tile| (tile, false))
            }
            (None, _) => Some(cache.find(texture, number)?),
        };
        let Some((tile, faulted)) = found else { return Ok(self.survey.get_or_insert_default().note(texture, number)) };
        *(if faulted { &mut self.faults } else { &mut self.shared_hits }) += 1;
        let key = tile_key(texture.id, number);
        let at = self.slot_of(key);
        self.clear(at);
        if tile.is_lent() {
            self.note_decoded(key);
        }

        let cost = cost_of(tile.len());
        let allowance = self.lease.allowance(self.kept_bytes + cost);
        let room_needed = if cost <= allowance { cost } else { 0 };
        while self.kept_bytes + room_needed > allowance {
            self.hand = (self.hand + 1) & (self.slots.len() - 1);
            self.clear(self.hand);
        }
        self.lease.settle(allowance);
        if cost <= allowance {
            self.kept_tiles += 1;
            self.kept_bytes += cost;
        } else {
            self.borrowed = Some(at);
        }
        self.slots[at].key = key;
        Ok(self.slots[at].tile.insert(tile))
    }

    fn note_decoded(&mut self, key: u64) {
        self.decoded.push_back(key);
        if self.decoded.len() > MOST_DECODED
            && let Some(oldest) = self.decoded.pop_front()
            && self.slots[self.slot_of(oldest)].key == oldest
        {
            self.clear(self.slot_of(oldest));
        }
    }

    fn clear(&mut self, at: usize) {
        let Some(tile) = std::mem::take(&mut self.slots[at]).tile else { return };
        if self.borrowed.take_if(|borrowed| *borrowed == at).is_none() {
            self.kept_tiles -= 1;
            self.kept_bytes -= cost_of(tile.len());
        }
        self.lease.cache().unpin(tile);
    }

    /// Tiles in different slots stay in different slots, as the mask only gains a bit.
    fn grow(&mut self) {
        let larger = empty_slots(2 * self.slots.len());
        for slot in std::mem::replace(&mut self.slots, larger).into_iter().filter(|slot| slot.tile.is_some()) {
            let at = self.slot_of(slot.key);
            self.slots[at] = slot;
        }
    }
}

impl Survey {
    /// Whether it is one of the last tiles found lacking, among which a batch goes to and fro.
    fn lacks(&self, number: u32) -> bool {
        self.lacking.iter().rev().take(8).any(|&lacking| lacking == number)
    }

    fn note(&mut self, texture: &OpenTexture, number: u32) -> &[u8] {
        if !self.lacks(number) {
            self.lacking.push(number);
            let len = texture.rset.tile(number).map_or(0, |tile| texture.layout.tile_bytes(&tile));
            self.blank.resize(len.max(self.blank.len()), 0);
        }
        &self.blank
    }
}

fn empty_slots(count: usize) -> Vec<Slot> {
    std::iter::repeat_with(Slot::default).take(count).collect()
}

impl Drop for RecentTiles {
    fn drop(&mut self) {
        (0..self.slots.len()).for_each(|at| self.clear(at));
    }
}
