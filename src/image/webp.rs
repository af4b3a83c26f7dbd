//! WebP, through the `image` crate, which takes a whole picture at once.

use image::codecs::webp::WebPDecoder;
use image::{ImageDecoder, ImageError};

use super::input::Input;
use super::reader::Reader;
use super::{ImageSpec, cannot_read};
use crate::{Error, Result, TexelType};

/// A flat picture takes no bits at all, so only the format's own limit on sides bounds its size.
pub fn open(input: Input) -> Result<Reader<'static>> {
    let decoder = WebPDecoder::new(input.into_stream()?).map_err(explain)?;
    let ((width, height), channels) = (decoder.dimensions(), decoder.color_type().channel_count());
    let spec = ImageSpec::checked([width.into(), height.into(), 1], channels.into(), TexelType::U8)?;
    Reader::at_once(spec.with_straight_alpha(), move |pixels| decoder.read_image(pixels).map_err(explain))
}

fn explain(error: ImageError) -> Error {
    match error {
        ImageError::IoError(error) => error.into(),
        ImageError::Unsupported(error) => cannot_read(format_args!("this kind of WebP: {error}")),
        ImageError::Limits(error) => Error::limit(error),
        other => Error::corrupt(format_args!("the WebP is truncated or damaged: {other}")),
    }
}
