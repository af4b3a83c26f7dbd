//! Radiance HDR, a row at a time: a text header, then pixels of three mantissas and a shared exponent.

use std::io::{BufRead, Read};

use super::input::{Input, ReadAt};
use super::reader::{Reader, batch_rows};
use super::{ImageSpec, cannot_read, limits};
use crate::{Error, Result, TexelType};

const MAX_HEADER_BYTES: u64 = 1 << 20;
/// The old runs can repeat a pixel 65535 times in twelve bytes.
const MAX_RATIO: u64 = 1 << 16;

pub fn open(input: Input) -> Result<Reader<'static>> {
    let file_len = input.len();
    let mut stream = input.into_stream()?;
    let spec = read_header((&mut stream).take(MAX_HEADER_BYTES))?;
    limits::check_plausible(&spec, file_len, MAX_RATIO)?;

    let (width, row_bytes, mut left) = (spec.size[0] as usize, spec.row_bytes(), spec.size[1] as usize);
    let scales: [f32; 256] =
        std::array::from_fn(|code| if code == 0 { 0.0 } else { (code as f64 - 136.0).exp2() as f32 });
    Ok(Reader::new(spec, move || {
        let count = batch_rows(row_bytes).min(left);
        left -= count;
        let mut rows = Vec::new();
        for _ in 0..count {
            rows.extend(read_row(&mut stream, width)?.into_iter().map(|[red, green, blue, exponent]| {
                bytemuck::cast::<_, [u8; 12]>(
                    [red, green, blue].map(|value| f32::from(value) * scales[usize::from(exponent)]),
                )
            }));
        }
        Ok(rows.into_flattened())
    }))
}

fn read_header(header: impl BufRead) -> Result<ImageSpec> {
    let mut lines = header.split(b'\n');
    let mut next = || -> Result<String> {
        let endless =
            || format!("the Radiance header does not end within the file, or the limit of {MAX_HEADER_BYTES} bytes");
        let line = lines.next().ok_or_else(|| Error::corrupt(endless()))??;
        Ok(String::from_utf8_lossy(&line).trim().to_owned())
    };
    loop {
        match next()?.as_str() {
            "" => break,
            "FORMAT=32-bit_rle_xyze" => return Err(cannot_read("a Radiance picture in XYZ colour")),
            _ => {}
        }
    }
    let damaged = || Error::corrupt("the Radiance picture's size is damaged");
    match next()?.split_whitespace().collect::<Vec<_>>()[..] {
        ["-Y", height, "+X", width] => {
            let side = |text: &str| text.parse().map_err(|_| damaged());
            ImageSpec::checked([side(width)?, side(height)?, 1], 3, TexelType::Float)
        }
        ["-Y" | "+Y" | "-X" | "+X", _, _, _] => Err(cannot_read("a Radiance picture that is flipped or turned")),
        _ => Err(damaged()),
    }
}

fn read_row(stream: &mut impl Read, width: usize) -> Result<Vec<[u8; 4]>> {
    let first = read_bytes(stream)?;
    match first {
        [2, 2, high @ ..128, low] if (8..1 << 15).contains(&width) => {
            match usize::from(u16::from_be_bytes([high, low])) == width {
                true => read_planes(stream, width),
                false => Err(bad_run()),
            }
        }
        _ => read_pixels(stream, first, width),
    }
}

/// The usual coding: each of the four bytes for the whole row in turn, as runs and literals.
fn read_planes(stream: &mut impl Read, width: usize) -> Result<Vec<[u8; 4]>> {
    let mut row = vec![[0; 4]; width];
    let mut run = [0; 128];
    for plane in 0..4 {
        let mut rest = &mut row[..];
        while !rest.is_empty() {
            let [code] = read_bytes(stream)?;
            let run = &mut run[..usize::from(if code > 128 { code - 128 } else { code })];
            match code {
                0 => return Err(bad_run()),
                1..=128 => stream.read_exact(run)?,
                _ => run.fill(read_bytes::<1>(stream)?[0]),
            }
            let pixels = rest.split_off_mut(..run.len()).ok_or_else(bad_run)?;
            pixels.iter_mut().zip(run).for_each(|(pixel, byte)| pixel[plane] = *byte);
        }
    }
    Ok(row)
}

/// The old coding: whole pixels, of which (1, 1, 1, n) is a byte of a count of repeats.
fn read_pixels(stream: &mut impl Read, first: [u8; 4], width: usize) -> Result<Vec<[u8; 4]>> {
    let (mut row, mut shift) = (vec![first], 0);
    while row.len() < width {
        let (pixel, count) = match read_bytes(stream)? {
            [1, 1, 1, _] if shift > 16 => return Err(bad_run()),
            [1, 1, 1, count] => {
                shift += 8;
                (row[row.len() - 1], usize::from(count) << (shift - 8))
            }
            pixel => {
                shift = 0;
                (pixel, 1)
            }
        };
        if row.len() + count > width {
            return Err(bad_run());
        }
        row.resize(row.len() + count, pixel);
    }
    Ok(row)
}

fn read_bytes<const N: usize>(stream: &mut impl Read) -> Result<[u8; N]> {
    let mut bytes = [0; N];
    stream.read_exact(&mut bytes)?;
    Ok(bytes)
}

fn bad_run() -> Error {
    Error::corrupt("a run of the Radiance picture does not fit its row")
}
