//! From the RIB requests that make primitives to their constructors.

use std::path::PathBuf;

use glam::Vec3;

use super::blobby::read_ground;
use super::{
    Basis, BlobbyArguments, Degree, GeometryError, KnotAxis, MeshAxis, Primitive, Quadric, Tags, TrimArguments,
    TrimCurves, Variable,
};
use crate::rib::{Argument, Arguments, BadRequest};

/// The attributes that shape a primitive.
#[derive(Clone, Debug)]
pub struct GeometryAttributes {
    /// `Basis`, for u and v. Curves use the second.
    pub bases: [Basis; 2],
    /// `TrimCurve`.
    pub trim: Option<TrimCurves>,
    /// `Attribute "trimcurve" "sense" "outside"`.
    pub trim_keeps_outside: bool,
}

impl Default for GeometryAttributes {
    fn default() -> Self {
        Self { bases: [Basis::BEZIER; 2], trim: None, trim_keeps_outside: false }
    }
}

impl GeometryAttributes {
    /// Carries out `Basis`.
    pub fn read_basis(&mut self, args: &mut Arguments) -> Result<(), BadRequest> {
        let mut read = || -> Result<Basis, BadRequest> {
            let matrix = if args.at_string() {
                let name = args.string("a basis")?;
                Basis::named(name).ok_or_else(|| format!("there is no basis \"{name}\""))?.matrix
            } else {
                args.floats("a basis matrix")?
            };
            Ok(Basis { matrix, step: args.integer("the step of a basis")? })
        };
        self.bases = [read()?, read()?];
        Ok(())
    }

    /// Carries out `TrimCurve`.
    pub fn read_trim_curve(&mut self, args: &mut Arguments) -> Result<(), BadRequest> {
        self.trim = Some(TrimCurves::new(TrimArguments {
            curves_per_loop: &args.integer_array("the number of curves in each loop")?,
            orders: &args.integer_array("the orders")?,
            knots: &args.float_array("the knots")?,
            min: &args.float_array("where the curves start")?,
            max: &args.float_array("where the curves end")?,
            counts: &args.integer_array("the numbers of control points")?,
            u: &args.float_array("the u coordinates")?,
            v: &args.float_array("the v coordinates")?,
            w: &args.float_array("the weights")?,
        })?);
        Ok(())
    }

    fn degrees(&self, args: &mut Arguments) -> Result<[Degree; 2], BadRequest> {
        match args.string("the type")? {
            "bilinear" | "linear" => Ok([Degree::Linear; 2]),
            "bicubic" | "cubic" => Ok(self.bases.map(Degree::Cubic)),
            other => Err(format!("the type \"{other}\" is neither linear nor cubic").into()),
        }
    }
}

impl From<GeometryError> for BadRequest {
    fn from(error: GeometryError) -> Self {
        Self(error.to_string())
    }
}

const PRIMITIVES: [&str; 19] = [
    "Blobby",
    "Cone",
    "Curves",
    "Cylinder",
    "Disk",
    "GeneralPolygon",
    "Geometry",
    "Hyperboloid",
    "NuPatch",
    "Paraboloid",
    "Patch",
    "PatchMesh",
    "Points",
    "PointsGeneralPolygons",
    "PointsPolygons",
    "Polygon",
    "Sphere",
    "SubdivisionMesh",
    "Torus",
];

/// Whether a request of this name makes a primitive.
pub fn is_primitive(name: &str) -> bool {
    PRIMITIVES.contains(&name)
}

/// Carries out a request that makes a primitive, or returns `None` if `name` is not one. `variables` reads the
/// parameter list, once the other arguments have been taken.
pub fn read_primitive<'a>(
    name: &str,
    args: &mut Arguments<'a>,
    attributes: &GeometryAttributes,
    find_texture: impl Fn(&str) -> Option<PathBuf>,
    warn: impl Fn(String),
    variables: impl FnOnce(&mut Arguments<'a>) -> Result<Vec<Variable>, BadRequest>,
) -> Result<Option<Primitive>, BadRequest> {
    let primitive = match name {
        _ if !is_primitive(name) => return Ok(None),
        "Polygon" => Primitive::polygon(variables(args)?),
        "GeneralPolygon" => Primitive::general_polygon(&args.integer_array(SIZES)?, variables(args)?),
        "PointsPolygons" => {
            Primitive::points_polygons(&args.integer_array(SIZES)?, &args.integer_array(INDICES)?, variables(args)?)
        }
        "PointsGeneralPolygons" => {
            let loops = args.integer_array("the number of loops in each polygon")?;
            let (sizes, indices) = (args.integer_array(SIZES)?, args.integer_array(INDICES)?);
            Primitive::points_general_polygons(&loops, &sizes, &indices, variables(args)?)
        }
        "Patch" => {
            let [u, v] = attributes.degrees(args)?;
            Primitive::patch(u, v, variables(args)?)
        }
        "PatchMesh" => {
            let [u, v] = attributes.degrees(args)?;
            Primitive::patch_mesh(mesh_axis(u, args)?, mesh_axis(v, args)?, variables(args)?)
        }
        "NuPatch" => {
            let (mut u_knots, mut v_knots) = (Vec::new(), Vec::new());
            let (u, v) = (knot_axis(args, &mut u_knots)?, knot_axis(args, &mut v_knots)?);
            let trim = attributes.trim.as_ref().map(|trim| trim.keeping_outside(attributes.trim_keeps_outside));
            Primitive::nu_patch(u, v, trim.as_ref(), variables(args)?)
        }
        "SubdivisionMesh" => Ok(subdivision_mesh(args, warn, variables)?),
        "Curves" => {
            let [_, degree] = attributes.degrees(args)?;
            Primitive::curves(degree, &args.integer_array(SIZES)?, periodic(args)?, variables(args)?)
        }
        "Points" => Primitive::points(variables(args)?),
        "Blobby" => {
            args.integer("the number of leaves")?;
            let (code, floats) = (args.integer_array("the code")?, args.float_array("the floats")?);
            let strings = if at_array(args) { args.string_array("the strings")? } else { Vec::new() };
            let ground = |name: &str| read_ground(&find_texture(name).unwrap_or(name.into()));
            Primitive::blobby(
                BlobbyArguments { code: &code, floats: &floats, strings: &strings },
                &ground,
                variables(args)?,
            )
        }
        "Geometry" => match args.string("the name of a shape")? {
            "teapot" => Primitive::teapot(variables(args)?),
            _ => return Ok(None),
        },
        _ => match quadric(name, args)? {
            Some(quadric) => Primitive::quadric(quadric, variables(args)?),
            None => return Ok(None),
        },
    };
    Ok(Some(primitive?))
}

