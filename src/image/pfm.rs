//! Portable float maps: a text header, then rows of floats from the bottom up.

use super::ImageSpec;
use super::input::{Input, ReadAt};
use super::raster::StoredRows;
use super::reader::Reader;
use crate::{Error, Result, TexelType};

pub fn open(input: Input) -> Result<Reader<'static>> {
    let start = input.read_vec(0, input.len().min(1024))?;
    let header = Header::parse(&start).ok_or_else(|| Error::corrupt("the PFM's header is damaged"))?;
    let spec = ImageSpec::checked([header.width, header.height, 1], header.channels, TexelType::Float)?;
    let (count, row_bytes) = (spec.size[1] as usize, spec.row_bytes());
    let rows =
        StoredRows { data: Box::new(input), start: header.len, count, row_bytes, stride: row_bytes, bottom_up: true };
    rows.into_reader(spec, move |stored, row| {
        for (&stored, value) in stored.as_chunks().0.iter().zip(row.as_chunks_mut().0) {
            let stored = if header.scale < 0.0 { f32::from_le_bytes(stored) } else { f32::from_be_bytes(stored) };
            *value = (stored * header.scale.abs()).to_ne_bytes();
        }
        Ok(())
    })
}

struct Header {
    channels: usize,
    width: u64,
    height: u64,
    /// A factor on the values. It is negative if they are little-endian.
    scale: f32,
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
        let scale = word()?.parse().ok().filter(|scale: &f32| scale.is_normal())?;
        let line_end = if rest.starts_with(b"\r\n") { 2 } else { 1 };
        Some(Self { channels, width, height, scale, len: (start.len() - rest.len() + line_end) as u64 })
    }
}
