//! FindTile: from a tile's key to its texels, within a hard budget.
//!
//! # Ownership and threads
//!
//! Tiles and blocks of files live in one [`Lru`], whose contract is at the top of its file. Each texture has a page
//! table in front of that hash, through which a thread finds a tile with no lock and no count. A thread holds one tile
//! at a time, by a hazard or a pin, and none while it waits or is idle. So a tile of up to half the budget always finds
//! room in the end, however many threads there are.
//!
//! A thread that has room in hand for a tile waits only for reads, its own or another's of a block. The compressed
//! forms that it comes upon meanwhile are kept if there is room at once, and else done without.

mod blocks;
mod coded;
mod fetch;
mod layout;
mod packed;
mod retry;
mod slabs;
mod texture;
mod thrash;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;

use crate::host::Birth;
use crate::lru::{self, Budget, Favour, Found, Lru, Pin};
use crate::source::SourceId;
use crate::{ByteSize, Error, MessageHandler, Result, Tile};
use coded::SecondLevel;
pub(crate) use layout::{GROUP_CHANNELS, PADDING, TileLayout};
pub(crate) use retry::Failure;
use slabs::{Bytes, Growth, Slabs};
pub(crate) use texture::{OpenTexture, Reads};
use thrash::ThrashWatch;

/// What an entry costs besides its bytes: its counts, and its places in the hash, the queue and a page table.
const ENTRY_OVERHEAD: usize = 256;
/// Reading a compressed tile again costs a seek or a round trip, and decoding it again only microseconds.
const COMPRESSED: Favour = Favour::GREATEST;
/// A lookup that never waits has no use for a compressed tile. So while there is a stream, those give way beyond this
/// part of the budget; otherwise they would outlast the tiles in view, and take nearly all of it.
const COMPRESSED_SHARE: usize = 8;
/// Where the free memory is in gaps that are too small, the oldest tiles go this many times before a slab is added.
const EVICTIONS_FOR_A_GAP: usize = 8;

pub(crate) type PinnedTile = Pin<Bytes>;
type Claim<'a> = lru::Claim<'a, TileKey, Bytes>;

/// Peachey's tile key: the file, and the tile's number among those of all members.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct TileKey(SourceId, u32);

pub(crate) fn cost_of(bytes: usize) -> usize {
    bytes + ENTRY_OVERHEAD
}

pub(crate) struct FindTile {
    /// A thread is inside its gate for as long as it has a lock, a claim or a pin, so that a fork leaves none behind.
    pub birth: Birth,
    table: Lru<TileKey, Bytes>,
    slabs: Slabs,
    budget: AtomicUsize,
    /// How many streams use the cache. Its lock orders the changes of the table's budget.
    streams: Mutex<usize>,
    thrash: ThrashWatch,
    on_message: MessageHandler,
}

fn table_budget(total: usize, streams: usize) -> Budget {
    Budget { total, largest: total / 2, favoured: if streams > 0 { total / COMPRESSED_SHARE } else { usize::MAX } }
}

impl FindTile {
    pub(crate) fn new(budget: usize, on_message: MessageHandler) -> Self {
        Self {
            birth: Birth::now(),
            table: Lru::new(table_budget(budget, 0)),
            slabs: Slabs::new(budget),
            budget: AtomicUsize::new(budget),
            streams: Mutex::new(0),
            thrash: ThrashWatch::default(),
            on_message,
        }
    }

    pub(crate) fn budget(&self) -> usize {
        self.budget.load(Relaxed)
    }

    pub(crate) fn set_budget(&self, budget: usize) {
        let streams = self.streams.lock();
        self.budget.store(budget, Relaxed);
        self.table.set_budget(table_budget(budget, *streams));
        self.slabs.set_limit(budget);
    }

    pub(crate) fn add_stream(&self) {
        self.count_streams(1);
    }

    pub(crate) fn remove_stream(&self) {
        self.count_streams(-1);
    }

    fn count_streams(&self, change: isize) {
        let Ok(_inside) = self.birth.enter() else { return };
        let mut streams = self.streams.lock();
        *streams = streams.saturating_add_signed(change);
        self.table.set_budget(table_budget(self.budget(), *streams));
    }

    /// The bytes in use now, and the most that ever were.
    pub(crate) fn usage(&self) -> (usize, usize) {
        self.table.usage()
    }

