//! Writes TIFF: strips or tiles in any order, then the directories. It turns into a BigTIFF past 4 GB.

use std::fs::File;
use std::io::{BufWriter, Seek, Write};

use rayon::prelude::*;

use super::encode::Encoder;
use super::fields::{Fields, position, push_integer};
use crate::image::ImageSpec;
use crate::image::reader::Reader;
use crate::image::storage::Storage;
use crate::limits::zeroed;
use crate::{Error, Result};

const STRIP_BYTES: usize = 64 << 10;
const STRIPS_AT_ONCE: usize = 32;
/// The room for either kind of header.
const HEADER_BYTES: u64 = 16;

/// Writes a plain image in strips, with a directory for each slice.
pub fn write(image: &mut Reader, file: &File, storage: &Storage) -> Result<()> {
    let spec = image.spec.clone();
    let [width, height, depth] = spec.size;
    let strip_rows = (STRIP_BYTES / spec.row_bytes()).clamp(1, height as usize);
    let mut writer = TiffWriter::new(file, &spec, storage)?;
    for _ in 0..depth {
        let page = writer.add_page([width, height], Chunks::Strips(strip_rows as u32))?;
        for y in (0..height as usize).step_by(strip_rows * STRIPS_AT_ONCE) {
            let rows = image.rows((strip_rows * STRIPS_AT_ONCE).min(height as usize - y))?;
            let strips = rows.par_chunks(strip_rows * spec.row_bytes());
            let strips: Vec<_> = strips.map(|strip| writer.encoder.encode(strip, width)).collect();
            for (index, strip) in (y / strip_rows..).zip(strips) {
                writer.put(page, index, &strip?)?;
            }
        }
    }
    writer.finish(&spec)
}

#[derive(Clone, Copy)]
pub enum Chunks {
    /// Of this many rows.
    Strips(u32),
    Tiles([u32; 2]),
}

pub struct PageTable {
    pub size: [u32; 2],
    pub chunks: Chunks,
    pub offsets: Vec<u64>,
    pub byte_counts: Vec<u64>,
}

pub struct TiffWriter {
    pub encoder: Encoder,
    output: BufWriter<File>,
    len: u64,
    pages: Vec<PageTable>,
}

impl TiffWriter {
    pub fn new(file: &File, spec: &ImageSpec, storage: &Storage) -> Result<Self> {
        let mut output = BufWriter::with_capacity(1 << 18, file.try_clone()?);
        output.write_all(&[0; HEADER_BYTES as usize])?;
        Ok(Self { encoder: Encoder::new(spec, storage), output, len: HEADER_BYTES, pages: Vec::new() })
    }

    /// Refuses a texture whose lookups would move for want of its windows.
    pub fn check_texture(spec: &ImageSpec) -> Result<()> {
        match spec.display_window.is_some() && position(spec).is_none() {
            true => Err(Error::invalid("a TIFF cannot start left of or above its display window; use EXR")),
            false => Ok(()),
        }
    }

    pub fn add_page(&mut self, size: [u32; 2], chunks: Chunks) -> Result<usize> {
        let count = self.encoder.planes
            * match chunks {
                Chunks::Strips(rows) => size[1].div_ceil(rows) as usize,
                Chunks::Tiles([width, height]) => size[0].div_ceil(width) as usize * size[1].div_ceil(height) as usize,
            };
        self.pages.push(PageTable { size, chunks, offsets: zeroed(count)?, byte_counts: zeroed(count)? });
        Ok(self.pages.len() - 1)
    }

    /// Takes what the encoder made of a strip or tile. The tables list all those of one plane, then of the next.
    pub fn put(&mut self, page: usize, index: usize, planes: &[Vec<u8>]) -> Result<()> {
        let page = &mut self.pages[page];
        for (index, stored) in (index..).step_by(page.offsets.len() / planes.len()).zip(planes) {
            self.output.write_all(stored)?;
            (page.offsets[index], page.byte_counts[index]) = (self.len, stored.len() as u64);
            self.len += stored.len() as u64;
        }
        Ok(())
    }

    pub fn finish(mut self, spec: &ImageSpec) -> Result<()> {
        let start = self.len.next_multiple_of(2);
        let (mut word, mut directories) = (4, self.directories(spec, start, 4));
        if start + directories.len() as u64 > u32::MAX.into() {
            (word, directories) = (8, self.directories(spec, start, 8));
        }
        self.output.write_all(&[0][..(start - self.len) as usize])?;
        self.output.write_all(&directories)?;

        let mut header = Vec::from(*b"II");
        let version: &[u16] = if word == 8 { &[43, 8, 0] } else { &[42] };
        header.extend(bytemuck::cast_slice(version));
        push_integer(&mut header, start, word);
        self.output.rewind()?;
        self.output.write_all(&header)?;
        Ok(self.output.flush()?)
    }

    /// All the directories, for a file in which they begin at `start` and an offset takes `word` bytes.
    fn directories(&self, spec: &ImageSpec, start: u64, word: usize) -> Vec<u8> {
        let mut bytes = Vec::new();
        for (index, page) in self.pages.iter().enumerate() {
            let mut fields = Fields::default();
            fields.add_layout(page, word);
            fields.add_samples(spec, &self.encoder);
            fields.add_texture_labels(spec);
            if index == 0 {
                fields.add_description(spec);
            }
            fields.serialize(&mut bytes, start, word, index + 1 == self.pages.len());
        }
        bytes
    }
}
