//! The requests that set options, other than displays and the imager.

use glam::{Mat4, UVec2, Vec2, Vec3};

use super::attributes::value;
use super::declarations::bare_name;
use super::limits::{
    MAX_CLIPPING_PLANES, MAX_FILTER_WIDTH, MAX_PIXEL_SAMPLES, MAX_PIXELS, MAX_SEARCH_FOLDERS, MAX_SIDE,
};
use super::transforms::field_of_view;
use super::{Interpreter, Outcome};

use crate::rib::{Arguments, Data};
use crate::scene::{DepthFilter, DepthOfField, FilterShape, PixelFilter, Projection, parse_search_path};
use crate::settings::Hider;

/// The parameters of `Option` that have an effect, or that are hints with none on the picture. Any in the group "user"
/// is kept for shaders.
const KNOWN: [&str; 20] = [
    "shutter:offset",
    "trace:differentials",
    "limits:texturememory",
    "limits:geometrymemory",
    "limits:budgetrule",
    "limits:shadersteps",
    "limits:archivereads",
    "limits:bucketsize",
    "limits:gridsize",
    "limits:eyesplits",
    "statistics:endofframe",
    "shadow:bias",
    "shadow:bias0",
    "shadow:bias1",
    "trace:maxdepth",
    "render:max_raylevel",
    "searchpath:display",
    "rib:format",
    "rib:compression",
    "rib:asciistyle",
];

/// The requests that come too late once the camera is placed.
const CAMERA_REQUESTS: [&str; 8] =
    ["Format", "FrameAspectRatio", "ScreenWindow", "CropWindow", "Projection", "Clipping", "DepthOfField", "Shutter"];

fn require(holds: bool, otherwise: &str) -> Outcome {
    if holds { Ok(()) } else { Err(otherwise.into()) }
}

