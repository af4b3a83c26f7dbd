//! Tiles of a .tod file.

use std::sync::Arc;

use super::{ReadTile, TextureFile};
use crate::format::packed::{Description, Sealed};
use crate::format::{self, Header, IndexEntry, Payload, TileShape};
use crate::image::input::ReadAt;
use crate::{Error, Result, TextureInfo, Tile};

/// Smaller tiles are read through cached pages, so that one read brings all of the small members.
const PAGED_TILE_BYTES: u64 = 512;

pub(super) struct TodSource {
    file: Arc<TextureFile>,
    info: Arc<TextureInfo>,
    index_offset: u64,
    content_hash: u128,
}

impl TodSource {
    /// `head` is the start of the file, which holds the whole header unless the free metadata is large.
    pub(super) fn open(file: &Arc<TextureFile>, mut head: Vec<u8>) -> Result<Self> {
        let header_len = Header::len(&head)?;
        if header_len > head.len() {
            file.check_range(0, header_len as u64)?;
            let known = head.len();
            head.resize(header_len, 0);
            file.read_at(known as u64, &mut head[known..])?;
        }
        let header = Header::parse(&head[..header_len])?;
        check_len(&header, file.len())?;
        let Header { info, content_hash, index_offset, .. } = header;
        Ok(Self { file: Arc::clone(file), info: Arc::new(info), index_offset, content_hash })
    }

    /// A second reader of a file that is known to be a .tod.
    pub(super) fn reopen(file: &Arc<TextureFile>) -> Result<Self> {
        Self::open(file, file.read_vec(0, file.len().min(format::FIRST_READ_BYTES))?)
    }

    /// A tile's payload as it is stored.
    pub(super) fn read_packed(&self, description: &Description, tile: &Tile) -> Result<Sealed> {
        let entry = self.entry(tile)?;
        description.pack_stored(tile, &entry, &self.payload(tile, &entry)?)
    }

    fn read(&self, tile: &Tile, entry: &IndexEntry, texels: &mut [u8]) -> Result<()> {
        let payload = self.payload(tile, entry)?;
        entry.verify(&payload, tile.number, self.content_hash)?;
        format::decode(entry.codec()?, &payload, TileShape::of(&self.info, tile), texels)
    }

    fn entry(&self, tile: &Tile) -> Result<IndexEntry> {
        let mut entry = [0; IndexEntry::BYTES];
        self.file.read_paged(self.index_offset + u64::from(tile.number) * IndexEntry::BYTES as u64, &mut entry)?;
        Ok(IndexEntry::from_bytes(entry))
    }

    /// It is not yet checked.
    fn payload(&self, tile: &Tile, entry: &IndexEntry) -> Result<Vec<u8>> {
        let (offset, len) = match entry.payload()? {
            Payload::Inline(bytes) => return Ok(bytes.to_vec()),
            Payload::Stored { offset, len } => (offset, len),
        };
        if len > (tile.texels() * self.info.texel_bytes()) as u64 {
            return Err(Error::corrupt("its index entry is damaged"));
        }
        let mut payload = vec![0; len as usize];
        match len <= PAGED_TILE_BYTES {
            true => self.file.read_paged(offset, &mut payload)?,
            false => self.file.read_at(offset, &mut payload)?,
        }
        Ok(payload)
    }

    /// Shows `work` the tiles whose entries can be read, in the order of their payloads.
    fn in_file_order(&self, tiles: &[Tile], mut work: impl FnMut(&Tile, &IndexEntry)) {
        let located = tiles.iter().filter_map(|tile| {
            let entry = self.entry(tile).ok()?;
            let range = match entry.payload().ok()? {
                Payload::Inline(_) => 0..0,
                Payload::Stored { offset, len } => {
                    self.file.check_range(offset, len).map(|()| offset..offset + len).ok()?
                }
            };
            Some((range, (tile, entry)))
        });
        self.file.sweep(located.collect(), |(tile, entry)| work(tile, &entry));
    }
}

/// Fails unless a file of this length holds all that its header speaks of.
pub(super) fn check_len(header: &Header, len: u64) -> Result<()> {
    let index_bytes = u64::from(header.info.rset.tile_count()) * IndexEntry::BYTES as u64;
    match header.file_len.max(header.index_offset.saturating_add(index_bytes)) {
        needed if len < needed => {
            Err(Error::corrupt(format_args!("the file is truncated: it has {len} of {needed} bytes")))
        }
        _ => Ok(()),
    }
}

impl ReadTile for TodSource {
    fn info(&self) -> &Arc<TextureInfo> {
        &self.info
    }

    fn read_tile(&self, tile: &Tile, texels: &mut [u8]) -> Result<()> {
        let read = self.entry(tile).and_then(|entry| self.read(tile, &entry, texels));
        read.map_err(|error| self.file.blame_tile(tile, &error))
    }

    fn prefers_batches(&self) -> bool {
        self.file.block_bytes().is_some()
    }

    fn read_tiles(&self, tiles: &[Tile], deliver: &mut dyn FnMut(&Tile, &[u8])) {
        let mut texels = Vec::new();
        self.in_file_order(tiles, |tile, entry| {
            texels.resize(tile.texels() * self.info.texel_bytes(), 0);
            if self.read(tile, entry, &mut texels).is_ok() {
                deliver(tile, &texels);
            }
        });
    }
}
