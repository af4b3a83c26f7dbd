//! The flags of `texod make`, each of which sets one of the library's options.

use texod::make::{MakeKind, MakeOptions, NonFinite, Prefilter, SourceAlpha, TextureFormat, TiffType};
use texod::{ColorSpace, Matrix, Pattern, TexelType, TileCodec, Window, Wrap};

use crate::values::{list, window};

#[derive(clap::Args)]
pub struct Flags {
    /// Skip a texture that was made with these flags from its images as they are now
    #[arg(short, long)]
    update: bool,
    /// tod, tiff or exr [default: by the output's name: .tx and .tif are tiff, .exr is exr, the rest tod]
    #[arg(long, value_parser = format)]
    format: Option<TextureFormat>,
    #[command(flatten)]
    kind: KindFlags,
    #[command(flatten)]
    members: MemberFlags,
    #[command(flatten)]
    values: ValueFlags,
    #[command(flatten)]
    compression: CodecFlags,
    #[command(flatten)]
    labels: LabelFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Kind of texture [default: plain, or a source texture's own]")]
struct KindFlags {
    /// An image, by s and t
    #[arg(long, group = "kind")]
    plain: bool,
    /// An environment by longitude and latitude
    #[arg(long, group = "kind", visible_alias = "envlatl")]
    latlong: bool,
    /// An environment from six images (+x -x +y -y +z -z), or from one: 3 x 2, 1 x 6, 6 x 1 or a cross
    #[arg(long, group = "kind", visible_alias = "envcube")]
    cube: bool,
    /// A depth map
    #[arg(long, group = "kind")]
    shadow: bool,
    /// A solid texture from a list of slices, or from the images of one TIFF
    #[arg(long, group = "kind")]
    volume: bool,
    /// The angle that each face of the cube spans [default: 90]
    #[arg(long, value_name = "DEGREES", requires = "cube")]
    fov: Option<f32>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Members")]
struct MemberFlags {
    /// complete, diagonal, lower, upper or single [default: complete, where the kind and the format allow]
    #[arg(long)]
    pattern: Option<Pattern>,
    /// black, clamp, periodic or mirror; or one for each axis [default: black]
    #[arg(long, value_name = "MODE[,MODE]", value_parser = wrap_modes)]
    wrap: Option<[Wrap; 3]>,
    /// The wrap along s alone
    #[arg(long, value_name = "MODE", value_parser = wrap_mode)]
    swrap: Option<Wrap>,
    /// The wrap along t alone
    #[arg(long, value_name = "MODE", value_parser = wrap_mode)]
    twrap: Option<Wrap>,
    /// tent, box, gaussian, blackman-harris, mitchell, catmull-rom, lanczos3, or another of maketx's [default: tent]
    #[arg(long, value_parser = filter)]
    filter: Option<Prefilter>,
    /// The size of a tile, in a .tod file in powers of two: 64, 128x32 or 16x16x16 [default: 64, or 16 for a volume]
    #[arg(long, value_name = "W[xH[xD]]", value_parser = tile_size)]
    tile: Option<[u32; 3]>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Values")]
struct ValueFlags {
    /// u8, u16, u32, half or float; in a TIFF also sint8 or sint16 [default: the image's]
    #[arg(short = 'd', long = "type", value_name = "TYPE", value_parser = stored_type)]
    stored_type: Option<StoredType>,
    /// What the image's values are: linear or srgb. Filtering is in linear light [default: linear]
    #[arg(long, value_name = "SPACE")]
    colorspace: Option<ColorSpace>,
    /// What the image's alpha is, whatever its file says: straight, premultiplied or none
    #[arg(long, value_name = "MODE")]
    alpha: Option<SourceAlpha>,
    /// Store straight colours multiplied by their alpha
    #[arg(long)]
    premultiply: bool,
    /// The image was premultiplied after the sRGB curve; or --colorconvert is to act on straight colours
    #[arg(long)]
    unpremult: bool,
    /// What replaces NaN and infinity: neighbors, black, keep or refuse [default: neighbors]
    #[arg(long, value_name = "MODE")]
    fixnan: Option<NonFinite>,
    /// Fail on a NaN or an infinity that --fixnan does not replace
    #[arg(long)]
    checknan: bool,
    /// Keep the first N channels
    #[arg(long, value_name = "N")]
    channels: Option<usize>,
    /// Drop an alpha that is 1 everywhere
    #[arg(long)]
    opaque_detect: bool,
    /// Keep one channel if red, green and blue are equal everywhere
    #[arg(long)]
    monochrome_detect: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Compression")]
struct CodecFlags {
    /// lossless; or for u8: jpeg, jpeg-luma (the finest member is a luminance enhancement of the next) or bc1 (stays
    /// compressed in the cache)
    #[arg(long, default_value_t)]
    codec: TileCodec,
    /// The least PSNR of any tile in jpeg and jpeg-luma, 20 to 50 [default: 35]
    #[arg(long, value_name = "DB")]
    psnr: Option<f32>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Windows and metadata")]
struct LabelFlags {
    /// The pixels that s and t span from 0 to 1
    #[arg(long, value_name = "X,Y,W,H", value_parser = window, allow_hyphen_values = true)]
    display_window: Option<Window>,
    /// Where the image's first pixel lies
    #[arg(long, value_name = "X,Y", value_parser = list::<i32, 2>, allow_hyphen_values = true)]
    data_origin: Option<[i32; 2]>,
    /// Ignore the image's windows
    #[arg(long, conflicts_with_all = ["display_window", "data_origin"])]
    fullpixels: bool,
    /// Rename the channels
    #[arg(long, value_name = "NAME,...", visible_alias = "chnames", value_delimiter = ',')]
    channel_names: Vec<String>,
    /// The matrix from world to camera: 16 numbers
    #[arg(long, value_name = "M,...", visible_alias = "Mcamera", value_parser = list::<f32, 16>, allow_hyphen_values = true)]
    world_to_camera: Option<Matrix>,
    /// The matrix from world to screen: 16 numbers
    #[arg(long, value_name = "M,...", visible_alias = "Mscreen", value_parser = list::<f32, 16>, allow_hyphen_values = true)]
    world_to_screen: Option<Matrix>,
    /// Add an entry to the metadata
    #[arg(long, num_args = 2, value_names = ["NAME", "VALUE"], allow_hyphen_values = true)]
    attrib: Vec<String>,
    /// The same, and keep it as text in an EXR even if it is a number
    #[arg(long, num_args = 2, value_names = ["NAME", "VALUE"], allow_hyphen_values = true)]
    sattrib: Vec<String>,
}

#[derive(Clone, Copy)]
enum StoredType {
    Texel(TexelType),
    Tiff(TiffType),
}

impl Flags {
    pub fn has_filter(&self) -> bool {
        self.members.filter.is_some()
    }

    pub fn options(&self) -> MakeOptions {
        let Self { kind, members, values, labels, .. } = self;
        let mut options = MakeOptions::default();
        options.update = self.update;
        options.format = self.format;

        let kinds = [
            (kind.plain, MakeKind::Plain),
            (kind.latlong, MakeKind::LatLong),
            (kind.cube, MakeKind::Cube),
            (kind.shadow, MakeKind::Shadow),
            (kind.volume, MakeKind::Volume),
        ];
        options.kind = kinds.into_iter().find_map(|(given, kind)| given.then_some(kind));
        options.cube_fov = kind.fov;

        let wrap = |axis: usize| members.wrap.map(|modes| modes[axis]);
        options.wrap = [members.swrap.or(wrap(0)), members.twrap.or(wrap(1)), wrap(2)];
        options.pattern = members.pattern;
        options.prefilter = members.filter.unwrap_or_default();
        options.tile_size = members.tile;

        match values.stored_type {
            Some(StoredType::Texel(texel_type)) => options.texel_type = Some(texel_type),
            Some(StoredType::Tiff(tiff_type)) => options.tiff_type = Some(tiff_type),
            None => {}
        }
        options.color_space = values.colorspace;
        options.alpha = values.alpha;
        options.premultiply = values.premultiply;
        options.unpremultiply = values.unpremult;
        options.non_finite = match values.fixnan {
            None | Some(NonFinite::Keep) if values.checknan => NonFinite::Refuse,
            mode => mode.unwrap_or_default(),
        };
        options.channels = values.channels;
        options.drop_opaque_alpha = values.opaque_detect;
        options.detect_grey = values.monochrome_detect;

        options.codec = self.compression.codec;
        options.psnr = self.compression.psnr;

        options.display_window = labels.display_window;
        options.data_origin = labels.data_origin;
        options.full_pixels = labels.fullpixels;
        options.channel_names = labels.channel_names.clone();
        options.world_to_camera = labels.world_to_camera;
        options.world_to_screen = labels.world_to_screen;
        let entries = labels.sattrib.as_chunks().0.iter().chain(labels.attrib.as_chunks().0);
        options.metadata = entries.cloned().map(|[name, value]| (name, value)).collect();
        options.numeric_metadata = labels.attrib.iter().step_by(2).cloned().collect();
        options
    }
}

/// One value for each axis, the last standing for any that are left out.
fn per_axis<T: Copy>(values: &[T]) -> Option<[T; 3]> {
    (1..=3).contains(&values.len()).then(|| [0, 1, 2].map(|axis| values[axis.min(values.len() - 1)]))
}

/// maketx knows a format by any extension that its files have.
fn format(text: &str) -> texod::Result<TextureFormat> {
    match text.to_ascii_lowercase().as_str() {
        "env" | "sm" | "vsm" => Ok(TextureFormat::Tiff),
        "sxr" | "mxr" => Ok(TextureFormat::Exr),
        _ => text.parse(),
    }
}

/// Doubles are stored as floats: texod works in those, and OpenImageIO misreads tiles of doubles.
fn stored_type(text: &str) -> texod::Result<StoredType> {
    let text = if text == "double" { "float" } else { text };
    text.parse().map(StoredType::Tiff).or_else(|_| text.parse().map(StoredType::Texel))
}

/// With maketx's prefixes, which say when and with what it sharpens. We always do so ahead of the filter.
fn filter(text: &str) -> texod::Result<Prefilter> {
    let name = text.strip_prefix("post-").unwrap_or(text);
    if name.starts_with("unsharp-") { Ok(Prefilter::Lanczos3) } else { name.parse() }
}

fn wrap_mode(text: &str) -> texod::Result<Wrap> {
    match text {
        "default" => Ok(Wrap::Black),
        "periodic_pow2" | "periodic_sharedborder" => Ok(Wrap::Periodic),
        _ => text.parse(),
    }
}

pub fn wrap_modes(text: &str) -> anyhow::Result<[Wrap; 3]> {
    let modes = text.split(',').map(wrap_mode).collect::<Result<Vec<_>, _>>()?;
    per_axis(&modes).ok_or_else(|| anyhow::anyhow!("expected at most three modes"))
}

fn tile_size(text: &str) -> Result<[u32; 3], &'static str> {
    let sides = text.split(['x', ',']).map(str::parse).collect::<Result<Vec<u32>, _>>().ok();
    let sides = sides.as_deref().and_then(per_axis).filter(|sides| !sides.contains(&0));
    sides.ok_or("expected a size, such as 64 or 128x32")
}
