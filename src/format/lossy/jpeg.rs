//! The JPEG-like codec: planes of luminance and chroma in blocks of 8 x 8, transformed, quantised and arithmetic-coded.
//!
//! It codes the difference from the texels that are there: mid-grey, or the next member enlarged. No block looks past
//! its own edge, so the seam between two tiles is like that between any two blocks.

use std::array::from_fn;

use super::arithmetic::{Coder, Decoder, Encoder};
use super::colours::Colours;
use super::dct::{self, AREA, Levels, SIDE, Steps, UNIT};
use super::levels::{Model, SCAN};
use super::malformed;
use crate::{Result, limits};

/// The coarsest step, over the root of the mean squared error that is allowed. Most coefficients of a smooth tile are
/// near zero, so its error at this step is well under that.
const FIRST_STEP: f32 = 5.5;
/// Likewise for the means of blocks, whose steps show in a smooth part as a chequer.
const FIRST_MEAN_STEP: f32 = 3.0;
/// Below this step, a tile is better stored without loss.
const LEAST_STEP: f32 = 1.0;
/// Is added to a size, in steps, before it is rounded down. Less than a half saves more bits than the error is worth.
const ROUNDING: f32 = 0.4;

/// How the planes become channels.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Planes {
    /// One plane is added to every colour.
    Luminance,
    /// A plane for each colour. The first three of three or more are luminance and two of chroma.
    All,
}

/// One tile's blocks, plane after plane.
struct Quantised {
    steps: Vec<Steps>,
    blocks: Vec<Levels>,
}

#[derive(Clone, Copy)]
pub(super) struct Jpeg {
    pub colours: Colours,
    pub planes: Planes,
}

impl Jpeg {
    fn plane_count(self) -> usize {
        if self.planes == Planes::All { self.colours.count } else { 1 }
    }

    fn has_chroma(self) -> bool {
        self.plane_count() >= 3
    }

    /// Appends the steps and the stream. `allowed` is the mean squared error that the planes may add. Returns `None`
    /// if no step is fine enough for that.
    pub(super) fn encode(self, texels: &[u8], base: &[u8], allowed: f32, out: &mut Vec<u8>) -> Option<()> {
        let coefficients = self.transform(texels, base);
        let (mut step, mut decoded) = (FIRST_STEP * allowed.sqrt(), base.to_vec());
        while step >= LEAST_STEP {
            let mut quantised = self.quantise(&coefficients, [step.min(FIRST_MEAN_STEP * allowed.sqrt()), step]);
            decoded.copy_from_slice(base);
            self.add(&quantised, &mut decoded);
            let error = self.error(texels, &decoded);
            if error <= allowed {
                out.extend(bytemuck::cast_slice::<_, u8>(&quantised.steps));
                let mut encoder = Encoder::new(out);
                self.code(&mut encoder, &mut quantised.blocks);
                encoder.finish();
                return Some(());
            }
            // The error grows about as the step to the power 4/3.
            let root = (allowed / error).sqrt();
            step *= 0.99 * root * root.sqrt();
        }
        None
    }

    /// Adds the planes to `texels`. Any stream gives some texels; it fails if there are not even the steps.
    pub(super) fn decode(self, bytes: &[u8], texels: &mut [u8]) -> Result<()> {
        let (steps, stream) = bytes.split_at_checked(size_of::<Steps>() * self.plane_count()).ok_or_else(malformed)?;
        let steps = bytemuck::pod_collect_to_vec(steps);
        let mut blocks = limits::zeroed(self.plane_count() * self.colours.block_count(SIDE))?;
        self.code(&mut Decoder::new(stream), &mut blocks);
        self.add(&Quantised { steps, blocks }, texels);
        Ok(())
    }

    fn code(self, coder: &mut impl Coder, blocks: &mut [Levels]) {
        let mut model = Model::new();
        for plane in blocks.chunks_mut(self.colours.block_count(SIDE)) {
            model.code(coder, plane, self.colours.width.div_ceil(SIDE));
        }
    }

    /// The coefficients of each block, plane after plane.
    fn transform(self, texels: &[u8], base: &[u8]) -> Vec<[[f32; SIDE]; SIDE]> {
        let count = self.colours.count;
        let value = |plane: usize, at: usize| {
            let of = |channel: usize| f32::from(texels[at + channel]) - f32::from(base[at + channel]);
            match (self.planes, self.has_chroma(), plane) {
                (Planes::Luminance, ..) => (0..count).map(of).sum::<f32>() / count as f32,
                (_, true, 0) => (of(0) + of(1) + of(2)) / 3.0,
                (_, true, 1) => (of(0) - of(2)) / 2.0,
                (_, true, 2) => (2.0 * of(1) - of(0) - of(2)) / 6.0,
                _ => of(plane),
            }
        };
        let block = |plane, [left, top]: [usize; 2]| {
            dct::forward(from_fn(|y| from_fn(|x| value(plane, self.colours.nearest(left + x, top + y)))))
        };
        (0..self.plane_count()).flat_map(|plane| self.colours.blocks(SIDE).map(move |at| block(plane, at))).collect()
    }

