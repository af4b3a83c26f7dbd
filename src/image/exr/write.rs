//! Writes EXR: scan lines in order, or tiles of all levels in any order.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufWriter, Seek, SeekFrom, Write};

use exr::compression::Compression;
use exr::meta::attribute::{IntegerBounds, LevelMode};
use exr::meta::header::Header;
use exr::meta::{MetaData, attribute, magic_number};
use rayon::prelude::*;

use super::attributes::check_attributes;
use super::header::{alphabetical, header};
use super::part::{Level, levels};
use super::zip;
use crate::image::reader::Reader;
use crate::image::storage::Storage;
use crate::image::{ImageSpec, sample};
use crate::limits::zeroed;
use crate::{Alpha, Error, Result, TexelType};

/// A multiple of the rows in a block, for every compression with smaller ones.
const ROWS_AT_ONCE: u32 = 128;

/// Writes a plain image, with premultiplied alpha as the format demands.
pub fn write(image: &mut Reader, file: &File, storage: &Storage) -> Result<()> {
    let source = image.spec.clone();
    let spec = ImageSpec { texel_type: ExrWriter::texel_type(source.texel_type), ..source.clone() };
    let [width, height, _] = spec.size;
    let mut writer = ExrWriter::new(file, &spec, storage, None)?;
    let block_rows = writer.header.compression.scan_lines_per_block() as u32;
    let rows_at_once = block_rows.max(ROWS_AT_ONCE);
    for y in (0..height).step_by(rows_at_once as usize) {
        let rows = image.rows(rows_at_once.min(height - y) as usize)?;
        let compress = |rows: &[u8]| {
            let pixels = match source.alpha {
                Alpha::Straight(alpha) => {
                    let mut values = sample::to_floats(rows, source.texel_type);
                    sample::premultiply(&mut values, spec.channels, alpha);
                    sample::from_floats(&values, spec.texel_type)
                }
                _ => sample::convert(rows.to_vec(), source.texel_type, spec.texel_type),
            };
            writer.compress(&pixels, width)
        };
        let blocks: Vec<_> = rows.par_chunks(block_rows as usize * source.row_bytes()).map(compress).collect();
        for (index, block) in (y / block_rows..).zip(blocks) {
            writer.append(index.into(), &[(index * block_rows).wrapping_add_signed(spec.data_origin[1])], &block?)?;
        }
    }
    writer.finish()
}

pub struct ExrWriter {
    output: BufWriter<File>,
    header: Header,
    /// The channels of a pixel, in the order of the file.
    order: Vec<usize>,
    zip_level: Option<f32>,
    levels: Vec<Level>,
    tile_width: u32,
    table_offset: u64,
    table: Vec<u64>,
    len: u64,
}

impl ExrWriter {
    /// The type that EXR has for values of this one.
    pub fn texel_type(wanted: TexelType) -> TexelType {
        match wanted {
            TexelType::U8 => TexelType::Half,
            TexelType::U16 => TexelType::Float,
            other => other,
        }
    }

    /// The spec's type is one that EXR has.
    pub fn new(file: &File, spec: &ImageSpec, storage: &Storage, tiles: Option<([u32; 2], LevelMode)>) -> Result<Self> {
        let headers = [header(spec, storage, tiles)];
        let refused = |error| Error::invalid(format_args!("an EXR cannot hold this image: {error}"));
        let requirements = MetaData::validate(&headers, false).map_err(refused)?;
        if headers[0].channels.list.windows(2).any(|pair| pair[0].name == pair[1].name) {
            return Err(Error::invalid("an EXR cannot hold two channels of one name"));
        }
        let mut start = Vec::new();
        magic_number::write(&mut start).map_err(refused)?;
        requirements.write(&mut start).map_err(refused)?;
        // The crate would write them in the order of a hash table, which differs from run to run.
        let attributes: BTreeMap<_, _> = headers[0].all_named_attributes().collect();
        attributes.iter().try_for_each(|(name, value)| attribute::write(name, value, &mut start)).map_err(refused)?;
        start.push(0);
        check_attributes(&mut std::io::Cursor::new(&start))?;

        let (levels, blocks) = levels(&headers[0]);
        let table_offset = start.len() as u64;
        let len = table_offset + 8 * blocks;
        let mut output = BufWriter::with_capacity(1 << 18, file.try_clone()?);
        output.write_all(&start)?;
        output.seek(SeekFrom::Start(len))?;
        let tile_width = tiles.map_or(spec.size[0], |(size, _)| size[0]);
        let ([header], order) = (headers, alphabetical(spec).into_iter().map(|(_, channel)| channel).collect());
        Ok(Self {
            output,
            header,
            order,
            zip_level: storage.level,
            levels,
            tile_width,
            table_offset,
            table: zeroed(blocks as usize)?,
            len,
        })
    }

    /// The bytes to store for a block of pixels that is `width` wide.
    pub fn compress(&self, pixels: &[u8], width: u32) -> Result<Vec<u8>> {
        let pixel_bytes = self.header.channels.bytes_per_pixel;
        let (size, row_bytes) = (pixel_bytes / self.order.len(), width as usize * pixel_bytes);
        let mut lines = Vec::with_capacity(pixels.len());
        for row in pixels.chunks_exact(row_bytes) {
            for channel in &self.order {
                let samples = row.chunks_exact(pixel_bytes).map(|pixel| &pixel[channel * size..]);
                match size {
                    2 => lines.extend(samples.flat_map(|s| u16::from_ne_bytes([s[0], s[1]]).to_le_bytes())),
                    _ => lines.extend(samples.flat_map(|s| u32::from_ne_bytes([s[0], s[1], s[2], s[3]]).to_le_bytes())),
                }
            }
        }
        match self.header.compression {
            Compression::ZIP1 | Compression::ZIP16 => Ok(zip::encode(lines, self.zip_level)),
            other => {
                let bounds = IntegerBounds::from_dimensions((width as usize, pixels.len() / row_bytes));
                other.compress_image_section_to_le(&self.header, lines, bounds).map_err(Error::invalid)
            }
        }
    }

    /// Stores the tile at `cell` of the level that has this size.
    pub fn put_tile(&mut self, level_size: [u32; 2], [x, y]: [u32; 2], stored: &[u8]) -> Result<()> {
        let level = self.levels.iter().find(|level| level.size == level_size);
        let level = *level.ok_or_else(|| Error::invalid("an EXR cannot hold this member"))?;
        let index =
            level.first_block + u64::from(y) * u64::from(level.size[0].div_ceil(self.tile_width)) + u64::from(x);
        self.append(index, &[x, y, level.index[0], level.index[1]], stored)
    }

    fn append(&mut self, index: u64, label: &[u32], stored: &[u8]) -> Result<()> {
        self.table[index as usize] = self.len;
        for word in label.iter().chain(&[stored.len() as u32]) {
            self.output.write_all(&word.to_le_bytes())?;
        }
        self.output.write_all(stored)?;
        self.len += (4 * label.len() + 4 + stored.len()) as u64;
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.output.seek(SeekFrom::Start(self.table_offset))?;
        for offset in self.table {
            self.output.write_all(&offset.to_le_bytes())?;
        }
        Ok(self.output.flush()?)
    }
}
