//! From places on an object's faces to a grid that shaders can run over.

use glam::{Mat3, Mat4, Vec2, Vec3};

use super::{Camera, Object};
use crate::geometry::{Face, Kind, Sites, SurfacePoints, Variable};
use crate::shading::{Channel, FloatGlobal, Global, Grid, Layout, TripleGlobal, Type};

/// Collects points of one object, then writes them to a grid. Keep one for each thread, for its memory.
#[derive(Default)]
pub(crate) struct GridFiller {
    points: SurfacePoints,
    parameters: Vec<Vec2>,
    st: Vec<Vec2>,
    normals: Vec<Vec3>,
    /// For each variable of the primitive, its numbers point by point; one point's if the points agree.
    variables: Vec<Vec<f32>>,
    /// The first face, which gives the uniform variables while all faces agree with it.
    first: Option<Face>,
    mixed: bool,
}

/// The variables that the geometry turns into globals.
pub(super) fn is_standard(variable: &Variable) -> bool {
    matches!(variable.name.as_str(), "N" | "Np" | "st" | "s" | "t" | "u" | "v")
}

/// The matrix that takes normals along with `matrix`, even a flattening one. It does not keep their length.
fn normal_matrix(matrix: &Mat4) -> Mat3 {
    let linear = Mat3::from_mat4(*matrix);
    let largest = linear.to_cols_array().iter().fold(f32::MIN_POSITIVE, |most, value| most.max(value.abs()));
    let Mat3 { x_axis: x, y_axis: y, z_axis: z } = linear / largest;
    let cofactors = Mat3::from_cols(y.cross(z), z.cross(x), x.cross(y));
    if x.dot(cofactors.x_axis) < 0.0 { -cofactors } else { cofactors }
}

fn write_triples(grid: &mut Grid, global: TripleGlobal, values: &[Vec3], map: impl Fn(Vec3) -> Vec3) {
    let [x, y, z] = grid.global_mut(global) else { return };
    let (xs, ys, zs) = (x.overwrite(values.len()), y.overwrite(values.len()), z.overwrite(values.len()));
    for (((x, y), z), &value) in xs.iter_mut().zip(ys).zip(zs).zip(values) {
        [*x, *y, *z] = map(value).to_array();
    }
}

fn write_pairs(grid: &mut Grid, globals: [FloatGlobal; 2], values: &[Vec2]) {
    for (axis, global) in globals.into_iter().enumerate() {
        let slots = grid.global_mut(global)[0].overwrite(values.len());
        slots.iter_mut().zip(values).for_each(|(slot, value)| *slot = value[axis]);
    }
}

/// Spreads `values`, which hold all channels of one point or of each, over the channels.
fn write_channels(channels: &mut [Channel], values: &[f32]) {
    let width = channels.len();
    for (index, channel) in channels.iter_mut().enumerate() {
        if values.len() == width {
            channel.set(values[index]);
        } else {
            let slots = channel.overwrite(values.len() / width);
            slots.iter_mut().zip(values.chunks_exact(width)).for_each(|(slot, point)| *slot = point[index]);
        }
    }
}

/// Takes a variable's values from object to camera space, and returns its type in the shading language.
fn to_camera(kind: Kind, values: &mut [f32], matrix: &Mat4) -> Type {
    let mut map = |transform: &dyn Fn(Vec3) -> Vec3| {
        values.as_chunks_mut().0.iter_mut().for_each(|value| *value = transform(Vec3::from(*value)).to_array());
    };
    match kind {
        Kind::Point | Kind::HPoint => map(&|point| matrix.project_point3(point)),
        Kind::Vector => map(&|vector| matrix.transform_vector3(vector)),
        Kind::Normal => {
            let normals = Mat3::from_mat4(*matrix).inverse().transpose();
            map(&|normal| normals * normal);
        }
        _ => {}
    }
    shading_type(kind)
}

/// The type that a variable has in the shading language.
pub(crate) fn shading_type(kind: Kind) -> Type {
    match kind {
        Kind::Float | Kind::Integer => Type::Float,
        Kind::String => Type::String,
        Kind::Color => Type::Color,
        Kind::Point | Kind::HPoint => Type::Point,
        Kind::Vector => Type::Vector,
        Kind::Normal => Type::Normal,
        Kind::Matrix => Type::Matrix,
    }
}

