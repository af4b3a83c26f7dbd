//! Windows and OS/2 bitmaps, with every version of the header.
//!
//! The format does not say what alpha means. OpenImageIO leaves the colours as they are, and so do we.

use std::io::{BufReader, Read};

use super::input::{Input, ReadAt, Section};
use super::raster::{BitFields, Palette, StoredRows, word};
use super::reader::Reader;
use super::{ImageSpec, cannot_read, limits};
use crate::limits::zeroed;
use crate::{Error, Result, TexelType};

const FILE_HEADER_BYTES: usize = 14;
/// The header of OS/2's first version, which has 16-bit sizes and three bytes for each colour.
const CORE_HEADER_BYTES: usize = 12;
const INFO_HEADER_BYTES: usize = 40;
const OS2_HEADER_BYTES: usize = 64;
const LARGEST_HEADER_BYTES: usize = 124;
/// A run-length coded picture can skip most of its pixels.
const MAX_RUN_LENGTH_RATIO: u64 = 1 << 16;

// The kinds of compression.
const NONE: u32 = 0;
const RUN_LENGTH_8: u32 = 1;
const RUN_LENGTH_4: u32 = 2;
const BIT_FIELDS: u32 = 3;
const JPEG: u32 = 4;
const PNG: u32 = 5;
const ALPHA_BIT_FIELDS: u32 = 6;

struct Header {
    len: usize,
    pixels_start: u64,
    size: [u64; 3],
    bottom_up: bool,
    bits: usize,
    compression: u32,
    colors_used: usize,
    /// Red, green, blue and alpha, where the compression says that there are masks.
    masks: [u32; 4],
}

impl Header {
    fn read(input: &Input) -> Result<Self> {
        let mut bytes = input.read_vec(0, input.len().min((FILE_HEADER_BYTES + LARGEST_HEADER_BYTES) as u64))?;
        bytes.resize(FILE_HEADER_BYTES + LARGEST_HEADER_BYTES, 0);
        let (pixels_start, info) = (word(&bytes[10..14]).into(), &bytes[FILE_HEADER_BYTES..]);
        let len = word(&info[..4]) as usize;
        input.check_range(FILE_HEADER_BYTES as u64, len.max(CORE_HEADER_BYTES) as u64)?;
        // OS/2's second version may end after any field.
        let field = |at: usize, size: usize| if at + size <= len { word(&info[at..at + size]) } else { 0 };
        let (width, height, bits) = match len {
            CORE_HEADER_BYTES => (field(4, 2), field(6, 2) as i32, field(10, 2)),
            16.. => (field(4, 4), field(8, 4) as i32, field(14, 2)),
            _ => return Err(Error::corrupt(format!("the BMP's header claims to be {len} bytes long"))),
        };
        let compression = field(16, 4);
        let mut masks = [40, 44, 48, 52].map(|at| word(&info[at..at + 4]));
        if len < 56 && compression != ALPHA_BIT_FIELDS {
            masks[3] = 0;
        }
        let header = Self {
            len,
            pixels_start,
            size: [width.into(), height.unsigned_abs().into(), 1],
            bottom_up: height > 0,
            bits: bits as usize,
            compression,
            colors_used: field(32, 4) as usize,
            masks,
        };
        header.refused_variant().map_or(Ok(header), |variant| Err(cannot_read(variant)))
    }

    fn refused_variant(&self) -> Option<String> {
        let is_os2 = self.len == OS2_HEADER_BYTES || self.len < INFO_HEADER_BYTES;
        Some(match (self.compression, self.bits) {
            (NONE, 1 | 2 | 4 | 8 | 16 | 24 | 32) | (RUN_LENGTH_8, 8) | (RUN_LENGTH_4, 4) => return None,
            (BIT_FIELDS, _) if is_os2 => "a Huffman-coded OS/2 BMP".into(),
            (JPEG, _) if is_os2 => "a 24-bit run-length OS/2 BMP".into(),
            (BIT_FIELDS | ALPHA_BIT_FIELDS, 16 | 24 | 32) => return None,
            (JPEG, _) => "a BMP that holds a JPEG".into(),
            (PNG, _) => "a BMP that holds a PNG".into(),
            (11..=13, _) => "a CMYK BMP".into(),
            (NONE, bits) => format!("a {bits}-bit BMP"),
            (compression, bits) => format!("a {bits}-bit BMP with compression number {compression}"),
        })
    }

    fn is_run_length(&self) -> bool {
        matches!(self.compression, RUN_LENGTH_8 | RUN_LENGTH_4)
    }

