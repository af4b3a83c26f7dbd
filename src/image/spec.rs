//! Everything about an image but its pixels.

use super::{labels, limits};
use crate::{Alpha, ColorSpace, Error, Kind, Matrix, RSet, Result, TexelType, TextureInfo, UpAxis, Window, Wrap};

/// The description of an image.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ImageSpec {
    /// Its width, height and depth. The depth is 1 unless it is a volume.
    pub size: [u32; 3],
    /// The number of channels.
    pub channels: usize,
    /// A name for each channel, or none at all for the usual ones.
    pub channel_names: Vec<String>,
    /// How each value is stored.
    pub texel_type: TexelType,
    /// Which channel is alpha, and whether the colours have been multiplied by it.
    pub alpha: Alpha,
    /// Where the first pixel lies among those of the display window.
    pub data_origin: [i32; 2],
    /// The whole picture, where the pixels are a crop of it or reach past it.
    pub display_window: Option<Window>,
    /// From world space to the space of the camera that saw the image.
    pub world_to_camera: Option<Matrix>,
    /// From world space to the image, which spans -1 to 1 with y up.
    pub world_to_screen: Option<Matrix>,
    /// Free names and values.
    pub metadata: Vec<(String, String)>,
    /// What a file that is a texture already says about itself.
    pub(crate) texture: TextureTraits,
}

/// The parts of a [`TextureInfo`] that a plain image lacks.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct TextureTraits {
    /// Absent from a plain image.
    pub kind: Option<Kind>,
    pub wrap: [Wrap; 3],
    pub color_space: ColorSpace,
    pub border_samples: bool,
    pub up: Option<UpAxis>,
    /// Absent where another program made the members.
    pub prefilter_variance: Option<f32>,
}

/// The variance of the box with which other programs make their levels, in a level's texels squared.
const BOX_VARIANCE: f32 = 1.0 / 12.0;

impl ImageSpec {
    /// A flat image. Of two channels the second is alpha, and of four or more the fourth, premultiplied.
    pub fn new([width, height]: [u32; 2], channels: usize, texel_type: TexelType) -> Self {
        Self {
            size: [width, height, 1],
            channels,
            channel_names: Vec::new(),
            texel_type,
            alpha: match channels {
                2 => Alpha::Premultiplied(1),
                4.. => Alpha::Premultiplied(3),
                _ => Alpha::None,
            },
            data_origin: [0, 0],
            display_window: None,
            world_to_camera: None,
            world_to_screen: None,
            metadata: Vec::new(),
            texture: TextureTraits::default(),
        }
    }

    /// From the numbers in a header, which may be anything.
    pub(crate) fn checked(size: [u64; 3], channels: usize, texel_type: TexelType) -> Result<Self> {
        let size = limits::check_size(size, channels as u64)?;
        Ok(Self { size, ..Self::new([size[0], size[1]], channels, texel_type) })
    }

    /// For formats whose alpha, if they have one, is straight.
    pub(crate) fn with_straight_alpha(mut self) -> Self {
        self.alpha = self.alpha.channel().map_or(Alpha::None, Alpha::Straight);
        self
    }

    /// Keeps a display window only if it differs from the pixels.
    pub(crate) fn set_display_window(&mut self, window: Window) {
        self.display_window = (window != self.data_window() && !window.size.contains(&0)).then_some(window);
    }

    /// The pixels that the image has.
    pub fn data_window(&self) -> Window {
        Window { origin: self.data_origin, size: [self.size[0], self.size[1]] }
    }

    /// The name of a channel: its own, or else the usual one.
    pub fn channel_name(&self, channel: usize) -> String {
        self.channel_names.get(channel).cloned().unwrap_or_else(|| self.usual_name(channel))
    }

    fn usual_name(&self, channel: usize) -> String {
        let is_grey = self.channels == 1 || self.alpha.channel().is_some_and(|alpha| alpha < 3);
        match channel {
            _ if self.alpha.channel() == Some(channel) => "A".into(),
            0 if is_grey => "Y".into(),
            0..3 if !is_grey => ["R", "G", "B"][channel].into(),
            _ => format!("channel{channel}"),
        }
    }

