//! The converter's options as text.

use std::str::FromStr;

use super::MakeOptions;
use crate::list::{self, Item};
use crate::{Error, Result};

const MATRIX: &str = "16 numbers between spaces";

impl FromStr for MakeOptions {
    type Err = Error;

    /// Parses a list such as `wrap=periodic,colorspace=srgb,update`, whose names are flags of `texod make`: kind,
    /// format, pattern, tile, wrap, swrap, twrap, filter, type, codec, psnr, colorspace, alpha, premultiply, fixnan,
    /// channels, fov, fullpixels, compression, resize, sharpen, lightprobe, update, and world-to-camera and
    /// world-to-screen with 16 numbers between spaces.
    fn from_str(text: &str) -> Result<Self> {
        list::parse(text, set)
    }
}

fn set(options: &mut MakeOptions, item: Item) -> Result<()> {
    match item.name {
        "kind" => options.kind = Some(item.text()?.parse()?),
        "format" => options.format = Some(item.text()?.parse()?),
        "pattern" => options.pattern = Some(item.text()?.parse()?),
        "tile" => options.tile_size = Some([item.number("a count")?; 3]),
        "wrap" => options.wrap = [Some(item.text()?.parse()?); 3],
        "swrap" => options.wrap[0] = Some(item.text()?.parse()?),
        "twrap" => options.wrap[1] = Some(item.text()?.parse()?),
        "filter" => options.prefilter = item.text()?.parse()?,
        "type" => options.texel_type = Some(item.text()?.parse()?),
        "codec" => options.codec = item.text()?.parse()?,
        "compression" => options.compression = item.text()?.parse()?,
        "resize" => options.resize = item.switch()?,
        "sharpen" => options.sharpen = item.number("a number")?,
        "lightprobe" => options.light_probe = item.switch()?,
        "psnr" => options.psnr = Some(item.number("a number")?),
        "colorspace" => options.color_space = Some(item.text()?.parse()?),
        "alpha" => options.alpha = Some(item.text()?.parse()?),
        "premultiply" => options.premultiply = item.switch()?,
        "fixnan" => options.non_finite = item.text()?.parse()?,
        "channels" => options.channels = Some(item.number("a count")?),
        "fov" => options.cube_fov = Some(item.number("a number")?),
        "fullpixels" => options.full_pixels = item.switch()?,
        "update" => options.update = item.switch()?,
        "world-to-camera" => options.world_to_camera = Some(item.numbers(MATRIX)?),
        "world-to-screen" => options.world_to_screen = Some(item.numbers(MATRIX)?),
        _ => return Err(item.unknown()),
    }
    Ok(())
}
