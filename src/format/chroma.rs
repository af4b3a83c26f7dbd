//! Packing the residuals of red and blue, less green's, into one byte.
//!
//! In a photograph both are nearly always small. A Huffman code spends a whole bit on each at the least, so coding
//! them as one symbol makes a tile about an eighth smaller, and leaves a third fewer symbols to decode.
//!
//! ```text
//! | green | any alpha | (red + 7) * 16 + blue + 7, or 255 | red and blue of each texel that has 255 |
//! ```

use super::codec::TileShape;
use crate::{Error, Result};

pub(super) const CHANNELS: [usize; 2] = [3, 4];
const BIAS: u8 = 7;
const ESCAPE: u8 = 255;
/// Packing pays while no more than one texel in this many escapes.
const TEXELS_PER_ESCAPE: usize = 12;

/// The planes of interleaved residuals: those before the packed one, and that with its escapes.
pub(super) fn pack(residuals: &[u8], channels: usize) -> Option<[Vec<u8>; 2]> {
    let count = residuals.len() / channels;
    let (mut plain, mut packed) = (vec![0; count * (channels - 2)], vec![0; count]);
    let mut escapes = Vec::new();
    for (texel, (green, code)) in residuals.chunks_exact(channels).zip(plain.iter_mut().zip(&mut packed)) {
        let [red, blue] = [texel[0], texel[2]].map(|residual| residual.wrapping_add(BIAS));
        *green = texel[1];
        *code = red << 4 | blue;
        if red.max(blue) > 2 * BIAS {
            *code = ESCAPE;
            escapes.extend([texel[0], texel[2]]);
            if escapes.len() / 2 > count / TEXELS_PER_ESCAPE {
                return None;
            }
        }
    }
    plain[count..].iter_mut().zip(residuals.chunks_exact(channels)).for_each(|(alpha, texel)| *alpha = texel[3]);
    packed.extend(escapes);
    Some([plain, packed])
}

/// Turns packed planes, which are the first `len` of `bytes`, into interleaved residuals that fill it. Green is added
/// back to red and blue, and if `summed` each texel to the one before it in its row.
pub(super) fn unpack(bytes: &mut [u8], len: usize, shape: TileShape, summed: bool) -> Result<()> {
    let (channels, count) = (shape.channels, bytes.len() / shape.channels);
    let parts = bytes[..len].split_at_checked(count * (channels - 1)).filter(|_| CHANNELS.contains(&channels));
    let (stored, escapes) = parts.ok_or_else(|| Error::corrupt("it has too few texels"))?;
    let (plain, packed) = stored.split_at(count * (channels - 2));

    // Red, blue, green, alpha.
    let mut planes = Vec::with_capacity(bytes.len());
    let restored = |green: u8, code: u8| code.wrapping_sub(BIAS).wrapping_add(green);
    planes.extend(plain.iter().zip(packed).map(|(&green, &code)| restored(green, code >> 4)));
    planes.extend(plain.iter().zip(packed).map(|(&green, &code)| restored(green, code & 15)));
    planes.extend_from_slice(plain);
    for ([red, blue], at) in escapes.as_chunks().0.iter().zip(memchr::memchr_iter(ESCAPE, packed)) {
        (planes[at], planes[count + at]) = (red.wrapping_add(plain[at]), blue.wrapping_add(plain[at]));
    }
    for (start, row) in (0..).step_by(shape.width).zip(bytes.chunks_exact_mut(shape.width * channels)) {
        let plane = |index: usize| &planes[index * count + start..][..shape.width];
        match (channels, summed) {
            (3, true) => interleave::<3, true>([0, 2, 1].map(plane), row),
            (3, false) => interleave::<3, false>([0, 2, 1].map(plane), row),
            (_, true) => interleave::<4, true>([0, 2, 1, 3].map(plane), row),
            (_, false) => interleave::<4, false>([0, 2, 1, 3].map(plane), row),
        }
    }
    Ok(())
}

#[inline]
fn interleave<const N: usize, const SUMMED: bool>(planes: [&[u8]; N], row: &mut [u8]) {
    let (texels, mut sums) = (row.as_chunks_mut::<N>().0, [0u8; N]);
    let planes = planes.map(|plane| &plane[..texels.len()]);
    for (at, texel) in texels.iter_mut().enumerate() {
        for channel in 0..N {
            sums[channel] = planes[channel][at].wrapping_add(if SUMMED { sums[channel] } else { 0 });
            texel[channel] = sums[channel];
        }
    }
}
