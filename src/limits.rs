//! The sizes past which a texture is refused, and the one that the process's memory sets.

use crate::{Error, Result};

/// Texels along one axis: the most that a 32-bit float coordinate can tell apart.
const RESOLUTION: u32 = 1 << 24;
/// Channels of one texel.
const CHANNELS: u64 = 1024;
/// Tiles of all members together.
pub(crate) const TILES: u64 = 1 << 31;
/// Texels along one side of a tile.
pub(crate) const TILE_SIDE: u32 = 1 << 16;
/// Bytes of one decoded tile.
pub(crate) const TILE_BYTES: u64 = 64 << 20;
/// Bytes of a .tod or EXR header, its free metadata included, and of a PNG's metadata.
pub(crate) const HEADER_BYTES: u64 = 16 << 20;

pub(crate) fn check_size(size @ [width, height, depth]: [u64; 3]) -> Result<[u32; 3]> {
    if size.iter().all(|side| (1..=RESOLUTION.into()).contains(side)) {
        return Ok(size.map(|side| side as u32));
    }
    let depth = if depth == 1 { String::new() } else { format!(" x {depth}") };
    Err(Error::limit(format_args!("a size of {width} x {height}{depth}; the limit is 1 to {RESOLUTION} a side")))
}

pub(crate) fn check_channels(channels: u64) -> Result<()> {
    match (1..=CHANNELS).contains(&channels) {
        true => Ok(()),
        false => Err(Error::limit(format_args!("{channels} channels; the limit is 1 to {CHANNELS}"))),
    }
}

pub(crate) fn check_header(bytes: usize) -> Result<()> {
    match bytes as u64 > HEADER_BYTES {
        true => Err(Error::limit(format_args!("the metadata is past the limit of {HEADER_BYTES} bytes"))),
        false => Ok(()),
    }
}

pub(crate) fn check_tile(bytes: u64) -> Result<()> {
    match bytes > TILE_BYTES {
        true => Err(Error::limit(format_args!("a tile of {bytes} bytes; the limit is {TILE_BYTES}"))),
        false => Ok(()),
    }
}

/// Zeros that cost nothing until they are written, or an error where the process may not have that much memory.
pub(crate) fn zeroed<T: bytemuck::Zeroable>(len: usize) -> Result<Vec<T>> {
    let bytes = len.saturating_mul(size_of::<T>());
    bytemuck::try_zeroed_vec(len).map_err(|()| Error::limit(format_args!("there is no memory for {bytes} bytes")))
}
