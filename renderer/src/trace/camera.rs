//! The camera's rays.

use glam::{Affine2, IVec2, Vec3};

use super::beam::Probe;
use super::shade::Differentials;
use super::wave::Path;
use crate::film::Sample;
use crate::scene::World;

pub(super) struct CameraRays<'a> {
    world: &'a World,
    /// From a raster position to x and y in camera space, at depth 1.
    from_raster: Affine2,
}

impl<'a> CameraRays<'a> {
    pub fn new(world: &'a World) -> Self {
        let camera = &world.camera;
        let scale = camera.pixels_per_unit / (camera.to_raster * Vec3::Z.extend(1.0)).w;
        Self { world, from_raster: Affine2::from_mat2_translation(scale, camera.raster(Vec3::Z)).inverse() }
    }

    pub fn path(&self, pixel: IVec2, sample: &Sample) -> Path {
        let (camera, options) = (&self.world.camera, &self.world.options);
        let point = self.from_raster.transform_point2(pixel.as_vec2() + sample.offset);
        let steps = [self.from_raster.matrix2.x_axis, self.from_raster.matrix2.y_axis].map(|step| step.extend(0.0));
        let pixel_size = steps[0].length().min(steps[1].length());
        let (origin, towards) = match (camera.perspective, camera.lens) {
            (false, _) => (point.extend(0.0), Vec3::Z),
            (true, None) => (Vec3::ZERO, point.extend(1.0)),
            (true, Some(lens)) => {
                let on_lens = sample.lens * lens.radius;
                (on_lens.extend(0.0), (point - on_lens / lens.focal_distance).extend(1.0))
            }
        };
        let (length, direction) = (towards.length(), towards.normalize());
        let (width, spread, differentials) = if camera.perspective {
            let turns = steps.map(|step| step.reject_from_normalized(direction) / length);
            (0.0, pixel_size / length, Differentials { origin: [Vec3::ZERO; 2], direction: turns })
        } else {
            (pixel_size, 0.0, Differentials { origin: steps, direction: [Vec3::ZERO; 2] })
        };
        let mut range = [camera.near * length, (camera.far * length).min(f32::MAX)];
        for plane in &options.clipping_planes {
            let (height, rate) = (plane.dot(origin.extend(1.0)), plane.dot(direction.extend(0.0)));
            range = match rate {
                ..0.0 => [range[0].max(-height / rate), range[1]],
                _ => [range[0], range[1].min(-height / rate.abs())],
            };
        }
        let time = camera.shutter[0] + (camera.shutter[1] - camera.shutter[0]) * sample.time;
        let probe = Probe {
            origin,
            direction,
            facing: Vec3::Z,
            range,
            width,
            spread,
            coarseness: 1.0,
            time,
            detail: sample.detail,
            leaving: None,
        };
        Path { probe, differentials, sample: 0 }
    }
}
