//! The pixel filter's weights, and their sum over a pixel's samples.

use glam::{IVec2, UVec2, Vec2, Vec4};

use super::Sampler;
use crate::pixels::Pixels;
use crate::scene::PixelFilter;

/// A filter's weights for the cells around a pixel. They sum to 1.
pub(super) struct Kernel {
    /// The pixel, from the one being filtered; the cell in it; the weight.
    taps: Vec<(IVec2, usize, f32)>,
    samples_per_pixel: usize,
    /// How many pixels away the farthest tap is.
    pub margin: IVec2,
}

impl Kernel {
    pub fn new(filter: &PixelFilter, cells: UVec2) -> Self {
        let filter = PixelFilter { width: filter.width.max(Vec2::ONE), ..*filter };
        let samples_per_pixel = cells.element_product() as usize;
        let mut taps = Vec::new();
        for pixel in Pixels::from(IVec2::ZERO).padded((filter.width * 0.5).ceil().as_ivec2()).iter() {
            let weight = |cell| filter.weight(pixel.as_vec2() + Sampler::centre(cells, cell) - 0.5);
            taps.extend(
                (0..samples_per_pixel).map(|cell| (pixel, cell, weight(cell))).filter(|tap| tap.2.abs() > 1e-6),
            );
        }
        let total: f32 = taps.iter().map(|tap| tap.2).sum();
        taps.iter_mut().for_each(|tap| tap.2 /= total);
        let margin = taps.iter().fold(IVec2::ZERO, |margin, tap| margin.max(tap.0.abs()));
        Self { taps, samples_per_pixel, margin }
    }

    /// Filters `pixels` from the `samples` of `sampled`, which includes at least the margin.
    pub fn apply(&self, samples: &[Vec4], sampled: Pixels, pixels: Pixels, out: &mut Vec<Vec4>) {
        let count = self.samples_per_pixel;
        let place = |&(pixel, cell, weight): &(IVec2, usize, f32)| {
            (sampled.index(sampled.min + self.margin + pixel) * count + cell, weight)
        };
        let taps: Vec<(usize, f32)> = self.taps.iter().map(place).collect();
        let (groups, rest) = taps.as_chunks::<4>();
        out.clear();
        for pixel in pixels.iter() {
            let window = &samples[sampled.index(pixel - self.margin) * count..];
            // Summing differences keeps a flat area exact, so an opaque pixel's alpha is 1 and not nearly so.
            let base = window[taps[taps.len() / 2].0];
            let term = |&(index, weight): &(usize, f32)| (window[index] - base) * weight;
            let mut sums = [Vec4::ZERO; 4];
            for group in groups {
                sums.iter_mut().zip(group).for_each(|(sum, tap)| *sum += term(tap));
            }
            out.push(base + (sums.iter().sum::<Vec4>() + rest.iter().map(term).sum::<Vec4>()));
        }
    }
}
