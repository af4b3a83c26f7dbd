//! Reversible transforms that leave small numbers for the entropy coder.
//!
//! All arithmetic wraps on a value's bits, so floats come back exactly. Values wider than a byte are then folded so
//! that small negative ones have zero high bytes, and split into planes of equal significance.

use bytemuck::Pod;

use super::chroma;
use super::codec::TileShape;
use super::header::needs_newer;
use crate::{Error, Result};

/// A set of the steps below, which commute.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Predictor(pub u8);

/// Subtract the texel to the left.
const LEFT: u8 = 1;
/// Subtract the texel above.
const ABOVE: u8 = 2;
/// Subtract channel 1 from channels 0 and 2, as a photograph's colours move together.
const GREEN: u8 = 4;
/// In place of that, for bytes: the same, and then [`chroma::pack`].
const PACKED: u8 = 8;

trait Word: Pod + Default {
    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;
    /// 0, -1, 1, -2 as 0, 1, 2, 3.
    fn folded(self) -> Self;
    fn unfolded(self) -> Self;
    fn widened(self) -> u32;
    fn truncated(wide: u32) -> Self;
}

macro_rules! words {
    ($($word:ty: $signed:ty),*) => {$(
        impl Word for $word {
            #[inline]
            fn plus(self, other: Self) -> Self { self.wrapping_add(other) }
            #[inline]
            fn minus(self, other: Self) -> Self { self.wrapping_sub(other) }
            #[inline]
            fn folded(self) -> Self { (self << 1) ^ ((self as $signed) >> (Self::BITS - 1)) as Self }
            #[inline]
            fn unfolded(self) -> Self { (self >> 1) ^ (self & 1).wrapping_neg() }
            #[inline]
            fn widened(self) -> u32 { self.into() }
            #[inline]
            fn truncated(wide: u32) -> Self { wide as Self }
        }
    )*};
}
words!(u8: i8, u16: i16, u32: i32);

impl Predictor {
    pub(super) fn from_id(id: u8) -> Result<Self> {
        if id <= LEFT | ABOVE | PACKED { Ok(Self(id)) } else { Err(needs_newer(format_args!("predictor {id}"))) }
    }

    /// Judged on a sample of the texels.
    pub(super) fn best_for(texels: &[u8], shape: TileShape) -> Self {
        match shape.value_bytes {
            1 => best::<u8>(texels, shape),
            2 => best::<u16>(texels, shape),
            _ => best::<u32>(texels, shape),
        }
    }

    /// The residuals, in parts that are best coded apart, and the predictor as it turned out.
    pub(super) fn residuals(self, texels: &[u8], shape: TileShape) -> (Self, Vec<Vec<u8>>) {
        let parts = match shape.value_bytes {
            1 => vec![self.subtract(texels, shape)],
            2 => split_planes(&self.subtract::<u16>(&bytemuck::pod_collect_to_vec(texels), shape)),
            _ => split_planes(&self.subtract::<u32>(&bytemuck::pod_collect_to_vec(texels), shape)),
        };
        let packable = shape.value_bytes == 1 && chroma::CHANNELS.contains(&shape.channels) && self.has(GREEN);
        match packable.then(|| chroma::pack(&parts[0], shape.channels)).flatten() {
            Some(packed) => (Self(self.0 ^ GREEN ^ PACKED), packed.into()),
            None => (self, parts),
        }
    }

    /// Turns the residuals, which are the first `len` of `bytes`, back into texels that fill it.
    pub(super) fn restore(self, bytes: &mut [u8], len: usize, shape: TileShape) -> Result<()> {
        if self.has(PACKED) && shape.value_bytes == 1 {
            chroma::unpack(bytes, len, shape, self.has(LEFT))?;
            Self(self.0 & ABOVE).add(bytes, shape);
            return Ok(());
        }
        if len != bytes.len() {
            return Err(Error::corrupt("it has too few texels"));
        }
        match shape.value_bytes {
            1 => self.add(bytes, shape),
            2 => self.restore_wide::<u16>(bytes, shape),
            _ => self.restore_wide::<u32>(bytes, shape),
        }
        Ok(())
    }

    fn restore_wide<W: Word>(self, bytes: &mut [u8], shape: TileShape) {
        let mut words = join_planes::<W>(bytes);
        self.add(&mut words, shape);
        bytes.copy_from_slice(bytemuck::cast_slice(&words));
    }

    fn has(self, step: u8) -> bool {
        self.0 & step != 0
    }

    fn subtract<W: Word>(self, words: &[W], TileShape { width, channels, .. }: TileShape) -> Vec<W> {
        let row_len = width * channels;
        let mut out = words.to_vec();
        if self.has(ABOVE) {
            combine(&mut out[row_len..], words, W::minus);
        }
        if self.has(LEFT) {
            let mut before = vec![W::default(); row_len];
            for row in out.chunks_exact_mut(row_len) {
                before.copy_from_slice(row);
                combine(&mut row[channels..], &before, W::minus);
            }
        }
        if self.has(GREEN) {
            with_green(&mut out, channels, W::minus);
        }
        out
    }

