//! What shaders ask of the renderer.

use std::path::PathBuf;

use glam::{Mat4, Vec2, Vec3};

use super::{ShadingContext, Value};

/// The scene as one grid's primitive sees it. "Current" space is camera space.
pub trait Host {
    /// The transformation from a named space to current space, acting on column vectors: "object", "world",
    /// "screen", "NDC", "raster", or a name from `CoordinateSystem`. Never asked for "current", "camera" or "shader".
    fn space(&self, name: &str) -> Option<Mat4>;

    /// The answer to `attribute()`: "ShadingRate", "Sides", "Matte", "displacementbound:sphere", "user:name"...
    fn attribute(&self, name: &str) -> Option<Value>;

    /// The answer to `option()`: "Format", "Clipping" (which `depth()` needs), "Shutter", "user:name"...
    fn option(&self, name: &str) -> Option<Value>;

    /// What to ask the texture system for. Asked once for each name and context.
    fn find_texture(&self, name: &str) -> PathBuf;

    /// Where a point of current space is on the screen, in units of the shading rate's side, if there is a screen.
    fn in_shading_samples(&self, _point: Vec3) -> Option<Vec2> {
        None
    }

    /// The ray tracer. Without one, every ray misses.
    fn tracer(&self) -> Option<&dyn Tracer> {
        None
    }

    /// About the ray that found this point of the grid, for `rayinfo()`.
    fn ray_info(&self) -> RayInfo<'_> {
        RayInfo::default()
    }
}

/// Why a ray was fired, which decides the objects that it sees.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum RayKind {
    /// From the eye; micropolygon grids count as this.
    #[default]
    Camera,
    /// By `trace()`, `environment("raytrace")` or `gather`.
    Specular,
    /// By `occlusion()` or `indirectdiffuse()`.
    Diffuse,
    /// By `transmission()`, `shadow("raytrace")` or a light's traced shadows.
    Transmission,
}

/// What the rays that found a grid's points have in common.
#[derive(Clone, Copy, Debug, Default)]
pub struct RayInfo<'a> {
    /// Why they were fired.
    pub kind: RayKind,
    /// 0 for the camera's rays, 1 for the rays that their hits fire, and so on.
    pub depth: u32,
    /// How many of those bounces were diffuse.
    pub diffuse_depth: u32,
    /// The "label" that the shader gave them.
    pub label: &'a str,
    /// In the quick pass of a texture budget, the camera's ray that each hit serves; otherwise empty.
    pub samples: &'a [u32],
}

/// A ray in current space, with its differentials.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ray {
    /// The point of the grid that fired it.
    pub point: u32,
    /// Usually on the surface: the tracer applies the bias.
    pub origin: Vec3,
    /// Finite and of unit length.
    pub direction: Vec3,
    /// May be infinite.
    pub max_distance: f32,
    /// In the shutter interval, as a fraction from 0 to 1 that depends only on the shaded point and the sample.
    pub shutter: f32,
    /// The offsets of the origins of the two differential rays.
    pub origin_differentials: [Vec3; 2],
    /// The offsets of their directions.
    pub direction_differentials: [Vec3; 2],
}

/// What a batch of rays must find out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RayGoal {
    /// Only the distance to the nearest hit; no shader need run unless variables are wanted.
    Distance,
    /// The opacity gathered along the whole ray.
    Opacity,
    /// The distance, and the colour and opacity seen along the ray, composited through transparent hits.
    Color,
}

/// A batch of rays from one grid.
#[derive(Clone, Copy, Debug)]
pub struct RayQuery<'a> {
    /// Why they are fired.
    pub kind: RayKind,
    /// What to find.
    pub goal: RayGoal,
    /// The rays.
    pub rays: &'a [Ray],
    /// The shader's "bias", in place of the attribute's.
    pub bias: Option<f32>,
    /// For `rayinfo("label")` at the hits.
    pub label: &'a str,
    /// Names to read from the nearest hit's grid after shading it, with [`Grid::channels`](super::Grid::channels).
    pub variables: &'a [&'a str],
}

/// What one ray found. The default is a miss.
#[derive(Clone, Copy, Debug, Default)]
pub struct RayResult {
    /// To the nearest hit.
    pub distance: Option<f32>,
    /// Premultiplied by the opacity.
    pub color: Vec3,
    /// 1 where no light gets through.
    pub opacity: Vec3,
}

/// The answers to a [`RayQuery`]. They come sized and set to misses.
#[derive(Debug, Default)]
pub struct RayResults {
    /// One for each ray.
    pub rays: Vec<RayResult>,
    /// Variable `v` of ray `r` is at `r * variables.len() + v`. A float is repeated three times.
    pub variables: Vec<Option<Vec3>>,
}

/// Traces the rays of one grid. It knows that grid's depth, bias and limits.
pub trait Tracer {
    /// Traces a batch. `context` is free to shade the hits, which may trace in turn.
    fn trace(&self, context: &mut ShadingContext, query: &RayQuery<'_>, results: &mut RayResults);
}
