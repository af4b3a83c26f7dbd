//! A file on this machine, as a tile server reads it.

use std::sync::Arc;

use xxhash_rust::xxh3::Xxh3Default;

use crate::error::contain_panic;
use crate::format::packed::{Description, Sealed};
use crate::net::client::PackedSource;
use crate::source::tod::TodSource;
use crate::source::{ReadTile, Source, TextureFile};
use crate::{Result, Tile};

/// A TIFF or an EXR has no hash of its own. One of up to this size is read whole for it, once.
const HASHED_WHOLE_BYTES: u64 = 64 << 20;
const HASHED_BLOCK_BYTES: u64 = 1 << 20;

pub(super) struct PackedFile {
    description: Description,
    source: Source,
    /// The payloads of a .tod file need no decoding. Other tiles are decoded and compressed again.
    stored: Option<TodSource>,
}

impl PackedFile {
    pub(super) fn new(source: Source) -> Result<Self> {
        let (info, file) = (Arc::clone(source.reader.info()), &source.files[source.files.len() - 1]);
        let stored = info.content_hash.and_then(|_| TodSource::reopen(file).ok());
        let content = info.content_hash.map_or_else(|| content_of(file), Ok)?;
        Ok(Self { description: Description { info, content, file_bytes: file.len() }, stored, source })
    }

    fn pack(&self, tile: &Tile) -> Result<Sealed> {
        let stored = self.stored.as_ref().and_then(|tod| tod.read_packed(&self.description, tile).ok());
        // The reader knows best how to report a failure, and mends a converted image.
        stored.map_or_else(|| contain_panic(|| self.decode_and_pack(&*self.source.reader, tile)), Ok)
    }

    fn decode_and_pack(&self, reader: &dyn ReadTile, tile: &Tile) -> Result<Sealed> {
        let mut texels = vec![0; self.description.info.tile_bytes(tile)];
        reader.read_tile(tile, &mut texels)?;
        Ok(self.description.pack(tile, &texels))
    }
}

impl PackedSource for PackedFile {
    fn description(&self) -> &Description {
        &self.description
    }

    fn fetch(&self, tiles: &[Tile]) -> Vec<Result<Sealed>> {
        tiles.iter().map(|tile| self.pack(tile)).collect()
    }

    fn is_current(&self) -> bool {
        self.source.files[0].is_current()
    }

    fn bytes_read(&self) -> u64 {
        self.source.files.iter().map(|file| file.bytes_read()).sum()
    }
}

/// A hash of a file's bytes, or for a large one of its two ends, its length and its time.
fn content_of(file: &TextureFile) -> Result<u128> {
    let mut hasher = Xxh3Default::new();
    let mut starts: Vec<_> = (0..file.len()).step_by(HASHED_BLOCK_BYTES as usize).collect();
    if file.len() > HASHED_WHOLE_BYTES {
        starts = vec![0, file.len() - HASHED_BLOCK_BYTES];
        let modified = file.path().metadata()?.modified()?.duration_since(std::time::UNIX_EPOCH).unwrap_or_default();
        hasher.update(bytemuck::bytes_of(&[u128::from(file.len()), modified.as_nanos()]));
    }
    let mut block = Vec::new();
    for start in starts {
        block.resize((file.len() - start).min(HASHED_BLOCK_BYTES) as usize, 0);
        file.read_at(start, &mut block)?;
        hasher.update(&block);
    }
    Ok(hasher.digest128())
}