fn subdivision_mesh<'a>(
    args: &mut Arguments<'a>,
    warn: impl Fn(String),
    variables: impl FnOnce(&mut Arguments<'a>) -> Result<Vec<Variable>, BadRequest>,
) -> Result<Primitive, BadRequest> {
    let scheme = args.string("the scheme")?;
    if scheme != "catmull-clark" {
        return Err(format!("the scheme \"{scheme}\" is not supported: only \"catmull-clark\" is").into());
    }
    let (sizes, indices) = (args.integer_array(SIZES)?, args.integer_array(INDICES)?);
    if !at_array(args) {
        return Ok(Primitive::subdivision_mesh(&sizes, &indices, Tags::default(), variables(args)?)?);
    }
    let tags = Tags {
        names: &args.string_array("the tags")?,
        counts: &args.integer_array("the tags' counts of arguments")?,
        integers: &args.integer_array("the tags' integers")?,
        floats: &args.float_array("the tags' floats")?,
    };
    for name in tags.names.iter().filter(|name| !Tags::KNOWN.contains(&name.as_str())) {
        warn(format!("the tag \"{name}\" of SubdivisionMesh is not supported, and is ignored"));
    }
    if at_array(args) {
        args.string_array("the tags' strings")?;
    }
    Ok(Primitive::subdivision_mesh(&sizes, &indices, tags, variables(args)?)?)
}

/// Whether an optional array comes before the parameter list.
fn at_array(args: &Arguments) -> bool {
    matches!(args.peek(), Some(Argument::Array(_)))
}

const SIZES: &str = "the numbers of vertices";
const INDICES: &str = "the vertex indices";

fn periodic(args: &mut Arguments) -> Result<bool, BadRequest> {
    match args.string("the wrap mode")? {
        "periodic" => Ok(true),
        // The specification's own example has the second spelling.
        "nonperiodic" | "nowrap" => Ok(false),
        other => Err(format!("the wrap mode \"{other}\" is neither \"periodic\" nor \"nonperiodic\"").into()),
    }
}

fn mesh_axis(degree: Degree, args: &mut Arguments) -> Result<MeshAxis, BadRequest> {
    Ok(MeshAxis { degree, count: args.integer("the number of control points")?, periodic: periodic(args)? })
}

fn knot_axis<'k>(args: &mut Arguments, knots: &'k mut Vec<f32>) -> Result<KnotAxis<'k>, BadRequest> {
    let (count, order) = (args.integer("the number of control points")?, args.integer("the order")?);
    *knots = args.float_array("the knots")?;
    let [min, max] = args.floats("the parameter range")?;
    Ok(KnotAxis { count, order, knots, min, max })
}

fn quadric(name: &str, args: &mut Arguments) -> Result<Option<Quadric>, BadRequest> {
    Ok(Some(match name {
        "Sphere" | "Cylinder" | "Paraboloid" => {
            let [radius, z_min, z_max, theta_max] = args.floats("radius, zmin, zmax and thetamax")?;
            match name {
                "Sphere" => Quadric::Sphere { radius, z_min, z_max, theta_max },
                "Cylinder" => Quadric::Cylinder { radius, z_min, z_max, theta_max },
                _ => Quadric::Paraboloid { r_max: radius, z_min, z_max, theta_max },
            }
        }
        "Cone" | "Disk" => {
            let [height, radius, theta_max] = args.floats("height, radius and thetamax")?;
            match name {
                "Cone" => Quadric::Cone { height, radius, theta_max },
                _ => Quadric::Disk { height, radius, theta_max },
            }
        }
        "Hyperboloid" => {
            let values: [f32; 7] = args.floats("two points and thetamax")?;
            Quadric::Hyperboloid {
                from: Vec3::from_slice(&values),
                to: Vec3::from_slice(&values[3..]),
                theta_max: values[6],
            }
        }
        "Torus" => {
            let [major, minor, phi_min, phi_max, theta_max] = args.floats("two radii, phimin, phimax and thetamax")?;
            Quadric::Torus { major, minor, phi_min, phi_max, theta_max }
        }
        _ => return Ok(None),
    }))
}
