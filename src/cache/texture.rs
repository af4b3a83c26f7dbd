//! An open texture as the cache knows it, and the record of what was read from it.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::Mutex;
use rustc_hash::FxBuildHasher;

use super::layout::TileLayout;
use super::retry::Failure;
use crate::error::contain_panic;
use crate::source::{Source, SourceId};
use crate::{Level, RSet, Result, TextureInfo, Tile};

/// How many of a texture's failed tiles are remembered.
const FAILURES_KEPT: usize = 64;

/// One version of one texture.
pub(crate) struct OpenTexture {
    pub id: SourceId,
    pub rset: RSet,
    pub layout: TileLayout,
    pub info: Arc<TextureInfo>,
    pub source: Source,
    /// The reader's last word on that, which changes as a device proves slow.
    prefers_batches: AtomicBool,
    name: PathBuf,
    history: Mutex<History>,
}

#[derive(Default)]
struct History {
    /// One bit for each tile that was ever read, in words that exist only where one was.
    seen: HashMap<u32, u64, FxBuildHasher>,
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
        Ok(Self { id: SourceId::next(), rset, layout, info, source, prefers_batches, name, history: Mutex::default() })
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

    /// Fails while a tile that kept failing is being left alone.
    pub(super) fn may_read(&self, tile: &Tile) -> Result<()> {
        let history = self.history.lock();
        history.failures.iter().find(|(number, _)| *number == tile.number).map_or(Ok(()), |(_, why)| why.still_stands())
    }

    /// Reads a tile in the cache's layout, and returns whether it was ever read before.
    pub(super) fn read(
        &self,
        tile: &Tile,
        bytes: &mut [u8],
        read: impl FnOnce(&mut [u8]) -> Result<()>,
    ) -> Result<bool> {
        let loaded = contain_panic(|| self.layout.load(&self.info, tile, bytes, read));
        let prefers_batches = self.source.reader.prefers_batches();
        if prefers_batches != self.prefers_batches() {
            self.prefers_batches.store(prefers_batches, Relaxed);
        }
        let history = &mut *self.history.lock();
        let failed_at = history.failures.iter().position(|(number, _)| *number == tile.number);
        let earlier = failed_at.map(|at| history.failures.remove(at).1);
        if let Err(error) = loaded {
            let error = error.in_file(&self.name);
            history.failures.truncate(FAILURES_KEPT - 1);
            history.failures.insert(0, (tile.number, Failure::after(earlier.as_ref(), error.clone())));
            return Err(error);
        }
        let (word, bit) = (history.seen.entry(tile.number / 64).or_default(), 1 << (tile.number % 64));
        let again = *word & bit != 0;
        *word |= bit;
        let texel_bytes = (tile.texels() * self.info.texel_bytes()) as u64;
        history.reads.count(tile.level, 1);
        history.reads.texel_bytes += texel_bytes;
        history.reads.texel_bytes_again += if again { texel_bytes } else { 0 };
        Ok(again)
    }
}
