//! ReadTile: the only layer that knows how a texture is stored.

mod blocks;
mod direct;
mod exr;
mod file;
mod folders;
mod handle;
mod identity;
mod open;
mod packed;
mod pattern;
mod pool;
mod storage;
mod tiff;
pub(crate) mod tod;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::format::Coded;
use crate::{Result, TextureInfo, Tile};
pub(crate) use blocks::{Block, BlockStore};
pub(crate) use file::TextureFile;
pub(crate) use folders::Folders;
pub(crate) use open::{Source, open_tiled};
pub(crate) use packed::PackedStore;
pub(crate) use pattern::{Matches, NamePattern};
pub(crate) use pool::{FilePool, FileRules};
pub(crate) use storage::{LARGEST_BLOCK_BYTES, PAGE_BYTES};
pub use storage::{ReadHook, StorageSettings};

/// A source of tiles. Implement it, and [register](crate::TextureSystem::register) it, to cache and filter a texture
/// that is computed or that lives somewhere of your own.
pub trait ReadTile: Send + Sync {
    /// The texture's description, which must not change.
    fn info(&self) -> &Arc<TextureInfo>;

    /// Fills `texels` with one tile: row by row without padding, channels interleaved, in the description's type and
    /// the machine's byte order. It is called from many threads at once, and must not look textures up itself.
    fn read_tile(&self, tile: &Tile, texels: &mut [u8]) -> Result<()>;

    /// Whether a read has so long a latency that a call should first find all the tiles that it lacks, and ask for
    /// them through [`Self::read_tiles`]. It is asked again after each read.
    fn prefers_batches(&self) -> bool {
        false
    }

    /// Reads several tiles together, and hands each to `deliver`, in any order, laid out as by [`Self::read_tile`].
    /// A tile that fails is just left out: `read_tile` is then asked for it, and gives the error. `deliver` may wait
    /// for room in the cache, so hold nothing meanwhile that another thread's read needs.
    fn read_tiles(&self, tiles: &[Tile], deliver: &mut dyn FnMut(&Tile, &[u8])) {
        for tile in tiles {
            let mut texels = vec![0; self.info().tile_bytes(tile)];
            if self.read_tile(tile, &mut texels).is_ok() {
                deliver(tile, &texels);
            }
        }
    }

    /// Whether it still has what its name stands for. If not, [`refresh`](crate::TextureSystem::refresh) drops it and
    /// opens the name afresh.
    fn is_current(&self) -> bool {
        true
    }

    /// The bytes that it has read so far, for the statistics.
    fn bytes_read(&self) -> u64 {
        0
    }

    /// The size of the whole texture where it is stored, for the statistics.
    fn stored_bytes(&self) -> u64 {
        0
    }

    /// Only the library's own sources have this.
    #[doc(hidden)]
    fn coded(&self) -> Option<&dyn ReadCoded> {
        None
    }
}

/// A source's tiles before they are decoded. It cannot be named outside this crate.
pub trait ReadCoded {
    fn read_coded(&self, tile: &Tile) -> Result<Coded>;

    /// As [`ReadTile::read_tiles`].
    fn read_all_coded(&self, tiles: &[Tile], deliver: &mut dyn FnMut(&Tile, Coded));

    /// Whether the tile with this number has been read ahead, so that reading it takes no round trip.
    fn has_arrived(&self, _number: u32) -> bool {
        false
    }

    /// [`ReadTile::read_tiles`] itself, which decodes each tile as it comes.
    fn decode_all(&self, info: &TextureInfo, tiles: &[Tile], deliver: &mut dyn FnMut(&Tile, &[u8])) {
        let mut texels = Vec::new();
        self.read_all_coded(tiles, &mut |tile, coded| {
            texels.resize(info.tile_bytes(tile), 0);
            if coded.decode(info, tile, &mut texels, |base| self.read_coded(base)).is_ok() {
                deliver(tile, &texels);
            }
        });
    }
}

/// Names one version of one source for the life of the process, so that its tiles never mix with another's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SourceId(pub u64);

impl SourceId {
    pub(crate) fn next() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        Self(NEXT.fetch_add(1, Relaxed))
    }
}
