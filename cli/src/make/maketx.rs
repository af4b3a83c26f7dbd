//! The flags of maketx that are not just another name for one of ours, so that its command lines keep working.

use std::path::{Path, PathBuf};

use clap::ArgAction;
use texod::make::{BumpFormat, BumpSlopes, Compression, MakeKind, MakeOptions, Prefilter, TextureFormat};
use texod::{Matrix, Pattern, TexelType, Wrap};

use super::colors;
use super::flags::wrap_modes;
use crate::WrongUse;
use crate::values::list;

#[derive(clap::Args)]
#[command(next_help_heading = "As in maketx, whose flags may also have one dash")]
pub struct Spellings {
    /// Take maketx's defaults: a .tx file and the box filter. So does a link to this program that is named maketx
    #[arg(long)]
    as_maketx: bool,
    /// The same as --pattern single
    #[arg(long, conflicts_with = "pattern")]
    nomipmap: bool,
    /// Keep the first N channels, after multiplying straight colours by their alpha
    #[arg(long, value_name = "N", conflicts_with = "channels", allow_negative_numbers = true)]
    nchannels: Option<i32>,
    /// Take straight alpha to be premultiplied
    #[arg(long, conflicts_with = "alpha")]
    ignore_unassoc: bool,
    /// Convert the values between sRGB and linear, or name a space twice to label them
    #[arg(long, num_args = 2, value_names = ["FROM", "TO"], conflicts_with = "colorspace")]
    colorconvert: Vec<String>,
    /// Enlarge the image to powers of two
    #[arg(long, overrides_with = "noresize")]
    resize: bool,
    /// Record the image's ratio of width to height
    #[arg(long)]
    keepaspect: bool,
    /// The strength of an unsharp mask ahead of each halving
    #[arg(long, value_name = "AMOUNT", default_value_t, allow_negative_numbers = true)]
    sharpen: f32,
    /// An image for the next level of the pyramid
    #[arg(long, value_name = "IMAGE")]
    mipimage: Vec<PathBuf>,
    /// Make a lat-long environment from an angular map
    #[arg(long, group = "kind")]
    lightprobe: bool,
    /// Make six channels of slopes from heights or normals
    #[arg(long, group = "kind")]
    bumpslopes: bool,
    /// In a TIFF: none, zip, lzw, packbits or zstd. In an EXR: none, zip, zips, rle, piz, pxr24, b44, b44a, dwaa or dwab
    #[arg(long, value_name = "NAME[:LEVEL]")]
    compression: Option<String>,
    /// Write a TIFF with separate planes
    #[arg(long)]
    separate: bool,
    /// Write a TIFF with the planes, types and tiles that RenderMan wants
    #[arg(long)]
    prman: bool,
    /// Print the time that each texture took
    #[arg(long, alias = "stats")]
    pub runstats: bool,
    #[command(flatten)]
    bump: BumpFlags,
    #[command(flatten)]
    labels: LabelFlags,

    /// Every TIFF that we write has RenderMan's tags, so this only asks for a TIFF.
    #[arg(long, hide = true)]
    prman_metadata: bool,
    #[arg(long, hide = true)]
    colorconfig: Option<PathBuf>,
    #[arg(long, hide = true)]
    noresize: bool,
    #[arg(long, hide = true)]
    cdf: bool,
    /// These ask for what is done anyway.
    #[arg(long, hide = true, action = ArgAction::Count, aliases = ["constant-color-detect", "no-compute-average", "hicomp"])]
    oiio: u8,
    /// These mean nothing without --cdf.
    #[arg(long, hide = true, alias = "cdfbits")]
    cdfsigma: Vec<f32>,
}

