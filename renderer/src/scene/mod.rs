//! What a world block describes, ready for either hider. Everything is in camera space or knows how to get there.

mod attributes;
mod camera;
mod compression;
mod display;
mod fill;
mod filter;
mod host;
mod motion;
mod named;
mod options;
mod search_path;
mod solid;
mod space;
mod tone;
mod variables;

use std::sync::Arc;

use glam::{Mat4, Vec3};
use parking_lot::Mutex;

use crate::geometry::{Aabb, Primitive, Viewpoint};
use crate::run::Run;
use crate::shading::{Budgeting, Host, Shaders, ShadingContext};
pub(crate) use attributes::{Attributes, DetailRange};
pub(crate) use camera::Camera;
pub(crate) use compression::Compression;
pub(crate) use display::{Device, DisplayRequest, Output, PixelType};
pub(crate) use fill::{GridFiller, shading_type};
pub(crate) use filter::{FilterShape, PixelFilter};
pub(crate) use host::ObjectHost;
pub(crate) use motion::{Motion, bracket};
pub(crate) use named::{NamedValues, Table};
pub(crate) use options::{DepthFilter, DepthOfField, Options, Projection};
pub(crate) use search_path::{SearchPaths, parse_search_path, spelled, unexpanded_folder};
pub(crate) use solid::{Interior, Solid, SolidLeaf, SolidOperation, SolidTree};
pub(crate) use space::Space;
pub(crate) use tone::{Exposure, Quantizer};
pub(crate) use variables::Variables;

/// One picture's worth of scene.
pub(crate) struct World {
    pub run: Arc<Run>,
    pub options: Arc<Options>,
    pub camera: Arc<Camera>,
    /// The number given to `FrameBegin`.
    pub frame: Option<i32>,
    /// How many worlds of the scene were read before it.
    pub index: usize,
    pub objects: Vec<Arc<Object>>,
    /// Those of the procedurals that have been read so far.
    pub procedural_variables: Arc<Mutex<Variables>>,
    /// The coordinate systems that the scene named.
    pub spaces: Table<Space>,
}

/// A primitive, or a promise of some, in its place.
pub(crate) struct Object {
    pub content: Content,
    /// From object to camera space. If it moves, its first and last keys are at the shutter's ends.
    pub to_camera: Motion,
    pub attributes: Arc<Attributes>,
    pub solid: Option<SolidLeaf>,
    /// The samples that see it, under level of detail: those whose `detail` is from the first number up to the second.
    pub presence: [f32; 2],
}

pub(crate) enum Content {
    Primitive {
        /// Instances share it.
        primitive: Primitive,
        /// The time of each deformation key; empty if it is rigid.
        times: Box<[f32]>,
    },
    Procedural {
        /// In object space.
        bound: Aabb,
        source: Box<dyn Procedural>,
    },
}

impl Content {
    /// In object space.
    pub fn bound(&self) -> Aabb {
        match self {
            Self::Primitive { primitive, .. } => primitive.bound(),
            Self::Procedural { bound, .. } => *bound,
        }
    }
}

/// Geometry that is read only if its bound is seen.
pub(crate) trait Procedural: Send + Sync {
    /// Reads it, anew at each call. Faults go to the run's diagnostics.
    fn expand(&self) -> Vec<Arc<Object>>;
}

impl World {
    /// One thread's means of running this world's shaders.
    pub fn shading_context(&self) -> ShadingContext {
        let run = &self.run;
        let mut context = ShadingContext::new(&run.shaders, &run.textures);
        context.step_limit =
            self.options.named.number("limits:shadersteps").map_or(context.step_limit, |steps| steps as u64);
        if let Some(allocation) = run.allocation.lock().clone() {
            context.set_budgeting(Budgeting::Keeping(allocation));
        }
        run.progressive.iter().for_each(|progressive| context.join(progressive));
        context
    }

    pub fn has_procedurals(&self) -> bool {
        self.objects.iter().any(|object| matches!(object.content, Content::Procedural { .. }))
    }

    /// Reads every procedural, for the messages that it gives.
    pub fn expand_procedurals(&self) {
        let mut waiting = self.objects.clone();
        while let Some(object) = waiting.pop() {
            if let Content::Procedural { source, .. } = &object.content {
                waiting.extend(source.expand());
            }
        }
    }
}

impl Object {
    /// The presence of an object that every sample sees.
    pub const ALWAYS: [f32; 2] = [0.0, 1.0];

    /// From object to camera space when the shutter opens, which is when grids are shaded.
    pub fn matrix(&self) -> Mat4 {
        self.to_camera.first()
    }

    /// How the camera is turned, for the primitives that turn to face it.
    pub fn viewpoint(&self) -> Viewpoint {
        Viewpoint::looking_along(self.matrix().inverse().z_axis.truncate())
    }

    /// Whether the outside is opposite to `dPdu ^ dPdv` as computed in camera space.
    pub fn flips_normals(&self) -> bool {
        self.is_inside_out() != self.to_camera.mirrors()
    }

    /// Whether its normals are reversed. Those of curves and points that turn to the camera never are.
    pub fn is_inside_out(&self) -> bool {
        self.attributes.inside_out
            && !matches!(&self.content, Content::Primitive { primitive, .. } if primitive.faces_camera())
    }

    /// Whether a shader may move its points.
    pub fn is_displaced(&self) -> bool {
        self.attributes.displacement.as_ref().is_some_and(|instance| instance.shader().moves_points())
            || self.surface_moves_points()
    }

    /// Whether its surface shader assigns to `P`, as shaders did before there were displacement shaders.
    pub fn surface_moves_points(&self) -> bool {
        self.attributes.surface.shader().moves_points()
    }

    pub fn shaders(&self) -> Shaders<'_> {
        Shaders {
            surface: &self.attributes.surface,
            displacement: self.attributes.displacement.as_deref(),
            atmosphere: self.attributes.atmosphere.as_deref(),
            lights: &self.attributes.lights,
        }
    }

    /// How far `Attribute "displacementbound"` says that points move, in camera space.
    pub fn displacement_bound(&self, world: &World) -> f32 {
        let named = &self.attributes.named;
        let radius = named.number("displacementbound:sphere").unwrap_or(0.0).abs();
        if radius == 0.0 {
            return 0.0;
        }
        let space = match named.text("displacementbound:coordinatesystem").unwrap_or("object") {
            "shader" => self.attributes.displacement_space,
            name => ObjectHost::new(world, self).space(name).unwrap_or_else(|| {
                let message = format!("there is no coordinate system \"{name}\" for the bound; \"object\" is used");
                world.run.diagnostics.warn_at(self.attributes.bound_space_place.as_ref(), message);
                self.matrix()
            }),
        };
        radius * Vec3::AXES.iter().map(|&axis| space.transform_vector3(axis).length()).fold(0.0, f32::max)
    }
}