    /// An 8-bit picture whose colours are all grey has one channel.
    fn palette(&self, input: &Input) -> Result<Palette> {
        let (start, entry_bytes) =
            ((FILE_HEADER_BYTES + self.len) as u64, if self.len == CORE_HEADER_BYTES { 3 } else { 4 });
        let room = self.pixels_start.saturating_sub(start) as usize / entry_bytes;
        let count = room.min(1 << self.bits).min(if self.colors_used == 0 { usize::MAX } else { self.colors_used });
        let stored = input.read_vec(start, (count * entry_bytes) as u64)?;
        let entries = stored.chunks_exact(entry_bytes).map(|entry| [entry[2], entry[1], entry[0]]);
        let is_grey = self.bits == 8 && entries.clone().all(|color| color == [color[0]; 3]);
        let channels = if is_grey { 1 } else { 3 };
        let colors = entries.flat_map(|color| color.into_iter().take(channels)).collect();
        Ok(Palette { colors, channels, first_index: 0, bits: if self.is_run_length() { 8 } else { self.bits } })
    }

    fn bit_fields(&self, rows: &StoredRows) -> Result<BitFields> {
        let [red, green, blue, alpha] = self.masks;
        let (colors, mut alpha) = match (self.compression, self.bits) {
            (NONE, 16) => (BitFields::RGB_555, 0),
            (NONE, _) => (BitFields::RGB_888, 0),
            _ => ([red, green, blue], alpha),
        };
        let is_sound = |mask: u32| {
            let field = u64::from(mask) >> (mask.trailing_zeros() % 32);
            (field + 1).is_power_of_two() && u64::from(mask) >> self.bits == 0 && mask != BitFields::OPAQUE
        };
        if !(colors.into_iter().all(is_sound) && is_sound(alpha)) {
            return Err(Error::corrupt("the BMP's masks are not runs of a pixel's bits"));
        }
        // Many writers put alpha in the fourth byte without saying so, and the others leave it zero.
        if self.bits == 32 && colors == BitFields::RGB_888 && alpha == 0 {
            alpha = if rows.has_only_zero_alpha(4)? { BitFields::OPAQUE } else { BitFields::FOURTH_BYTE };
        }
        Ok(BitFields { bytes: self.bits / 8, masks: colors.into_iter().chain((alpha != 0).then_some(alpha)).collect() })
    }

    fn rows(&self, input: Input) -> Result<StoredRows> {
        let indices = ImageSpec::checked(self.size, 1, TexelType::U8)?;
        let ([width, count, _], bottom_up) = (indices.size.map(|side| side as usize), self.bottom_up);
        if !self.is_run_length() {
            limits::check_plausible(&indices, input.len(), 8)?;
            let row_bytes = (width * self.bits).div_ceil(8);
            let (start, stride) = (self.pixels_start, row_bytes.next_multiple_of(4));
            return Ok(StoredRows { data: Box::new(input), start, count, row_bytes, stride, bottom_up });
        }
        limits::check_plausible(&indices, input.len(), MAX_RUN_LENGTH_RATIO)?;
        limits::check_held(&indices, indices.rows())?;
        let mut pixels = zeroed(width * count)?;
        let runs = Section { file: &input, position: self.pixels_start, end: input.len() };
        expand_runs(BufReader::with_capacity(1 << 16, runs), &mut pixels, width, self.bits)?;
        Ok(StoredRows { data: Box::new(pixels), start: 0, count, row_bytes: width, stride: width, bottom_up })
    }
}

pub fn open(input: Input) -> Result<Reader<'static>> {
    let header = Header::read(&input)?;
    let palette = (header.bits <= 8).then(|| header.palette(&input)).transpose()?;
    let rows = header.rows(input)?;
    if let Some(palette) = palette {
        let spec = ImageSpec::checked(header.size, palette.channels, TexelType::U8)?;
        return rows.into_reader(spec, move |stored, row| palette.unpack(stored, row));
    }
    let fields = header.bit_fields(&rows)?;
    rows.into_reader(ImageSpec::checked(header.size, fields.masks.len(), fields.texel_type())?, move |stored, row| {
        fields.unpack(stored, row);
        Ok(())
    })
}

/// Gives a byte for each index. Writers let runs cover a row's padding, so what falls past its end is dropped.
fn expand_runs(mut runs: impl Read, indices: &mut [u8], width: usize, bits: usize) -> Result<()> {
    let (height, mut x, mut y, mut bytes) = (indices.len() / width, 0, 0, [0; 256]);
    while y < height && (y + 1 < height || x < width) {
        let mut code = [0; 2];
        runs.read_exact(&mut code)?;
        let mut count = 0;
        match code {
            [0, 0] => (x, y) = (0, y + 1),
            [0, 1] => break,
            [0, 2] => {
                runs.read_exact(&mut code)?;
                (x, y) = (x + usize::from(code[0]), y + usize::from(code[1]));
            }
            [0, literal] => {
                count = usize::from(literal);
                runs.read_exact(&mut bytes[..(count * bits).div_ceil(16) * 2])?;
            }
            [repeats, byte] => {
                count = usize::from(repeats);
                bytes[..count].fill(byte);
            }
        }
        for at in 0..count.min(width.saturating_sub(x)) {
            indices[y * width + x + at] = bytes[at * bits / 8] << (at * bits % 8) >> (8 - bits);
        }
        x += count;
    }
    Ok(())
}
