//! A `Display` request.

use texod::image::ImageFormat;

use super::{Exposure, Quantizer};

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
            "file" | "texture" | "" => Self::File(None),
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

#[derive(Clone, Debug)]
pub(crate) struct DisplayRequest {
    /// Empty for the default one.
    pub name: String,
    pub device: Device,
    pub outputs: Vec<Output>,
    /// In place of the scene's `Quantize`.
    pub quantizer: Option<Quantizer>,
    pub dither: Option<f32>,
    /// Applied after the scene's `Exposure`.
    pub exposure: Exposure,
    /// Whether unquantised values have 16 bits instead of 32.
    pub half: bool,
}

impl DisplayRequest {
    pub fn new(name: &str, outputs: Vec<Output>) -> Self {
        let (name, device, exposure) = (name.to_owned(), Device::File(None), Exposure::default());
        Self { name, device, outputs, quantizer: None, dither: None, exposure, half: false }
    }

    /// Whether later frames may cast shadows with it.
    pub fn is_depth_map(&self) -> bool {
        self.device == Device::DepthMap && self.outputs.contains(&Output::Depth)
    }
}