    /// The tile, and whether this call had to read it. Give the pin back with [`Self::unpin`].
    pub(crate) fn find(&self, texture: &OpenTexture, number: u32) -> Result<(PinnedTile, bool)> {
        if let Some(pin) = self.resident(texture, number) {
            return Ok((pin, false));
        }
        let tile = texture.tile(number)?;
        texture.may_read(&tile)?;
        let read = |texels: &mut [u8]| match SecondLevel::of(self, texture) {
            Some(payloads) => payloads.read_tile(&tile, texels),
            None => texture.source.reader.read_tile(&tile, texels),
        };
        Ok(match self.table.get_or_claim(TileKey(texture.id, number)) {
            Found::Present(pin) => (pin, false),
            Found::Absent(claim) => (self.load(claim, texture, &tile, read)?, true),
        })
    }

    #[inline]
    pub(crate) fn unpin(&self, tile: PinnedTile) {
        self.table.unpin(tile);
    }

    /// The tile, if that takes no reading.
    pub(crate) fn resident(&self, texture: &OpenTexture, number: u32) -> Option<PinnedTile> {
        self.table.get(TileKey(texture.id, number))
    }

    /// Whether finding the tile would take no reading. Asking is not a use of it.
    pub(crate) fn is_resident(&self, texture: &OpenTexture, number: u32) -> bool {
        self.birth.enter().is_ok_and(|_inside| self.table.contains(TileKey(texture.id, number)))
    }

    /// Makes a resident tile age 2^`doublings` times as slowly as others, up to 8 times.
    pub(crate) fn favour(&self, texture: &OpenTexture, number: u32, doublings: u8) {
        self.table.favour(TileKey(texture.id, number), doublings);
    }

    /// Keeps a tile that was computed and not read, from texels as they would be stored. Returns false if the tile is
    /// there already or is being read, or if the texture is lossy.
    pub(crate) fn place(&self, texture: &OpenTexture, tile: &Tile, stored: &[u8]) -> bool {
        let claim = texture.info.lossy.is_none().then(|| self.table.try_claim(TileKey(texture.id, tile.number)));
        let Some(mut claim) = claim.flatten() else { return false };
        let Ok(mut bytes) = self.room_for(&mut claim, texture, tile) else { return false };
        let loaded = texture.layout.load(&texture.info, tile, &mut bytes, copy_of(stored));
        loaded.map(|()| self.unpin(texture.publish(claim, tile, bytes))).is_ok()
    }

    fn load(
        &self,
        mut claim: Claim,
        texture: &OpenTexture,
        tile: &Tile,
        read: impl FnOnce(&mut [u8]) -> Result<()>,
    ) -> Result<PinnedTile> {
        let mut bytes = self.room_for(&mut claim, texture, tile)?;
        let again = texture.read(tile, || texture.layout.load(&texture.info, tile, &mut bytes, read))?;
        if let Some(warning) = self.thrash.record(cost_of(bytes.len()), again, || self.budget()) {
            (self.on_message)(&warning);
        }
        Ok(texture.publish(claim, tile, bytes))
    }

    /// Waits for a tile's share of the budget, and gives the memory for it.
    fn room_for(&self, claim: &mut Claim, texture: &OpenTexture, tile: &Tile) -> Result<Bytes> {
        let len = texture.layout.tile_bytes(tile);
        let (size, needed) = (ByteSize(len as u64), ByteSize(2 * cost_of(len) as u64));
        let bytes = match claim.reserve(cost_of(len)) {
            Ok(()) => {
                self.allocate(len).ok_or_else(|| Error::limit(format_args!("there is no memory for a tile of {size}")))
            }
            Err(_) => Err(Error::limit(format_args!("a tile of {size} needs a cache of {needed} or more"))),
        };
        bytes.map_err(|error| error.in_file(texture.name()))
    }

    /// Memory for which room in the budget has been reserved.
    fn allocate(&self, len: usize) -> Option<Bytes> {
        for _ in 0..EVICTIONS_FOR_A_GAP {
            match self.slabs.allocate(len, Growth::WithinLimit) {
                Some(bytes) => return Some(bytes),
                None if len < self.budget() / 64 && self.table.evict_some() => {}
                None => break,
            }
        }
        self.slabs.allocate(len, Growth::Unlimited)
    }

    /// The parts, one after another.
    fn copy_in(&self, parts: &[&[u8]]) -> Option<Bytes> {
        let (mut bytes, mut at) = (self.allocate(parts.iter().map(|part| part.len()).sum())?, 0);
        for part in parts {
            bytes[at..][..part.len()].copy_from_slice(part);
            at += part.len();
        }
        Some(bytes)
    }
}

fn copy_of(stored: &[u8]) -> impl FnOnce(&mut [u8]) -> Result<()> {
    move |texels| {
        texels.copy_from_slice(stored);
        Ok(())
    }
}
