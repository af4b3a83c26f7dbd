//! Truevision TGA, versions 1 and 2.
//!
//! Whether a pixel's spare bits are alpha is told in two places, which writers often fill wrongly, so the pixels have
//! a say too.

use std::io::{BufReader, Read};

use super::input::{Input, ReadAt, Section};
use super::raster::{BitFields, Palette, StoredRows, word};
use super::reader::Reader;
use super::{ImageSpec, cannot_read, limits};
use crate::limits::zeroed;
use crate::{Alpha, Result};

const HEADER_BYTES: u64 = 18;
const FOOTER_BYTES: u64 = 26;
const FOOTER_END: &[u8] = b"TRUEVISION-XFILE.\0";
const EXTENSION_BYTES: u64 = 495;
/// A run of 128 one-byte indices takes two bytes, and each becomes four.
const MAX_RATIO: u64 = 256;

// The parts of the image type.
const PALETTE: u8 = 1;
const GREY: u8 = 3;
const RUN_LENGTH: u8 = 8;
const HUFFMAN: u8 = 32;

// The parts of the image descriptor.
const ALPHA_BITS: u8 = 0x0f;
const RIGHT_TO_LEFT: u8 = 0x10;
const TOP_DOWN: u8 = 0x20;
const INTERLEAVED: u8 = 0xc0;

/// What the file says that the spare bits are.
#[derive(Clone, Copy, PartialEq)]
enum Spare {
    Padding,
    /// Data to keep, which need not be coverage.
    Undefined,
    Straight,
    Premultiplied,
}

pub fn open(input: Input) -> Result<Reader<'static>> {
    let header = input.read_vec(0, HEADER_BYTES)?;
    let short = |at: usize| word(&header[at..at + 2]);
    let (image_type, bits, descriptor) = (header[2], header[16], header[17]);
    let (model, bytes) = (image_type & !RUN_LENGTH, usize::from(bits).div_ceil(8));
    let color_bits = if model == PALETTE { header[7] } else { bits };
    match (model, color_bits) {
        (HUFFMAN.., _) => return Err(cannot_read("a Huffman-coded TGA")),
        _ if descriptor & INTERLEAVED != 0 => return Err(cannot_read("a TGA with interleaved rows")),
        (GREY, 8 | 16) | (..GREY, 15 | 16 | 24 | 32) if bits >= 8 => {}
        _ => {
            return Err(cannot_read(format!("a TGA of type {image_type} with {} bits a colour", color_bits.min(bits))));
        }
    }
    let mut spec = ImageSpec::checked([short(12).into(), short(14).into(), 1], bytes, crate::TexelType::U8)?;
    limits::check_plausible(&spec, input.len(), MAX_RATIO)?;

    let color_bytes = usize::from(color_bits).div_ceil(8);
    let palette_start = HEADER_BYTES + u64::from(header[0]);
    let palette_bytes = u64::from(header[1]) * u64::from(short(5)) * u64::from(header[7].div_ceil(8));
    let stored_palette = input.read_vec(palette_start, palette_bytes)?;
    let (has_alpha_bits, extension) = (descriptor & ALPHA_BITS != 0, extension_offset(&input)?);
    let stated = extension.map(|offset| stated_spare(&input, offset)).transpose()?.flatten();
    let implied = match extension {
        _ if !has_alpha_bits => Spare::Padding,
        None => Spare::Undefined,
        Some(_) => Spare::Straight,
    };
    let rows = stored_rows(input, palette_start + palette_bytes, &spec, image_type, descriptor)?;

    let is_surely_alpha = matches!(stated, Some(Spare::Straight | Spare::Premultiplied));
    let (mut masks, spare_mask) = match (model, color_bits) {
        (GREY, 8) => (vec![0xff], None),
        (GREY, _) if has_alpha_bits || is_surely_alpha => (vec![0xff], Some(0xff00)),
        (GREY, _) => (vec![0xffff], None),
        (_, 15 | 16) => (BitFields::RGB_555.into(), (color_bits == 16 && is_surely_alpha).then_some(0x8000)),
        (_, 24) => (BitFields::RGB_888.into(), None),
        (PALETTE, _) if !has_alpha_bits && !is_surely_alpha => (BitFields::RGB_888.into(), None),
        _ => (BitFields::RGB_888.into(), Some(BitFields::FOURTH_BYTE)),
    };
    let is_all_zero = || match model {
        PALETTE => Ok(stored_palette.chunks_exact(color_bytes).all(|color| color[color_bytes - 1] == 0)),
        _ => rows.has_only_zero_alpha(bytes),
    };
    spec.alpha = Alpha::None;
    if let Some(mask) = spare_mask {
        let channel = masks.len();
        let (mask, alpha) = match stated.unwrap_or(implied) {
            Spare::Premultiplied => (mask, Alpha::Premultiplied(channel)),
            Spare::Undefined if is_all_zero()? => (mask, Alpha::Premultiplied(channel)),
            Spare::Padding if is_all_zero()? => (BitFields::OPAQUE, Alpha::Straight(channel)),
            _ => (mask, Alpha::Straight(channel)),
        };
        masks.push(mask);
        spec.alpha = alpha;
    }

    let fields = BitFields { bytes: color_bytes, masks };
    (spec.channels, spec.texel_type) = (fields.masks.len(), fields.texel_type());
    let palette = (model == PALETTE).then(|| {
        let mut colors = vec![0; short(5) as usize * spec.channels];
        fields.unpack(&stored_palette, &mut colors);
        Palette { colors, channels: spec.channels, first_index: short(3), bits: 8 * bytes }
    });
    let pixel_bytes = spec.pixel_bytes();
    rows.into_reader(spec, move |stored, row| {
        match &palette {
            Some(palette) => palette.unpack(stored, row)?,
            None => fields.unpack(stored, row),
        }
        if descriptor & RIGHT_TO_LEFT != 0 {
            row.reverse();
            row.chunks_exact_mut(pixel_bytes).for_each(<[u8]>::reverse);
        }
        Ok(())
    })
}

