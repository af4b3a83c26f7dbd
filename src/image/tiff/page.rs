//! One image of a TIFF: how it is cut into strips or tiles (both are "chunks" here), and the decoding of one.

use super::codec::Codec;
use super::color::{Photometric, YCbCr};
use super::directory::{Directory, Field};
use super::samples::SampleFormat;
use super::tag;
use crate::image::input::ReadAt;
use crate::image::{cannot_read, limits, sample};
use crate::{Error, Result, TexelType};

/// Holds no table of chunks, so that its size does not depend on the image's.
#[derive(Clone, Debug)]
pub struct Page {
    /// Width, height and depth.
    pub size: [u32; 3],
    pub chunk: [u32; 3],
    pub tiled: bool,
    pub codec: Codec,
    pub photometric: Photometric,
    /// Whether each stored byte has its bits from low to high.
    pub reversed_bits: bool,
    samples: usize,
    planar: bool,
    format: SampleFormat,
    offsets: Field,
    byte_counts: Option<Field>,
}

impl Page {
    pub fn new(directory: &Directory) -> Result<Self> {
        let or = |tag, default| Ok::<_, Error>(directory.integer(tag)?.unwrap_or(default));
        // Its first image is only a preview.
        if directory.field(tag::DNG_VERSION).is_some() {
            return Err(cannot_read("a camera raw TIFF (DNG)"));
        }
        let samples = or(tag::SAMPLES_PER_PIXEL, 1)?;
        let size = limits::check_size([or(tag::WIDTH, 0)?, or(tag::HEIGHT, 0)?, or(tag::DEPTH, 1)?], samples)?;
        let samples = samples as usize;
        let tiled = directory.field(tag::TILE_WIDTH).is_some();
        let chunk = if tiled {
            let tile = [or(tag::TILE_WIDTH, 0)?, or(tag::TILE_HEIGHT, 0)?, or(tag::TILE_DEPTH, 1)?];
            limits::check_size(tile, 1)
                .map_err(|_| Error::corrupt(format!("the tiles are {} x {}", tile[0], tile[1])))?
        } else {
            let rows = Some(or(tag::ROWS_PER_STRIP, 0)?).filter(|&rows| rows > 0).unwrap_or(u64::MAX);
            [size[0], rows.min(size[1].into()) as u32, 1]
        };

        let mut codec = Codec::new(or(tag::COMPRESSION, 1)?)?;
        let format = SampleFormat::new(directory, matches!(codec, Codec::Lzw | Codec::Deflate | Codec::Zstd))?;
        let mut photometric = Photometric::new(directory, format, samples)?;
        let planar = samples > 1 && or(tag::PLANAR_CONFIGURATION, 1)? == 2;
        if let Codec::Jpeg { tables, ycbcr } = &mut codec {
            *tables = directory.bytes(tag::JPEG_TABLES)?;
            *ycbcr = matches!(photometric, Photometric::YCbCr(_)) && !planar;
            if *ycbcr {
                photometric = Photometric::Rgb;
            }
        }

        // Some writers describe their tiles with the tags of strips.
        let either = |tile, strip| directory.field(tile).or(directory.field(strip));
        let page = Self {
            size,
            chunk,
            tiled,
            // JPEG has an order of its own, and libtiff neither writes nor reads it reversed.
            reversed_bits: or(tag::FILL_ORDER, 1)? == 2 && !matches!(codec, Codec::Jpeg { .. }),
            codec,
            photometric,
            samples,
            planar,
            format,
            offsets: either(tag::TILE_OFFSETS, tag::STRIP_OFFSETS)
                .ok_or_else(|| Error::corrupt("the TIFF does not say where its pixels are"))?,
            byte_counts: either(tag::TILE_BYTE_COUNTS, tag::STRIP_BYTE_COUNTS),
        };
        page.check(directory.file.len())?;
        Ok(page)
    }

    fn check(&self, file_len: u64) -> Result<()> {
        if self.planar && self.subsampled().is_some() {
            return Err(cannot_read("a TIFF with subsampled chroma in separate planes"));
        }
        if matches!(self.codec, Codec::Jpeg { .. }) && self.format.bits != 8 {
            return Err(cannot_read(format!("{}-bit JPEG in a TIFF", self.format.bits)));
        }
        let chunks = self.grid().iter().fold(self.planes() as u64, |count, &n| count.saturating_mul(n.into()));
        let mut tables = [Some(self.offsets), self.byte_counts].into_iter().flatten();
        if tables.any(|table| table.count < chunks || !table.fits(file_len)) {
            let what = if self.tiled { "tiles" } else { "strips" };
            return Err(Error::corrupt(format!(
                "the header claims {chunks} {what}, but the file does not list as many"
            )));
        }
        let rows = if self.can_stream() { 1 } else { u64::from(self.chunk[1]) * u64::from(self.chunk[2]) };
        limits::check_block([self.chunk[0].into(), rows, self.pixel_bytes().max(self.samples * 4) as u64])
    }

