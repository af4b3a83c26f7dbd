//! From the samples as a TIFF stores them, of any width and behind a predictor, to one of our texel types.

use super::directory::{ByteOrder, Directory};
use super::tag;
use crate::image::{cannot_read, sample};
use crate::{Result, TexelType};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Number {
    Unsigned,
    Signed,
    Float,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Predictor {
    None,
    /// Each sample is the difference from the pixel on its left.
    Horizontal,
    /// A row's bytes are sorted by significance, then differenced.
    Bytewise,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SampleFormat {
    pub bits: u32,
    number: Number,
    predictor: Predictor,
    order: ByteOrder,
}

impl SampleFormat {
    /// `predicted` says whether the compression is one that heeds the predictor tag.
    pub fn new(directory: &Directory, predicted: bool) -> Result<Self> {
        let uniform = |tag, what: &str| match directory.numbers(tag)?.as_slice() {
            [] => Ok(1),
            [first, rest @ ..] if rest.iter().all(|other| other == first) => Ok(*first as u32),
            _ => Err(cannot_read(format!("a TIFF whose channels differ in {what}"))),
        };
        let bits = uniform(tag::BITS_PER_SAMPLE, "bit depth")?;
        let number = match (uniform(tag::SAMPLE_FORMAT, "sample format")?, bits) {
            (1 | 4, 1..=32) => Number::Unsigned,
            (2, 2..=32) => Number::Signed,
            (3, 16 | 32 | 64) => Number::Float,
            (3, _) => return Err(cannot_read(format!("a TIFF of {bits}-bit floats"))),
            (5 | 6, _) => return Err(cannot_read("a TIFF of complex numbers")),
            _ => return Err(cannot_read(format!("a TIFF of {bits}-bit integers"))),
        };
        let predictor = match (directory.integer(tag::PREDICTOR)?.filter(|_| predicted), bits) {
            (None | Some(0 | 1), _) => Predictor::None,
            (Some(2), 8 | 16 | 32 | 64) => Predictor::Horizontal,
            (Some(3), 16 | 32 | 64) => Predictor::Bytewise,
            (Some(code), _) => return Err(cannot_read(format!("TIFF predictor {code} on {bits}-bit samples"))),
        };
        Ok(Self { bits, number, predictor, order: directory.order })
    }

    pub fn is_unsigned(&self) -> bool {
        self.number == Number::Unsigned
    }

    /// The narrowest type that keeps the samples. Signed ones become floats from -1 to 1.
    pub fn texel_type(&self) -> TexelType {
        match (self.number, self.bits) {
            (Number::Unsigned, ..=8) => TexelType::U8,
            (Number::Unsigned, ..=16) => TexelType::U16,
            (Number::Unsigned, _) => TexelType::U32,
            (Number::Float, 16) => TexelType::Half,
            _ => TexelType::Float,
        }
    }

    /// The stored bytes in a row: rows start on a byte.
    pub fn row_bytes(&self, samples: usize) -> usize {
        (samples * self.bits as usize).div_ceil(8)
    }

    /// Turns whole rows, of `width` pixels with `stride` samples each, into `texel_type` in native byte order.
    pub fn unpack(&self, mut rows: Vec<u8>, width: usize, stride: usize) -> Vec<u8> {
        let samples = width * stride;
        if self.bits.is_multiple_of(8) && self.bits != 24 {
            let mut scratch = Vec::new();
            rows.chunks_exact_mut(self.row_bytes(samples)).for_each(|row| self.restore(row, stride, &mut scratch));
        }
        match (self.number, self.bits) {
            (Number::Unsigned, 8 | 16 | 32) | (Number::Float, 16 | 32) => rows,
            (Number::Float, _) => {
                rows.as_chunks().0.iter().flat_map(|&bytes| (f64::from_ne_bytes(bytes) as f32).to_ne_bytes()).collect()
            }
            _ => self.widen(&rows, samples),
        }
    }

    /// Undoes the predictor and the byte order of a row of whole-byte samples.
    fn restore(&self, row: &mut [u8], stride: usize, scratch: &mut Vec<u8>) {
        let size = self.bits as usize / 8;
        if self.predictor == Predictor::Bytewise {
            accumulate_bytes(row, stride);
            scratch.clear();
            scratch.extend_from_slice(row);
            for (rank, plane) in scratch.chunks_exact(row.len() / size).enumerate() {
                let place = size - 1 - rank;
                row.chunks_exact_mut(size).zip(plane).for_each(|(sample, &byte)| sample[place] = byte);
            }
            return;
        }
        if self.order == ByteOrder::Big {
            sample::swap_big_endian(row, size);
        }
        macro_rules! accumulate_as {
            ($integer:ty) => {
                accumulate(row.as_chunks_mut().0, stride, |a, b| {
                    <$integer>::from_ne_bytes(a).wrapping_add(<$integer>::from_ne_bytes(b)).to_ne_bytes()
                })
            };
        }
        match (self.predictor, size) {
            (Predictor::Horizontal, 1) => accumulate_bytes(row, stride),
            (Predictor::Horizontal, 2) => accumulate_as!(u16),
            (Predictor::Horizontal, 4) => accumulate_as!(u32),
            (Predictor::Horizontal, _) => accumulate_as!(u64),
            _ => {}
        }
    }

    /// Stretches integers that are signed, or of an odd width, over the range of `texel_type`.
    fn widen(&self, rows: &[u8], samples: usize) -> Vec<u8> {
        let bits = self.bits as usize;
        let texel_type = self.texel_type();
        let max = (1u64 << bits) - 1;
        let order = match bits {
            16 | 32 => ByteOrder::Little,
            24 => self.order,
            _ => ByteOrder::Big,
        };
        let row_bytes = self.row_bytes(samples);
        let mut out = Vec::with_capacity(rows.len() / row_bytes * samples * texel_type.bytes());
        for row in rows.chunks_exact(row_bytes) {
            for start in (0..samples * bits).step_by(bits) {
                let end = (start + bits).div_ceil(8);
                let value = order.unsigned(&row[start / 8..end]) >> (end * 8 - start - bits) & max;
                let stretch = |to: u32| (value * u64::from(to) + max / 2) / max;
                match texel_type {
                    TexelType::U8 => out.push(stretch(u8::MAX.into()) as u8),
                    TexelType::U16 => out.extend((stretch(u16::MAX.into()) as u16).to_ne_bytes()),
                    TexelType::U32 => out.extend((stretch(u32::MAX) as u32).to_ne_bytes()),
                    _ => {
                        let signed = (value << (64 - bits)) as i64 >> (64 - bits);
                        out.extend((signed as f32 / (max / 2) as f32).max(-1.0).to_ne_bytes());
                    }
                }
            }
        }
        out
    }
}

fn accumulate_bytes(row: &mut [u8], stride: usize) {
    accumulate(row, stride, u8::wrapping_add);
}

/// Adds to each sample the one `stride` before it. The usual strides keep the running sums in registers.
fn accumulate<T: Copy>(row: &mut [T], stride: usize, add: impl Fn(T, T) -> T) {
    fn fixed<T: Copy, const N: usize>(row: &mut [T], add: impl Fn(T, T) -> T) {
        let Some((&mut mut sum, rest)) = row.as_chunks_mut::<N>().0.split_first_mut() else { return };
        for pixel in rest {
            sum = std::array::from_fn(|channel| add(sum[channel], pixel[channel]));
            *pixel = sum;
        }
    }
    match stride {
        1 => fixed::<T, 1>(row, add),
        2 => fixed::<T, 2>(row, add),
        3 => fixed::<T, 3>(row, add),
        4 => fixed::<T, 4>(row, add),
        _ => (stride..row.len()).for_each(|index| row[index] = add(row[index], row[index - stride])),
    }
}
