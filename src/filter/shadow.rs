//! Percentage-closer filtering of depth maps (Reeves, Salesin and Cook): depths are compared first, then averaged.

use std::ops::Range;

use super::random::Random;
use super::simd::Real;
use crate::cache::{GROUP_CHANNELS, OpenTexture};
use crate::pixel::{Axis, Block, Bounds, Channels, Region, TexturePixel, TileRect};
use crate::{Error, Footprint3, Matrix, Member, Options, Result, Wrap};

const MOST_SAMPLES: u32 = 4096;
/// The surface's tilt can bring a sample no nearer to the light than this share of its depth; at a silhouette it
/// would otherwise escape every shadow.
const STEEPEST: f32 = 0.1;

pub(crate) struct ShadowMap<'a> {
    channels: Channels<'a>,
    channel: usize,
    depths: &'a Member,
    to_camera: &'a Matrix,
    to_screen: &'a Matrix,
    options: &'a Options,
}

/// A point in the map: texels across and down from its corner, and depth.
type MapPoint = [f32; 3];

fn transformed(matrix: &Matrix, [x, y, z]: [f32; 3]) -> [f32; 4] {
    std::array::from_fn(|at| x * matrix[at] + y * matrix[4 + at] + z * matrix[8 + at] + matrix[12 + at])
}

impl<'a> ShadowMap<'a> {
    pub(crate) fn new(texture: &'a OpenTexture, options: &'a Options) -> Result<Self> {
        let (Some(to_camera), Some(to_screen)) = (&texture.info.world_to_camera, &texture.info.world_to_screen) else {
            return Err(Error::invalid("not a shadow map: it lacks the light's matrices").in_file(texture.name()));
        };
        let channel = options.first_channel.min(texture.info.channels - 1);
        let channels = Channels::new(texture, channel / GROUP_CHANNELS);
        let depths = &texture.rset.members()[0];
        Ok(Self { channels, channel: channel % GROUP_CHANNELS, depths, to_camera, to_screen, options })
    }

    /// `None` behind the light.
    fn project(&self, point: [f32; 3]) -> Option<MapPoint> {
        let ([x, y, _, w], [_, _, z, depth_w]) =
            (transformed(self.to_screen, point), transformed(self.to_camera, point));
        let [width, height] = self.depths.extent;
        let point = [(0.5 + 0.5 * x / w) * width, (0.5 - 0.5 * y / w) * height, z / depth_w];
        (w > 0.0 && point.iter().all(|value| value.is_finite())).then_some(point)
    }

    /// The share of the footprint that is in shadow.
    pub(crate) fn occlusion(&self, pixels: &mut TexturePixel, footprint: &Footprint3) -> f32 {
        let Some(centre) = self.project(footprint.p) else { return 0.0 };
        let change = |step: [f32; 3]| -> MapPoint {
            let moved = self.project([0, 1, 2].map(|at| footprint.p[at] + step[at]));
            moved.map_or([0.0; 3], |moved| [0, 1, 2].map(|at| moved[at] - centre[at]))
        };
        let (dx, dy) = (change(footprint.dpdx), change(footprint.dpdy));
        let [(left, width), (top, height)] = [0, 1].map(|axis| {
            let (own, extent) = ((dx[axis] * dx[axis] + dy[axis] * dy[axis]).sqrt(), self.depths.extent[axis]);
            let width =
                (own * self.options.width[axis] + self.options.blur[axis] * extent).at_least(1.0).at_most(2.0 * extent);
            ((centre[axis] - 0.5 * width).within(4.0 * extent), width)
        });

        // Comparing a tilted surface's neighbours with the centre's depth would make it shadow itself.
        let area = dx[0] * dy[1] - dx[1] * dy[0];
        let tilt = [(dx[2] * dy[1] - dy[2] * dx[1]) / area, (dy[2] * dx[0] - dx[2] * dy[0]) / area];
        let region = ShadowBox { centre, tilt, start: [left, top], size: [width, height], seed: footprint.p };
        let [across, down] = [0, 1].map(|axis| region.touched(axis));
        pixels.accesses.texels += (across.len() * down.len()).min(self.samples() as usize) as u64;
        let value_type = self.channels.texture().layout.value_type;
        let depth = |texel: Block| value_type.value(&texel.window(0)[self.channel * value_type.bytes()..]);
        let bounds = Bounds { first: [across.start, down.start], size: [across.len() as u32, down.len() as u32] };
        if let Some(tile) = TileRect::holding(self.channels, 0, &bounds) {
            let texels = pixels.tile(self.channels.texture(), &tile);
            return self.compare(&region, |column, row| depth(texels.part(&Bounds::texel([column, row]))));
        }
        let axes = [0, 1].map(|axis| Axis::whole(self.depths.size()[axis], Wrap::Black));
        self.compare(&region, |column, row| {
            let (bounds, mut found) = (Bounds::texel([column, row]), f32::INFINITY);
            let texel = Region { channels: self.channels, member: 0, axes, layer: 0, bounds };
            pixels.for_each_part(&texel, |part, block| found = if part.is_black { found } else { depth(*block) });
            found
        })
    }

