//! Tiles and descriptions as they travel, and as caches keep them: compressed, and sealed to their texture's content.
//!
//! A seal is made where the file is read and checked wherever the bytes arrive, so it covers every server, peer and
//! disk between.

use std::sync::Arc;

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::bytes::{FieldReader, FieldWriter};
use super::codec::{self, TileShape};
use super::{Header, IndexEntry};
use crate::{Error, RSet, Result, TextureInfo, Tile};

const SEAL_BYTES: usize = 8;

/// What a sealed record claims to be: one tile of one version of a texture.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct RecordKey {
    pub content: u128,
    pub number: u32,
}

impl RecordKey {
    pub(crate) fn hash(self) -> u64 {
        xxh3_64(&FieldWriter::default().put(self.content).put(self.number).0)
    }
}

/// Bytes behind a checksum that is known to be right.
#[derive(Clone, Debug)]
pub(crate) struct Sealed(Vec<u8>);

impl Sealed {
    pub(crate) fn new(key: RecordKey, parts: &[&[u8]]) -> Self {
        let mut bytes = Vec::with_capacity(SEAL_BYTES + parts.iter().map(|part| part.len()).sum::<usize>());
        bytes.resize(SEAL_BYTES, 0);
        parts.iter().for_each(|part| bytes.extend_from_slice(part));
        let seal = xxh3_64_with_seed(&bytes[SEAL_BYTES..], key.hash());
        bytes[..SEAL_BYTES].copy_from_slice(&seal.to_le_bytes());
        Self(bytes)
    }

    pub(crate) fn check(key: RecordKey, bytes: Vec<u8>) -> Result<Self> {
        match bytes.split_first_chunk() {
            Some((seal, body)) if xxh3_64_with_seed(body, key.hash()).to_le_bytes() == *seal => Ok(Self(bytes)),
            _ => Err(Error::corrupt("it was damaged on its way, and fails its checksum")),
        }
    }

    /// The seal and the body.
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.0
    }

    pub(crate) fn into_bytes(self) -> Vec<u8> {
        self.0
    }

    pub(crate) fn body(&self) -> &[u8] {
        &self.0[SEAL_BYTES..]
    }

    pub(crate) fn seal(&self) -> u64 {
        bytemuck::pod_read_unaligned(&self.0[..SEAL_BYTES])
    }
}

/// One version of a texture, without its texels.
pub(crate) struct Description {
    pub info: Arc<TextureInfo>,
    /// Changes with anything that can change a lookup.
    pub content: u128,
    /// The size of the file at the origin.
    pub file_bytes: u64,
}

impl Description {
    pub(crate) fn key(&self, tile: &Tile) -> RecordKey {
        RecordKey { content: self.content, number: tile.number }
    }

    /// The most that a packed tile takes: no payload is longer than its texels.
    pub(crate) fn packed_limit(&self, tile: &Tile) -> usize {
        SEAL_BYTES + 1 + self.info.tile_bytes(tile)
    }

    /// Compresses texels without loss.
    pub(crate) fn pack(&self, tile: &Tile, texels: &[u8]) -> Sealed {
        let (codec, payload) = codec::encode(texels, TileShape::of(&self.info, tile));
        Sealed::new(self.key(tile), &[&[codec as u8], &payload])
    }

    /// Packs a .tod file's payload as it is. Only the last reader needs to know its codec.
    pub(crate) fn pack_stored(&self, tile: &Tile, entry: &IndexEntry, payload: &[u8]) -> Result<Sealed> {
        entry.verify(payload, tile.number, self.content)?;
        Ok(Sealed::new(self.key(tile), &[&[entry.codec_id()], payload]))
    }

    /// A .tod header, and then the tile sizes that it cannot hold: TIFF and EXR allow any.
    pub(super) fn write(&self, fields: &mut FieldWriter) -> Result<()> {
        let info = TextureInfo::clone(&self.info);
        let header = Header { info, content_hash: self.content, index_offset: 0, file_len: self.file_bytes };
        let mut sizes: Vec<_> = self.info.rset.members().iter().map(|member| member.tile_size()).collect();
        if sizes.as_flattened().iter().all(|side| side.is_power_of_two()) {
            sizes.clear();
        }
        fields.put_counted(header.to_bytes()?).put_counted(bytemuck::cast_slice::<_, u8>(&sizes));
        Ok(())
    }

    pub(super) fn read(fields: &mut FieldReader) -> Result<Self> {
        let header = fields.counted()?;
        Header::len(header)?;
        let Header { mut info, content_hash, file_len, .. } = Header::parse(header)?;
        let sizes = FieldReader(fields.counted()?).rest(FieldReader::get::<[u32; 3]>)?;
        if sizes.len() == info.rset.members().len() {
            let members = info.rset.members().iter().map(|member| member.level()).zip(sizes);
            info.rset = RSet::with_members(info.size(), info.rset.rounding(), members.collect())?;
            info.validate()?;
        } else if !sizes.is_empty() {
            return Err(Error::corrupt("the tile sizes do not match the members"));
        }
        Ok(Self { info: Arc::new(info), content: content_hash, file_bytes: file_len })
    }
}
