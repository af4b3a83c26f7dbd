//! From pixels to the bytes of a strip or tile: their type, their planes, the predictor and the compression.

use weezl::BitOrder;

use crate::image::storage::{Compression, Storage, TiffType};
use crate::image::{ImageSpec, zlib};
use crate::{Error, Result, TexelType};

/// The codes of the sample format tag.
#[derive(Clone, Copy, PartialEq)]
pub enum Number {
    Unsigned = 1,
    Signed = 2,
    Float = 3,
}

/// The code of a compression that TIFF has.
pub fn compression_code(compression: Compression) -> Option<u16> {
    match compression {
        Compression::None => Some(1),
        Compression::Lzw => Some(5),
        Compression::Zip | Compression::Zips => Some(8),
        Compression::PackBits => Some(32773),
        Compression::Zstd => Some(50000),
        _ => None,
    }
}

pub struct Encoder {
    pub number: Number,
    pub sample_bytes: usize,
    pub planes: usize,
    channels: usize,
    storage: Storage,
}

impl Encoder {
    pub fn new(spec: &ImageSpec, storage: &Storage) -> Self {
        let (number, sample_bytes) = match (storage.tiff_type, spec.texel_type) {
            (Some(TiffType::I8), _) => (Number::Signed, 1),
            (Some(TiffType::I16), _) => (Number::Signed, 2),
            (None, floating @ (TexelType::Half | TexelType::Float)) => (Number::Float, floating.bytes()),
            (None, unsigned) => (Number::Unsigned, unsigned.bytes()),
        };
        let planes = if storage.separate_planes { spec.channels } else { 1 };
        Self { number, sample_bytes, planes, channels: spec.channels, storage: storage.clone() }
    }

    pub fn compression_code(&self) -> u16 {
        compression_code(self.storage.compression).unwrap_or(8)
    }

    /// The code of the predictor, for a compression that takes one.
    pub fn predictor(&self) -> Option<u16> {
        let code = if self.number == Number::Float { 3 } else { 2 };
        (!matches!(self.storage.compression, Compression::None | Compression::PackBits)).then_some(code)
    }

    /// The bytes to store for each plane of whole rows of a strip or a padded tile.
    pub fn encode(&self, rows: &[u8], width: u32) -> Result<Vec<Vec<u8>>> {
        let retyped = self.storage.tiff_type.map(|tiff_type| retyped(rows, tiff_type));
        let rows = retyped.as_deref().unwrap_or(rows);
        if self.planes == 1 {
            return Ok(vec![self.encode_plane(rows, width as usize, self.channels)?]);
        }
        let plane = |channel| {
            let samples = rows.chunks_exact(self.sample_bytes).skip(channel).step_by(self.channels);
            self.encode_plane(&Vec::from_iter(samples.flatten().copied()), width as usize, 1)
        };
        (0..self.planes).map(plane).collect()
    }

    fn encode_plane(&self, rows: &[u8], width: usize, stride: usize) -> Result<Vec<u8>> {
        let row_bytes = width * stride * self.sample_bytes;
        let predicted = || self.predict(rows, row_bytes, stride);
        Ok(match self.storage.compression {
            Compression::None => rows.to_vec(),
            Compression::PackBits => rows.chunks_exact(row_bytes).flat_map(pack_bits).collect(),
            Compression::Lzw => {
                let mut encoder = weezl::encode::Encoder::with_tiff_size_switch(BitOrder::Msb, 8);
                encoder.encode(&predicted()).map_err(Error::invalid)?
            }
            Compression::Zstd => {
                zstd::bulk::compress(&predicted(), self.storage.level.map_or(0, |level| level as i32))?
            }
            _ => zlib::deflate(&predicted(), self.storage.level),
        })
    }

    fn predict(&self, rows: &[u8], row_bytes: usize, stride: usize) -> Vec<u8> {
        let size = self.sample_bytes;
        let mut predicted = Vec::with_capacity(rows.len());
        for row in rows.chunks_exact(row_bytes) {
            macro_rules! differences {
                ($integer:ty, $row:expr) => {{
                    let samples = $row.as_chunks().0;
                    predicted.extend(samples[..stride].as_flattened());
                    predicted.extend(samples[stride..].iter().zip(samples).flat_map(|(&sample, &left)| {
                        <$integer>::from_ne_bytes(sample).wrapping_sub(<$integer>::from_ne_bytes(left)).to_ne_bytes()
                    }));
                }};
            }
            match size {
                _ if self.number == Number::Float => {
                    let mut ranked = Vec::with_capacity(row.len());
                    (0..size).rev().for_each(|place| ranked.extend(row.chunks_exact(size).map(|sample| sample[place])));
                    differences!(u8, ranked);
                }
                1 => differences!(u8, row),
                2 => differences!(u16, row),
                _ => differences!(u32, row),
            }
        }
        predicted
    }
}

fn retyped(floats: &[u8], tiff_type: TiffType) -> Vec<u8> {
    let values = floats.as_chunks().0.iter().map(|&bytes| f32::from_ne_bytes(bytes));
    let scaled = |value: f32, max: f32| (value.clamp(-1.0, 1.0) * max).round();
    match tiff_type {
        TiffType::I8 => values.flat_map(|value| (scaled(value, 127.0) as i8).to_ne_bytes()).collect(),
        TiffType::I16 => values.flat_map(|value| (scaled(value, 32767.0) as i16).to_ne_bytes()).collect(),
    }
}

/// A run of three or more bytes is coded as a repeat, and what lies between runs is copied.
fn pack_bits(mut row: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    while let [first, ..] = *row {
        let near = &row[..row.len().min(128)];
        let len = match near.windows(3).position(|three| three == [three[0]; 3]) {
            Some(0) => {
                let len = near.iter().take_while(|&&byte| byte == first).count();
                packed.extend([(257 - len) as u8, first]);
                len
            }
            next_run => {
                let len = next_run.unwrap_or(near.len());
                packed.push(len as u8 - 1);
                packed.extend(&near[..len]);
                len
            }
        };
        row = &row[len..];
    }
    packed
}
