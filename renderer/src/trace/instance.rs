//! A model in its place, with the attributes that matter to rays.

use std::sync::Arc;

use glam::{Affine3A, Mat4, Vec3};

use super::beam::{Beam, Placement, Probe};
use super::cell::Crossing;
use super::model::{Model, Tessellator};
use crate::geometry::Aabb;
use crate::scene::{Attributes, Content, Object, bracket};
use crate::shading::{Opacity, RayKind};

pub(super) struct Instance {
    pub object: Arc<Object>,
    pub model: Arc<Model>,
    /// As the shutter opens.
    placement: Placement,
    /// From the model's space to object space, if the object moves.
    moving: Option<Box<Mat4>>,
    /// By [`RayKind`].
    visible: [bool; 4],
    /// The opacity for transmission rays, unless a shader must find it.
    pub shadow_opacity: Option<Vec3>,
}

/// Whether a transformation has an inverse that takes rays to rays.
pub(super) fn is_invertible_affine(matrix: &Mat4) -> bool {
    matrix.row(3) == glam::Vec4::W && Affine3A::from_mat4(*matrix).inverse().is_finite()
}

fn visibility(attributes: &Attributes) -> [bool; 4] {
    let flag = |name: &str| attributes.named.number(name).map(|value| value != 0.0);
    let traced = flag("visibility:trace");
    let mut visible = [true; 4];
    visible[RayKind::Camera as usize] = attributes.seen_by_camera();
    visible[RayKind::Specular as usize] =
        flag("visibility:specular").or(flag("visibility:reflection")).or(traced) != Some(false);
    visible[RayKind::Diffuse as usize] = flag("visibility:diffuse").or(traced) != Some(false);
    visible[RayKind::Transmission as usize] = flag("visibility:transmission").or(flag("visibility:shadow"))
        != Some(false)
        && attributes.named.text("visibility:transmission") != Some("transparent")
        && attributes.named.text("render:casts_shadows") != Some("none");
    visible
}

fn shadow_opacity(object: &Object, model: &Model) -> Option<Vec3> {
    let names = ["shade:transmissionhitmode", "visibility:transmission", "render:casts_shadows"];
    let source = match names.into_iter().find_map(|name| object.attributes.named.text(name)) {
        Some("opaque") => Opacity::Opaque,
        Some("primitive" | "Os") => Opacity::Os,
        _ => object.attributes.surface.shader().opacity(),
    };
    match source {
        Opacity::Opaque => Some(Vec3::ONE),
        Opacity::Os if model.primitive.variables().iter().all(|v| v.name != "Os") => Some(object.attributes.opacity),
        _ => None,
    }
}

impl Instance {
    pub fn new(object: Arc<Object>, model: Arc<Model>) -> Self {
        let matrix = object.matrix();
        let (placement, to_object) = match model.baking {
            Some(_) => (Placement::IDENTITY, matrix.inverse()),
            None => (Placement::new(Affine3A::from_mat4(matrix)), Mat4::IDENTITY),
        };
        Self {
            placement,
            moving: (object.to_camera.is_moving() && is_invertible_affine(&matrix)).then(|| Box::new(to_object)),
            visible: visibility(&object.attributes),
            shadow_opacity: shadow_opacity(&object, &model),
            object,
            model,
        }
    }

    /// In camera space, over the whole shutter interval.
    pub fn bound(&self) -> Aabb {
        let own = self.model.bound();
        let at = |matrix: Mat4| own.transformed(&matrix);
        let bound = match &self.moving {
            Some(to_object) => {
                self.object.to_camera.keys().iter().map(|key| at(key.1 * **to_object)).fold(Aabb::EMPTY, Aabb::union)
            }
            None if self.model.baking.is_some() => own,
            None => at(self.object.matrix()),
        };
        bound.padded(1e-6 * bound.min.abs().max(bound.max.abs()).max_element().min(f32::MAX))
    }

    pub fn is_visible(&self, kind: RayKind) -> bool {
        self.visible[kind as usize]
    }

    /// Whether it exists at the probe's level of detail.
    pub fn is_present(&self, probe: &Probe) -> bool {
        (self.object.presence[0]..self.object.presence[1]).contains(&probe.detail)
    }

    /// Whether a ray in `direction` meets the side that `Sides 1` hides from the camera.
    pub fn is_back(&self, crossing: &Crossing, direction: Vec3) -> bool {
        let attributes = &self.object.attributes;
        let flipped = if self.model.baking.is_some() { self.object.flips_normals() } else { attributes.inside_out };
        !attributes.two_sided && (crossing.normal.dot(direction) > 0.0) != flipped && !self.model.turning
    }

    /// Reports the faces that the probe crosses within a range. `report` returns the range's new far end.
    #[inline]
    pub fn cross(
        &self,
        probe: &Probe,
        range: [f32; 2],
        tessellator: &mut Tessellator,
        report: impl FnMut(u32, Crossing) -> f32,
    ) {
        let moved;
        let placement = match &self.moving {
            Some(to_object) => {
                moved = Placement::new(Affine3A::from_mat4(self.object.to_camera.at(probe.time) * **to_object));
                if !moved.to_model.is_finite() {
                    return;
                }
                &moved
            }
            None => &self.placement,
        };
        let key = match &self.object.content {
            Content::Primitive { times, .. } if !times.is_empty() => bracket(times.iter().copied(), probe.time),
            _ => (0, 0.0),
        };
        self.model.cross(&Beam::new(probe, placement, key), range, tessellator, report);
    }
}