    pub(crate) fn has_usual_names(&self) -> bool {
        self.channel_names.iter().enumerate().all(|(channel, name)| *name == self.usual_name(channel))
    }

    /// 3 if the channels start with red, green and blue; otherwise 1, for grey.
    pub(crate) fn color_channels(&self) -> usize {
        if self.alpha.channel().unwrap_or(self.channels) >= 3 { 3 } else { 1 }
    }

    /// The size of one pixel in bytes.
    pub fn pixel_bytes(&self) -> usize {
        self.channels * self.texel_type.bytes()
    }

    /// The size of one row in bytes.
    pub fn row_bytes(&self) -> usize {
        self.size[0] as usize * self.pixel_bytes()
    }

    /// The rows of all the slices together.
    pub fn rows(&self) -> u64 {
        u64::from(self.size[1]) * u64::from(self.size[2])
    }

    pub(crate) fn validate(&self) -> Result<()> {
        limits::check_size(self.size.map(u64::from), self.channels as u64)?;
        limits::check_block([self.size[0].into(), 1, self.pixel_bytes() as u64])?;
        if self.alpha.channel().is_some_and(|alpha| alpha >= self.channels) {
            return Err(Error::invalid("the alpha channel does not exist"));
        }
        if ![0, self.channels].contains(&self.channel_names.len()) {
            let names = self.channel_names.len();
            return Err(Error::invalid(format_args!("{names} channel names for {} channels", self.channels)));
        }
        Ok(())
    }

    /// Forgets what was worked out from the pixels, such as a hash or their mean, as they are about to change.
    pub(crate) fn drop_derived_metadata(&mut self) {
        let is_derived = |name: &str| name.starts_with("oiio:") || name.starts_with("texod:");
        self.metadata.retain(|(name, _)| !is_derived(name) || name == labels::COLOR_SPACE_NAME);
    }

    /// The texture whose finest member this is.
    pub(crate) fn into_texture(self, rset: RSet) -> TextureInfo {
        let mut info = TextureInfo::new(rset, self.channels, self.texel_type);
        info.kind = self.texture.kind.unwrap_or(if self.size[2] > 1 { Kind::Volume } else { Kind::Plain });
        info.wrap = self.texture.wrap;
        info.color_space = self.texture.color_space;
        info.border_samples = self.texture.border_samples;
        info.up = self.texture.up.filter(|_| info.kind == Kind::LatLong);
        info.prefilter_variance = self.texture.prefilter_variance.unwrap_or(BOX_VARIANCE);
        info.channel_names = self.channel_names;
        info.alpha = self.alpha;
        info.data_origin = self.data_origin;
        info.display_window = self.display_window;
        info.world_to_camera = self.world_to_camera;
        info.world_to_screen = self.world_to_screen;
        info.metadata = self.metadata;
        // maketx's mean is of the stored values, which are what lookups return only if nothing is applied on loading.
        if info.color_space == ColorSpace::Linear && !matches!(info.alpha, Alpha::Straight(_)) {
            let parse =
                |list: &str| list.split(',').map(|value| value.trim().parse().ok()).collect::<Option<Vec<f32>>>();
            info.average =
                info.attribute("oiio:AverageColor").and_then(parse).filter(|mean| mean.len() == info.channels);
        }
        info
    }
}

/// The finest member of a texture.
impl From<&TextureInfo> for ImageSpec {
    fn from(info: &TextureInfo) -> Self {
        let TextureInfo { kind, wrap, color_space, border_samples, up, prefilter_variance, .. } = *info;
        let prefilter_variance = Some(prefilter_variance);
        Self {
            size: info.size(),
            channels: info.channels,
            channel_names: info.channel_names.clone(),
            texel_type: info.texel_type,
            alpha: info.alpha,
            data_origin: info.data_origin,
            display_window: info.display_window,
            world_to_camera: info.world_to_camera,
            world_to_screen: info.world_to_screen,
            metadata: info.metadata.clone(),
            texture: TextureTraits { kind: Some(kind), wrap, color_space, border_samples, up, prefilter_variance },
        }
    }
}
