//! Portable float maps: a text header, then rows of floats from the bottom up.

use super::input::{Input, ReadAt};
use super::reader::{Reader, batch_rows};
use super::{ImageSpec, sample};
use crate::{Error, Result, TexelType};

pub fn open(input: Input) -> Result<Reader<'static>> {
    let start = input.read_vec(0, input.len().min(1024))?;
    let header = Header::parse(&start).ok_or_else(|| Error::corrupt("the PFM's header is damaged"))?;
    let spec = ImageSpec::checked([header.width, header.height, 1], header.channels, TexelType::Float)?;
    let row_bytes = spec.row_bytes();
    input.check_range(header.len, row_bytes as u64 * header.height)?;

    let mut left = header.height as usize;
    Ok(Reader::new(spec, move || {
        let count = batch_rows(row_bytes).min(left);
        left -= count;
        let stored = input.read_vec(header.len + (left * row_bytes) as u64, (count * row_bytes) as u64)?;
        let mut rows = stored.rchunks(row_bytes).collect::<Vec<_>>().concat();
        if !header.little_endian {
            sample::swap_big_endian(&mut rows, 4);
        }
        Ok(rows)
    }))
}

struct Header {
    channels: usize,
    width: u64,
    height: u64,
    little_endian: bool,
    len: u64,
}

impl Header {
    fn parse(start: &[u8]) -> Option<Self> {
        let mut rest = start;
        let mut word = || {
            rest = rest.trim_ascii_start();
            while rest.starts_with(b"#") {
                rest = rest[rest.iter().position(|&byte| byte == b'\n')?..].trim_ascii_start();
            }
            let word;
            (word, rest) = rest.split_at(rest.iter().position(u8::is_ascii_whitespace)?);
            str::from_utf8(word).ok()
        };
        let channels = if word()? == "PF" { 3 } else { 1 };
        let (width, height) = (word()?.parse().ok()?, word()?.parse().ok()?);
        let little_endian = word()?.parse::<f32>().ok()? < 0.0;
        let line_end = if rest.starts_with(b"\r\n") { 2 } else { 1 };
        Some(Self { channels, width, height, little_endian, len: (start.len() - rest.len() + line_end) as u64 })
    }
}
