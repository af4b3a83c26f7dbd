//! The first image of an EXR file: its header, and any one block of its pixels, from any thread.

use std::io::BufReader;

use exr::compression::Compression;
use exr::math::{RoundingMode, Vec2};
use exr::meta::attribute::{IntegerBounds, LevelMode, SampleType};
use exr::meta::header::{Header, LayerAttributes};
use exr::meta::{BlockDescription, MetaData, compute_level_count, compute_level_size};

use super::attributes::check_attributes;
use super::channels::places;
use super::describe::text;
use super::zip;
use crate::error::contain_panic;
use crate::image::blocks::Block;
use crate::image::input::{ReadAt, Section};
use crate::image::{cannot_read, limits, sample, zlib};
use crate::{Error, Result, TexelType};

/// The most bytes that one compressed byte can become. A header that needs more is lying.
fn max_ratio(compression: Compression) -> u64 {
    match compression {
        Compression::Uncompressed => 1,
        // These deflate what is left of runs, or of blocks of 8 x 8.
        Compression::DWAA(_) | Compression::DWAB(_) => 256 * zlib::MAX_RATIO,
        _ => 2 * zlib::MAX_RATIO,
    }
}

/// One resolution of the image.
#[derive(Clone, Copy, Debug)]
pub struct Level {
    /// How often the width and the height have been halved.
    pub index: [u32; 2],
    pub size: [u32; 2],
    /// Its first entry in the table of blocks.
    pub first_block: u64,
}

/// The levels of a header, in the order of the file's table, and the count of their blocks.
pub fn levels(header: &Header) -> (Vec<Level>, u64) {
    let (mode, rounding) = match header.blocks {
        BlockDescription::Tiles(tiles) => (tiles.level_mode, tiles.rounding_mode),
        BlockDescription::ScanLines => (LevelMode::Singular, RoundingMode::Down),
    };
    let Vec2(width, height) = header.layer_size;
    let count = |size| 0..compute_level_count(rounding, size);
    let indices: Vec<_> = match mode {
        LevelMode::Singular => vec![[0, 0]],
        LevelMode::MipMap => count(width.max(height)).map(|level| [level, level]).collect(),
        LevelMode::RipMap => count(height).flat_map(|y| count(width).map(move |x| [x, y])).collect(),
    };
    let block = header.max_block_pixel_size();
    let mut blocks = 0u64;
    let level = |[x, y]: [usize; 2]| {
        let size = [compute_level_size(rounding, width, x), compute_level_size(rounding, height, y)];
        let first_block = blocks;
        blocks = blocks.saturating_add(size[0].div_ceil(block.0) as u64 * size[1].div_ceil(block.1) as u64);
        Level { index: [x as u32, y as u32], size: size.map(|n| n as u32), first_block }
    };
    (indices.into_iter().map(level).collect(), blocks)
}

/// Holds no table of blocks, so that its size does not depend on the image's.
pub struct Part {
    pub header: Header,
    pub levels: Vec<Level>,
    pub texel_type: TexelType,
    /// For each of the file's channels, which are alphabetical, its place in our pixels.
    places: Vec<usize>,
    table_offset: u64,
    multipart: bool,
}

impl Part {
    pub fn open(file: &dyn ReadAt) -> Result<Self> {
        let mut reader = BufReader::with_capacity(1024, Section { file, position: 0, end: file.len() });
        check_attributes(&mut reader)?;
        let meta = contain_panic(|| MetaData::read_from_buffered(&mut reader, false).map_err(explain))?;
        let table_offset = reader.get_ref().position - reader.buffer().len() as u64;
        let multipart = meta.requirements.is_multilayer();
        let header = meta.headers.into_iter().next().ok_or_else(|| Error::corrupt("the EXR holds no image"))?;
        if header.deep || (meta.requirements.has_deep_data && !multipart) {
            return Err(cannot_read("a deep EXR"));
        }
        if matches!(header.compression, Compression::HTJ2K32 | Compression::HTJ2K256) {
            return Err(cannot_read("HTJ2K compression in an EXR"));
        }
        let channels = &header.channels.list;
        if channels.iter().any(|channel| channel.sampling != Vec2(1, 1)) {
            return Err(cannot_read("an EXR with subsampled (luminance and chroma) channels"));
        }
        let Vec2(width, height) = header.layer_size;
        limits::check_size([width as u64, height as u64, 1], channels.len() as u64)?;
        let block = header.max_block_pixel_size();
        limits::check_block([block.0 as u64, block.1 as u64, channels.len() as u64 * 4])?;
        let (levels, blocks) = levels(&header);
        if blocks.saturating_mul(8) > file.len().saturating_sub(table_offset) {
            return Err(Error::corrupt(format!(
                "the header claims {blocks} blocks, but the file does not list as many"
            )));
        }
        let texel_type = header.channels.uniform_sample_type.map_or(TexelType::Float, texel_type);
        let places = places(&Vec::from_iter(channels.iter().map(|channel| text(&channel.name))));
        Ok(Self { places, header, levels, texel_type, table_offset, multipart })
    }

