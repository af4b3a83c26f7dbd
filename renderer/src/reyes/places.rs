//! Where a bucket's samples are, laid out for testing four at a time.

use std::sync::Arc;

use glam::{IVec2, Vec2, Vec4};

use crate::film::{Sample, Sampler};
use crate::pixels::Pixels;
use crate::scene::Camera;

/// The side, in pixels, of the squares whose greatest depth is kept for culling. Sheets hold whole ones.
pub(super) const TILE: i32 = 4;

/// The four values from `slot`.
#[inline(always)]
pub(super) fn lanes(values: &[f32], slot: usize) -> Vec4 {
    Vec4::from_slice(&values[slot..slot + 4])
}

/// A sample of a pattern, and its cell. Its place on the lens is in pixels for each unit of defocus.
pub(super) type Entry = (Sample, usize);

/// The sampler's patterns, rearranged: for each cell, or each layer, its entry in every pattern.
#[derive(Default)]
pub(super) struct SampleTables {
    by_cell: Vec<Vec<Entry>>,
    by_layer: Vec<Vec<Entry>>,
    lens_bounds: Arc<[Vec4]>,
}

impl SampleTables {
    pub fn new(sampler: &Sampler, camera: &Camera) -> Self {
        let (mut by_cell, mut by_layer) = (vec![Vec::new(); sampler.count()], vec![Vec::new(); sampler.count()]);
        for (cell, sample) in sampler.patterns().flat_map(|pattern| pattern.iter().enumerate()) {
            let lens = if camera.lens.is_some() { camera.pixels_per_unit * sample.lens } else { Vec2::ZERO };
            by_cell[cell].push((*sample, cell));
            by_layer[sample.layer as usize].push((Sample { lens, ..*sample }, cell));
        }
        let lens_bound = |layer: &Vec<Entry>| {
            layer.iter().fold(Vec4::INFINITY, |bound, (sample, _)| bound.min(Vec4::from((sample.lens, -sample.lens))))
        };
        Self { lens_bounds: by_layer.iter().map(lens_bound).collect(), by_cell, by_layer }
    }
}

/// The samples of one cell, or one layer, in a row of pixels.
pub(super) struct Run<'a> {
    /// The first one's slot, and the step to the next.
    slot: usize,
    step: usize,
    /// The row, within the bucket.
    pub row: usize,
    patterns: &'a [usize],
    table: &'a [Entry],
}

impl Run<'_> {
    /// The sample of the pixel in this column of the bucket, and its slot.
    #[inline(always)]
    pub fn sample(&self, column: usize) -> (usize, &Entry) {
        (self.slot + column * self.step, &self.table[self.patterns[column]])
    }
}

/// The samples lie in sheets, each of which is a lattice over the pixels: one sheet with every sample in its cell or,
/// if there is blur, a sheet for each layer with one sample in each pixel.
#[derive(Default)]
pub(super) struct SamplePlaces {
    pub pixels: Pixels,
    layered: bool,
    pub sheets: usize,
    /// The columns and rows that a pixel has in a sheet.
    pub per_pixel: IVec2,
    pub stride: usize,
    pub sheet_length: usize,
    /// In raster space.
    pub x: Vec<f32>,
    pub y: Vec<f32>,
    pub lens_x: Vec<f32>,
    pub lens_y: Vec<f32>,
    pub time: Vec<f32>,
    pub detail: Vec<f32>,
    /// For each layer, the box around its places on the lens.
    pub lens_bounds: Arc<[Vec4]>,
    tables: Arc<SampleTables>,
    /// For each pixel.
    patterns: Vec<usize>,
}

impl SamplePlaces {
    /// All the samples, a row of pixels after another.
    pub fn runs(&self) -> impl Iterator<Item = Run<'_>> {
        let (step, down) = (self.per_pixel.x as usize, self.per_pixel.y as usize);
        let tables = if self.layered { &self.tables.by_layer } else { &self.tables.by_cell };
        self.patterns.chunks_exact(self.pixels.width()).enumerate().flat_map(move |(row, patterns)| {
            tables.iter().enumerate().map(move |(index, table)| {
                let first =
                    if self.layered { index * self.sheet_length } else { index / step * self.stride + index % step };
                Run { slot: first + row * down * self.stride, step, row, patterns, table }
            })
        })
    }

    /// A read of four may start at the last sample, so there are three slots more than samples.
    pub fn slots(&self) -> usize {
        self.sheets * self.sheet_length + 3
    }

    pub fn has_lens(&self) -> bool {
        self.lens_bounds.first().is_some_and(|&bound| bound != Vec4::ZERO)
    }

    pub fn reset(&mut self, pixels: Pixels, sampler: &Sampler, tables: &Arc<SampleTables>, layered: bool) {
        (self.pixels, self.layered) = (pixels, layered);
        (self.tables, self.lens_bounds) = (Arc::clone(tables), Arc::clone(&tables.lens_bounds));
        (self.sheets, self.per_pixel) =
            if layered { (sampler.count(), IVec2::ONE) } else { (1, sampler.cells.as_ivec2()) };
        let whole_tiles = |pixels: usize| pixels.next_multiple_of(TILE as usize);
        self.stride = whole_tiles(pixels.width()) * self.per_pixel.x as usize;
        self.sheet_length = self.stride * whole_tiles(pixels.height()) * self.per_pixel.y as usize;
        self.patterns.clear();
        self.patterns.extend(pixels.iter().map(|pixel| sampler.pattern_of(pixel)));
        self.time.clear();
        self.detail.clear();

        let corner = pixels.min.as_vec2();
        self.fill_pair(|this| [&mut this.x, &mut this.y], |sample, pixel| corner + pixel + sample.offset);
        if self.has_lens() {
            self.fill_pair(|this| [&mut this.lens_x, &mut this.lens_y], |sample, _| sample.lens);
        }
    }

    /// Fills in `time` and `detail`, which most buckets do without.
    pub fn add_times_and_details(&mut self) {
        if self.time.is_empty() {
            self.fill_pair(
                |this| [&mut this.time, &mut this.detail],
                |sample, _| Vec2::new(sample.time, sample.detail),
            );
        }
    }

    /// Sets two of the arrays from each sample, and its pixel's place in the bucket.
    fn fill_pair(&mut self, arrays: fn(&mut Self) -> [&mut Vec<f32>; 2], value: impl Fn(&Sample, Vec2) -> Vec2) {
        let mut taken = arrays(self).map(std::mem::take);
        taken.iter_mut().for_each(|array| array.resize(self.slots(), 0.0));
        let [first, second] = taken.each_mut().map(|array| &mut array[..self.slots()]);
        for run in self.runs() {
            let mut pixel = Vec2::new(0.0, run.row as f32);
            for column in 0..run.patterns.len() {
                let (slot, (sample, _)) = run.sample(column);
                let Vec2 { x, y } = value(sample, pixel);
                (first[slot], second[slot]) = (x, y);
                pixel.x += 1.0;
            }
        }
        arrays(self).into_iter().zip(taken).for_each(|(array, filled)| *array = filled);
    }
}
