//! The flags of maketx that are not just another name for one of ours, so that its command lines keep working.

use std::ffi::OsString;

use texod::make::{MakeOptions, SourceAlpha};
use texod::{ColorSpace, Pattern};

#[derive(clap::Args)]
#[command(next_help_heading = "As in maketx")]
pub struct Spellings {
    /// The same as --pattern single
    #[arg(long, conflicts_with = "pattern")]
    nomipmap: bool,
    /// The same as --alpha premultiplied
    #[arg(long, conflicts_with = "alpha")]
    ignore_unassoc: bool,
    /// The image's colour space, and the one to store: linear or srgb
    #[arg(long, num_args = 2, value_names = ["FROM", "TO"], conflicts_with = "colorspace", value_parser = color_space)]
    colorconvert: Vec<ColorSpace>,
    /// These ask for what is done anyway.
    #[arg(long, hide = true, action = clap::ArgAction::Count,
          aliases = ["noresize", "constant-color-detect", "no-compute-average", "hicomp", "sansattrib"])]
    oiio: u8,
    /// Tiles are always compressed without loss.
    #[arg(long, hide = true, value_parser = ["zip", "zips", "deflate"])]
    compression: Option<String>,
}

impl Spellings {
    pub fn apply(&self, options: &mut MakeOptions) {
        if self.nomipmap {
            options.pattern = Some(Pattern::Single);
        }
        if self.ignore_unassoc {
            options.alpha = Some(SourceAlpha::Premultiplied);
        }
        if let [.., from, to] = self.colorconvert[..] {
            options.color_space = Some(from);
            options.stored_color_space = Some(to);
        }
    }
}

fn color_space(name: &str) -> texod::Result<ColorSpace> {
    match name.to_ascii_lowercase().as_str() {
        "scene_linear" | "lin_srgb" | "lin_rec709" => Ok(ColorSpace::Linear),
        "srgb_tx" | "srgb_texture" => Ok(ColorSpace::Srgb),
        _ => name.parse(),
    }
}

/// Makes one argument of the numbers that maketx takes as several, as in `--tile 64 64`.
///
/// The parser could not otherwise tell where they end and the images begin.
pub fn join_numbers(arguments: impl IntoIterator<Item = OsString>) -> Vec<OsString> {
    let is_number = |argument: &OsString| argument.to_str().is_some_and(|text| text.parse::<f64>().is_ok());
    let mut arguments = arguments.into_iter().peekable();
    let mut joined = Vec::new();
    while let Some(argument) = arguments.next() {
        let most = match argument.to_str() {
            Some("--tile") => 3,
            Some("--Mcamera" | "--Mscreen" | "--world-to-camera" | "--world-to-screen") => 16,
            _ => 0,
        };
        joined.push(argument);
        let numbers: Vec<_> = std::iter::from_fn(|| arguments.next_if(is_number)).take(most).collect();
        if !numbers.is_empty() {
            joined.push(numbers.join(",".as_ref()));
        }
    }
    joined
}