    /// Frees what decoding does not need, such as a preview picture.
    pub fn forget_attributes(&mut self) {
        let position = self.header.own_attributes.layer_position;
        self.header.own_attributes = LayerAttributes::default().with_position(position);
        self.header.shared_attributes.other = Default::default();
    }

    pub fn channel_names(&self) -> Vec<String> {
        let mut names = vec![String::new(); self.places.len()];
        for (channel, &place) in self.header.channels.list.iter().zip(&self.places) {
            names[place] = text(&channel.name);
        }
        names
    }

    /// The size of a whole tile, or of a whole block of scan lines.
    pub fn block_size(&self) -> [u32; 2] {
        let size = self.header.max_block_pixel_size();
        [size.0 as u32, size.1 as u32]
    }

    /// A block's pixels, which are cropped at the level's edges.
    pub fn read_block(&self, file: &dyn ReadAt, level: &Level, at: [u32; 2]) -> Result<Block> {
        let full = self.block_size();
        let corner = [0, 1].map(|axis| at[axis] * full[axis]);
        let size = [0, 1].map(|axis| full[axis].min(level.size[axis] - corner[axis]) as usize);
        let len = size[0] * size[1] * self.header.channels.bytes_per_pixel;
        let stored = self.read_stored(file, level, at, len)?;
        let lines = match self.header.compression {
            _ if stored.len() == len => stored,
            Compression::ZIP1 | Compression::ZIP16 => zip::decode(&stored, len)?,
            compression => {
                let bounds = IntegerBounds::new((corner[0] as i32, corner[1] as i32), (size[0], size[1]));
                contain_panic(|| {
                    compression.decompress_image_section_from_le(&self.header, stored, bounds, false).map_err(explain)
                })?
            }
        };
        if lines.len() != len {
            return Err(Error::corrupt("a block of pixels has the wrong size"));
        }
        Ok(Block { pixels: self.interleave(&lines, size), size: size.map(|side| side as u32) })
    }

    fn read_stored(&self, file: &dyn ReadAt, level: &Level, at: [u32; 2], len: usize) -> Result<Vec<u8>> {
        let across = level.size[0].div_ceil(self.block_size()[0]);
        let index = level.first_block + u64::from(at[1]) * u64::from(across) + u64::from(at[0]);
        let mut offset = [0; 8];
        file.read_table(self.table_offset + 8 * index, &mut offset)?;
        let offset = u64::from_le_bytes(offset);
        if offset <= self.table_offset {
            return Err(Error::corrupt("a block of pixels is missing: the EXR was not written to its end"));
        }

        let mut label = Vec::from_iter(self.multipart.then_some(0));
        if self.header.blocks.has_tiles() {
            label.extend([at[0], at[1], level.index[0], level.index[1]]);
        } else {
            label.push((at[1] * self.block_size()[1]).wrapping_add_signed(self.header.own_attributes.layer_position.1));
        }
        let lead = file.read_vec(offset, 4 * label.len() as u64 + 4)?;
        let mut words = lead.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word));
        let stored_len = u64::from(words.next_back().unwrap_or_default());
        if !words.eq(label) || stored_len > len as u64 || stored_len * max_ratio(self.header.compression) < len as u64 {
            return Err(Error::corrupt("a block of pixels does not match the EXR's header"));
        }
        file.read_vec(offset + lead.len() as u64, stored_len)
    }

    /// A block holds each line's channels one after the other.
    fn interleave(&self, mut lines: &[u8], [width, height]: [usize; 2]) -> Vec<u8> {
        let size = self.texel_type.bytes();
        let row_bytes = width * self.places.len() * size;
        let mut pixels = vec![0; row_bytes * height];
        for row in pixels.chunks_exact_mut(row_bytes) {
            for (channel, &place) in self.header.channels.list.iter().zip(&self.places) {
                let stored_type = texel_type(channel.sample_type);
                let line;
                (line, lines) = lines.split_at(width * stored_type.bytes());
                let mut put = |line: &[u8]| sample::interleave(line, size, row, place);
                match stored_type {
                    _ if stored_type == self.texel_type => put(line),
                    // Beside floats, integers are identifiers rather than fractions.
                    TexelType::U32 => {
                        let numbers = line.as_chunks().0.iter().map(|&bytes| u32::from_ne_bytes(bytes) as f32);
                        put(bytemuck::cast_slice(&numbers.collect::<Vec<_>>()));
                    }
                    _ => put(bytemuck::cast_slice(&sample::to_floats(line, stored_type))),
                }
            }
        }
        pixels
    }
}

fn texel_type(sample_type: SampleType) -> TexelType {
    match sample_type {
        SampleType::U32 => TexelType::U32,
        SampleType::F16 => TexelType::Half,
        SampleType::F32 => TexelType::Float,
    }
}

fn explain(error: exr::error::Error) -> Error {
    match error {
        exr::error::Error::Io(error) => error.into(),
        exr::error::Error::NotSupported(what) => cannot_read(format!("an EXR with {what}")),
        other => Error::corrupt(format!("the EXR is truncated or damaged: {other}")),
    }
}
