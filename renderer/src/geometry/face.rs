//! One face of a primitive: a map from the unit square to the surface and its variables.

use std::sync::Arc;

use glam::{Mat4, Vec2, Vec3};
use smallvec::SmallVec;

use super::polygon::PolygonMesh;
use super::shape::{Elements, Form, Frames};
use super::sites::bilinear;
use super::tensor::TensorMesh;
use super::trim::{Coverage, TrimRegion};
use super::{Aabb, Class, Kind, Primitive, Rect, Sites, Values};

/// How the camera is turned in object space. Curves and points lie as parallel to its view plane as they can; nothing
/// else depends on it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Viewpoint {
    /// The unit vector against the direction of view.
    pub(super) facing: Vec3,
}

impl Viewpoint {
    /// For primitives that do not turn to the camera.
    pub const ANY: Self = Self { facing: Vec3::NEG_Z };

    pub fn looking_along(direction: Vec3) -> Self {
        Self { facing: (-direction).normalize_or(Vec3::NEG_Z) }
    }
}

/// Evaluated points in object space, at the first motion key. Several faces may be appended to one.
#[derive(Clone, Debug, Default)]
pub struct SurfacePoints {
    pub p: Vec<Vec3>,
    /// With respect to the shaders' u.
    pub dpdu: Vec<Vec3>,
    pub dpdv: Vec<Vec3>,
    /// The unit vector along dPdu x dPdv, at poles too. It points out of the primitive when the orientation is
    /// "outside". Transform it as a normal, and negate it if the orientation is not the handedness of object space.
    pub ng: Vec<Vec3>,
}

impl SurfacePoints {
    pub fn clear(&mut self) {
        for list in [&mut self.p, &mut self.dpdu, &mut self.dpdv, &mut self.ng] {
            list.clear();
        }
    }

    fn frames(&mut self) -> Frames<'_> {
        Frames { p: &mut self.p, dpdu: &mut self.dpdu, dpdv: &mut self.dpdv }
    }
}

/// A face, ready to be evaluated. Clones are cheap. Every method with an `out` appends to it.
#[derive(Clone)]
pub struct Face {
    primitive: Primitive,
    /// One for each motion key.
    forms: SmallVec<[Arc<dyn Form>; 1]>,
}

impl Face {
    pub(super) fn new(primitive: Primitive, forms: SmallVec<[Arc<dyn Form>; 1]>) -> Self {
        Self { primitive, forms }
    }

    pub fn primitive(&self) -> &Primitive {
        &self.primitive
    }

    /// Visits points whose convex hull holds the part of the face in `rect`, at every key.
    pub fn hull(&self, rect: Rect, mut visit: impl FnMut(Vec3)) {
        self.forms.iter().for_each(|form| form.hull(rect, &mut visit));
    }

    /// A box around the image of the part in `rect`, at every key. Tighter than transforming a box.
    pub fn bound(&self, rect: Rect, matrix: &Mat4) -> Aabb {
        let mut bound = Aabb::EMPTY;
        self.hull(rect, |p| bound = bound.including(matrix.project_point3(p)));
        bound
    }

    /// The fewest segments along u and v that show the whole face's shape, however small it is on the screen.
    pub fn least_segments(&self) -> [u32; 2] {
        self.forms[0].least_segments()
    }

    /// The corners at one key, in the order of [`Rect::corners`], if the face is the bilinear patch between them.
    /// A triangle repeats its last corner.
    pub fn bilinear_corners(&self, key: usize) -> Option<[Vec3; 4]> {
        self.forms[key].bilinear_corners()
    }

    /// The positions alone, at one motion key.
    pub fn positions(&self, key: usize, sites: Sites, out: &mut Vec<Vec3>) {
        out.reserve(sites.count());
        self.forms[key].positions(sites, out);
    }

    /// The positions, derivatives and geometric normals at the first motion key.
    pub fn evaluate(&self, sites: Sites, out: &mut SurfacePoints) {
        let form = &*self.forms[0];
        let mut index = out.p.len();
        for list in [&mut out.p, &mut out.dpdu, &mut out.dpdv, &mut out.ng] {
            list.reserve(sites.count());
        }
        form.frames(sites, &mut out.frames());
        let scale = self.parameters().size().recip();
        sites.for_each(|at| {
            let (dpdu, dpdv) = (out.dpdu[index], out.dpdv[index]);
            out.ng.push(unit_normal(dpdu, dpdv, 1e-8).unwrap_or_else(|| normal_near(form, at)));
            out.dpdu[index] = dpdu * scale.x;
            out.dpdv[index] = dpdv * scale.y;
            index += 1;
        });
    }

    /// The shaders' (u, v) at the corners of the unit square.
    pub fn parameters(&self) -> Rect {
        self.forms[0].layout().parameters
    }

    /// The shaders' (u, v). A triangle's corners get (0, 0), (1, 0) and (0, 1).
    pub fn surface_parameters(&self, sites: Sites, out: &mut Vec<Vec2>) {
        let whole = self.parameters();
        if self.polygon_corners().is_some_and(|corners| corners[2] == corners[3]) {
            sites.for_each(|site| out.push(Vec2::new(site.x * (1.0 - site.y), site.y)));
        } else {
            sites.for_each(|site| out.push(whole.at(site)));
        }
    }

