//! Tiles of a .tod file.

use std::sync::Arc;

use super::{ReadCoded, ReadTile, TextureFile};
use crate::format::packed::{Description, Sealed};
use crate::format::{self, Coded, Header, IndexEntry, Payload};
use crate::image::input::ReadAt;
use crate::{Error, Result, TextureInfo, Tile};

/// Smaller tiles are read through cached pages, so that one read brings all of the small members.
const PAGED_TILE_BYTES: u64 = 512;

pub(crate) struct TodSource {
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
    pub(crate) fn reopen(file: &Arc<TextureFile>) -> Result<Self> {
        Self::open(file, file.read_vec(0, file.len().min(format::FIRST_READ_BYTES))?)
    }

    /// A tile's payload as it is stored.
    pub(crate) fn read_packed(&self, description: &Description, tile: &Tile) -> Result<Sealed> {
        let entry = self.entry(tile)?;
        description.pack_stored(tile, &entry, &self.payload(tile, &entry)?)
    }

    fn checked(&self, tile: &Tile, entry: &IndexEntry) -> Result<Coded> {
        let payload = self.payload(tile, entry)?;
        entry.verify(&payload, tile.number, self.content_hash)?;
        Ok(Coded { codec: entry.codec_id(), payload })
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
        if len > self.info.tile_bytes(tile) as u64 {
            return Err(Error::corrupt("its index entry is damaged"));
        }
        let mut payload = vec![0; len as usize];
        match len <= PAGED_TILE_BYTES {
            true => self.file.read_paged(offset, &mut payload)?,
            false => self.file.read_at(offset, &mut payload)?,
        }
        Ok(payload)
    }
}

impl ReadCoded for TodSource {
    fn read_coded(&self, tile: &Tile) -> Result<Coded> {
        self.entry(tile)
            .and_then(|entry| self.checked(tile, &entry))
            .map_err(|error| self.file.blame_tile(tile, &error))
    }

    fn read_all_coded(&self, tiles: &[Tile], deliver: &mut dyn FnMut(&Tile, Coded)) {
        let located = tiles.iter().filter_map(|tile| {
            let entry = self.entry(tile).ok()?;
            let (offset, len) =
                if let Payload::Stored { offset, len } = entry.payload().ok()? { (offset, len) } else { (0, 0) };
            self.file.check_range(offset, len).ok()?;
            Some((offset..offset + len, (tile, entry)))
        });
        self.file.sweep(located.collect(), |(tile, entry)| {
            if let Ok(coded) = self.checked(tile, &entry) {
                deliver(tile, coded);
            }
        });
    }
}

/// Fails unless a file of this length holds all that its header speaks of.
pub(crate) fn check_len(header: &Header, len: u64) -> Result<()> {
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
        let decoded = self.read_coded(tile)?.decode(&self.info, tile, texels, |base| self.read_coded(base));
        decoded.map_err(|error| self.file.blame_tile(tile, &error))
    }

    fn prefers_batches(&self) -> bool {
        self.file.block_bytes().is_some()
    }

    fn read_tiles(&self, tiles: &[Tile], deliver: &mut dyn FnMut(&Tile, &[u8])) {
        self.decode_all(&self.info, tiles, deliver);
    }

    fn coded(&self) -> Option<&dyn ReadCoded> {
        Some(self)
    }
}
