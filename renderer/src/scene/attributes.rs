//! The part of the graphics state that belongs to a primitive.

use std::sync::Arc;

use glam::{Mat4, Vec2, Vec3};

use super::{NamedValues, Table};
use crate::diagnostics::Location;
use crate::geometry::{GeometryAttributes, Rect};
use crate::shading::{Light, ShaderInstance};

/// Shared by all the primitives between two changes.
#[derive(Clone)]
pub(crate) struct Attributes {
    pub color: Vec3,
    pub opacity: Vec3,
    /// (s, t) at the corners of a parametric surface.
    pub texture_coordinates: [Vec2; 4],
    pub surface: Arc<ShaderInstance>,
    pub displacement: Option<Arc<ShaderInstance>>,
    /// From the displacement shader's space to camera space.
    pub displacement_space: Mat4,
    /// The request that named the space of the displacement bound, which need not exist until the world ends.
    pub bound_space_place: Option<Location>,
    pub atmosphere: Option<Arc<ShaderInstance>>,
    /// The lights that are on.
    pub lights: Arc<Vec<Arc<Light>>>,
    /// The area of a micropolygon, in pixels.
    pub shading_rate: f32,
    /// Whether colours are interpolated across a micropolygon.
    pub smooth: bool,
    pub matte: bool,
    /// Whether the orientation is opposite to the handedness of object space.
    pub inside_out: bool,
    pub two_sided: bool,
    /// How much coarser than the shading rate geometry may be diced for being in motion, or out of focus.
    pub motion_factor: f32,
    pub focus_factor: f32,
    /// The area in pixels of the `Detail` bound.
    pub detail: Option<f32>,
    pub detail_range: Option<DetailRange>,
    pub geometry: GeometryAttributes,
    /// From `ScopedCoordinateSystem`, each to camera space.
    pub spaces: Table<Mat4>,
    /// Everything from the `Attribute` request.
    pub named: NamedValues,
}

impl Attributes {
    pub fn new(surface: Arc<ShaderInstance>) -> Self {
        Self {
            color: Vec3::ONE,
            opacity: Vec3::ONE,
            texture_coordinates: Rect::UNIT.corners(),
            surface,
            displacement: None,
            displacement_space: Mat4::IDENTITY,
            bound_space_place: None,
            atmosphere: None,
            lights: Arc::default(),
            shading_rate: 1.0,
            smooth: true,
            matte: false,
            inside_out: false,
            two_sided: true,
            motion_factor: 0.0,
            focus_factor: 1.0,
            detail: None,
            detail_range: None,
            geometry: GeometryAttributes::default(),
            spaces: Table::default(),
            named: NamedValues::default(),
        }
    }

    pub fn seen_by_camera(&self) -> bool {
        self.named.number("visibility:camera") != Some(0.0)
    }
}

/// The sizes on the screen at which a model fades in and out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DetailRange {
    pub fade_in: [f32; 2],
    pub fade_out: [f32; 2],
}

impl DetailRange {
    /// The share of samples that see the model. One that fades in takes them from 0 up and one that fades out gives
    /// them up in the same order, so that every sample sees exactly one of two neighbouring models.
    pub fn presence(&self, detail: f32) -> [f32; 2] {
        let progress = |[from, to]: [f32; 2]| match detail {
            _ if detail < from => 0.0,
            _ if detail >= to => 1.0,
            _ => (detail - from) / (to - from),
        };
        [progress(self.fade_out), progress(self.fade_in)]
    }
}