impl Interpreter<'_> {
    pub(super) fn option_request(&mut self, name: &str, args: &mut Arguments) -> Outcome<bool> {
        if CAMERA_REQUESTS.contains(&name) {
            match self.context.camera {
                Some(_) => self.warn(format!("{name} is ignored inside a world block")),
                None => self.camera_request(name, args)?,
            }
            return Ok(true);
        }
        match name {
            "version" | "ErrorHandler" | "PixelVariance" => {}
            "Declare" => self.context.tables.declarations.declare(args.string("a name")?, args.string("a type")?)?,
            "ClippingPlane" => {
                let values: [f32; 6] = args.floats("a point and a normal")?;
                let (point, normal) = (Vec3::from_slice(&values), Vec3::from_slice(&values[3..]));
                require(normal != Vec3::ZERO, "the normal has no length")?;
                if self.context.options.clipping_planes.len() == MAX_CLIPPING_PLANES {
                    return Err(format!("the picture is past the limit of {MAX_CLIPPING_PLANES} planes").into());
                }
                let plane = self.context.to_camera().first().inverse().transpose() * normal.extend(-normal.dot(point));
                self.options().clipping_planes.push(plane / plane.truncate().length());
            }
            "PixelSamples" => {
                let samples = Vec2::from(args.floats("the samples across and down")?).round().max(Vec2::ONE);
                if samples.max_element() > MAX_PIXEL_SAMPLES {
                    self.warn(format!("PixelSamples is reduced to the limit of {MAX_PIXEL_SAMPLES} each way"));
                }
                self.options().pixel_samples = samples.min(Vec2::splat(MAX_PIXEL_SAMPLES)).as_uvec2();
            }
            "PixelFilter" => {
                self.set_pixel_filter(args.string("the name of a filter")?, args.floats("two widths")?.into())
            }
            "Hider" => self.set_hider(args)?,
            "RelativeDetail" => self.options().relative_detail = args.float("a factor")?,
            "ColorSamples" => {
                let to_rgb = args.float_array("the matrix from components to RGB")?;
                let (components, rest) = to_rgb.as_chunks::<3>();
                require(
                    !components.is_empty() && rest.is_empty(),
                    "the matrix must have 3 numbers for each component",
                )?;
                self.options().color_components = Some(components.to_vec());
            }
            "Option" => self.set_named_options(args)?,
            _ => return self.display_request(name, args),
        }
        Ok(true)
    }

    fn camera_request(&mut self, name: &str, args: &mut Arguments) -> Outcome {
        match name {
            "Format" => self.set_format(args)?,
            "FrameAspectRatio" => {
                self.options().frame_aspect = Some(args.float("a ratio")?).filter(|&ratio| ratio > 0.0)
            }
            "ScreenWindow" => {
                let window @ [left, right, bottom, top] = args.floats("left, right, bottom and top")?;
                require(left != right && bottom != top, "the window has no area")?;
                self.options().screen_window = Some(window);
            }
            "CropWindow" => {
                let window = args.floats("xmin, xmax, ymin and ymax")?.map(|side: f32| side.clamp(0.0, 1.0));
                require(window[0] < window[1] && window[2] < window[3], "the window has no area")?;
                self.options().crop_window = window;
            }
            "Projection" => self.set_projection(args)?,
            "Clipping" => {
                let [near, far] = args.floats("the near and far depths")?;
                require(near < far, "the near plane is not before the far one")?;
                self.options().clipping = [near, far];
            }
            "DepthOfField" => {
                let given =
                    if args.peek().is_some() { args.floats("f-stop, focal length and distance")? } else { [0.0; 3] };
                let [f_stop, focal_length, focal_distance] = given;
                let blurs = f_stop < 1e30 && given.iter().all(|&value| value > 0.0);
                self.options().depth_of_field = blurs.then_some(DepthOfField { f_stop, focal_length, focal_distance });
            }
            _ => {
                let [open, close] = args.floats("the opening and closing times")?;
                let offset = self.context.options.shutter_offset();
                self.options().shutter = [open + offset, close.max(open) + offset];
            }
        }
        Ok(())
    }

    fn set_format(&mut self, args: &mut Arguments) -> Outcome {
        let [width, height] = args.floats("the width and height")?;
        let pixel_aspect = args.float("the pixel aspect ratio").ok().filter(|&ratio| ratio > 0.0).unwrap_or(1.0);
        // The specification lets a size that is not positive stand for the default.
        let side = |pixels: f32, default| if pixels >= 1.0 { pixels as u32 } else { default };
        let resolution = UVec2::new(side(width, 640), side(height, 480));
        if resolution.max_element() > MAX_SIDE || resolution.as_u64vec2().element_product() > MAX_PIXELS {
            let limit = format!("{MAX_SIDE} pixels a side and {MAX_PIXELS} in all");
            return Err(self.refuse(format!("{width} x {height} is beyond the limit of {limit}")));
        }
        let options = self.options();
        (options.resolution, options.pixel_aspect) = (resolution, pixel_aspect);
        Ok(())
    }

    fn set_projection(&mut self, args: &mut Arguments) -> Outcome {
        let kind = if args.peek().is_some() { args.string("a kind of projection")? } else { "" };
        let mut fov = 90.0;
        for (token, data) in args.parameters()? {
            match (bare_name(token), data.float()) {
                ("fov", Some(degrees)) => fov = degrees,
                (name, _) => self.warn(format!("\"{name}\" of Projection is not supported, and is ignored")),
            }
        }
        self.options().projection = match kind {
            "perspective" => Projection::Perspective(field_of_view(fov)?),
            "orthographic" | "null" | "" => Projection::Orthographic,
            _ => return Err(format!("\"{kind}\" is neither perspective nor orthographic").into()),
        };
        let before = std::mem::replace(&mut self.context.state.transform, Mat4::IDENTITY.into());
        self.options().screen_transform = before.first();
        Ok(())
    }

    fn set_pixel_filter(&mut self, name: &str, width: Vec2) {
        let shape = FilterShape::from_name(name).unwrap_or_else(|| {
            self.warn(format!("the pixel filter \"{name}\" is not supported; \"gaussian\" is used"));
            FilterShape::Gaussian
        });
        if width.max_element() > MAX_FILTER_WIDTH {
            self.warn(format!("the pixel filter is narrowed to the limit of {MAX_FILTER_WIDTH} pixels"));
        }
        self.options().pixel_filter = PixelFilter { shape, width: width.min(Vec2::splat(MAX_FILTER_WIDTH)) };
    }

    fn set_hider(&mut self, args: &mut Arguments) -> Outcome {
        let name = args.string("the name of a hider")?;
        self.options().hider = match name {
            "raytrace" => Hider::Raytrace,
            "hidden" | "stochastic" | "zbuffer" => Hider::Reyes,
            _ => {
                self.warn(format!("the hider \"{name}\" is not supported; \"hidden\" is used"));
                Hider::Reyes
            }
        };
        for (token, data) in args.parameters()? {
            match (bare_name(token), data.float(), data.string()) {
                ("jitter", Some(on), _) => self.options().jitter = on != 0.0,
                ("depthfilter", _, Some("min")) => self.options().depth_filter = DepthFilter::Min,
                ("depthfilter", _, Some("max")) => self.options().depth_filter = DepthFilter::Max,
                ("depthfilter", _, Some("average")) => self.options().depth_filter = DepthFilter::Average,
                ("depthfilter", _, Some("midpoint")) => self.options().depth_filter = DepthFilter::Midpoint,
                (name, ..) => self.warn(format!("this \"{name}\" of Hider is not supported, and is ignored")),
            }
        }
        Ok(())
    }

    fn set_named_options(&mut self, args: &mut Arguments) -> Outcome {
        let group = args.string("the name of an option")?;
        for (token, data) in args.parameters()? {
            let name = bare_name(token);
            let key = format!("{group}:{name}");
            let is_path = group == "searchpath" && self.set_search_path(name, &data)?;
            if !is_path && group != "user" && !KNOWN.contains(&key.as_str()) {
                self.warn(format!("Option \"{group}\" \"{name}\" is not supported, and is ignored"));
            }
            self.options().named.set(key, value(&data));
        }
        Ok(())
    }

    /// False if there is no such kind of path.
    fn set_search_path(&mut self, kind: &str, data: &Data) -> Outcome<bool> {
        let (Some(parts), Some(folders)) = (data.strings(), self.options().search_paths.of_kind(kind)) else {
            return Ok(false);
        };
        let new: Vec<_> = parse_search_path(&parts.join(":"), folders).take(MAX_SEARCH_FOLDERS + 1).collect();
        if new.len() > MAX_SEARCH_FOLDERS {
            return Err(format!("the search path is past the limit of {MAX_SEARCH_FOLDERS} folders").into());
        }
        *folders = new;
        Ok(true)
    }
}
