//! Everything about a texture but its texels.

use super::visible::VisibleErrors;
use super::{CubeLayout, Lossy, TexelType, Wrap, srgb};
use crate::named::named_values;
use crate::rset::RSet;
use crate::{Error, Result, Tile, limits};

/// The direction that the top row of a lat-long map shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum UpAxis {
    /// s = atan2(-x, z) / 2π + 1/2, as in OpenEXR.
    #[default]
    Y,
    /// s = atan2(y, x) / 2π + 1/2.
    Z,
}

/// A 4 x 4 matrix in RenderMan's order: points are row vectors, so elements 12 to 14 translate.
pub type Matrix = [f32; 16];

/// How a texture is meant to be looked up.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Kind {
    /// An image, by s and t. A 1D texture is one texel high.
    #[default]
    Plain,
    /// An environment, by longitude and latitude.
    LatLong,
    /// An environment on the faces of a cube.
    Cube {
        /// Where the faces lie in the image.
        layout: CubeLayout,
        /// The full angle that a face spans, in degrees: 90, or more where the faces overlap.
        fov: f32,
    },
    /// Depths from a light, with the matrices of its view.
    Shadow,
    /// A solid texture, by three coordinates.
    Volume,
}

impl Kind {
    /// The name that the command line and the statistics use.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Plain => "plain",
            Self::LatLong => "latlong",
            Self::Cube { .. } => "cube",
            Self::Shadow => "shadow",
            Self::Volume => "volume",
        }
    }
}

/// How stored values relate to light. Lookups always filter and return linear values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColorSpace {
    /// The values are used as they are.
    #[default]
    Linear,
    /// The first three channels, other than alpha, are encoded with the sRGB curve.
    Srgb,
}

named_values!(ColorSpace, "colour space", { Linear => "linear" | "raw" | "none", Srgb => "srgb" });

impl ColorSpace {
    /// The linear value that a stored one stands for.
    pub fn decode(self, stored: f32) -> f32 {
        match self {
            Self::Linear => stored,
            Self::Srgb => srgb::to_linear(stored),
        }
    }

    /// The value that stands for a linear one: the inverse of [`Self::decode`].
    pub fn encode(self, linear: f32) -> f32 {
        match self {
            Self::Linear => linear,
            Self::Srgb => srgb::from_linear(linear),
        }
    }
}

/// Which channel is alpha, and how the colours relate to it. Lookups always return premultiplied colours.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Alpha {
    /// No channel is alpha.
    #[default]
    None,
    /// This channel is alpha, and the colours are used as they are.
    Premultiplied(usize),
    /// This channel is alpha, and the channels before it are multiplied by it, in linear light, as a tile is read.
    Straight(usize),
}

impl Alpha {
    /// The alpha channel's index.
    pub const fn channel(self) -> Option<usize> {
        match self {
            Self::None => None,
            Self::Premultiplied(channel) | Self::Straight(channel) => Some(channel),
        }
    }
}

/// A rectangle of pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    /// The column and row of its top left pixel.
    pub origin: [i32; 2],
    /// Its width and height.
    pub size: [u32; 2],
}

