//! The compression that a `Display` asks for.

use exr::compression::Compression as Exr;

/// A method by its name in OpenEXR or in TIFF.
#[derive(Clone, Debug)]
pub(crate) struct Compression {
    pub name: String,
    /// The loss that DWA may have.
    pub level: Option<f32>,
}

impl Compression {
    /// Whether it is the one that every format has by default.
    pub fn is_zip(&self) -> bool {
        matches!(&*self.name.to_lowercase(), "zip" | "deflate" | "adobe_deflate")
    }

    pub fn in_exr(&self) -> Option<Exr> {
        Some(match &*self.name.to_lowercase() {
            "none" => Exr::Uncompressed,
            "rle" => Exr::RLE,
            "zips" => Exr::ZIP1,
            "piz" => Exr::PIZ,
            "pxr24" | "pixar" => Exr::PXR24,
            "b44" => Exr::B44,
            "b44a" => Exr::B44A,
            "dwaa" => Exr::DWAA(self.level),
            "dwab" => Exr::DWAB(self.level),
            _ => return None,
        })
    }
}
