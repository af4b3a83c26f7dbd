//! The current transformation and named coordinate systems.

use glam::{Mat4, Vec3, Vec4, vec4};

use super::{Context, Interpreter, Outcome};
use crate::rib::Arguments;
use crate::scene::{Camera, Motion, Space};

/// The names that a scene cannot give to a space of its own.
const RESERVED_SPACES: [&str; 8] = ["object", "current", "shader", "world", "camera", "screen", "NDC", "raster"];

/// What a request does to the current transformation.
#[derive(Clone, Copy)]
pub(super) struct Change {
    pub matrix: Mat4,
    pub replaces: bool,
}

/// Shears points along `to`, so that `from` turns by `degrees` towards it.
fn skew(degrees: f32, from: Vec3, to: Vec3) -> Outcome<Mat4> {
    let along = to.normalize_or_zero();
    let across = from.reject_from_normalized(along).try_normalize().ok_or("the two axes are parallel")?;
    let before = from.dot(along).atan2(from.dot(across));
    let after = before + degrees.to_radians();
    if along == Vec3::ZERO || after.abs() >= std::f32::consts::FRAC_PI_2 {
        return Err("the angle is not less than that between the axes".into());
    }
    let shift = (along * (after.tan() - before.tan())).extend(0.0);
    Ok(Mat4::IDENTITY + Mat4::from_cols(shift * across.x, shift * across.y, shift * across.z, Vec4::ZERO))
}

/// Exact for quarter turns, so that boxes stay square and faces that should meet do.
fn rotation(degrees: f32, axis: Vec3) -> Mat4 {
    let Some(axis) = axis.as_dvec3().try_normalize() else { return Mat4::IDENTITY };
    let matrix = glam::DMat4::from_axis_angle(axis, f64::from(degrees).to_radians()).to_cols_array();
    Mat4::from_cols_array(&matrix.map(|value| if value.abs() < 1e-12 { 0.0 } else { value as f32 }))
}

impl Change {
    fn read(name: &str, args: &mut Arguments) -> Outcome<Option<Self>> {
        let matrix = match name {
            "Identity" => Mat4::IDENTITY,
            "Transform" | "ConcatTransform" => Mat4::from_cols_array(&args.floats("a matrix")?),
            "Translate" => Mat4::from_translation(args.floats("x, y and z")?.into()),
            "Scale" => Mat4::from_diagonal(Vec3::from(args.floats("x, y and z")?).extend(1.0)),
            "Rotate" => {
                let [degrees, x, y, z] = args.floats("an angle and an axis")?;
                rotation(degrees, Vec3::new(x, y, z))
            }
            "Skew" => {
                let values: [f32; 7] = args.floats("an angle and two axes")?;
                skew(values[0], Vec3::from_slice(&values[1..]), Vec3::from_slice(&values[4..]))?
            }
            "Perspective" => {
                let zoom = 1.0 / (field_of_view(args.float("a field of view")?)?.to_radians() * 0.5).tan();
                Mat4::from_cols(Vec4::X * zoom, Vec4::Y * zoom, vec4(0.0, 0.0, 1.0, 1.0), Vec4::NEG_Z)
            }
            _ => return Ok(None),
        };
        Ok(Some(Self { matrix, replaces: matches!(name, "Identity" | "Transform") }))
    }
}

pub(super) fn field_of_view(degrees: f32) -> Outcome<f32> {
    let fits = degrees > 0.0 && degrees < 180.0;
    if fits {
        Ok(degrees)
    } else {
        Err(format!("the field of view, {degrees}, is not between 0 and 180 degrees").into())
    }
}

impl Context {
    /// From the current coordinate system to camera space, while the shutter is open.
    pub(super) fn to_camera(&self) -> Motion {
        let own = self.state.transform.during(self.options.shutter);
        match &self.camera {
            Some(camera) => camera.placement.after(&own),
            None => own,
        }
    }

    /// From a named coordinate system to the space that the current transformation leads to.
    fn named_transform(&self, name: &str) -> Option<Motion> {
        let global = self.tables.spaces.get(name).filter(|_| self.state.attributes.space(name).is_none());
        let to_camera = match (name, &self.camera, global) {
            ("object" | "current" | "shader", ..) => return Some(self.state.transform.clone()),
            ("world", ..) => return Some(Mat4::IDENTITY.into()),
            (_, camera, Some(space)) if space.in_world == camera.is_some() => return Some(space.transform.clone()),
            (_, _, Some(space)) => space.to_camera(self.camera.as_deref(), self.options.shutter),
            (_, Some(camera), _) => camera.space(name).or(self.state.attributes.space(name))?,
            (_, None, _) => Camera::new(&self.options, &Mat4::IDENTITY.into()).space(name)?,
        };
        let Some(camera) = &self.camera else { return Some(to_camera.into()) };
        Some(Motion::new(camera.placement.keys().iter().map(|&(time, matrix)| (time, matrix.inverse() * to_camera))))
    }
}

impl Interpreter<'_> {
    pub(super) fn transform_request(&mut self, name: &str, args: &mut Arguments) -> Outcome<bool> {
        if let Some(change) = self.read_change(name, args)? {
            self.transform(&change.matrix.into(), change.replaces);
            return Ok(true);
        }
        match name {
            "CoordinateSystem" | "ScopedCoordinateSystem"
                if let Ok(space) = args.clone().string("a name")
                    && RESERVED_SPACES.contains(&space) =>
            {
                args.string("a name")?;
                self.warn(format!("{name} is ignored, as \"{space}\" always means the renderer's own space"));
            }
            // What a procedural names is seen only by its own primitives, since others may be shaded before it is read.
            "CoordinateSystem" if self.destination.is_some() => {
                let space =
                    Space { transform: self.context.state.transform.clone(), in_world: self.context.camera.is_some() };
                self.context.tables.spaces.insert_mut(args.string("a name")?.to_owned(), space);
            }
            "CoordinateSystem" | "ScopedCoordinateSystem" => {
                let (name, matrix) = (args.string("a name")?, self.context.to_camera().first());
                self.attributes().spaces.insert_mut(name.to_owned(), matrix);
            }
            "CoordSysTransform" => {
                let name = args.string("a name")?;
                let transform = self.context.named_transform(name);
                self.context.state.transform =
                    transform.ok_or_else(|| format!("no coordinate system is named \"{name}\""))?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// `None` if the request is not a transformation.
    pub(super) fn read_change(&self, name: &str, args: &mut Arguments) -> Outcome<Option<Change>> {
        if name == "Rotate"
            && let Ok([degrees, 0.0, 0.0, 0.0]) = args.clone().floats("an angle and an axis")
            && degrees != 0.0
        {
            self.warn("Rotate is ignored, as its axis has no length");
        }
        Change::read(name, args)
    }

    pub(super) fn transform(&mut self, change: &Motion, replaces: bool) {
        let state = &mut self.context.state;
        state.transform = if replaces { &state.origin } else { &state.transform }.after(change);
    }
}
