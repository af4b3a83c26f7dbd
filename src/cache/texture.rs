//! An open texture as the cache knows it, and the record of what was read from it.

use std::path::PathBuf;
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::Mutex;

use super::layout::TileLayout;
use super::retry::Failure;
use super::slabs::Bytes;
use super::{Claim, FindTile, PinnedTile};
use crate::error::contain_panic;
use crate::lru::{Hazard, Mapping, PageTable};
use crate::rset::TileSet;
use crate::source::{Source, SourceId};
use crate::{Error, Level, RSet, Result, TextureInfo, Tile};

/// How many of a texture's failed tiles are remembered.
const FAILURES_KEPT: usize = 64;

/// One version of one texture.
pub(crate) struct OpenTexture {
    pub id: SourceId,
    pub rset: RSet,
    pub layout: TileLayout,
    pub info: Arc<TextureInfo>,
    pub source: Source,
    /// The only cache that may hold its tiles, since that one keeps its page table.
    pub cache: Arc<FindTile>,
    page_table: Arc<PageTable>,
    /// The page table counts back from this number, since nearly every use of a texture takes its coarse members.
    last_tile: u32,
    /// The name under which a lossy texture's payloads are kept as well.
    pub(super) payloads: Option<SourceId>,
    /// The reader's last word on that, which changes as a device proves slow.
    prefers_batches: AtomicBool,
    name: PathBuf,
    history: Mutex<History>,
}

#[derive(Default)]
struct History {
    ever_read: TileSet,
    failures: Vec<(u32, Failure)>,
    reads: Reads,
}

#[derive(Clone, Default)]
pub(crate) struct Reads {
    /// Tiles read from each member that had any, by level.
    pub members: Vec<(Level, u64)>,
    pub texel_bytes: u64,
    pub texel_bytes_again: u64,
}

impl Reads {
    pub(crate) fn merge(&mut self, other: &Self) {
        other.members.iter().for_each(|&(level, tiles)| self.count(level, tiles));
        self.texel_bytes += other.texel_bytes;
        self.texel_bytes_again += other.texel_bytes_again;
    }

    fn count(&mut self, level: Level, tiles: u64) {
        match self.members.binary_search_by_key(&level, |&(level, _)| level) {
            Ok(at) => self.members[at].1 += tiles,
            Err(at) => self.members.insert(at, (level, tiles)),
        }
    }
}

impl OpenTexture {
    pub(crate) fn new(name: PathBuf, source: Source, cache: &Arc<FindTile>) -> Result<Self> {
        let info = Arc::clone(source.reader.info());
        info.validate().map_err(|error| error.in_file(&name))?;
        let (rset, layout, prefers_batches) =
            (info.rset.clone(), TileLayout::of(&info), source.reader.prefers_batches().into());
        let id = SourceId::next();
        Ok(Self {
            id,
            cache: Arc::clone(cache),
            page_table: cache.table.page_table(id.0),
            last_tile: rset.tile_count() - 1,
            payloads: info.lossy.and(source.reader.coded()).map(|_| SourceId::next()),
            rset,
            layout,
            info,
            source,
            prefers_batches,
            name,
            history: Mutex::default(),
        })
    }

    pub(crate) fn name(&self) -> &std::path::Path {
        &self.name
    }

    #[inline]
    pub(crate) fn prefers_batches(&self) -> bool {
        self.prefers_batches.load(Relaxed)
    }

    /// Whether a tile has been read ahead, so that reading it takes no round trip.
    pub(crate) fn has_arrived(&self, number: u32) -> bool {
        self.source.reader.coded().is_some_and(|reader| reader.has_arrived(number))
    }

    pub(crate) fn reads(&self) -> Reads {
        self.history.lock().reads.clone()
    }

    /// The first of a resident tile's [`TileLayout::tile_bytes`]. They stay as they are until the hazard is next used,
    /// and while this texture lives.
    #[inline(always)]
    pub(crate) fn mapped_tile(&self, hazard: &mut Hazard, number: u32) -> Option<NonNull<u8>> {
        self.page_table.get(hazard, self.last_tile.wrapping_sub(number))
    }

    /// Puts a tile in the hash and in the page table.
    pub(super) fn publish(&self, claim: Claim, tile: &Tile, bytes: Bytes) -> PinnedTile {
        let (table, index) = (Arc::clone(&self.page_table), self.last_tile - tile.number);
        let mapping = Mapping { table, index, address: bytes.address() };
        claim.fill_and_map(bytes, Some(mapping))
    }

    pub(super) fn tile(&self, number: u32) -> Result<Tile> {
        self.rset.tile(number).ok_or_else(|| Error::invalid("no such tile").in_file(&self.name))
    }

    pub(crate) fn bytes_read(&self) -> u64 {
        self.source.reader.bytes_read() + self.source.files.iter().map(|file| file.bytes_read()).sum::<u64>()
    }

    /// Fails while a tile that kept failing is being left alone.
    pub(super) fn may_read(&self, tile: &Tile) -> Result<()> {
        let history = self.history.lock();
        history.failures.iter().find(|(number, _)| *number == tile.number).map_or(Ok(()), |(_, why)| why.still_stands())
    }

    /// Records how the reading of a tile ends. Returns whether the tile was ever read before.
    pub(super) fn read(&self, tile: &Tile, read: impl FnOnce() -> Result<()>) -> Result<bool> {
        let loaded = crate::host::with_enough_stack(|| contain_panic(read));
        let prefers_batches = self.source.reader.prefers_batches();
        if prefers_batches != self.prefers_batches() {
            self.prefers_batches.store(prefers_batches, Relaxed);
        }
        let history = &mut *self.history.lock();
        let failed_at = history.failures.iter().position(|(number, _)| *number == tile.number);
        let earlier = failed_at.map(|at| history.failures.remove(at).1);
        loaded.map_err(|error| error.in_file(&self.name)).inspect_err(|error| {
            history.failures.truncate(FAILURES_KEPT - 1);
            history.failures.insert(0, (tile.number, Failure::after(earlier.as_ref(), error.clone())));
        })?;
        let again = !history.ever_read.insert(tile.number);
        let texel_bytes = self.info.tile_bytes(tile) as u64;
        history.reads.count(tile.level, 1);
        history.reads.texel_bytes += texel_bytes;
        history.reads.texel_bytes_again += if again { texel_bytes } else { 0 };
        Ok(again)
    }
}