    /// A plane's step is less as it reaches the channels more strongly, so that all planes weigh alike.
    fn quantise(self, coefficients: &[[[f32; SIDE]; SIDE]], steps: [f32; 2]) -> Quantised {
        let gain = |plane| match self.planes {
            Planes::Luminance => self.colours.count as f32,
            Planes::All if self.has_chroma() => [3.0, 2.0, 6.0, 1.0][plane],
            Planes::All => 1.0,
        };
        let steps: Vec<_> = (0..self.plane_count())
            .map(|plane| steps.map(|step| (step * UNIT as f32 / gain(plane).sqrt()) as u16))
            .collect();
        let planes = coefficients.chunks(self.colours.block_count(SIDE)).zip(&steps);
        let blocks =
            planes.flat_map(|(plane, &step)| plane.iter().map(move |block| levels(block.as_flattened(), step)));
        Quantised { blocks: blocks.collect(), steps }
    }

    fn add(self, Quantised { steps, blocks }: &Quantised, texels: &mut [u8]) {
        let Colours { width, channels, count, .. } = self.colours;
        let per_plane = self.colours.block_count(SIDE);
        let mut planes = [[[0; SIDE]; SIDE]; super::MOST_LOSSY_CHANNELS];
        for (index, [left, top]) in self.colours.blocks(SIDE).enumerate() {
            for (plane, &step) in steps.iter().enumerate() {
                planes[plane] = dct::inverse(&blocks[plane * per_plane + index], step);
            }
            if self.has_chroma() {
                let [first, second, third, _] = planes.each_mut().map(|plane| plane.as_flattened_mut());
                for ((y, orange), green) in first.iter_mut().zip(second).zip(third) {
                    (*y, *orange, *green) = (*y + *orange - *green, *y + 2 * *green, *y - *orange - *green);
                }
            }
            for (y, row) in texels.chunks_exact_mut(width * channels).skip(top).take(SIDE).enumerate() {
                for channel in 0..count {
                    let changes = planes[channel.min(steps.len() - 1)][y];
                    for (texel, change) in row[left * channels..].chunks_exact_mut(channels).zip(changes) {
                        texel[channel] =
                            (i32::from(texel[channel]) + (change + UNIT / 2).div_euclid(UNIT)).clamp(0, 255) as u8;
                    }
                }
            }
        }
    }

    /// The mean squared error that finer steps could lessen.
    fn error(self, texels: &[u8], decoded: &[u8]) -> f32 {
        let Colours { channels, count, .. } = self.colours;
        let pairs = texels.chunks_exact(channels).zip(decoded.chunks_exact(channels));
        let sum: i64 = pairs
            .map(|(texel, decoded)| {
                let errors = texel[..count].iter().zip(decoded).map(|(&a, &b)| i64::from(a) - i64::from(b));
                match self.planes {
                    Planes::Luminance => errors.sum::<i64>().pow(2),
                    Planes::All => errors.map(|error| error * error).sum::<i64>() * count as i64,
                }
            })
            .sum();
        sum as f32 / (texels.len() / channels * count * count) as f32
    }
}

fn levels(coefficients: &[f32], steps: Steps) -> Levels {
    let [mean_scale, scale] = steps.map(|step| UNIT as f32 / f32::from(step));
    let mut levels: Levels = from_fn(|at| (coefficients[at] * scale + ROUNDING.copysign(coefficients[at])) as i16);
    levels[0] = (coefficients[0] * mean_scale).round() as i16;
    // A lone 1 at the end of a block takes many bits, the more the further it stands from the others.
    let worth_keeping = |gap: usize| (0.7 + 0.02 * gap as f32).min(1.3);
    let mut nonzero = (0..AREA).rev().filter(|&index| index == 0 || levels[usize::from(SCAN[index])] != 0);
    let (mut end, mut last) = (AREA, nonzero.next().unwrap_or(0));
    for before in nonzero {
        if (coefficients[usize::from(SCAN[last])] * scale).abs() > worth_keeping(last - before) {
            break;
        }
        (end, last) = (last, before);
    }
    SCAN[end..].iter().for_each(|&place| levels[usize::from(place)] = 0);
    levels
}
