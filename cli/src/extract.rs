//! `texod extract`: one member of a texture as a plain image.

use std::path::PathBuf;
use std::process::ExitCode;

use texod::Level;
use texod::image::ImageFormat;
use texod::inspect::StoredTexture;

use crate::values;

/// Write one member of a texture as a plain image
#[derive(clap::Args)]
#[command(after_help = "Example:\n  texod extract wood.tod -o quarter-wide.png --member 2,0")]
pub struct Args {
    /// A .tod file, or a tiled TIFF or EXR
    texture: PathBuf,
    /// The image to write
    #[arg(short, long, value_name = "IMAGE")]
    output: PathBuf,
    /// How often the member is halved along s and t, and in a volume r
    #[arg(long, value_name = "S,T[,R]", default_value = "0,0", value_parser = level)]
    member: Level,
    /// tiff, png or exr [default: by the image's name, else tiff]
    #[arg(long)]
    format: Option<ImageFormat>,
}

fn level(text: &str) -> Result<Level, &'static str> {
    let levels = values::list(text).or_else(|_| values::list(text).map(|[s, t]| [s, t, 0]));
    levels.map_err(|_| "expected two or three levels, such as 2,0")
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    crate::make::check_distinct(&args.texture, &args.output)?;
    let format = args.format.or(ImageFormat::from_path(&args.output)).unwrap_or(ImageFormat::Tiff);
    StoredTexture::open(&args.texture)?.extract(args.member, &args.output, format)?;
    Ok(ExitCode::SUCCESS)
}
