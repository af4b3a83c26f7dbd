//! Runs displacement shaders for the tessellator.

use glam::{UVec2, Vec3};

use super::lattice::lattice;
use super::shade::Workspace;
use crate::geometry::{Face, Primitive, Rect, Sites, Viewpoint};
use crate::scene::{Object, ObjectHost, World};
use crate::shading::{FloatGlobal, Layout, ShadingContext, TripleGlobal};

pub(super) struct Displacer<'a> {
    pub world: &'a World,
    pub shading: &'a mut ShadingContext,
    pub workspace: &'a mut Workspace,
}

impl Displacer<'_> {
    /// The displaced points of a lattice, in camera space as the shutter opens.
    pub fn displace(&mut self, object: &Object, face: &Face, rect: Rect, cells: UVec2) -> Vec<Vec3> {
        let (Workspace { filler, grid }, [u, v]) = (&mut *self.workspace, lattice(rect, cells));
        filler.append(object, face, Sites::Lattice { u: &u, v: &v });
        let layout = Layout::Rectangle { columns: u.len(), rows: v.len() };
        filler.finish(grid, layout, object, &object.matrix(), &self.world.camera);
        let step = face.parameters().size() * rect.size() / cells.as_vec2();
        grid.set_float(FloatGlobal::Du, step.x);
        grid.set_float(FloatGlobal::Dv, step.y);
        let (shaders, host) = (object.shaders(), ObjectHost::new(self.world, object));
        self.shading.displace(grid, &shaders, &host);
        if object.surface_moves_points() {
            self.shading.shade(grid, &shaders, &host);
        }
        (0..layout.points()).map(|point| grid.triple(TripleGlobal::P, point)).collect()
    }

    fn warn_of_what_rays_lack(&self, object: &Object, primitive: &Primitive) {
        let warn = |message: &str| self.world.run.diagnostics.warn_once(message);
        if object.is_displaced() && primitive.faces_camera() {
            warn("rays see curves and points that face the camera without their displacement");
        }
        let moves = object.to_camera.keys().len() > 1 || primitive.key_count() > 1;
        if moves && object.shaders().reads(TripleGlobal::DPdtime) {
            warn("dPdtime is 0 where a ray hits a surface, although the surface moves");
        }
    }

    /// How far an object's displacement moves points, in camera space; `None` if rays should take it as a bump.
    /// Many scenes declare no bound, or too small a one, so a few lattices are tried as well.
    pub fn bound(&mut self, object: &Object, primitive: &Primitive) -> Option<f32> {
        const FACES: usize = 6;
        const CELLS: UVec2 = UVec2::splat(11);
        self.warn_of_what_rays_lack(object, primitive);
        if !object.is_displaced()
            || primitive.faces_camera()
            || object.attributes.named.number("trace:displacements") == Some(0.0)
        {
            return None;
        }
        let (count, matrix) = (primitive.face_count(), object.matrix());
        let (mut farthest, mut magnitude) = (0.0f32, 0.0f32);
        for face in (0..count).step_by(count.div_ceil(FACES).max(1)).map(|i| primitive.face(i as u32, Viewpoint::ANY)) {
            // The small lattice sees what the shader filters out of the large one.
            for rect in [Rect::UNIT, Rect { min: [0.37, 0.43].into(), max: [0.45, 0.51].into() }] {
                let (mut before, [u, v]) = (Vec::new(), lattice(rect, CELLS));
                face.positions(0, Sites::Lattice { u: &u, v: &v }, &mut before);
                for (before, after) in before.into_iter().zip(self.displace(object, &face, rect, CELLS)) {
                    farthest = farthest.max(matrix.project_point3(before).distance(after));
                    magnitude = magnitude.max(after.abs().max_element());
                }
            }
        }
        let declared = object.displacement_bound(self.world);
        let bound = if declared >= farthest { declared } else { 2.0 * farthest };
        Some(bound).filter(|&bound| bound > 1e-5 * magnitude && bound.is_finite())
    }
}
