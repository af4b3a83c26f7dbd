//! From a bucket's samples to its pixels: the filter, the exposure, then the imager.

use glam::{Vec3, Vec4};

use super::samples::NO_DEPTH;
use super::{Bucket, Film, SampleValues};
use crate::display::{Developed, Plane};
use crate::pixels::Pixels;
use crate::scene::{DepthFilter, ObjectHost};
use crate::shading::{FloatGlobal, Grid, Layout, ShaderInstance, ShadingContext, TripleGlobal};

/// An imager runs over squares of this side, fixed to the picture, so that its derivatives do not depend on buckets.
pub(super) const IMAGER_TILE: i32 = 16;

/// One thread's memory for developing buckets.
#[derive(Default)]
pub(super) struct Darkroom {
    /// Under each of the displays' filters.
    pub pixels: Vec<Developed>,
    grid: Grid,
}

fn filter_depths(depths: &[f32], filter: DepthFilter) -> f32 {
    let seen = depths.iter().copied().filter(|&depth| depth < NO_DEPTH);
    match filter {
        DepthFilter::Min | DepthFilter::Midpoint => seen.reduce(f32::min),
        DepthFilter::Max => seen.reduce(f32::max),
        DepthFilter::Average => seen.clone().reduce(|a, b| a + b).map(|sum| sum / seen.count() as f32),
    }
    .unwrap_or(NO_DEPTH)
}

impl Darkroom {
    /// `samples` is `None` if none saw anything.
    pub fn develop(
        &mut self,
        film: &Film,
        bucket: &Bucket,
        samples: Option<&SampleValues>,
        shading: &mut ShadingContext,
    ) {
        self.pixels.resize_with(film.kernels.len(), Developed::default);
        (0..film.kernels.len()).for_each(|filter| self.develop_with(filter, film, bucket, samples, shading));
    }

    fn develop_with(
        &mut self,
        filter: usize,
        film: &Film,
        bucket: &Bucket,
        samples: Option<&SampleValues>,
        shading: &mut ShadingContext,
    ) {
        let (options, Developed { planes, depths }) = (&film.world.options, &mut self.pixels[filter]);
        planes.resize_with(film.displays.planes.len(), Vec::new);
        depths.clear();
        if let Some(samples) = samples {
            for (plane, values) in planes.iter_mut().zip(&samples.values) {
                if film.displays.wants_color {
                    film.kernels[filter].apply(values, bucket.sampled, bucket.pixels, plane);
                }
            }
            if film.displays.wants_depth {
                let count = film.sampler.count();
                let own = |pixel| &samples.depths[bucket.sampled.index(pixel) * count..][..count];
                depths.extend(bucket.pixels.iter().map(|pixel| filter_depths(own(pixel), options.depth_filter)));
            }
        } else {
            planes.iter_mut().for_each(|plane| *plane = vec![Vec4::ZERO; bucket.pixels.area()]);
            depths.resize(bucket.pixels.area(), NO_DEPTH);
        }
        planes[0].iter_mut().for_each(|pixel| *pixel = options.exposure.apply(pixel.truncate()).extend(pixel.w));
        if let Some(imager) = options.imager.as_ref().filter(|_| film.displays.wants_color) {
            for square in bucket.pixels.in_squares(IMAGER_TILE).iter() {
                let tile = Pixels::from(square).scaled(IMAGER_TILE).intersection(bucket.pixels);
                self.run_imager(filter, film, imager, bucket.pixels, tile, shading);
            }
        }
    }

    fn run_imager(
        &mut self,
        filter: usize,
        film: &Film,
        imager: &ShaderInstance,
        bucket: Pixels,
        tile: Pixels,
        shading: &mut ShadingContext,
    ) {
        let (grid, planes) = (&mut self.grid, &mut self.pixels[filter].planes);
        let Some(opacity) = film.displays.planes.iter().position(|plane| *plane == Plane::Opacity) else { return };
        let pixels: Vec<_> = tile.iter().map(|pixel| (pixel.as_vec2() + 0.5, bucket.index(pixel))).collect();
        let pixel_size = film.world.camera.resolution.as_vec2().recip();
        grid.reset(Layout::Rectangle { columns: tile.width(), rows: tile.height() });
        grid.fill_triples(TripleGlobal::P, |point| pixels[point].0.extend(0.0));
        let globals =
            [[FloatGlobal::U, FloatGlobal::S, FloatGlobal::Du], [FloatGlobal::V, FloatGlobal::T, FloatGlobal::Dv]];
        for (axis, [parameter, coordinate, step]) in globals.into_iter().enumerate() {
            grid.fill_floats(parameter, |point| pixels[point].0[axis] * pixel_size[axis]);
            grid.fill_floats(coordinate, |point| pixels[point].0[axis]);
            grid.set_float(step, pixel_size[axis]);
        }
        for color in [TripleGlobal::Ci, TripleGlobal::Cs] {
            grid.fill_triples(color, |point| planes[0][pixels[point].1].truncate());
        }
        grid.fill_triples(TripleGlobal::Oi, |point| planes[opacity][pixels[point].1].truncate());
        grid.fill_floats(FloatGlobal::Alpha, |point| planes[0][pixels[point].1].w);
        let [open, close] = film.world.camera.shutter;
        grid.set_float(FloatGlobal::Time, open);
        grid.set_float(FloatGlobal::Dtime, close - open);

        shading.image(grid, imager, &ObjectHost::for_imager(film.world));

        for (point, &(_, index)) in pixels.iter().enumerate() {
            let (before, after): (Vec3, _) = (planes[opacity][index].truncate(), grid.triple(TripleGlobal::Oi, point));
            let mut alpha = grid.float(FloatGlobal::Alpha, point);
            // Imagers written for other renderers set only one of the two.
            if alpha == planes[0][index].w && after != before {
                alpha = after.element_sum() / 3.0;
            }
            planes[0][index] = grid.triple(TripleGlobal::Ci, point).extend(alpha);
            planes[opacity][index] = after.extend(0.0);
        }
    }
}
