//! Where in a pixel, in the shutter interval and on the lens each sample is.

use std::f32::consts::{FRAC_PI_2, FRAC_PI_4};

use glam::{IVec2, UVec2, Vec2, vec2};

use crate::hash::hash;

/// Keeps unjittered samples off the edges of geometry that is aligned with the pixels.
const NUDGE: Vec2 = vec2(0.0007, 0.0019);

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sample {
    /// From the pixel's upper left corner.
    pub offset: Vec2,
    /// On the unit disc.
    pub lens: Vec2,
    /// As a fraction of the shutter interval.
    pub time: f32,
    /// From 0 to 1: chooses among levels of detail.
    pub detail: f32,
    /// Every pixel has one sample in each layer, and a layer has its own small part of the lens and of the shutter
    /// interval: layer `k` of `n` has the times from `k / n` to `(k + 1) / n`.
    pub layer: u32,
}

/// A table of stratified patterns, of which each pixel takes one.
pub(crate) struct Sampler {
    /// A pixel is divided into this many cells, each with one sample.
    pub cells: UVec2,
    patterns: Vec<Sample>,
    pattern_mask: u32,
}

struct Random(u32);

impl Random {
    fn bits(&mut self) -> u32 {
        self.0 += 1;
        hash(self.0, 0)
    }

    /// Kept off 0 and 1, so that rounding never takes a sample out of its cell.
    fn fraction(&mut self) -> f32 {
        0.02 + 0.96 * (self.bits() >> 8) as f32 / (1 << 24) as f32
    }

    fn permutation(&mut self, count: u32) -> Vec<u32> {
        let mut order: Vec<u32> = (0..count).collect();
        (1..count).rev().for_each(|last| order.swap(last as usize, (self.bits() % (last + 1)) as usize));
        order
    }

    /// Multi-jittered points in the unit square, cell by cell: they are stratified along each axis alone as well.
    fn square(&mut self, cells: UVec2) -> Vec<Vec2> {
        let (across, down) = (self.permutation(cells.y), self.permutation(cells.x));
        let mut points = Vec::new();
        for (row, &x) in across.iter().enumerate() {
            for (column, &y) in down.iter().enumerate() {
                let fine = vec2(x as f32 + self.fraction(), y as f32 + self.fraction());
                points.push(
                    (vec2(column as f32, row as f32) + fine / vec2(cells.y as f32, cells.x as f32)) / cells.as_vec2(),
                );
            }
        }
        points
    }
}

/// Maps the unit square to the unit disc, keeping areas in proportion and compact parts compact.
fn concentric_disc(point: Vec2) -> Vec2 {
    let Vec2 { x, y } = point * 2.0 - 1.0;
    match x.abs() > y.abs() {
        true => x * Vec2::from_angle(FRAC_PI_4 * y / x),
        false if y == 0.0 => Vec2::ZERO,
        false => y * Vec2::from_angle(FRAC_PI_2 - FRAC_PI_4 * x / y),
    }
}

impl Sampler {
    pub fn new(cells: UVec2, jitter: bool) -> Self {
        let count = cells.element_product();
        let pattern_count = (2048 / count).max(32).next_power_of_two();
        let mut random = Random(0);
        let lens_cell_of_layer = random.permutation(count);
        let mut patterns = Vec::new();
        for pattern in 0..pattern_count {
            // Times that are evenly spaced leave less noise than ones jittered each by itself.
            let delay = (pattern as f32 + 0.5) / pattern_count as f32;
            let (offsets, lenses) = (random.square(cells), random.square(cells));
            let (layers, details) = (random.permutation(count), random.permutation(count));
            patterns.extend((0..count as usize).map(|cell| Sample {
                // A lone sample stays in the middle, where shadow maps and previews expect it.
                offset: if jitter && count > 1 { offsets[cell] } else { Self::centre(cells, cell) + NUDGE },
                lens: concentric_disc(lenses[lens_cell_of_layer[layers[cell] as usize] as usize]),
                time: (layers[cell] as f32 + delay) / count as f32,
                detail: (details[cell] as f32 + random.fraction()) / count as f32,
                layer: layers[cell],
            }));
        }
        Self { cells, patterns, pattern_mask: pattern_count - 1 }
    }

    /// The middle of a cell, from the pixel's upper left corner.
    pub fn centre(cells: UVec2, cell: usize) -> Vec2 {
        (UVec2::new(cell as u32 % cells.x, cell as u32 / cells.x).as_vec2() + 0.5) / cells.as_vec2()
    }

    /// The number of samples in a pixel.
    #[inline]
    pub fn count(&self) -> usize {
        self.cells.element_product() as usize
    }

    /// A pixel's samples, cell by cell in row order.
    #[inline]
    pub fn pixel(&self, pixel: IVec2) -> &[Sample] {
        &self.patterns[self.pattern_of(pixel) * self.count()..][..self.count()]
    }

    /// Which of the patterns a pixel has.
    #[inline]
    pub fn pattern_of(&self, pixel: IVec2) -> usize {
        (hash(pixel.x as u32, pixel.y as u32) & self.pattern_mask) as usize
    }

    pub fn patterns(&self) -> impl ExactSizeIterator<Item = &[Sample]> {
        self.patterns.chunks_exact(self.count())
    }
}