#[derive(clap::Args)]
struct BumpFlags {
    /// What --bumpslopes takes the image for
    #[arg(long, value_name = "KIND", default_value = "auto", value_parser = ["auto", "height", "normal"], ignore_case = true)]
    bumpformat: String,
    /// The range of its normals
    #[arg(long, value_name = "RANGE", default_value = "auto", value_parser = ["auto", "centered", "positive"], ignore_case = true)]
    bumprange: String,
    /// How the slopes of its heights are found
    #[arg(long, value_name = "FILTER", default_value = "sobel", value_parser = ["sobel", "centraldiff"], ignore_case = true)]
    slopefilter: String,
    /// A factor on the slopes
    #[arg(long, value_name = "FACTOR", default_value = "1", allow_negative_numbers = true)]
    bumpscale: f32,
    /// Negate the slopes along s
    #[arg(long)]
    bumpinverts: bool,
    /// Negate the slopes along t
    #[arg(long)]
    bumpinvertt: bool,
    /// Take the slopes per unit of s and t, divided by this
    #[arg(long = "uvslopes_scale", value_name = "SCALE", default_value_t)]
    uv_scale: f32,
}

#[derive(clap::Args)]
#[group(id = "maketx_labels")]
struct LabelFlags {
    /// The matrix from world to OpenEXR's normalised space: 16 numbers
    #[arg(long = "MNDC", value_name = "M,...", value_parser = list::<f32, 16>, allow_hyphen_values = true)]
    world_to_ndc: Option<Matrix>,
    /// The ratio of width to height to record
    #[arg(long, value_name = "RATIO", conflicts_with = "cube")]
    fovcot: Option<f32>,
    /// The handedness of a normal map, to record
    #[arg(long, value_name = "left|right", value_parser = ["left", "right", ""], hide_possible_values = true)]
    handed: Option<String>,
    /// Record the command line
    #[arg(long, overrides_with = "no_history")]
    history: bool,
    #[arg(long, hide = true)]
    no_history: bool,
    /// Leave --attrib and --sattrib out of that record
    #[arg(long)]
    sansattrib: bool,
}

impl Spellings {
    /// `output` is the file to write, if the command line names one.
    pub fn apply(&self, options: &mut MakeOptions, has_filter: bool, output: Option<&Path>) -> Result<(), WrongUse> {
        if self.cdf {
            return Err(WrongUse("--cdf: texod does not write the tables of a Gaussian transform".into()));
        }
        let named_format = output.and_then(|path| path.extension()?.to_str()?.parse().ok());
        let wants_tiff = self.as_maketx || self.prman || self.prman_metadata || self.separate;
        options.format = options.format.or(named_format).or(wants_tiff.then_some(TextureFormat::Tiff));
        if self.as_maketx && !has_filter {
            options.prefilter = Prefilter::Box;
        }
        if self.as_maketx && options.kind == Some(MakeKind::Shadow) {
            options.texel_type.take_if(|texel_type| *texel_type != TexelType::Half);
        }
        if self.nomipmap {
            options.pattern = Some(Pattern::Single);
        }
        if let Some(count @ 1..) = self.nchannels {
            (options.channels, options.premultiply) = (Some(count as usize), true);
        }
        options.ignore_straight_alpha = self.ignore_unassoc;
        (options.resize, options.keep_aspect) = (self.resize, self.keepaspect);
        (options.sharpen, options.member_images) = (self.sharpen.max(0.0), self.mipimage.clone());
        (options.light_probe, options.bump_slopes) = (self.lightprobe, self.bumpslopes.then(|| self.bump.slopes()));
        (options.separate_planes, options.renderman) = (self.separate, self.prman);
        options.world_to_ndc = self.labels.world_to_ndc;
        // maketx takes a matrix of zeros for none.
        for matrix in [&mut options.world_to_camera, &mut options.world_to_screen, &mut options.world_to_ndc] {
            matrix.take_if(|matrix| *matrix == [0.0; 16]);
        }
        if let Some(compression) = &self.compression {
            set_compression(options, compression);
        }

        let mut implied = self.labels.metadata();
        if self.bumpslopes && self.bump.uv_scale != 0.0 {
            options.numeric_metadata.push("uvslopes_scale".into());
            implied.push(("uvslopes_scale", self.bump.uv_scale.to_string()));
        }
        if let [.., from, to] = &self.colorconvert[..] {
            options.color_conversion = Some(colors::conversion(from, to, self.colorconfig.as_deref())?);
            if options.format.is_some_and(|format| format != TextureFormat::Tod) {
                implied.push(("oiio:ColorSpace", to.clone()));
            }
        }
        // Of two entries with one name the later counts, and that should be the user's own.
        options.metadata.splice(..0, implied.into_iter().map(|(name, value)| (name.to_owned(), value)));
        obey_attributes(options)
    }
}

