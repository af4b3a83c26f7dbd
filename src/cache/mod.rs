//! FindTile: from a tile's key to its texels, within a hard budget.
//!
//! # Ownership and threads
//!
//! Tiles and blocks of files live in one [`Lru`], whose contract is at the top of its file. A thread keeps tiles pinned
//! between lookups only within a [`Lease`], and all leases together are at most half the budget. Beyond its lease a
//! thread pins one tile at a time, and never while it waits or is idle. So a tile of up to half the budget always
//! finds room in the end, however many threads there are.
//!
//! A thread that has room in hand for a tile waits only for reads, its own or another's of a block. The compressed
//! forms that it comes upon meanwhile are kept if there is room at once, and else done without.

mod blocks;
mod coded;
mod fetch;
mod layout;
mod lease;
mod packed;
mod retry;
mod texture;
mod thrash;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;

use crate::lru::{Claim, Favour, Found, Lru, Pin};
use crate::source::SourceId;
use crate::{ByteSize, Error, MessageHandler, Result, Tile};
use coded::SecondLevel;
pub(crate) use layout::{GROUP_CHANNELS, PADDING, TileLayout};
pub(crate) use lease::Lease;
use lease::Leases;
pub(crate) use retry::Failure;
pub(crate) use texture::{OpenTexture, Reads};
use thrash::ThrashWatch;

/// What an entry costs besides its bytes: its counts, and its places in the hash, the queue and a thread's table.
const ENTRY_OVERHEAD: usize = 256;
/// Reading a compressed tile again costs a seek or a round trip, and decoding it again only microseconds.
const COMPRESSED: Favour = Favour::GREATEST;

pub(crate) type PinnedTile = Pin<[u8]>;

/// Peachey's tile key: the file, and the tile's number among those of all members.
#[inline]
pub(crate) fn tile_key(texture: SourceId, number: u32) -> u64 {
    u64::from(texture) << 32 | u64::from(number)
}

pub(crate) fn cost_of(bytes: usize) -> usize {
    bytes + ENTRY_OVERHEAD
}

pub(crate) struct FindTile {
    table: Lru<[u8]>,
    leases: Mutex<Leases>,
    /// That of `leases`, for reading without the lock.
    budget: AtomicUsize,
    /// The most that one lease may be just now.
    share: AtomicUsize,
    thrash: ThrashWatch,
    on_message: MessageHandler,
}

impl FindTile {
    pub(crate) fn new(budget: usize, on_message: MessageHandler) -> Self {
        let leases = Leases::new(budget);
        let table = Lru::new(leases.table_budget());
        Self {
            table,
            leases: Mutex::new(leases),
            budget: AtomicUsize::new(budget),
            share: AtomicUsize::new(0),
            thrash: ThrashWatch::default(),
            on_message,
        }
    }

    pub(crate) fn budget(&self) -> usize {
        self.budget.load(Relaxed)
    }

    pub(crate) fn set_budget(&self, budget: usize) {
        self.change_leases(|leases| leases.budget = budget);
    }

    pub(crate) fn add_stream(&self) {
        self.change_leases(|leases| leases.streams += 1);
    }

    pub(crate) fn remove_stream(&self) {
        self.change_leases(|leases| leases.streams -= 1);
    }

    /// The bytes in use now, and the most that ever were.
    pub(crate) fn usage(&self) -> (usize, usize) {
        self.table.usage()
    }

    /// The tile, and whether this call had to read it. Give the pin back with [`Self::unpin`].
    #[inline]
    pub(crate) fn find(&self, texture: &OpenTexture, number: u32) -> Result<(PinnedTile, bool)> {
        if let Some(reader) = texture.stays_coded() {
            return self.find_coded(texture, reader, number);
        }
        match self.table.get(tile_key(texture.id, number)) {
            Some(pin) => Ok((pin, false)),
            None => self.fault(texture, number),
        }
    }

