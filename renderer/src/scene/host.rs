//! The scene's answers to shaders.

use std::path::PathBuf;

use glam::{Mat4, Vec2, Vec3};

use super::{Attributes, Object, Options, Projection, World, spelled};
use crate::shading::{Host, RayInfo, Tracer, Value};

/// The scene as one object's shaders see it, or an imager.
#[derive(Clone, Copy)]
pub(crate) struct ObjectHost<'a> {
    world: &'a World,
    object: Option<&'a Object>,
    pub tracer: Option<&'a dyn Tracer>,
    pub ray: RayInfo<'a>,
}

fn floats(values: impl Into<Vec<f32>>) -> Value {
    Value::Floats(values.into())
}

fn inverse(matrix: Mat4) -> Mat4 {
    matrix.as_dmat4().inverse().as_mat4()
}

impl<'a> ObjectHost<'a> {
    pub fn new(world: &'a World, object: &'a Object) -> Self {
        Self { object: Some(object), ..Self::for_imager(world) }
    }

    pub fn for_imager(world: &'a World) -> Self {
        Self { world, object: None, tracer: None, ray: RayInfo::default() }
    }
}

impl super::Camera {
    /// From one of the camera's own spaces, or world space, to camera space.
    pub fn space(&self, name: &str) -> Option<Mat4> {
        Some(match name {
            "camera" | "current" => Mat4::IDENTITY,
            "world" => self.placement.first(),
            "screen" => inverse(self.to_screen),
            "NDC" => inverse(self.to_ndc),
            "raster" => inverse(self.to_raster),
            _ => return None,
        })
    }
}

impl Host for ObjectHost<'_> {
    fn space(&self, name: &str) -> Option<Mat4> {
        if name == "object" {
            return Some(self.object.map_or(Mat4::IDENTITY, Object::matrix));
        }
        let scoped = || self.object?.attributes.space(name);
        let World { camera, spaces, options, .. } = self.world;
        let named = || Some(spaces.get(name)?.to_camera(Some(camera), options.shutter));
        camera.space(name).or_else(scoped).or_else(named)
    }

    fn attribute(&self, name: &str) -> Option<Value> {
        self.object?.attributes.query(name)
    }

    fn option(&self, name: &str) -> Option<Value> {
        match name {
            "Frame" => self.world.frame.map(|frame| (frame as f32).into()),
            _ => self.world.options.query(name),
        }
    }

    fn in_shading_samples(&self, point: Vec3) -> Option<Vec2> {
        Some(self.world.camera.raster(point) / self.object?.attributes.shading_rate.sqrt())
    }

    fn find_texture(&self, name: &str) -> PathBuf {
        // The texture system does the search, since the file may be on a tile server and not here.
        let (run, name) = (&self.world.run, spelled(name));
        let path = run.given_texture(&name, || self.world.options.search_paths.texture_folders()).unwrap_or(name);
        run.freshness.prepare(&run.textures, &path);
        path
    }

    fn tracer(&self) -> Option<&dyn Tracer> {
        self.tracer
    }

    fn ray_info(&self) -> RayInfo<'_> {
        self.ray
    }
}

impl Attributes {
    /// From a space that `ScopedCoordinateSystem` named to camera space.
    pub fn space(&self, name: &str) -> Option<Mat4> {
        self.spaces.get(name).copied()
    }

    /// An attribute by the name that shaders and conditions use.
    pub fn query(&self, name: &str) -> Option<Value> {
        let given = || self.named.get(name).cloned();
        Some(match name.strip_prefix("Ri:").unwrap_or(name) {
            "ShadingRate" => self.shading_rate.into(),
            "Sides" => (1.0 + f32::from(self.two_sided)).into(),
            "Matte" => f32::from(self.matte).into(),
            "Color" => floats(self.color.to_array()),
            "Opacity" => floats(self.opacity.to_array()),
            "Orientation" => if self.inside_out { "inside" } else { "outside" }.into(),
            "TextureCoordinates" => floats(self.texture_coordinates.map(|st| st.to_array()).as_flattened()),
            "GeometricApproximation:motionfactor" => self.motion_factor.into(),
            "GeometricApproximation:focusfactor" => self.focus_factor.into(),
            "displacementbound:sphere" => given().unwrap_or(0.0.into()),
            "displacementbound:coordinatesystem" => given().unwrap_or("object".into()),
            _ => return given(),
        })
    }
}

impl Options {
    /// An option by the name that shaders and conditions use.
    pub fn query(&self, name: &str) -> Option<Value> {
        Some(match name.strip_prefix("Ri:").unwrap_or(name) {
            "Format" | "DeviceResolution" => floats(self.resolution.as_vec2().extend(self.pixel_aspect).to_array()),
            "FrameAspectRatio" => self.aspect().into(),
            "CropWindow" => floats(self.crop_window),
            "DepthOfField" => floats(
                self.depth_of_field
                    .map_or([1e38, 0.0, 0.0], |depth| [depth.f_stop, depth.focal_length, depth.focal_distance]),
            ),
            "Shutter" => floats(self.shutter),
            "Clipping" => floats(self.clipping),
            "PixelSamples" => floats(self.pixel_samples.as_vec2().to_array()),
            "ProjectionName" if self.projection == Projection::Orthographic => "orthographic".into(),
            "ProjectionName" => "perspective".into(),
            _ => return self.named.get(name).cloned(),
        })
    }
}
