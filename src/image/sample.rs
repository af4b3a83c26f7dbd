//! Runs of samples to and from floats, in loops that the compiler vectorises.

use half::f16;
use half::slice::HalfFloatSliceExt;

use crate::TexelType;

/// Halves pass through a buffer of this length, as the bytes need not be aligned.
const HALF_RUN: usize = 512;

pub(crate) fn to_floats(bytes: &[u8], texel_type: TexelType) -> Vec<f32> {
    fn each<const N: usize>(bytes: &[u8], value: impl Fn([u8; N]) -> f32) -> Vec<f32> {
        bytes.as_chunks().0.iter().map(|&sample| value(sample)).collect()
    }
    match texel_type {
        TexelType::U8 => each(bytes, |[byte]| f32::from(byte) / 255.0),
        TexelType::U16 => each(bytes, |sample| f32::from(u16::from_ne_bytes(sample)) / 65535.0),
        TexelType::U32 => each(bytes, |sample: [u8; 4]| texel_type.value(&sample)),
        TexelType::Float => each(bytes, f32::from_ne_bytes),
        TexelType::Half => {
            let mut values = vec![0.0; bytes.len() / 2];
            let mut halves = [f16::ZERO; HALF_RUN];
            for (values, bytes) in values.chunks_mut(HALF_RUN).zip(bytes.chunks(2 * HALF_RUN)) {
                let halves = &mut halves[..values.len()];
                bytemuck::cast_slice_mut(halves).copy_from_slice(bytes);
                halves.convert_to_f32_slice(values);
            }
            values
        }
    }
}

/// Rounds to nearest. What is past the type's range becomes its end, so that no half turns infinite.
pub(crate) fn from_floats(values: &[f32], texel_type: TexelType) -> Vec<u8> {
    fn each<const N: usize>(values: &[f32], bytes: impl Fn(f32) -> [u8; N]) -> Vec<u8> {
        values.iter().map(|&value| bytes(value)).collect::<Vec<_>>().into_flattened()
    }
    match texel_type {
        TexelType::U8 => each(values, |value| [rounded(value, 255.0) as u8]),
        TexelType::U16 => each(values, |value| (rounded(value, 65535.0) as u16).to_ne_bytes()),
        TexelType::U32 => each(values, |value| ((f64::from(value) * f64::from(u32::MAX) + 0.5) as u32).to_ne_bytes()),
        TexelType::Float => bytemuck::cast_slice(values).to_vec(),
        TexelType::Half => {
            let mut bytes = Vec::with_capacity(2 * values.len());
            let (mut clamped, mut halves) = ([0.0; HALF_RUN], [f16::ZERO; HALF_RUN]);
            let max = f16::MAX.to_f32_const();
            for values in values.chunks(HALF_RUN) {
                clamped.iter_mut().zip(values).for_each(|(clamped, value)| *clamped = value.clamp(-max, max));
                halves[..values.len()].convert_from_f32_slice(&clamped[..values.len()]);
                bytes.extend_from_slice(bytemuck::cast_slice(&halves[..values.len()]));
            }
            bytes
        }
    }
}

/// A word whose low 23 bits are `value` from 0 to 1, scaled to `max`. NaN gives 0.
///
/// Adding 2^23 leaves the rounded integer in the mantissa. Unlike a cast, which must saturate, that vectorises.
#[inline]
pub(crate) fn rounded(value: f32, max: f32) -> u32 {
    let positive = if value > 0.0 { value } else { 0.0 };
    let unit = if positive < 1.0 { positive } else { 1.0 };
    (unit * max + 8_388_608.0).to_bits()
}

pub(crate) fn convert(bytes: Vec<u8>, from: TexelType, to: TexelType) -> Vec<u8> {
    if from == to { bytes } else { from_floats(&to_floats(&bytes, from), to) }
}

/// Copies a run of samples of `size` bytes to one channel of `pixels`.
pub(crate) fn interleave(plane: &[u8], size: usize, pixels: &mut [u8], channel: usize) {
    fn fixed<const N: usize>(plane: &[u8], pixels: &mut [u8], channel: usize) {
        let channels = pixels.len() / plane.len();
        assert!(channel < channels);
        let pixels = pixels.as_chunks_mut::<N>().0.chunks_exact_mut(channels);
        pixels.zip(plane.as_chunks().0).for_each(|(pixel, &sample)| pixel[channel] = sample);
    }
    match size {
        1 => fixed::<1>(plane, pixels, channel),
        2 => fixed::<2>(plane, pixels, channel),
        _ => fixed::<4>(plane, pixels, channel),
    }
}

/// Changes samples of `size` bytes between big-endian and the machine's order.
pub(crate) fn swap_big_endian(bytes: &mut [u8], size: usize) {
    if size > 1 {
        bytes.chunks_exact_mut(size).for_each(<[u8]>::reverse);
    }
}

/// Multiplies the channels before `alpha` by it.
pub(crate) fn premultiply(pixels: &mut [f32], channels: usize, alpha: usize) {
    for pixel in pixels.chunks_exact_mut(channels) {
        let coverage = pixel[alpha];
        pixel[..alpha].iter_mut().for_each(|color| *color *= coverage);
    }
}

/// Divides the channels before `alpha` by it, where it is positive.
pub(crate) fn unpremultiply(pixels: &mut [f32], channels: usize, alpha: usize) {
    for pixel in pixels.chunks_exact_mut(channels).filter(|pixel| pixel[alpha] > 0.0) {
        let coverage = pixel[alpha];
        pixel[..alpha].iter_mut().for_each(|color| *color /= coverage);
    }
}
