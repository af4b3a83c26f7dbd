//! From camera space to the picture.

use glam::{Mat2, Mat4, UVec2, Vec2, Vec3, Vec4, vec2, vec3, vec4};

use super::{Motion, Options, Projection};
use crate::geometry::Aabb;
use crate::pixels::Pixels;

/// The depth at which a perspective camera's near plane is put, if the scene has it nearer.
const LEAST_DEPTH: f32 = 1e-6;

/// A thin lens.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lens {
    pub radius: f32,
    pub focal_distance: f32,
}

pub(crate) struct Camera {
    /// Of the whole picture.
    pub resolution: UVec2,
    /// The pixels in the crop window.
    pub crop: Pixels,
    /// From world to camera space.
    pub placement: Motion,
    pub perspective: bool,
    pub near: f32,
    pub far: f32,
    pub shutter: [f32; 2],
    pub lens: Option<Lens>,
    pub to_screen: Mat4,
    pub to_ndc: Mat4,
    pub to_raster: Mat4,
    /// The pixels by which a point moves for a unit step in x and y, at depth 1 in perspective.
    pub pixels_per_unit: Mat2,
}

fn projection_matrix(options: &Options) -> Mat4 {
    // Depths from 0 to 1 between planes at 1e-10 and 1e38 would give a matrix that cannot be inverted.
    let [near, far] = options.clipping;
    match options.projection {
        Projection::Orthographic => {
            let scale = if far < 1e20 { 1.0 / (far - near) } else { 1.0 };
            Mat4::from_scale(vec3(1.0, 1.0, scale)) * Mat4::from_translation(Vec3::NEG_Z * near)
        }
        Projection::Perspective(fov) => {
            let near = near.max(1e-3_f32.min(far * 0.5));
            let (zoom, scale) = (1.0 / (fov.to_radians() * 0.5).tan(), 1.0 / (1.0 - near / far));
            Mat4::from_cols(Vec4::X * zoom, Vec4::Y * zoom, vec4(0.0, 0.0, scale, 1.0), Vec4::Z * (-near * scale))
        }
    }
}

impl Camera {
    pub fn new(options: &Options, world_to_camera: &Motion) -> Self {
        let (resolution, aspect) = (options.picture_size(), options.aspect());
        let [left, right, bottom, top] = options.screen_window.unwrap_or_else(|| {
            let half = if aspect >= 1.0 { vec2(aspect, 1.0) } else { vec2(1.0, 1.0 / aspect) };
            [-half.x, half.x, -half.y, half.y]
        });
        let to_screen = options.screen_transform * projection_matrix(options);
        let to_ndc = Mat4::from_scale(vec3(right - left, bottom - top, 1.0).recip())
            * Mat4::from_translation(vec3(-left, -top, 0.0))
            * to_screen;
        let to_raster = Mat4::from_scale(resolution.as_vec2().extend(1.0)) * to_ndc;
        let perspective = to_raster.z_axis.w != 0.0;
        let [x_min, x_max, y_min, y_max] = options.crop_window;
        // A fraction such as 0.3 is a little more than it says, which must not cost a pixel.
        let pixel = |fraction: Vec2| (fraction * resolution.as_vec2() - 1e-3).ceil().as_ivec2();
        let crop = Pixels { min: pixel(vec2(x_min, y_min)), max: pixel(vec2(x_max, y_max)) };
        let lens = options.depth_of_field.filter(|_| perspective).map(|depth| Lens {
            radius: 0.5 * depth.focal_length / depth.f_stop,
            focal_distance: depth.focal_distance,
        });
        Self {
            resolution,
            crop: crop.intersection(Pixels::of_size(resolution)),
            placement: world_to_camera.during(options.shutter),
            perspective,
            near: if perspective { options.clipping[0].max(LEAST_DEPTH) } else { options.clipping[0] },
            far: options.clipping[1],
            shutter: options.shutter,
            lens,
            to_screen,
            to_ndc,
            to_raster,
            pixels_per_unit: Mat2::from_cols(
                to_raster.x_axis.truncate().truncate(),
                to_raster.y_axis.truncate().truncate(),
            ),
        }
    }

    /// From camera space to the picture as a square from -1 to 1, with y up: how texture files describe a view.
    pub fn to_square(&self) -> Mat4 {
        Mat4::from_translation(vec3(-1.0, 1.0, 0.0)) * Mat4::from_scale(vec3(2.0, -2.0, 1.0)) * self.to_ndc
    }

    /// The raster position of a point in front of the camera.
    #[inline]
    pub fn raster(&self, point: Vec3) -> Vec2 {
        let projected = self.to_raster * point.extend(1.0);
        vec2(projected.x, projected.y) / projected.w
    }

    /// Seen from the place `l` on the unit lens, a point at `depth` moves by `defocus * (pixels_per_unit * l)`.
    #[inline]
    pub fn defocus(&self, depth: f32) -> f32 {
        self.lens.map_or(0.0, |lens| lens.radius * (1.0 / lens.focal_distance - 1.0 / depth))
    }

    /// How many pixels along x and y a unit of defocus can move a point.
    pub fn lens_reach(&self) -> Vec2 {
        vec2(self.pixels_per_unit.row(0).length(), self.pixels_per_unit.row(1).length())
    }

    /// The most pixels that a unit of length covers at `depth`.
    pub fn magnification(&self, depth: f32) -> f32 {
        self.lens_reach().max_element() / if self.perspective { depth } else { 1.0 }
    }

    /// Whether some of the camera's rays start, on the near plane, inside a box in camera space.
    pub fn starts_within(&self, bound: &Aabb) -> bool {
        if !(bound.min.z..bound.max.z).contains(&self.near) {
            return false;
        }
        let on_screen = Aabb::around(bound.corners().map(|corner| self.raster(corner.with_z(self.near)).extend(0.0)));
        on_screen.max.truncate().cmpgt(Vec2::ZERO).all()
            && on_screen.min.truncate().cmplt(self.resolution.as_vec2()).all()
    }

    /// The area in pixels of a box in camera space, which is its level of detail. It is unbounded at the eye.
    pub fn raster_area(&self, bound: &Aabb, to_camera: &Mat4) -> f32 {
        let corners = bound.corners().map(|corner| to_camera.project_point3(corner));
        if self.perspective && corners.iter().any(|corner| corner.z < LEAST_DEPTH) {
            return 1e30;
        }
        let size = Aabb::around(corners.map(|corner| self.raster(corner).extend(0.0))).size();
        (size.x * size.y).min(1e30)
    }
}
