//! What the caller can ask of the converter.

use std::path::PathBuf;

use super::{BumpSlopes, Compression, Prefilter, TextureFormat, TiffType};
use crate::named::named_values;
use crate::{ColorSpace, Matrix, Pattern, TexelType, TileCodec, Window, Wrap};

/// The choices of a conversion. The default keeps the source's values exactly, in a complete r-set.
///
/// Where a field is `None`, the source or the kind of texture decides.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct MakeOptions {
    /// The kind of texture. A source that is a texture keeps its kind, and an image makes a plain one.
    pub kind: Option<MakeKind>,
    /// The file format. Otherwise the output's name suggests it: see [`TextureFormat::from_path`].
    pub format: Option<TextureFormat>,
    /// The members to make: complete by default, the diagonal for cubes, volumes, TIFF and EXR, single for shadows.
    pub pattern: Option<Pattern>,
    /// A tile's width, height and depth: by default 64 x 64, or 16 x 16 x 16 for a volume. In a .tod file each is a
    /// power of two, and in a TIFF a multiple of 16.
    pub tile_size: Option<[u32; 3]>,
    /// The wrap modes along s, t and r. A periodic axis is prefiltered around its ends.
    pub wrap: [Option<Wrap>; 3],
    /// The filter that makes each member from the last.
    pub prefilter: Prefilter,
    /// The strength of an unsharp mask ahead of each halving: 0 for none, and 1 to double the finest detail.
    pub sharpen: f32,
    /// Images to take the place of the second member of the diagonal and those after it, each of that member's size.
    /// The rest are made from the last of them.
    pub member_images: Vec<PathBuf>,
    /// Enlarges the source to the next power of two along each axis, with the prefilter. Shadow maps are left alone.
    pub resize: bool,
    /// Records the source's ratio of width to height as the metadata entry `PixelAspectRatio`.
    pub keep_aspect: bool,
    /// Takes the source for a light probe (an angular map), and makes a lat-long map of it.
    pub light_probe: bool,
    /// Makes six channels of slopes from the source, as floats by default.
    pub bump_slopes: Option<BumpSlopes>,
    /// The type to store. By default it is the source's, or float for a shadow.
    pub texel_type: Option<TexelType>,
    /// A type that a TIFF stores in place of [`Self::texel_type`]. The other formats then store floats.
    pub tiff_type: Option<TiffType>,
    /// How a TIFF's or an EXR's tiles are compressed. A scheme that the format lacks gives a warning, and zip.
    pub compression: Compression,
    /// The level of a compression that has one.
    pub compression_level: Option<f32>,
    /// Gives each channel of a TIFF its own tiles.
    pub separate_planes: bool,
    /// Writes what RenderMan reads best: a TIFF has separate planes and no u16 or half, and tiles are sized by type.
    pub renderman: bool,
    /// How a .tod file's tiles are compressed.
    pub codec: TileCodec,
    /// The least peak signal-to-noise ratio of any tile in the JPEG-like codecs: 20 to 50 dB, and 35 by default. In an
    /// enhancement it holds for luminance, and the colours may fall 6 dB short of it.
    pub psnr: Option<f32>,
    /// How the source's values relate to light. An image's are linear unless this says otherwise.
    pub color_space: Option<ColorSpace>,
    /// How to store them: by default as the source does in an integer type, and linear in a floating one.
    pub stored_color_space: Option<ColorSpace>,
    /// Converts the values from the first space to the second as maketx does, in place of the two fields above: the
    /// curve acts on premultiplied colours unless [`Self::unpremultiply`] is set, and lookups return the results as
    /// they are. A .tod file whose second space is sRGB is the exception, as it records that curve and undoes it.
    pub color_conversion: Option<[ColorSpace; 2]>,
    /// Takes alpha that the file calls straight to be premultiplied.
    pub ignore_straight_alpha: bool,
    /// What the source's alpha means, whatever its file says.
    pub alpha: Option<SourceAlpha>,
    /// Stores straight colours multiplied by their alpha. That is always so in TIFF and EXR. It comes before
    /// [`Self::channels`] drops an alpha.
    pub premultiply: bool,
    /// Takes a premultiplied sRGB source to have been multiplied after the curve, not before it.
    pub unpremultiply: bool,
    /// What becomes of values that are NaN or infinite.
    pub non_finite: NonFinite,
    /// Keeps this many channels, the first ones; any that the source lacks are zero.
    pub channels: Option<usize>,
    /// New names for the first channels. An empty one leaves its channel as it is, and A marks alpha if none is marked.
    pub channel_names: Vec<String>,
    /// Drops a last channel of alpha if it is 1 everywhere. The source is read an extra time.
    pub drop_opaque_alpha: bool,
    /// Keeps one channel of three if they are equal everywhere. The source is read an extra time.
    pub detect_grey: bool,
    /// Where the first pixel lies among those of the display window.
    pub data_origin: Option<[i32; 2]>,
    /// The pixels that s and t span from 0 to 1.
    pub display_window: Option<Window>,
    /// Ignores the source's windows, so that s and t span just its pixels.
    pub full_pixels: bool,
    /// The full angle in degrees that each face of a cube spans: 90 by default, and more where faces overlap.
    pub cube_fov: Option<f32>,
    /// Replaces the source's matrix.
    pub world_to_camera: Option<Matrix>,
    /// Replaces the source's matrix.
    pub world_to_screen: Option<Matrix>,
    /// From world space to OpenEXR's normalised space. An EXR records it, and it stands in for a missing screen matrix.
    pub world_to_ndc: Option<Matrix>,
    /// Names and values to add to the source's.
    pub metadata: Vec<(String, String)>,
    /// The names among those whose values an EXR is to hold as numbers, where they are numbers.
    pub numeric_metadata: Vec<String>,
    /// Does nothing if the output was made with these options from source files of the present times and contents.
    pub update: bool,
}

