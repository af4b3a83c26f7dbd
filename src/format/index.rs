//! The tile index: where each tile's payload is, how it is coded, and its checksum.

use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

use super::bytes::FieldWriter;
use crate::{Error, Result};

/// A payload this small, such as the one texel of a constant tile, lives in the entry itself.
pub(super) const INLINE_BYTES: usize = 16;

/// ```text
///  0..16  the payload, or its offset and length as two u64
/// 16      the codec
/// 17      the payload's length if it is inline, else 0
/// 18..20  zero
/// 20..24  the checksum
/// ```
pub(crate) struct IndexEntry([u8; Self::BYTES]);

pub(crate) enum Payload<'a> {
    Inline(&'a [u8]),
    Stored { offset: u64, len: u64 },
}

impl IndexEntry {
    pub(crate) const BYTES: usize = 24;
    const CHECKSUM_AT: usize = 20;

    pub(crate) fn from_bytes(bytes: [u8; Self::BYTES]) -> Self {
        Self(bytes)
    }

    pub(super) fn new(codec: u8, payload: Payload) -> Self {
        let mut bytes = [0; Self::BYTES];
        match payload {
            Payload::Inline(inline) => {
                bytes[..inline.len()].copy_from_slice(inline);
                bytes[17] = inline.len() as u8;
            }
            Payload::Stored { offset, len } => bytes[..16].copy_from_slice(bytemuck::bytes_of(&[offset, len])),
        }
        bytes[16] = codec;
        Self(bytes)
    }

    /// The bytes to write, checksum included.
    pub(super) fn sealed(mut self, payload_hash: u128, tile: u32, content_hash: u128) -> [u8; Self::BYTES] {
        let checksum = self.checksum(payload_hash, tile, content_hash);
        self.0[Self::CHECKSUM_AT..].copy_from_slice(&checksum);
        self.0
    }

    pub(crate) fn payload(&self) -> Result<Payload<'_>> {
        let [offset, len] = bytemuck::pod_read_unaligned(&self.0[..16]);
        match usize::from(self.0[17]) {
            0 => Ok(Payload::Stored { offset, len }),
            inline @ 1..=INLINE_BYTES => Ok(Payload::Inline(&self.0[..inline])),
            _ => Err(Error::corrupt("its index entry is damaged")),
        }
    }

    pub(crate) fn codec_id(&self) -> u8 {
        self.0[16]
    }

    pub(crate) fn verify(&self, payload: &[u8], tile: u32, content_hash: u128) -> Result<()> {
        match self.checksum(xxh3_128(payload), tile, content_hash) == self.0[Self::CHECKSUM_AT..] {
            true => Ok(()),
            false => Err(Error::corrupt("it fails its checksum")),
        }
    }

    /// The tile's number and the file's hash go in too, so a sound entry in the wrong place or file fails.
    fn checksum(&self, payload_hash: u128, tile: u32, content_hash: u128) -> [u8; 4] {
        let mut fields = FieldWriter(Vec::with_capacity(64));
        fields.0.extend_from_slice(&self.0[..Self::CHECKSUM_AT]);
        fields.put(payload_hash).put(u64::from(tile)).put(content_hash);
        (xxh3_64(&fields.0) as u32).to_le_bytes()
    }
}