    fn add<W: Word>(self, words: &mut [W], TileShape { width, channels, .. }: TileShape) {
        let row_len = width * channels;
        if self.has(GREEN) {
            with_green(words, channels, W::plus);
        }
        if self.has(LEFT) {
            for row in words.chunks_exact_mut(row_len) {
                match channels {
                    1 => running_sum::<W, 1>(row),
                    2 => running_sum::<W, 2>(row),
                    3 => running_sum::<W, 3>(row),
                    4 => running_sum::<W, 4>(row),
                    _ => (channels..row_len).for_each(|at| row[at] = row[at].plus(row[at - channels])),
                }
            }
        }
        if self.has(ABOVE) {
            for start in (row_len..words.len()).step_by(row_len) {
                let (above, row) = words[start - row_len..start + row_len].split_at_mut(row_len);
                combine(row, above, W::plus);
            }
        }
    }
}

#[inline]
fn combine<W: Word>(words: &mut [W], others: &[W], operation: impl Fn(W, W) -> W) {
    for (word, &other) in words.iter_mut().zip(others) {
        *word = operation(*word, other);
    }
}

#[inline]
fn with_green<W: Word>(words: &mut [W], channels: usize, operation: impl Fn(W, W) -> W) {
    let apply = |texel: &mut [W]| {
        if let [red, green, blue, ..] = texel {
            (*red, *blue) = (operation(*red, *green), operation(*blue, *green));
        }
    };
    match channels {
        3 => words.as_chunks_mut::<3>().0.iter_mut().for_each(|texel| apply(texel)),
        _ => words.chunks_exact_mut(channels).for_each(apply),
    }
}

#[inline]
fn running_sum<W: Word, const CHANNELS: usize>(row: &mut [W]) {
    let mut sum = [W::default(); CHANNELS];
    for texel in row.as_chunks_mut::<CHANNELS>().0 {
        combine(&mut sum, texel, W::plus);
        *texel = sum;
    }
}

fn split_planes<W: Word>(words: &[W]) -> Vec<Vec<u8>> {
    let plane = |significance| words.iter().map(|word| (word.folded().widened() >> (8 * significance)) as u8).collect();
    (0..size_of::<W>()).map(plane).collect()
}

fn join_planes<W: Word>(planes: &[u8]) -> Vec<W> {
    let mut words = vec![W::default(); planes.len() / size_of::<W>()];
    for (significance, plane) in planes.chunks_exact(words.len()).enumerate() {
        for (word, &byte) in words.iter_mut().zip(plane) {
            *word = W::truncated(word.widened() | u32::from(byte) << (8 * significance));
        }
    }
    words.iter_mut().for_each(|word| *word = word.unfolded());
    words
}

/// Counts the bits of each predictor's residuals on about a hundred texels.
fn best<W: Word>(texels: &[u8], shape: TileShape) -> Predictor {
    let (texel, row) = (shape.channels * size_of::<W>(), shape.width * shape.channels * size_of::<W>());
    let count = texels.len() / texel;
    let value = |at: Option<usize>| {
        at.map_or(W::default(), |at| bytemuck::pod_read_unaligned(&texels[at..at + size_of::<W>()]))
    };
    let mut bits = [0; 8];
    for index in (count.min(shape.width + 1) / 2..count).step_by((count / 100) | 1) {
        let steps = |channel: usize| {
            let at = index * texel + channel * size_of::<W>();
            let left = (index % shape.width > 0).then(|| at - texel);
            let (here, above) = (value(Some(at)), value(at.checked_sub(row)));
            let (beside, corner) = (value(left), value(left.and_then(|left| left.checked_sub(row))));
            [here, here.minus(beside), here.minus(above), here.minus(beside).minus(above).plus(corner)]
        };
        let green = if shape.channels >= 3 { steps(1) } else { [W::default(); 4] };
        for channel in 0..shape.channels.min(4) {
            let cost = |residual: W| u32::BITS - residual.folded().widened().leading_zeros();
            for (id, residual) in steps(channel).into_iter().enumerate() {
                bits[id] += cost(residual);
                bits[id | usize::from(GREEN)] +=
                    cost(if channel % 2 == 0 { residual.minus(green[id]) } else { residual });
            }
        }
    }
    // On a tie the steps that are quickest to undo win.
    let by_speed = [ABOVE, ABOVE | GREEN, LEFT, LEFT | GREEN, LEFT | ABOVE, LEFT | ABOVE | GREEN, 0, GREEN];
    Predictor(by_speed.into_iter().min_by_key(|&id| bits[usize::from(id)]).unwrap_or(ABOVE))
}