    pub fn texel_type(&self) -> TexelType {
        self.format.texel_type()
    }

    pub fn channels(&self) -> usize {
        let (stored, made) = self.photometric.colors();
        self.samples - stored + made
    }

    pub fn pixel_bytes(&self) -> usize {
        self.channels() * self.texel_type().bytes()
    }

    pub fn planes(&self) -> usize {
        if self.planar { self.samples } else { 1 }
    }

    /// The count of chunks along each axis.
    pub fn grid(&self) -> [u32; 3] {
        [0, 1, 2].map(|axis| self.size[axis].div_ceil(self.chunk[axis]))
    }

    /// Whether a strip can be decoded a few rows at a time.
    pub fn can_stream(&self) -> bool {
        !self.tiled && self.codec.can_stream() && self.subsampled().is_none()
    }

    fn subsampled(&self) -> Option<&YCbCr> {
        match &self.photometric {
            Photometric::YCbCr(ycbcr) if ycbcr.subsampling != [1, 1] => Some(ycbcr),
            _ => None,
        }
    }

    /// The rows in a chunk: tiles are padded, while the last strip is short.
    pub fn chunk_rows(&self, chunk_y: u32) -> usize {
        match self.tiled {
            true => self.chunk[1] as usize * self.chunk[2] as usize,
            false => self.chunk[1].min(self.size[1] - chunk_y * self.chunk[1]) as usize,
        }
    }

    /// The size of some rows of one plane of a chunk, once decompressed.
    pub fn plane_bytes(&self, rows: usize) -> usize {
        let width = self.chunk[0] as usize;
        match self.subsampled() {
            Some(ycbcr) => ycbcr.stored_bytes(width, rows),
            None => self.format.row_bytes(width * self.samples / self.planes()) * rows,
        }
    }

    /// The offset and length of one plane of a chunk.
    pub fn locate(&self, file: &dyn ReadAt, at: [u32; 3], plane: usize) -> Result<(u64, u64)> {
        let grid = self.grid();
        let index = (0..3).rev().fold(plane as u64, |index, axis| index * u64::from(grid[axis]) + u64::from(at[axis]));
        let needed = self.plane_bytes(self.chunk_rows(at[1])) as u64;
        let offset = self.offsets.integer_at(file, index)?;
        let len = match self.byte_counts {
            Some(counts) => counts.integer_at(file, index)?,
            None => file.len().saturating_sub(offset),
        };
        if offset == 0 {
            return Err(Error::corrupt(
                "a strip or tile is missing: the TIFF is sparse, or was not written to its end",
            ));
        }
        // No scheme doubles the data, so a wild count does not make us read the whole file.
        let len = if self.codec == Codec::None { needed } else { len.min(2 * needed + (1 << 16)) };
        file.check_range(offset, len)?;
        if len.saturating_mul(self.codec.max_ratio()) < needed {
            return Err(Error::corrupt(format!(
                "a strip or tile of {len} bytes cannot hold the {needed} that it should"
            )));
        }
        Ok((offset, len))
    }

    /// A chunk's pixels: `chunk_rows` rows of the chunk's full width.
    pub fn read_chunk(&self, file: &dyn ReadAt, at: [u32; 3]) -> Result<Vec<u8>> {
        let rows = self.chunk_rows(at[1]);
        let len = self.plane_bytes(rows);
        let read_plane = |plane| {
            let (offset, stored_len) = self.locate(file, at, plane)?;
            let mut stored = file.read_vec(offset, stored_len)?;
            if self.reversed_bits {
                stored.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
            }
            self.codec.decode(stored, len, len / rows)
        };
        Ok(self.assemble((0..self.planes()).map(read_plane).collect::<Result<_>>()?, rows))
    }

    /// Makes pixels from the same decompressed rows of each plane.
    pub fn assemble(&self, planes: Vec<Vec<u8>>, rows: usize) -> Vec<u8> {
        let width = self.chunk[0] as usize;
        let mut planes = planes.into_iter().map(|plane| match self.subsampled() {
            Some(ycbcr) => ycbcr.expand(&plane, width, rows),
            None => self.format.unpack(plane, width, self.samples / self.planes()),
        });
        let size = self.texel_type().bytes();
        let pixels = if self.planar {
            let mut pixels = vec![0; width * rows * self.samples * size];
            for (channel, plane) in planes.enumerate() {
                sample::interleave(&plane, size, &mut pixels, channel);
            }
            pixels
        } else {
            planes.next().unwrap_or_default()
        };
        self.photometric.apply(pixels, self.texel_type(), self.samples)
    }
}
