//! A `Display` request.

use glam::Vec2;
use texod::image::ImageFormat;

use super::{Compression, Exposure, FilterShape, Quantizer};
use crate::diagnostics::Location;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Device {
    /// In the format given, unless its name asks for another.
    File(Option<ImageFormat>),
    /// There is no screen, so it is a file too, unless another display writes one of that name.
    Framebuffer,
    /// A shadow map, ready for `shadow()` and `MakeShadow` alike.
    DepthMap,
    Null,
}

impl Device {
    pub fn from_name(name: &str) -> Option<Self> {
        Some(match name {
            "file" | "" => Self::File(None),
            "framebuffer" | "zframebuffer" | "it" | "idisplay" | "piqsl" | "windows" | "x11" => Self::Framebuffer,
            "zfile" | "shadow" | "shadowmap" => Self::DepthMap,
            "null" => Self::Null,
            _ => Self::File(Some(name.parse().ok()?)),
        })
    }
}

/// One entry of a display's mode.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Output {
    Color,
    Alpha,
    Depth,
    Opacity,
    Variable { name: String, width: usize, is_color: bool },
}

/// What a display wants its unquantised values stored as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PixelType {
    Half,
    Float,
}

#[derive(Clone, Debug)]
pub(crate) struct DisplayRequest {
    /// `None` for the default one.
    pub place: Option<Location>,
    /// Empty for the default one.
    pub name: String,
    pub device: Device,
    pub outputs: Vec<Output>,
    /// In place of the scene's `Quantize`.
    pub quantizer: Option<Quantizer>,
    pub dither: Option<f32>,
    /// Applied after the scene's `Exposure`.
    pub exposure: Exposure,
    pub pixel_type: Option<PixelType>,
    /// These two are in place of the parts of the scene's `PixelFilter`.
    pub filter_shape: Option<FilterShape>,
    pub filter_width: Option<Vec2>,
    pub compression: Option<Compression>,
}

impl DisplayRequest {
    pub fn new(name: &str, outputs: Vec<Output>) -> Self {
        let (name, device, exposure) = (name.to_owned(), Device::File(None), Exposure::default());
        let (place, quantizer, dither, pixel_type, filter_shape, filter_width, compression) = Default::default();
        Self {
            place,
            name,
            device,
            outputs,
            quantizer,
            dither,
            exposure,
            pixel_type,
            filter_shape,
            filter_width,
            compression,
        }
    }

    /// Whether later frames may cast shadows with it.
    pub fn is_depth_map(&self) -> bool {
        self.device == Device::DepthMap && self.outputs.contains(&Output::Depth)
    }
}
