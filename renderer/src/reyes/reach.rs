//! Bounds on the screen.

use glam::{IVec2, Vec2, Vec3, Vec3Swizzles};

use super::Stage;
use crate::geometry::Aabb;
use crate::pixels::Pixels;

/// Covers rounding, and the overlap that grids are given along their edges.
const RASTER_SLACK: f32 = 0.1;
const DEPTH_SLACK: f32 = 1e-4;

/// Where something can be seen.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reach {
    /// Only the samples of these pixels see it.
    pub pixels: Pixels,
    /// None sees it nearer than this.
    pub depth: f32,
}

impl Reach {
    /// `None` if no pixel is in both.
    pub fn within(self, outer: &Self) -> Option<Self> {
        let pixels = self.pixels.intersection(outer.pixels);
        (!pixels.is_empty()).then_some(Self { pixels, depth: self.depth.max(outer.depth) })
    }

    /// Of a rectangle in raster space.
    pub fn new(low: Vec2, high: Vec2, depth: f32) -> Self {
        let pixel = |corner: Vec2| {
            let corner = corner.clamp(Vec2::splat(-1e6), Vec2::splat(1e6));
            corner.as_ivec2() - IVec2::from(corner.cmplt(corner.as_ivec2().as_vec2()))
        };
        Self { pixels: Pixels { min: pixel(low), max: pixel(high) + 1 }, depth }
    }
}

/// Points in camera space whose convex hull holds something.
#[derive(Clone, Copy)]
pub(super) struct Hull {
    pub bound: Aabb,
    /// The least and greatest x / z and y / z, which bound a slanted surface far better than the box does.
    slopes: [Vec2; 2],
}

impl Hull {
    pub const EMPTY: Self = Self { bound: Aabb::EMPTY, slopes: [Vec2::INFINITY, Vec2::NEG_INFINITY] };

    #[inline]
    pub fn include(&mut self, point: Vec3) {
        let slope = point.xy() / point.z;
        *self =
            Self { bound: self.bound.including(point), slopes: [self.slopes[0].min(slope), self.slopes[1].max(slope)] };
    }
}

impl Stage<'_> {
    /// Where all that is within `margin` of a hull can be seen, with `pixels` to spare; `None` if it is out of view.
    pub(super) fn reach(&self, hull: &Hull, margin: f32, pixels: f32) -> Option<Reach> {
        let camera = &self.world.camera;
        let bound = hull.bound.padded(margin);
        let is_cut = |plane: &glam::Vec4| bound.corners().iter().all(|corner| plane.dot(corner.extend(1.0)) > 0.0);
        let in_depth = bound.max.z >= camera.near && bound.min.z <= camera.far;
        if !in_depth || bound.is_empty() || self.world.options.clipping_planes.iter().any(is_cut) {
            return None;
        }
        let (nearest, farthest) = (bound.min.z.max(camera.near), bound.max.z);
        // The bound on the plane at depth 1.
        let (low, high) = if !camera.perspective {
            (bound.min.xy(), bound.max.xy())
        } else if bound.min.z > 0.5 * camera.near {
            let [low, high] = hull.slopes;
            let blur = camera.defocus(nearest).abs().max(camera.defocus(farthest).abs());
            let spread = |slope: Vec2| (slope * slope + 1.0).map(f32::sqrt) * (margin / bound.min.z) + blur;
            let steepest = low.abs().max(high.abs());
            (low - spread(steepest), high + spread(steepest))
        } else {
            let (radius, tilt) =
                camera.lens.map_or((0.0, 0.0), |lens| (lens.radius, lens.radius / lens.focal_distance));
            let (low, high) = (bound.min.xy() - radius, bound.max.xy() + radius);
            ((low / nearest).min(low / farthest) - tilt, (high / nearest).max(high / farthest) + tilt)
        };
        let limit = Vec2::splat(1e20);
        let (low, high) = (low.clamp(-limit, limit), high.clamp(-limit, limit));
        let corners = [low, high, low.with_x(high.x), high.with_x(low.x)];
        let raster = Aabb::around(corners.map(|corner| camera.raster(corner.extend(1.0)).extend(0.0)))
            .padded(RASTER_SLACK + pixels);
        let depth = bound.min.z - bound.min.z.abs() * DEPTH_SLACK;
        let whole = Reach { pixels: self.film.whole_picture(), depth: f32::MIN };
        Reach::new(raster.min.xy(), raster.max.xy(), depth).within(&whole)
    }
}