/// From version 2's footer. It is zero where there is no extension area.
fn extension_offset(input: &Input) -> Result<Option<u64>> {
    let Some(start) = input.len().checked_sub(FOOTER_BYTES) else { return Ok(None) };
    let footer = input.read_vec(start, FOOTER_BYTES)?;
    Ok(footer.ends_with(FOOTER_END).then(|| word(&footer[..4]).into()))
}

/// The attributes type, which ends the extension area.
fn stated_spare(input: &Input, extension: u64) -> Result<Option<Spare>> {
    if extension == 0 || extension + EXTENSION_BYTES + FOOTER_BYTES > input.len() {
        return Ok(None);
    }
    Ok(match input.read_vec(extension + EXTENSION_BYTES - 1, 1)?[0] {
        0 | 1 => Some(Spare::Padding),
        2 => Some(Spare::Undefined),
        3 => Some(Spare::Straight),
        4 => Some(Spare::Premultiplied),
        _ => None,
    })
}

/// `stored` describes the pixels as they lie in the file, with a channel for each byte.
fn stored_rows(input: Input, start: u64, stored: &ImageSpec, image_type: u8, descriptor: u8) -> Result<StoredRows> {
    let (count, row_bytes) = (stored.size[1] as usize, stored.row_bytes());
    let (data, start): (Box<dyn ReadAt + Send>, _) = match image_type & RUN_LENGTH {
        0 => (Box::new(input), start),
        _ => {
            limits::check_held(stored, stored.rows())?;
            let mut pixels = zeroed(count * row_bytes)?;
            let runs = Section { file: &input, position: start, end: input.len() };
            expand_runs(BufReader::with_capacity(1 << 16, runs), &mut pixels, stored.channels)?;
            (Box::new(pixels), 0)
        }
    };
    Ok(StoredRows { data, start, count, row_bytes, stride: row_bytes, bottom_up: descriptor & TOP_DOWN == 0 })
}

/// A run may go on from one row into the next.
fn expand_runs(mut runs: impl Read, mut pixels: &mut [u8], pixel_bytes: usize) -> Result<()> {
    while !pixels.is_empty() {
        let mut code = [0];
        runs.read_exact(&mut code)?;
        let (run, len) = (code[0] >= 128, pixels.len().min((usize::from(code[0] % 128) + 1) * pixel_bytes));
        let (packet, rest) = pixels.split_at_mut(len);
        let (given, repeated) = packet.split_at_mut(if run { pixel_bytes } else { len });
        runs.read_exact(given)?;
        repeated.chunks_exact_mut(pixel_bytes).for_each(|pixel| pixel.copy_from_slice(given));
        pixels = rest;
    }
    Ok(())
}