impl MakeOptions {
    /// With what they mean for this format spelled out.
    pub(super) fn for_format(&self, format: TextureFormat) -> Self {
        match self.color_conversion {
            Some([from, to @ ColorSpace::Srgb]) if format == TextureFormat::Tod => {
                Self { color_conversion: None, color_space: Some(from), stored_color_space: Some(to), ..self.clone() }
            }
            Some(_) => Self { color_space: None, stored_color_space: None, ..self.clone() },
            None => self.clone(),
        }
    }
}

/// The kinds of texture that can be made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MakeKind {
    /// An image, looked up by s and t.
    Plain,
    /// An environment by longitude and latitude.
    LatLong,
    /// An environment from six faces, or from one image of them: 3 x 2, 1 x 6, 6 x 1 or a cross.
    Cube,
    /// Depths from a light: the channel named Z, or else the first.
    Shadow,
    /// A solid texture, from slices or from the images of one TIFF.
    Volume,
}

named_values!(MakeKind, "kind of texture", {
    Plain => "plain",
    LatLong => "latlong" | "envlatl",
    Cube => "cube" | "envcube",
    Shadow => "shadow",
    Volume => "volume",
});

/// What a source's alpha channel means. Where its file marks none, it is the second of two channels or the fourth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SourceAlpha {
    /// The colours have yet to be multiplied by it.
    Straight,
    /// The colours have been multiplied by it.
    Premultiplied,
    /// It is a channel like any other.
    None,
}

named_values!(SourceAlpha, "alpha mode", {
    Straight => "straight" | "unassociated",
    Premultiplied => "premultiplied" | "associated",
    None => "none" | "data",
});

/// What the converter does with a value that is NaN or infinite.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum NonFinite {
    /// Replaces it by the mean of the finite values around it, with a warning; in a shadow, by the farthest depth.
    #[default]
    Neighbors,
    /// Replaces it by zero, with a warning.
    Black,
    /// Keeps it in the finest member, with a warning. The others take it as zero.
    Keep,
    /// Fails, and says where it is.
    Refuse,
}

named_values!(NonFinite, "NaN repair", {
    Neighbors => "neighbors" | "neighbours" | "box3",
    Black => "black",
    Keep => "keep" | "none",
    Refuse => "refuse",
});