/// The description of a texture.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TextureInfo {
    /// How it is meant to be looked up.
    pub kind: Kind,
    /// Its resolutions and their tiles. Every member spans the data window.
    pub rset: RSet,
    /// The number of channels.
    pub channels: usize,
    /// A name for each channel, or none at all.
    pub channel_names: Vec<String>,
    /// How each value is stored.
    pub texel_type: TexelType,
    /// The wrap modes along s, t and r that a lookup takes unless it gives its own.
    pub wrap: [Wrap; 3],
    /// How the stored values relate to light.
    pub color_space: ColorSpace,
    /// Which channel is alpha.
    pub alpha: Alpha,
    /// Where the first texel lies among the pixels of the display window.
    pub data_origin: [i32; 2],
    /// The pixels that s and t span from 0 to 1, where those are not just the texels.
    pub display_window: Option<Window>,
    /// Whether an environment's outermost texels lie on its borders, at i / (n - 1), as in OpenEXR.
    pub border_samples: bool,
    /// The direction that a lat-long map's top row shows, where the file states it. It outranks a lookup's option.
    pub up: Option<UpAxis>,
    /// The variance of the filter that made the members, in their own texels squared: 1/4 for a tent, 1/12 for a box.
    pub prefilter_variance: f32,
    /// From world space to the space of the camera that saw the image; its z is a shadow map's depth.
    pub world_to_camera: Option<Matrix>,
    /// From world space to the image, which spans -1 to 1 with y up.
    pub world_to_screen: Option<Matrix>,
    /// The mean of each channel as lookups return it, where the file records it.
    pub average: Option<Vec<f32>>,
    /// How visible the loss of each member's detail is, where the file records it.
    pub visible_errors: Option<VisibleErrors>,
    /// What a lossy codec made of it, if one did.
    pub lossy: Option<Lossy>,
    /// A hash of everything that can change a lookup, where the file records one.
    pub content_hash: Option<u128>,
    /// Free names and values, which change no lookup.
    pub metadata: Vec<(String, String)>,
}

impl TextureInfo {
    /// A plain, linear texture with black wrap and tent-filtered members.
    pub fn new(rset: RSet, channels: usize, texel_type: TexelType) -> Self {
        Self {
            kind: Kind::Plain,
            rset,
            channels,
            channel_names: Vec::new(),
            texel_type,
            wrap: [Wrap::Black; 3],
            color_space: ColorSpace::Linear,
            alpha: Alpha::None,
            data_origin: [0, 0],
            display_window: None,
            border_samples: false,
            up: None,
            prefilter_variance: 0.25,
            world_to_camera: None,
            world_to_screen: None,
            average: None,
            visible_errors: None,
            lossy: None,
            content_hash: None,
            metadata: Vec::new(),
        }
    }

    /// The width, height and depth of the finest member.
    pub fn size(&self) -> [u32; 3] {
        self.rset.size()
    }

    /// The size of one stored texel in bytes.
    pub fn texel_bytes(&self) -> usize {
        self.channels * self.texel_type.bytes()
    }

    /// The size of a tile's stored texels in bytes, as [`ReadTile`](crate::ReadTile) gives them.
    pub fn tile_bytes(&self, tile: &Tile) -> usize {
        tile.texels() * self.texel_bytes()
    }

    /// The value of a free metadata entry.
    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.metadata.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    /// Whether `channel` is stored with the sRGB curve.
    pub(crate) fn is_srgb(&self, channel: usize) -> bool {
        self.color_space == ColorSpace::Srgb && channel < 3 && self.alpha.channel() != Some(channel)
    }

    /// Refuses a description that contradicts itself or is past a limit, so that later code can trust it.
    pub(crate) fn validate(&self) -> Result<()> {
        let channels = self.channels;
        limits::check_channels(channels as u64)?;
        limits::check_tile(self.rset.largest_tile_texels() * self.texel_bytes() as u64)?;
        let [width, height, _] = self.size();
        let contradictions = [
            (self.alpha.channel().is_some_and(|alpha| alpha >= channels), "the alpha channel does not exist"),
            (![0, channels].contains(&self.channel_names.len()), "the channel names do not match the channels"),
            (
                self.average.as_ref().is_some_and(|mean| mean.len() != channels),
                "the average does not match the channels",
            ),
            (self.display_window.is_some_and(|window| window.size.contains(&0)), "the display window is empty"),
            (!(0.0..=1.0).contains(&self.prefilter_variance), "the prefilter's variance is not between 0 and 1"),
            (
                matches!(self.kind, Kind::Cube { layout, .. } if layout.face_size([width, height]) == 0),
                "the image is too small for six cube faces",
            ),
            (
                matches!(self.kind, Kind::Cube { fov, .. } if !(90.0..180.0).contains(&fov)),
                "a cube face's field of view is not between 90 and 180 degrees",
            ),
        ];
        contradictions.iter().find(|(found, _)| *found).map_or(Ok(()), |(_, cause)| Err(Error::corrupt(cause)))
    }
}
