//! WebP and PNM, through the `image` crate, which takes a whole picture at once.

use image::codecs::{pnm::PnmDecoder, webp::WebPDecoder};
use image::{ImageDecoder, ImageError};

use super::input::{Input, ReadAt};
use super::reader::Reader;
use super::{ImageSpec, cannot_read, limits};
use crate::{Error, Result, TexelType};

pub fn open_webp(input: Input) -> Result<Reader<'static>> {
    // A flat picture takes no bits at all, but the format's own limit on sides bounds it.
    let format = Format { name: "WebP", file_len: input.len(), max_ratio: u64::MAX };
    format.open(WebPDecoder::new(input.into_stream()?))
}

pub fn open_pnm(input: Input) -> Result<Reader<'static>> {
    let format = Format { name: "PNM", file_len: input.len(), max_ratio: 8 };
    format.open(PnmDecoder::new(input.into_stream()?))
}

#[derive(Clone, Copy)]
struct Format {
    name: &'static str,
    file_len: u64,
    /// The most bytes of pixels that a byte of the file can become.
    max_ratio: u64,
}

impl Format {
    fn open(self, decoder: Result<impl ImageDecoder + Send + 'static, ImageError>) -> Result<Reader<'static>> {
        let decoder = decoder.map_err(|error| self.explain(error))?;
        let ((width, height), color) = (decoder.dimensions(), decoder.color_type());
        let texel_type = if color.bytes_per_pixel() == color.channel_count() { TexelType::U8 } else { TexelType::U16 };
        let spec = ImageSpec::checked([width.into(), height.into(), 1], color.channel_count().into(), texel_type)?;
        limits::check_plausible(&spec, self.file_len, self.max_ratio)?;
        Reader::at_once(spec.with_straight_alpha(), move |pixels| {
            decoder.read_image(pixels).map_err(|error| self.explain(error))
        })
    }

    fn explain(self, error: ImageError) -> Error {
        match error {
            ImageError::IoError(error) => error.into(),
            ImageError::Unsupported(error) => cannot_read(format_args!("this kind of {}: {error}", self.name)),
            ImageError::Limits(error) => Error::limit(error),
            other => Error::corrupt(format_args!("the {} is truncated or damaged: {other}", self.name)),
        }
    }
}
