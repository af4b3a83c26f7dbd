//! Whole-buffer zlib through libdeflate, whose tables are dear to set up: each thread keeps its own.

use std::cell::RefCell;

use libdeflater::{CompressionLvl, Compressor, Decompressor};

use crate::{Error, Result};

/// The most bytes that one byte of deflate can become.
pub const MAX_RATIO: u64 = 1032;
const USUAL_LEVEL: i32 = 4;

thread_local! {
    static DECOMPRESSOR: RefCell<Decompressor> = RefCell::new(Decompressor::new());
    /// With its level.
    static COMPRESSOR: RefCell<Option<(i32, Compressor)>> = const { RefCell::new(None) };
}

/// Fills `bytes` exactly.
pub fn inflate(stored: &[u8], bytes: &mut [u8]) -> Result<()> {
    match DECOMPRESSOR.with_borrow_mut(|decompressor| decompressor.zlib_decompress(stored, bytes)) {
        Ok(len) if len == bytes.len() => Ok(()),
        _ => Err(Error::corrupt("a block of pixels does not decompress")),
    }
}

pub fn deflate(bytes: &[u8], level: Option<f32>) -> Vec<u8> {
    let level = level.map_or(USUAL_LEVEL, |level| (level as i32).clamp(1, 9));
    COMPRESSOR.with_borrow_mut(|kept| {
        kept.take_if(|(other, _)| *other != level);
        let (_, compressor) =
            kept.get_or_insert_with(|| (level, Compressor::new(CompressionLvl::new(level).unwrap_or_default())));
        let mut stored = vec![0; compressor.zlib_compress_bound(bytes.len())];
        let len = compressor.zlib_compress(bytes, &mut stored).expect("the buffer has libdeflate's own bound");
        stored.truncate(len);
        stored
    })
}
