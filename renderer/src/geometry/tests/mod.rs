mod blobby;
mod every_kind;
mod patches;
mod subdivision;
mod variables;

use glam::{Vec2, Vec3};

use super::*;
use crate::rib::{Arguments, BadRequest, Reader};

const EYE: Viewpoint = Viewpoint::ANY;

pub(crate) const CUBE: &str = r#"[4 4 4 4 4 4] [0 2 3 1  4 5 7 6  0 1 5 4  2 6 7 3  0 4 6 2  1 3 7 5]"#;
pub(crate) const CUBE_POINTS: &str = r#""P" [-1 -1 -1  1 -1 -1  -1 1 -1  1 1 -1  -1 -1 1  1 -1 1  -1 1 1  1 1 1]"#;

/// Names are "name" for floats of class vertex, or "class kind name".
fn variables(args: &mut Arguments) -> Result<Vec<Variable>, BadRequest> {
    let variable = |(token, data): (&str, std::borrow::Cow<crate::rib::Data>)| {
        let words: Vec<&str> = token.split(' ').collect();
        let classes = [Class::Constant, Class::Uniform, Class::Varying, Class::FaceVarying, Class::FaceVertex];
        let named = |value: &dyn std::fmt::Debug| words.contains(&format!("{value:?}").to_lowercase().as_str());
        let class = classes.into_iter().find(|class| named(class)).unwrap_or(Class::Vertex);
        let kinds = [Kind::Point, Kind::Normal, Kind::HPoint, Kind::String];
        let kind = kinds.into_iter().find(|kind| named(kind)).unwrap_or(Kind::Float);
        let strings = || Values::Strings(data.strings().unwrap().to_vec());
        let values = data.floats().map_or_else(strings, |floats| Values::Floats(floats.into_owned()));
        Variable { name: words[words.len() - 1].into(), declaration: Declaration { class, kind, array_len: 1 }, values }
    };
    Ok(args.parameters()?.into_iter().map(variable).collect())
}

/// The primitive that the last request makes.
fn try_read(rib: &str) -> Result<Primitive, BadRequest> {
    let (mut attributes, mut primitive) = (GeometryAttributes::default(), None);
    for request in Reader::new("test.rib", rib.as_bytes(), &Default::default()).unwrap().map(Result::unwrap) {
        let args = &mut request.arguments();
        match request.name.as_str() {
            "Basis" => attributes.read_basis(args)?,
            "TrimCurve" => attributes.read_trim_curve(args)?,
            name => primitive = read_primitive(name, args, &attributes, |_| None, drop, variables)?,
        }
    }
    Ok(primitive.unwrap())
}

fn read(rib: &str) -> Primitive {
    try_read(rib).unwrap_or_else(|error| panic!("{rib}: {error}"))
}

fn faces(primitive: &Primitive) -> impl Iterator<Item = Face> {
    (0..primitive.face_count() as u32).map(|index| primitive.face(index, EYE))
}

fn steps(count: usize) -> Vec<f32> {
    (0..=count).map(|i| i as f32 / count as f32).collect()
}

fn lattice(face: &Face, count: usize) -> SurfacePoints {
    let mut points = SurfacePoints::default();
    face.evaluate(Sites::Lattice { u: &steps(count), v: &steps(count) }, &mut points);
    points
}

fn position(face: &Face, u: f32, v: f32) -> Vec3 {
    let mut out = Vec::new();
    face.positions(0, Sites::Scattered(&[Vec2::new(u, v)]), &mut out);
    out[0]
}

fn value(face: &Face, variable: usize, u: f32, v: f32) -> Vec<f32> {
    let mut out = Vec::new();
    face.variable(variable, Sites::Scattered(&[Vec2::new(u, v)]), &mut out);
    out
}

/// The area, and the signed volume between the surface and the origin.
fn measure(primitive: &Primitive, count: usize) -> (f32, f32) {
    let (mut area, mut volume) = (0.0, 0.0);
    for face in faces(primitive) {
        let p = lattice(&face, count).p;
        for i in (0..count * count).map(|i| i / count * (count + 1) + i % count) {
            let normal = 0.5 * (p[i + count + 2] - p[i]).cross(p[i + count + 1] - p[i + 1]);
            area += f64::from(normal.length());
            volume += f64::from(normal.dot(p[i] + p[i + 1] + p[i + count + 1] + p[i + count + 2]) / 12.0);
        }
    }
    (area as f32, volume as f32)
}

#[track_caller]
fn assert_near(got: Vec3, want: Vec3, tolerance: f32) {
    assert!(got.abs_diff_eq(want, tolerance), "{got} is not {want}");
}

#[track_caller]
fn assert_close(got: f32, want: f32, tolerance: f32) {
    assert!((got - want).abs() <= tolerance, "{got} is not {want}");
}
