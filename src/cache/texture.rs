//! An open texture as the cache knows it, and the record of what was read from it.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::Mutex;

use super::layout::TileLayout;
use super::retry::Failure;
use crate::error::contain_panic;
use crate::rset::TileSet;
use crate::source::{ReadCoded, Source, SourceId};
use crate::{Error, Level, RSet, Result, TextureInfo, Tile, TileCodec};

/// How many of a texture's failed tiles are remembered.
const FAILURES_KEPT: usize = 64;

/// One version of one texture.
pub(crate) struct OpenTexture {
    pub id: SourceId,
    pub rset: RSet,
    pub layout: TileLayout,
    pub info: Arc<TextureInfo>,
    pub source: Source,
    pub(super) holding: Holding,
    /// The reader's last word on that, which changes as a device proves slow.
    prefers_batches: AtomicBool,
    name: PathBuf,
    history: Mutex<History>,
}

/// What the shared table holds of a texture's tiles.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Holding {
    Texels,
    /// The payloads have a name of their own.
    TexelsAndPayloads(SourceId),
    /// Each thread decodes the few that it is using.
    Payloads,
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
    pub(crate) fn new(name: PathBuf, source: Source) -> Result<Self> {
        let info = Arc::clone(source.reader.info());
        info.validate().map_err(|error| error.in_file(&name))?;
        let (rset, layout, prefers_batches) =
            (info.rset.clone(), TileLayout::of(&info), source.reader.prefers_batches().into());
        let holding = match info.lossy.filter(|_| source.reader.coded().is_some()).map(|lossy| lossy.codec) {
            None => Holding::Texels,
            Some(TileCodec::Bc1) => Holding::Payloads,
            Some(_) => Holding::TexelsAndPayloads(SourceId::next()),
        };
        Ok(Self {
            id: SourceId::next(),
            rset,
            layout,
            info,
            source,
            holding,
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

    pub(crate) fn reads(&self) -> Reads {
        self.history.lock().reads.clone()
    }

    /// Its reader, if its tiles stay compressed in the shared table.
    #[inline]
    pub(super) fn stays_coded(&self) -> Option<&dyn ReadCoded> {
        if self.holding == Holding::Payloads { self.source.reader.coded() } else { None }
    }

    pub(super) fn tile(&self, number: u32) -> Result<Tile> {
        self.rset.tile(number).ok_or_else(|| Error::invalid("no such tile").in_file(&self.name))
    }

    /// Fills a new entry with the stored texels that `read` gives, in the cache's layout.
    pub(super) fn lay_out(
        &self,
        tile: &Tile,
        entry: &mut Arc<[u8]>,
        read: impl FnOnce(&mut [u8]) -> Result<()>,
    ) -> Result<()> {
        self.layout.load(&self.info, tile, Arc::make_mut(entry), read)
    }

    pub(crate) fn bytes_read(&self) -> u64 {
        self.source.reader.bytes_read() + self.source.files.iter().map(|file| file.bytes_read()).sum::<u64>()
    }

    /// Fails while a tile that kept failing is being left alone.
    pub(super) fn may_read(&self, tile: &Tile) -> Result<()> {
        let history = self.history.lock();
        history.failures.iter().find(|(number, _)| *number == tile.number).map_or(Ok(()), |(_, why)| why.still_stands())
    }

    /// Records how the reading of a tile ends. Returns what it gave, and whether the tile was ever read before.
    pub(super) fn read<T>(&self, tile: &Tile, read: impl FnOnce() -> Result<T>) -> Result<(T, bool)> {
        let loaded = contain_panic(read);
        let prefers_batches = self.source.reader.prefers_batches();
        if prefers_batches != self.prefers_batches() {
            self.prefers_batches.store(prefers_batches, Relaxed);
        }
        let history = &mut *self.history.lock();
        let failed_at = history.failures.iter().position(|(number, _)| *number == tile.number);
        let earlier = failed_at.map(|at| history.failures.remove(at).1);
        let loaded = loaded.map_err(|error| error.in_file(&self.name)).inspect_err(|error| {
            history.failures.truncate(FAILURES_KEPT - 1);
            history.failures.insert(0, (tile.number, Failure::after(earlier.as_ref(), error.clone())));
        })?;
        let again = !history.ever_read.insert(tile.number);
        let texel_bytes = self.info.tile_bytes(tile) as u64;
        history.reads.count(tile.level, 1);
        history.reads.texel_bytes += texel_bytes;
        history.reads.texel_bytes_again += if again { texel_bytes } else { 0 };
        Ok((loaded, again))
    }
}
