//! The requests that set attributes, other than shaders and the transformation.

use std::sync::Arc;

use glam::{Vec2, Vec3};

use super::declarations::bare_name;
use super::limits::MIN_SHADING_RATE;
use super::{Interpreter, Outcome};
use crate::geometry::Aabb;
use crate::rib::{Arguments, Data};
use crate::scene::DetailRange;
use crate::shading::Value;

pub(super) fn value(data: &Data) -> Value {
    match data {
        Data::Strings(strings) => Value::Strings(strings.clone()),
        numbers => Value::Floats(numbers.floats().unwrap_or_default().into_owned()),
    }
}

pub(super) fn read_bound(args: &mut Arguments) -> Outcome<Aabb> {
    let [x0, x1, y0, y1, z0, z1] = args.floats("a bound")?;
    Ok(Aabb::around([Vec3::new(x0, y0, z0), Vec3::new(x1, y1, z1)]))
}

impl Interpreter<'_> {
    pub(super) fn attribute_request(&mut self, name: &str, args: &mut Arguments) -> Outcome<bool> {
        match name {
            "Color" => self.attributes().color = self.read_color(args)?,
            "Opacity" => self.attributes().opacity = self.read_color(args)?,
            "TextureCoordinates" => {
                let values: [f32; 8] = args.floats("s and t at four corners")?;
                self.attributes().texture_coordinates = std::array::from_fn(|i| Vec2::from_slice(&values[2 * i..]));
            }
            "ShadingRate" => self.set_shading_rate(args.float("an area in pixels")?)?,
            "ShadingInterpolation" => match args.string("the kind of interpolation")? {
                kind @ ("constant" | "smooth") => self.attributes().smooth = kind == "smooth",
                other => self.warn(format!("ShadingInterpolation \"{other}\" is not supported, and is ignored")),
            },
            "Matte" => self.attributes().matte = self.one_of(name, [0.0, 1.0], args)? != 0.0,
            "Sides" => self.attributes().two_sided = self.one_of(name, [1.0, 2.0], args)? != 1.0,
            "Orientation" => {
                let right_handed = self.context.to_camera().mirrors();
                self.attributes().inside_out = match args.string("an orientation")? {
                    "outside" => false,
                    "inside" => true,
                    "lh" => right_handed,
                    "rh" => !right_handed,
                    other => return Err(format!("\"{other}\" is not outside, inside, lh or rh").into()),
                };
            }
            "ReverseOrientation" => self.attributes().inside_out ^= true,
            // Primitives are bounded by their own geometry.
            "Bound" => drop(read_bound(args)?),
            "Detail" => self.attributes().detail = Some(self.detail(&read_bound(args)?)),
            "DetailRange" => {
                let [least, lower, upper, most] = args.floats("four sizes")?;
                self.attributes().detail_range = Some(DetailRange { fade_in: [least, lower], fade_out: [upper, most] });
            }
            "GeometricApproximation" => match (args.string("a kind")?, args.float("a value")?) {
                (kind @ ("motionfactor" | "focusfactor"), ..0.0) => {
                    self.warn(format!("GeometricApproximation \"{kind}\" is negative, and is ignored"));
                }
                ("motionfactor", factor) => self.attributes().motion_factor = factor,
                ("focusfactor", factor) => self.attributes().focus_factor = factor,
                (other, _) => self.warn(format!("GeometricApproximation \"{other}\" is not supported, and is ignored")),
            },
            "Basis" => {
                self.attributes().geometry.read_basis(args)?;
                self.context.state.shape.basis = self.command.as_ref().map_or(0, |command| command.id);
            }
            "TrimCurve" => {
                self.attributes().geometry.read_trim_curve(args)?;
                self.context.state.shape.trim = self.command.as_ref().map_or(0, |command| command.id);
            }
            "Attribute" => self.set_named_attributes(args)?,
            "Resource" => self.resource(args)?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Reads a number that should be one of two. Any other is taken as the second.
    fn one_of(&self, request: &str, [first, second]: [f32; 2], args: &mut Arguments) -> Outcome<f32> {
        let number = args.float("a number").map_err(|_| format!("expected {first} or {second}"))?;
        if number != first && number != second {
            self.warn(format!("{request} takes {first} or {second}; {second} is used"));
            return Ok(second);
        }
        Ok(number)
    }

    /// Turns colours of the scene's `ColorSamples` into red, green and blue.
    pub(super) fn to_rgb(&self, values: Vec<f32>) -> Vec<f32> {
        let Some(components) = &self.context.options.color_components else { return values };
        let mix =
            |color: &[f32]| color.iter().zip(components).map(|(&amount, &rgb)| Vec3::from(rgb) * amount).sum::<Vec3>();
        values.chunks_exact(components.len()).flat_map(|color| mix(color).to_array()).collect()
    }

    fn read_color(&self, args: &mut Arguments) -> Outcome<Vec3> {
        let values = args.float_array("a colour")?;
        let components = self.context.options.color_components.as_ref().map_or(3, Vec::len);
        if values.len() > components {
            self.warn(format!("a colour has {components} components; the rest are ignored"));
        }
        match self.to_rgb(values)[..] {
            [red, green, blue, ..] => Ok(Vec3::new(red, green, blue)),
            [grey] => Ok(Vec3::splat(grey)),
            _ => Err("expected a number for each component of a colour".into()),
        }
    }

    fn set_shading_rate(&mut self, rate: f32) -> Outcome {
        if rate < MIN_SHADING_RATE {
            return Err(format!("{rate} is less than the limit of {MIN_SHADING_RATE}").into());
        }
        self.attributes().shading_rate = rate;
        Ok(())
    }

    /// The level of detail of a box in the current coordinate system.
    pub(super) fn detail(&self, bound: &Aabb) -> f32 {
        let Some(camera) = &self.context.camera else { return 1e30 };
        camera.raster_area(bound, &self.context.to_camera().first()) * self.context.options.relative_detail
    }

    /// Saves the attributes under a name, or restores them.
    fn resource(&mut self, args: &mut Arguments) -> Outcome {
        let (name, kind) = (args.string("a name")?, args.string("a type")?);
        let parameters = self.parameters(args)?;
        let others = parameters.iter().filter(|(token, _)| !matches!(bare_name(token), "operation" | "subset"));
        others.for_each(|(token, _)| self.warn_of_parameter("Resource", token));
        let text = |wanted: &str| parameters.iter().find(|(token, _)| bare_name(token) == wanted)?.1.string();
        let context = &mut self.context;
        match (kind, text("operation")) {
            ("attributes", Some("save")) => {
                context.tables.resources.insert_mut(name.to_owned(), context.state.clone());
            }
            ("attributes", Some("restore")) => {
                let saved =
                    context.tables.resources.get(name).ok_or_else(|| format!("nothing is saved as \"{name}\""))?;
                let subset = text("subset").unwrap_or("all");
                if subset.contains("transform") || subset.contains("all") {
                    context.state.transform = saved.transform.clone();
                }
                if subset != "transform" {
                    (context.state.attributes, context.state.shape) = (Arc::clone(&saved.attributes), saved.shape);
                    let parts = ["shading", "geometrymodification", "geometrydefinition", "hiding"];
                    if !subset.contains("all") && !parts.iter().all(|part| subset.contains(part)) {
                        self.warn(format!("Resource restores all the attributes, and not only \"{subset}\""));
                    }
                }
            }
            _ => self.warn(format!("this use of Resource \"{kind}\" is not supported, and is ignored")),
        }
        Ok(())
    }
}