    fn samples(&self) -> u32 {
        self.options.samples.clamp(1, MOST_SAMPLES)
    }

    /// Every texel of a small region, by its area in it; of a larger one, a jittered grid.
    #[inline]
    fn compare(&self, region: &ShadowBox, mut depth_at: impl FnMut(i32, i32) -> f32) -> f32 {
        let ShadowBox { centre, tilt, start, size, .. } = *region;
        let (unbiased, steepest) = (centre[2] - self.options.bias, -STEEPEST * centre[2].abs());
        let mut shadowed = |column: i32, row: i32| {
            let nearer = tilt[0] * (column as f32 + 0.5 - centre[0]) + tilt[1] * (row as f32 + 0.5 - centre[1]);
            f32::from(depth_at(column, row) < unbiased + nearer.at_most(0.0).at_least(steepest))
        };
        let [across, down] = [0, 1].map(|axis| region.touched(axis));
        let (mut sum, mut total) = (0.0, 0.0);
        if across.len() * down.len() <= self.samples().max(9) as usize {
            let overlap = |texel: i32, axis: usize| {
                (texel as f32 + 1.0).at_most(start[axis] + size[axis]) - (texel as f32).at_least(start[axis])
            };
            for row in down {
                for column in across.clone() {
                    let weight = overlap(column, 0) * overlap(row, 1);
                    sum += weight * shadowed(column, row);
                    total += weight;
                }
            }
        } else {
            let (mut random, side) =
                (Random::new(bytemuck::bytes_of(&region.seed), self.options.seed), (self.samples() - 1).isqrt() + 1);
            let step = size.map(|size| size / side as f32);
            let mut within = |cell: u32, axis: usize, end: i32| {
                floor(start[axis] + (cell as f32 + random.uniform()) * step[axis]).min(end - 1)
            };
            for row in 0..side {
                for column in 0..side {
                    sum += shadowed(within(column, 0, across.end), within(row, 1, down.end));
                }
            }
            total = (side * side) as f32;
        }
        (sum / total).at_least(0.0)
    }
}

/// A box in the map, in texels, around a point of a surface whose depth changes by `tilt` for each.
#[derive(Clone, Copy)]
struct ShadowBox {
    centre: MapPoint,
    tilt: [f32; 2],
    start: [f32; 2],
    size: [f32; 2],
    seed: [f32; 3],
}

impl ShadowBox {
    fn touched(&self, axis: usize) -> Range<i32> {
        floor(self.start[axis])..-floor(-(self.start[axis] + self.size[axis]))
    }
}

/// Without the call that `f32::floor` is on a plain x86-64.
#[inline]
fn floor(value: f32) -> i32 {
    let truncated = value.to_int();
    truncated - i32::from(truncated as f32 > value)
}
