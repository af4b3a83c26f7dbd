//! How a TIFF or an EXR holds its pixels, where the format gives a choice.

use crate::Matrix;
use crate::named::named_values;

/// A compression scheme of TIFF or EXR.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// In either format.
    None,
    /// Deflate, in either format. Its level is from 1 to 9.
    #[default]
    Zip,
    /// In an EXR, deflate on single scan lines. For tiles it is the same as [`Self::Zip`].
    Zips,
    /// TIFF only.
    Lzw,
    /// TIFF only.
    PackBits,
    /// TIFF only.
    Zstd,
    /// EXR only.
    Rle,
    /// EXR only.
    Piz,
    /// EXR only. It rounds floats to 24 bits.
    Pxr24,
    /// EXR only. It is lossy for halves.
    B44,
    /// [`Self::B44`], with less room for flat blocks.
    B44a,
    /// EXR only. It is lossy for colours, and more so at a higher level: 45 by default.
    Dwaa,
    /// For tiles it is the same as [`Self::Dwaa`].
    Dwab,
}

named_values!(Compression, "compression", {
    None => "none",
    Zip => "zip" | "deflate",
    Zips => "zips",
    Lzw => "lzw",
    PackBits => "packbits",
    Zstd => "zstd",
    Rle => "rle",
    Piz => "piz",
    Pxr24 => "pxr24",
    B44 => "b44",
    B44a => "b44a",
    Dwaa => "dwaa",
    Dwab => "dwab",
});

/// A type that a TIFF can store, and that is read as float.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TiffType {
    /// A signed 8-bit integer, for values from -1 to 1.
    I8,
    /// A signed 16-bit integer, for values from -1 to 1.
    I16,
}

named_values!(TiffType, "TIFF type", { I8 => "sint8" | "int8", I16 => "sint16" | "int16" });

/// The choices of a writer. Each format heeds those that it has.
#[derive(Clone, Debug, Default)]
pub(crate) struct Storage {
    pub compression: Compression,
    pub level: Option<f32>,
    pub separate_planes: bool,
    /// The pixels that the writer gets are then floats.
    pub tiff_type: Option<TiffType>,
    /// The names of the metadata entries that are numbers, and not text.
    pub numeric_metadata: Vec<String>,
    pub world_to_ndc: Option<Matrix>,
}
