//! The .tod file. docs/file-format.md is the specification.
//!
//! ```text
//! header    a fixed part, then tagged sections; one checksum over both        header.rs
//! index     24 bytes for each tile, by tile number                            index.rs
//! payloads  coarse members first, in quadtree order; equal ones stored once   order.rs, codec.rs, lossy/
//! ```

mod bytes;
mod chroma;
mod codec;
mod header;
mod index;
mod lossy;
mod order;
pub(crate) mod packed;
mod predict;
#[cfg(test)]
mod tests;
#[cfg(feature = "network")]
pub(crate) mod wire;
mod writer;

pub(crate) use codec::TileShape;
pub(crate) use header::Header;
pub(crate) use index::{IndexEntry, Payload};
pub(crate) use lossy::{Coded, LossyEncoder, MOST_LOSSY_CHANNELS, base_of};
pub(crate) use writer::TodWriter;

/// As in PNG, the bytes around the name catch a transfer that treated the file as text.
pub(crate) const MAGIC: [u8; 8] = *b"\x89TOD\r\n\x1a\n";
/// Enough for the header of any r-set.
pub(crate) const FIRST_READ_BYTES: u64 = 8192;

#[cfg(target_endian = "big")]
compile_error!("texels are stored little-endian, and are not swapped");