    #[inline]
    pub(crate) fn unpin(&self, tile: PinnedTile) {
        if tile.is_lent() {
            let cost = cost_of(tile.len());
            drop(tile);
            self.table.repay(cost);
        } else {
            self.table.unpin(tile);
        }
    }

    /// The tile, if that takes no reading.
    pub(crate) fn resident(&self, texture: &OpenTexture, number: u32) -> Option<PinnedTile> {
        let entry = self.table.get(tile_key(texture.id, number))?;
        if texture.stays_coded().is_some() { self.resident_coded(texture, number, entry) } else { Some(entry) }
    }

    /// Whether finding the tile would take no reading. Asking is not a use of it.
    pub(crate) fn is_resident(&self, texture: &OpenTexture, number: u32) -> bool {
        self.table.contains(tile_key(texture.id, number))
    }

    /// Makes a resident tile age 2^`doublings` times as slowly as others, up to 8 times.
    pub(crate) fn favour(&self, texture: &OpenTexture, number: u32, doublings: u8) {
        self.table.favour(tile_key(texture.id, number), doublings.into());
    }

    /// Keeps a tile that was computed and not read, from texels as they would be stored. Returns false if the tile is
    /// there already or is being read, or if the texture is lossy.
    pub(crate) fn place(&self, texture: &OpenTexture, tile: &Tile, stored: &[u8]) -> bool {
        let claim = texture.info.lossy.is_none().then(|| self.table.try_claim(tile_key(texture.id, tile.number)));
        let Some(mut claim) = claim.flatten() else { return false };
        let len = texture.layout.tile_bytes(tile);
        let Ok(spare) = claim.reserve(cost_of(len)) else { return false };
        let mut bytes = spare.unwrap_or_else(|| blank(len));
        let loaded = texture.lay_out(tile, &mut bytes, copy_of(stored));
        loaded.map(|()| self.unpin(claim.fill(bytes))).is_ok()
    }

    fn fault(&self, texture: &OpenTexture, number: u32) -> Result<(PinnedTile, bool)> {
        let tile = texture.tile(number)?;
        texture.may_read(&tile)?;
        let read = |texels: &mut [u8]| match SecondLevel::of(self, texture) {
            Some(payloads) => payloads.read_tile(&tile, texels),
            None => texture.source.reader.read_tile(&tile, texels),
        };
        Ok(match self.table.get_or_claim(tile_key(texture.id, number)) {
            Found::Present(pin) => (pin, false),
            Found::Absent(claim) => (self.load(claim, texture, &tile, read)?, true),
        })
    }

    fn load(
        &self,
        mut claim: Claim<[u8]>,
        texture: &OpenTexture,
        tile: &Tile,
        read: impl FnOnce(&mut [u8]) -> Result<()>,
    ) -> Result<PinnedTile> {
        let len = texture.layout.tile_bytes(tile);
        let spare = claim.reserve(cost_of(len)).map_err(|_| Self::too_large(texture, len))?;
        let mut bytes = spare.unwrap_or_else(|| blank(len));
        let ((), again) = texture.read(tile, || texture.lay_out(tile, &mut bytes, read))?;
        self.watch_for_thrashing(cost_of(len), again);
        Ok(claim.fill(bytes))
    }

    fn watch_for_thrashing(&self, cost: usize, again: bool) {
        if let Some(warning) = self.thrash.record(cost, again, || self.budget()) {
            (self.on_message)(&warning);
        }
    }

    fn too_large(texture: &OpenTexture, len: usize) -> Error {
        let (tile, needed) = (ByteSize(len as u64), ByteSize(2 * cost_of(len) as u64));
        Error::limit(format_args!("a tile of {tile} needs a cache of {needed} or more")).in_file(texture.name())
    }
}

fn blank(len: usize) -> Arc<[u8]> {
    std::iter::repeat_n(0, len).collect()
}

fn copy_of(stored: &[u8]) -> impl FnOnce(&mut [u8]) -> Result<()> {
    move |texels| {
        texels.copy_from_slice(stored);
        Ok(())
    }
}
