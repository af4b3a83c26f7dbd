//! Which textures the lossy codecs take.

use std::ops::RangeInclusive;

use super::{MakeOptions, TextureFormat};
use crate::format::{LossyEncoder, MOST_LOSSY_CHANNELS};
use crate::{Error, Kind, Pattern, Result, TexelType, TextureInfo, TileCodec};

const USUAL_PSNR: f32 = 35.0;
const PSNRS: RangeInclusive<f32> = 20.0..=50.0;

/// The encoder that the options ask for, unless they ask for no loss.
pub(super) fn encoder(
    info: &TextureInfo,
    format: TextureFormat,
    options: &MakeOptions,
) -> Result<Option<LossyEncoder>> {
    let (codec, psnr) = (options.codec, options.psnr.unwrap_or(USUAL_PSNR));
    let (texel_type, channels) = (info.texel_type, info.channels);
    let refusal = match codec {
        TileCodec::Lossless | TileCodec::Bc1 if options.psnr.is_some() => {
            "takes no PSNR; only jpeg and jpeg-luma do".into()
        }
        TileCodec::Lossless => return Ok(None),
        _ if !PSNRS.contains(&psnr) => format!("takes a PSNR of {} to {} dB, not {psnr}", PSNRS.start(), PSNRS.end()),
        _ if format != TextureFormat::Tod => format!("is for .tod files, not {format}"),
        _ if info.kind == Kind::Shadow => "would spoil a shadow map's depths".into(),
        _ if texel_type != TexelType::U8 => {
            format!("takes u8 texels, not {texel_type}; choose the type u8, or no loss")
        }
        _ if channels > MOST_LOSSY_CHANNELS => format!("takes up to {MOST_LOSSY_CHANNELS} channels, not {channels}"),
        TileCodec::JpegLuma if info.size()[2] > 1 => "is not for volumes; use jpeg".into(),
        TileCodec::JpegLuma if options.pattern == Some(Pattern::Single) => {
            "needs a second member, which the single pattern lacks; use jpeg".into()
        }
        _ => return Ok(Some(LossyEncoder::new(codec, psnr))),
    };
    Err(Error::invalid(format_args!("the {codec} codec {refusal}")))
}
