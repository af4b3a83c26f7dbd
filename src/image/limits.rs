//! What keeps a header from making a reader allocate more than its file could fill.

use super::ImageSpec;
use crate::{Error, Result, limits};

/// The decoded bytes of one strip, tile or row.
const BLOCK_BYTES: u64 = 512 << 20;
/// The decoded bytes that a reader holds at once: a row of tiles, or all of an image that cannot be streamed.
const HELD_BYTES: u64 = 4 << 30;

pub fn check_size(size: [u64; 3], channels: u64) -> Result<[u32; 3]> {
    if size.contains(&0) || channels == 0 {
        return Err(Error::corrupt("the image has no pixels"));
    }
    limits::check_size(size).and_then(|size| limits::check_channels(channels).map(|()| size))
}

/// Checks the width, rows and bytes per pixel of a strip, tile or row.
pub fn check_block(factors: [u64; 3]) -> Result<()> {
    check("a strip, tile or row", factors.into_iter().fold(1, u64::saturating_mul), BLOCK_BYTES)
}

/// Checks rows that have to be decoded together.
pub fn check_held(spec: &ImageSpec, rows: u64) -> Result<()> {
    check("a part of the image that must be read at once", rows.saturating_mul(spec.row_bytes() as u64), HELD_BYTES)
}

/// Checks that a file could hold its image, in a format where one byte becomes at most `max_ratio`.
pub fn check_plausible(spec: &ImageSpec, file_len: u64, max_ratio: u64) -> Result<()> {
    if spec.rows().saturating_mul(spec.row_bytes() as u64) <= file_len.saturating_mul(max_ratio) {
        return Ok(());
    }
    let [width, height, _] = spec.size;
    Err(Error::corrupt(format_args!("the file is truncated: {file_len} bytes cannot hold {width} x {height} pixels")))
}

fn check(what: &str, bytes: u64, limit: u64) -> Result<()> {
    if bytes <= limit {
        Ok(())
    } else {
        Err(Error::limit(format_args!("{what} takes {bytes} bytes; the limit is {limit}")))
    }
}
