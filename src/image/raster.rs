//! What TGA, BMP and PNM have in common: rows of one length, often from the bottom up, of bit fields or indices.

use std::ops::Range;

use super::ImageSpec;
use super::input::ReadAt;
use super::reader::{Reader, batch_rows};
use crate::limits::zeroed;
use crate::{Error, Result, TexelType};

/// Uncompressed rows, in a file or in memory.
pub struct StoredRows {
    pub data: Box<dyn ReadAt + Send>,
    pub start: u64,
    pub count: usize,
    /// The bytes of a row's pixels, and the distance from one row to the next.
    pub row_bytes: usize,
    pub stride: usize,
    pub bottom_up: bool,
}

impl StoredRows {
    /// Some writers leave out the last row's padding.
    fn len(&self, rows: usize) -> u64 {
        (rows as u64 - 1) * self.stride as u64 + self.row_bytes as u64
    }

    fn read(&self, rows: Range<usize>) -> Result<Vec<u8>> {
        self.data.read_vec(self.start + rows.start as u64 * self.stride as u64, self.len(rows.len()))
    }

    /// Whether the last byte of every pixel is zero.
    pub fn has_only_zero_alpha(&self, pixel_bytes: usize) -> Result<bool> {
        let batch = batch_rows(self.stride);
        for first in (0..self.count).step_by(batch) {
            let rows = self.read(first..self.count.min(first + batch))?;
            let mut pixels = rows.chunks(self.stride).flat_map(|row| row[..self.row_bytes].chunks_exact(pixel_bytes));
            if pixels.any(|pixel| pixel[pixel_bytes - 1] != 0) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// `unpack` makes a row of the image from a stored one.
    pub fn into_reader(
        self,
        spec: ImageSpec,
        unpack: impl Fn(&[u8], &mut [u8]) -> Result<()> + Send + 'static,
    ) -> Result<Reader<'static>> {
        self.data.check_range(self.start, self.len(self.count))?;
        let (row_bytes, mut done) = (spec.row_bytes(), 0);
        Ok(Reader::new(spec, move || {
            let count = batch_rows(row_bytes).min(self.count - done);
            let first = if self.bottom_up { self.count - done - count } else { done };
            done += count;
            let (stored, mut rows) = (self.read(first..first + count)?, zeroed(count * row_bytes)?);
            for (index, row) in rows.chunks_exact_mut(row_bytes).enumerate() {
                let index = if self.bottom_up { count - 1 - index } else { index };
                unpack(&stored[index * self.stride..][..self.row_bytes], row)?;
            }
            Ok(rows)
        }))
    }
}

/// A pixel as a little-endian word of up to four bytes, with a mask for each channel.
pub struct BitFields {
    pub bytes: usize,
    pub masks: Vec<u32>,
}

impl BitFields {
    pub const RGB_555: [u32; 3] = [0x7c00, 0x03e0, 0x001f];
    pub const RGB_888: [u32; 3] = [0xff_0000, 0xff00, 0xff];
    pub const FOURTH_BYTE: u32 = 0xff00_0000;
    /// Stands for a channel that is 1 everywhere, whatever the pixel holds.
    pub const OPAQUE: u32 = u32::MAX;

    pub fn texel_type(&self) -> TexelType {
        let is_wide = |&mask: &u32| mask != Self::OPAQUE && mask.count_ones() > 8;
        if self.masks.iter().any(is_wide) { TexelType::U16 } else { TexelType::U8 }
    }

    pub fn unpack(&self, stored: &[u8], row: &mut [u8]) {
        let size = self.texel_type().bytes();
        for (channel, &mask) in self.masks.iter().enumerate() {
            let pixels = stored.chunks_exact(self.bytes).zip(row.chunks_exact_mut(self.masks.len() * size));
            let (shift, bits) = (mask.trailing_zeros() % 32, mask.count_ones());
            if size == 1 && bits == 8 && shift % 8 == 0 {
                pixels.for_each(|(stored, pixel)| pixel[channel] = stored[shift as usize / 8]);
                continue;
            }
            for (stored, pixel) in pixels {
                let value = if mask == Self::OPAQUE { u16::MAX } else { widened((word(stored) & mask) >> shift, bits) };
                match size {
                    1 => pixel[channel] = (value >> 8) as u8,
                    _ => pixel[2 * channel..][..2].copy_from_slice(&value.to_ne_bytes()),
                }
            }
        }
    }
}

/// The little-endian number that up to four bytes hold.
pub fn word(bytes: &[u8]) -> u32 {
    bytes.iter().rev().fold(0, |word, &byte| word << 8 | u32::from(byte))
}

/// Fills sixteen bits by repeating those of a field, as OpenImageIO does.
fn widened(value: u32, bits: u32) -> u16 {
    let top = value.checked_shl(32 - bits).unwrap_or(0);
    ((0..16).step_by(bits.max(1) as usize).fold(0, |filled, shift| filled | top >> shift) >> 16) as u16
}

/// Colours of 8-bit channels, and the indices of `bits` bits that stand for them.
pub struct Palette {
    pub colors: Vec<u8>,
    pub channels: usize,
    pub first_index: u32,
    pub bits: usize,
}

impl Palette {
    pub fn unpack(&self, stored: &[u8], row: &mut [u8]) -> Result<()> {
        let Self { channels, bits, .. } = *self;
        for (x, pixel) in row.chunks_exact_mut(channels).enumerate() {
            let index = match bits {
                8.. => word(&stored[x * (bits / 8)..][..bits / 8]),
                _ => u32::from(stored[x * bits / 8] << (x * bits % 8) >> (8 - bits)),
            };
            let color =
                index.checked_sub(self.first_index).and_then(|at| self.colors.chunks(channels).nth(at as usize));
            pixel.copy_from_slice(color.ok_or_else(|| Error::corrupt(format!("the palette has no colour {index}")))?);
        }
        Ok(())
    }
}