impl BumpFlags {
    fn slopes(&self) -> BumpSlopes {
        let mut slopes = BumpSlopes::default();
        slopes.format = self.bumpformat.parse::<BumpFormat>().ok();
        let is_range = |name| self.bumprange.eq_ignore_ascii_case(name);
        slopes.centered = (!is_range("auto")).then(|| is_range("centered"));
        slopes.central_differences = self.slopefilter.eq_ignore_ascii_case("centraldiff");
        slopes.scale =
            [self.bumpinverts, self.bumpinvertt].map(|negated| if negated { -self.bumpscale } else { self.bumpscale });
        slopes.uv_scale = (self.uv_scale != 0.0).then_some(self.uv_scale);
        slopes
    }
}

impl LabelFlags {
    fn metadata(&self) -> Vec<(&'static str, String)> {
        let entries = [
            ("fovcot", self.fovcot.filter(|&ratio| ratio != 0.0).map(|ratio| ratio.to_string())),
            ("handed", self.handed.clone().filter(|hand| !hand.is_empty())),
            ("Exif:ImageHistory", self.history.then(|| self.command_line())),
        ];
        entries.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
    }

    fn command_line(&self) -> String {
        let (mut arguments, mut kept) = (std::env::args_os(), Vec::new());
        while let Some(argument) = arguments.next().map(|argument| argument.to_string_lossy().into_owned()) {
            match argument.trim_start_matches('-') {
                "attrib" | "sattrib" if self.sansattrib && argument.starts_with('-') => drop(arguments.nth(1)),
                _ if argument.contains(' ') => kept.push(format!("{argument:?}")),
                _ => kept.push(argument),
            }
        }
        kept.join(" ")
    }
}

/// maketx writes zip for any name that it does not know, so such a name must not stop a pipeline.
fn set_compression(options: &mut MakeOptions, text: &str) {
    let (name, level) = text.split_once(':').unwrap_or((text, ""));
    (options.compression, options.compression_level) = match name.parse() {
        Ok(compression) => (compression, level.parse().ok().filter(|level: &f32| level.is_finite() && *level > 0.0)),
        Err(_) => {
            log::warn!("texod does not write {name} compression, and compresses without loss instead");
            (Compression::Zip, None)
        }
    };
}

/// In maketx some attributes are settings of the writer, and not metadata.
fn obey_attributes(options: &mut MakeOptions) -> Result<(), WrongUse> {
    for (name, value) in std::mem::take(&mut options.metadata) {
        match name.to_ascii_lowercase().as_str() {
            "compression" => set_compression(options, &value),
            "openexr:dwacompressionlevel" | "tiff:zipquality" => options.compression_level = value.parse().ok(),
            "planarconfig" => options.separate_planes = value.eq_ignore_ascii_case("separate"),
            "wrapmodes" => {
                let modes: [Wrap; 3] =
                    wrap_modes(&value).map_err(|error| WrongUse(format!("--attrib {name}: {error}")))?;
                options.wrap = modes.map(Some);
            }
            // Halves are written as halves without it.
            "tiff:half" => {}
            "oiio:colorspace" => options.metadata.push(("oiio:ColorSpace".into(), value)),
            setting if ["maketx:", "tiff:", "openexr:"].iter().any(|prefix| setting.starts_with(prefix)) => {
                log::warn!("--attrib {name} is a setting of OpenImageIO's writer, and has no effect");
            }
            _ => options.metadata.push((name, value)),
        }
    }
    Ok(())
}