    fn polygon_corners(&self) -> Option<[Vec3; 4]> {
        self.primitive.shape().is::<PolygonMesh>().then(|| self.bilinear_corners(0))?
    }

    /// The shaders' (s, t): from the variables "st", "s" and "t" where given, and otherwise from `corners`, the
    /// current `TextureCoordinates`. Polygons default to x and y.
    pub fn texture_coordinates(&self, sites: Sites, corners: &[Vec2; 4], out: &mut Vec<Vec2>) {
        let (standard, start) = (self.primitive.standard(), out.len());
        let mut values = Vec::new();
        if let Some(index) = standard.st {
            self.variable(index, sites, &mut values);
            out.extend(values.chunks_exact(2).map(Vec2::from_slice));
        } else {
            let corners = match self.polygon_corners() {
                Some(positions) => positions.map(Vec3::truncate),
                None => self.parameters().corners().map(|uv| bilinear(*corners, uv)),
            };
            out.reserve(sites.count());
            sites.for_each(|at| out.push(bilinear(corners, at)));
        }
        for (axis, index) in [standard.s, standard.t].into_iter().enumerate() {
            if let Some(index) = index {
                values.clear();
                self.variable(index, sites, &mut values);
                out[start..].iter_mut().zip(&values).for_each(|(st, &value)| st[axis] = value);
            }
        }
    }

    /// The shading normals from "N" or "Np", if the primitive has them; otherwise N is Ng, and nothing is appended.
    pub fn shading_normals(&self, sites: Sites, out: &mut Vec<Vec3>) {
        let Some(index) = self.primitive.standard().normal else { return };
        let mut values = Vec::new();
        self.variable(index, sites, &mut values);
        out.extend(values.chunks_exact(3).map(Vec3::from_slice));
    }

    /// Appends the numbers of `primitive().variables()[index]` for one site after another, whatever its class.
    /// An hpoint comes out as a point, and a string as nothing.
    pub fn variable(&self, index: usize, sites: Sites, out: &mut Vec<f32>) {
        let variable = &self.primitive.variables()[index];
        let declaration = variable.declaration;
        if declaration.kind == Kind::String {
            return;
        }
        let homogeneous = declaration.kind == Kind::HPoint;
        let data = Elements { values: variable.floats(), width: declaration.width(), homogeneous };
        let (form, start) = (&self.forms[0], out.len());
        match declaration.class {
            Class::Constant | Class::Uniform => {
                let value = data.get(self.element(declaration.class));
                (0..sites.count()).for_each(|_| out.extend_from_slice(value));
            }
            Class::Varying => form.varying(data, sites, out),
            Class::Vertex => form.vertex(data, sites, out),
            Class::FaceVarying => form.face_varying(data, sites, out),
            Class::FaceVertex => form.face_vertex(data, sites, out),
        }
        if homogeneous {
            let points = out.split_off(start);
            out.extend(points.chunks_exact(4).flat_map(|p| (Vec3::from_slice(p) / p[3]).to_array()));
        }
    }

    /// The face's strings of `primitive().variables()[index]`; none if it holds numbers.
    pub fn strings(&self, index: usize) -> &[String] {
        let variable = &self.primitive.variables()[index];
        let Values::Strings(strings) = &variable.values else { return &[] };
        let width = variable.declaration.width();
        &strings[self.element(variable.declaration.class) as usize * width..][..width]
    }

    /// Faces with the same number have the same values of all uniform variables.
    pub fn uniform_index(&self) -> u32 {
        self.forms[0].layout().uniform
    }

    fn element(&self, class: Class) -> u32 {
        if class == Class::Uniform { self.uniform_index() } else { 0 }
    }

    /// How much of `rect` the trim curves keep.
    pub fn coverage(&self, rect: Rect) -> Coverage {
        let whole = self.parameters();
        let rect = Rect { min: whole.at(rect.min), max: whole.at(rect.max) };
        self.trim().map_or(Coverage::Whole, |trim| trim.coverage(rect))
    }

    /// Whether the trim curves keep a point of the unit square.
    pub fn keeps(&self, site: Vec2) -> bool {
        self.trim().is_none_or(|trim| trim.keeps(self.parameters().at(site)))
    }

    fn trim(&self) -> Option<&TrimRegion> {
        self.primitive.shape().downcast_ref::<TensorMesh>()?.trim.as_ref()
    }
}

/// The direction of the cross product, unless its squared length is below `least` times the longer vector's fourth
/// power: rounding then decides it.
#[inline]
fn unit_normal(dpdu: Vec3, dpdv: Vec3, least: f32) -> Option<Vec3> {
    let cross = dpdu.cross(dpdv) / dpdu.length_squared().max(dpdv.length_squared());
    let squared = cross.length_squared();
    (squared > least).then(|| cross / squared.sqrt())
}

/// The normal at a pole or a collapsed edge, taken from a little further inside the face.
#[cold]
fn normal_near(form: &dyn Form, at: Vec2) -> Vec3 {
    let sites = [2e-3, 3e-2, 1.0].map(|step| at.lerp(Vec2::splat(0.5), step));
    let mut near = SurfacePoints::default();
    form.frames(Sites::Scattered(&sites), &mut near.frames());
    let normal = |i: usize| unit_normal(near.dpdu[i].normalize_or_zero(), near.dpdv[i].normalize_or_zero(), 1e-10);
    (0..sites.len()).find_map(normal).unwrap_or(Vec3::Z)
}
