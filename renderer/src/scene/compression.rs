//! The compression that a `Display` asks for.

use texod::image::{self, ImageFormat};

/// A method by its name in OpenEXR or in TIFF.
#[derive(Clone, Debug)]
pub(crate) struct Compression {
    pub name: String,
    /// The loss that DWA may have.
    pub level: Option<f32>,
}

impl Compression {
    /// `None` if files of this format cannot have it.
    pub fn in_format(&self, format: ImageFormat) -> Option<image::Compression> {
        let method = match &*self.name.to_lowercase() {
            "adobe_deflate" => image::Compression::Zip,
            "pixar" if format == ImageFormat::Exr => image::Compression::Pxr24,
            name => name.parse().ok()?,
        };
        format.has(method).then_some(method)
    }
}
