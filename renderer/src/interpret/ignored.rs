//! Warnings about requests, and parts of any request, that are not carried out.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::declarations::bare_name;
use super::{Interpreter, Outcome};
use crate::rib::{Arguments, Data};

/// The requests that come too late once the camera is placed.
const CAMERA_REQUESTS: [&str; 8] =
    ["Format", "FrameAspectRatio", "ScreenWindow", "CropWindow", "Projection", "Clipping", "DepthOfField", "Shutter"];

/// Those that come too late once the picture is being rendered, which is when a procedural is read.
const PICTURE_REQUESTS: [&str; 8] =
    ["ClippingPlane", "Display", "Exposure", "Hider", "Imager", "PixelFilter", "PixelSamples", "Quantize"];

/// What happens instead of a request that other renderers have, where more can be said than that it is ignored.
fn instead_of(request: &str) -> Option<&'static str> {
    Some(match request {
        "Bxdf" => "the current Surface shader is used",
        "Light" => "it gives no light; use LightSource",
        "Integrator" => "the shaders light the scene, with no path tracing",
        "Displace" => "the current Displacement shader, if any, is used",
        _ => return None,
    })
}

impl Interpreter<'_> {
    /// Warns of an option that can no longer take effect.
    pub(super) fn comes_too_late(&self, name: &str) -> bool {
        let inside = match name {
            _ if self.context.camera.is_some() && CAMERA_REQUESTS.contains(&name) => "a world block",
            _ if self.destination.is_none() && PICTURE_REQUESTS.contains(&name) => "a procedural",
            _ => return false,
        };
        self.warn(format!("{name} is ignored inside {inside}"));
        true
    }

    pub(super) fn warn_of_unknown(&self, name: &str, args: &mut Arguments) {
        self.warn(match instead_of(name).zip(args.string("a name").ok()) {
            Some((instead, plug_in)) => format!("{name} \"{plug_in}\" is not supported, and is ignored: {instead}"),
            None => format!("the request {name} is not supported, and is ignored"),
        });
    }

    /// Warns of the arguments that a request has left unread.
    pub(super) fn warn_of_surplus(&self, request: &str, args: &mut Arguments) {
        if args.peek().is_none() {
            return;
        }
        match args.parameters() {
            Ok(parameters) => parameters.iter().for_each(|(token, _)| self.warn_of_parameter(request, token)),
            Err(_) => self.warn(format!("{request} has more arguments than it takes; the rest are ignored")),
        }
    }

    pub(super) fn warn_of_parameter(&self, request: &str, token: &str) {
        self.warn(format!("this \"{}\" of {request} is not supported, and is ignored", bare_name(token)));
    }

    /// A request's parameter list, with a warning for each name that is in it twice.
    pub(super) fn parameters<'a>(&self, args: &mut Arguments<'a>) -> Outcome<Vec<(&'a str, Cow<'a, Data>)>> {
        let parameters = args.parameters()?;
        let mut names: SmallVec<[_; 16]> = parameters.iter().map(|(token, _)| bare_name(token)).collect();
        names.sort_unstable();
        for twice in names.chunk_by(|a, b| a == b).filter(|same| same.len() > 1) {
            self.warn(format!("\"{}\" is given more than once in a request; the last counts", twice[0]));
        }
        Ok(parameters)
    }
}
