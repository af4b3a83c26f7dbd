//! The requests that set options, other than displays and the imager.

use glam::{Mat4, UVec2, Vec2, Vec3};

use super::declarations::bare_name;
use super::limits::{MAX_CLIPPING_PLANES, MAX_FILTER_WIDTH, MAX_PIXEL_SAMPLES, MAX_PIXELS, MAX_SIDE};
use super::transforms::field_of_view;
use super::{Interpreter, Outcome};

use crate::rib::Arguments;
use crate::scene::{DepthFilter, DepthOfField, FilterShape, PixelFilter, Projection};
use crate::settings::Hider;

fn require(holds: bool, otherwise: &str) -> Outcome {
    if holds { Ok(()) } else { Err(otherwise.into()) }
}

impl Interpreter<'_> {
    pub(super) fn option_request(&mut self, name: &str, args: &mut Arguments) -> Outcome<bool> {
        match name {
            "version" => drop(args.data("a number")),
            "ErrorHandler" => match args.string("the name of a handler")? {
                "print" | "printonce" => {}
                other => self
                    .warn(format!("ErrorHandler \"{other}\" is ignored: errors are printed, and the render goes on")),
            },
            "PixelVariance" => {
                args.data("a variance").ok();
                self.warn("PixelVariance is ignored: every pixel has the samples of PixelSamples");
            }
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
                let asked = Vec2::from(args.floats("the samples across and down")?);
                let samples = asked.round().max(Vec2::ONE);
                if samples.max_element() > MAX_PIXEL_SAMPLES {
                    self.warn(format!("PixelSamples is reduced to the limit of {MAX_PIXEL_SAMPLES} each way"));
                } else if samples != asked {
                    self.warn(format!("PixelSamples is rounded to {} x {}", samples.x, samples.y));
                }
                self.options().pixel_samples = samples.min(Vec2::splat(MAX_PIXEL_SAMPLES)).as_uvec2();
            }
            "PixelFilter" => {
                let name = args.string("the name of a filter")?;
                let width = self.filter_width(args.floats("two widths")?.into());
                let shape = FilterShape::from_name(name).unwrap_or_else(|| {
                    self.warn(format!("the pixel filter \"{name}\" is not supported; \"gaussian\" is used"));
                    FilterShape::Gaussian
                });
                self.options().pixel_filter = PixelFilter { shape, width };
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
                // Colours are only ever turned into RGB, so the way back is not needed.
                args.float_array("the matrix from RGB to components").ok();
            }
            "Option" => self.set_named_options(args)?,
            _ => return Ok(self.camera_request(name, args)? || self.display_request(name, args)?),
        }
        Ok(true)
    }

    fn camera_request(&mut self, name: &str, args: &mut Arguments) -> Outcome<bool> {
        match name {
            "Format" => self.set_format(args)?,
            "FrameAspectRatio" => {
                self.options().frame_aspect = Some(args.float("a ratio")?).filter(|&ratio| ratio > 0.0);
                if self.context.options.frame_aspect.is_none() {
                    self.warn("FrameAspectRatio is not positive; that of the Format is used");
                }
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
                // An endless f-stop and a focal length of 0 are the two ways to ask for a pinhole.
                if !blurs && f_stop < 1e30 && focal_length != 0.0 {
                    self.warn("DepthOfField has a value that is not positive, so nothing is blurred");
                }
                self.options().depth_of_field = blurs.then_some(DepthOfField { f_stop, focal_length, focal_distance });
            }
            "Shutter" => {
                let [open, close] = args.floats("the opening and closing times")?;
                if close < open {
                    self.warn("the Shutter closes before it opens, so nothing is blurred");
                }
                let offset = self.context.options.shutter_offset();
                self.options().shutter = [open + offset, close.max(open) + offset];
            }
            _ => return Ok(false),
        }
        Ok(true)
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
        if width > 0.0 && width.fract() != 0.0 || height > 0.0 && height.fract() != 0.0 {
            self.warn(format!("a Format has whole pixels; {} x {} is used", resolution.x, resolution.y));
        }
        let options = self.options();
        (options.resolution, options.pixel_aspect) = (resolution, pixel_aspect);
        Ok(())
    }

    fn set_projection(&mut self, args: &mut Arguments) -> Outcome {
        let kind = if args.peek().is_some() { args.string("a kind of projection")? } else { "" };
        let mut fov = 90.0;
        for (token, data) in self.parameters(args)? {
            match (bare_name(token), data.float()) {
                ("fov", Some(_)) if kind != "perspective" => self.warn("\"fov\" is ignored, as this is no perspective"),
                ("fov", Some(degrees)) => fov = degrees,
                _ => self.warn_of_parameter("Projection", token),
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

    /// The nearest widths that a pixel filter can have.
    pub(super) fn filter_width(&self, width: Vec2) -> Vec2 {
        if width.max_element() > MAX_FILTER_WIDTH {
            self.warn(format!("the pixel filter is narrowed to the limit of {MAX_FILTER_WIDTH} pixels"));
        }
        if width.min_element() < 1.0 {
            self.warn("the pixel filter is widened to 1 pixel");
        }
        width.clamp(Vec2::ONE, Vec2::splat(MAX_FILTER_WIDTH))
    }

    fn set_hider(&mut self, args: &mut Arguments) -> Outcome {
        let name = args.string("the name of a hider")?;
        self.options().hider = match name {
            "raytrace" => Hider::Raytrace,
            "hidden" | "stochastic" => Hider::Reyes,
            _ => {
                self.warn(format!("the hider \"{name}\" is not supported; \"hidden\" is used"));
                Hider::Reyes
            }
        };
        for (token, data) in self.parameters(args)? {
            match (bare_name(token), data.float(), data.string()) {
                ("jitter", Some(on), _) => self.options().jitter = on != 0.0,
                ("depthfilter", _, Some("min")) => self.options().depth_filter = DepthFilter::Min,
                ("depthfilter", _, Some("max")) => self.options().depth_filter = DepthFilter::Max,
                ("depthfilter", _, Some("average")) => self.options().depth_filter = DepthFilter::Average,
                ("depthfilter", _, Some("midpoint")) => self.options().depth_filter = DepthFilter::Midpoint,
                _ => self.warn_of_parameter("Hider", token),
            }
        }
        Ok(())
    }
}