impl GridFiller {
    /// Adds points, on any face of the object. String variables are taken from the first face.
    pub fn append(&mut self, object: &Object, face: &Face, sites: Sites) {
        face.evaluate(sites, &mut self.points);
        face.surface_parameters(sites, &mut self.parameters);
        face.texture_coordinates(sites, &object.attributes.texture_coordinates, &mut self.st);
        face.shading_normals(sites, &mut self.normals);

        let variables = face.primitive().variables();
        if self.variables.len() < variables.len() {
            self.variables.resize_with(variables.len(), Vec::new);
        }
        let earlier = self.parameters.len() - sites.count();
        let differs = self.first.as_ref().is_some_and(|first| first.uniform_index() != face.uniform_index());
        for (index, (variable, values)) in variables.iter().zip(&mut self.variables).enumerate() {
            if is_standard(variable) {
                continue;
            }
            if variable.is_uniform() && differs && !self.mixed {
                *values = values.repeat(earlier);
            }
            if !variable.is_uniform() || differs || self.mixed {
                face.variable(index, sites, values);
            } else if values.is_empty() {
                face.variable(index, Sites::Scattered(&[Vec2::ZERO]), values);
            }
        }
        self.mixed |= differs;
        self.first.get_or_insert_with(|| face.clone());
    }

    /// Resets `grid` to the points added so far, seen from the camera, and forgets them. `matrix` takes the object to
    /// camera space. `du` and `dv` are left to the caller.
    pub fn finish(&mut self, grid: &mut Grid, layout: Layout, object: &Object, matrix: &Mat4, camera: &Camera) {
        grid.reset(layout);
        grid.flip_normals = object.flips_normals();
        grid.set_triple(TripleGlobal::Cs, object.attributes.color);
        grid.set_triple(TripleGlobal::Os, object.attributes.opacity);
        grid.set_float(FloatGlobal::Time, camera.shutter[0]);
        grid.set_float(FloatGlobal::Dtime, camera.shutter[1] - camera.shutter[0]);
        write_pairs(grid, [FloatGlobal::U, FloatGlobal::V], &self.parameters);
        write_pairs(grid, [FloatGlobal::S, FloatGlobal::T], &self.st);

        self.points.p.iter_mut().for_each(|point| *point = matrix.project_point3(*point));
        write_triples(grid, TripleGlobal::P, &self.points.p, |point| point);
        let towards = if camera.perspective { Vec3::ONE } else { Vec3::Z };
        write_triples(grid, TripleGlobal::I, &self.points.p, |point| point * towards);
        write_triples(grid, TripleGlobal::DPdu, &self.points.dpdu, |vector| matrix.transform_vector3(vector));
        write_triples(grid, TripleGlobal::DPdv, &self.points.dpdv, |vector| matrix.transform_vector3(vector));
        self.write_normals(grid, object.is_inside_out(), matrix);
        if let Some(face) = self.first.take() {
            self.write_variables(grid, &face, matrix);
        }

        self.points.clear();
        self.parameters.clear();
        self.st.clear();
        self.normals.clear();
        self.variables.iter_mut().for_each(Vec::clear);
        self.mixed = false;
    }

    fn write_normals(&mut self, grid: &mut Grid, inside_out: bool, matrix: &Mat4) {
        let normals = normal_matrix(matrix);
        if !self.normals.is_empty() {
            // `calculatenormal` keeps to the side of the given normals, however the vertices are wound.
            let agreement: f32 = self.normals.iter().zip(&self.points.ng).map(|(n, ng)| n.dot(*ng)).sum();
            grid.flip_normals ^= inside_out != (agreement < 0.0);
        }
        let outward = if inside_out { -normals } else { normals };
        self.points.ng.iter_mut().for_each(|ng| *ng = (outward * *ng).normalize_or(Vec3::NEG_Z));
        write_triples(grid, TripleGlobal::Ng, &self.points.ng, |ng| ng);
        if self.normals.is_empty() {
            write_triples(grid, TripleGlobal::N, &self.points.ng, |ng| ng);
        } else {
            write_triples(grid, TripleGlobal::N, &self.normals, |n| (normals * n).normalize_or_zero() * n.length());
        }
    }

    fn write_variables(&mut self, grid: &mut Grid, face: &Face, matrix: &Mat4) {
        for (index, (variable, values)) in face.primitive().variables().iter().zip(&mut self.variables).enumerate() {
            if is_standard(variable) {
                continue;
            }
            let (name, elements) = (variable.name.as_str(), variable.declaration.array_len);
            let ty = to_camera(variable.declaration.kind, values, matrix);
            match Global::from_name(name).filter(|_| matches!(name, "Cs" | "Os")) {
                _ if ty == Type::String => grid.add_strings(name, face.strings(index)),
                Some(global) if ty.width() * elements == 3 => write_channels(grid.global_mut(global), values),
                _ => write_channels(grid.add_variable(name, ty, elements), values),
            }
        }
    }
}
