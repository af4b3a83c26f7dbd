//! Rows from an image of any format, top to bottom.

use std::path::PathBuf;

use super::input::Input;
use super::signature::Signature;
use super::{ImageSpec, bmp, exr, hdr, jpeg, labels, limits, png, pnm, tga, tiff, webp};
use crate::error::contain_panic;
use crate::limits::zeroed;
use crate::{Error, Result};

/// About how many bytes a decoder gives at a time, where it has the choice.
pub(crate) const BATCH_BYTES: usize = 2 << 20;

/// Gives the next rows of an image, one or more, in native byte order with the channels interleaved. It is not called
/// after the last row.
pub(crate) type Decode<'a> = Box<dyn FnMut() -> Result<Vec<u8>> + Send + 'a>;

/// An image being read.
pub(crate) struct Reader<'a> {
    pub spec: ImageSpec,
    /// The file, for messages.
    pub path: Option<PathBuf>,
    /// OpenImageIO's name for the colour space that it takes any file of this format to have.
    pub assumed_color_space: Option<&'static str>,
    decode: Decode<'a>,
    decoded: Vec<u8>,
    /// The bytes of `decoded` that have been given out.
    taken: usize,
}

impl Reader<'static> {
    /// `None` for a .tod file, whose tiles only the layers above can read.
    pub fn of_image(input: Input, pages: tiff::Pages) -> Result<Option<Self>> {
        let signature = Signature::of(&input)?;
        let mut reader = match signature {
            Signature::Tod => return Ok(None),
            Signature::Tiff => tiff::open(input, pages),
            Signature::Exr => exr::open(input),
            Signature::Png => png::open(input),
            Signature::Jpeg => jpeg::open(input),
            Signature::Hdr => hdr::open(input),
            Signature::Tga => tga::open(input),
            Signature::Bmp => bmp::open(input),
            Signature::WebP => webp::open(input),
            Signature::Pnm => pnm::open(input),
        }?;
        if matches!(signature, Signature::Jpeg | Signature::Bmp | Signature::WebP) {
            reader.assumed_color_space = Some(labels::SRGB);
        }
        Ok(Some(reader))
    }
}

impl<'a> Reader<'a> {
    pub fn new(spec: ImageSpec, decode: impl FnMut() -> Result<Vec<u8>> + Send + 'a) -> Self {
        Self { spec, path: None, assumed_color_space: None, decode: Box::new(decode), decoded: Vec::new(), taken: 0 }
    }

    pub fn named(self, path: Option<PathBuf>) -> Self {
        Self { path, ..self }
    }

    /// For formats that cannot be read a few rows at a time.
    pub fn at_once(spec: ImageSpec, decode: impl FnOnce(&mut [u8]) -> Result<()> + Send + 'a) -> Result<Self> {
        limits::check_held(&spec, spec.rows())?;
        let (len, mut decode) = (spec.rows() as usize * spec.row_bytes(), Some(decode));
        Ok(Self::new(spec, move || {
            let Some(decode) = decode.take() else { return Ok(Vec::new()) };
            let mut pixels = zeroed(len)?;
            decode(&mut pixels).map(|()| pixels)
        }))
    }

    /// The next `count` rows, which the image has.
    pub fn rows(&mut self, count: usize) -> Result<Vec<u8>> {
        let len = count * self.spec.row_bytes();
        self.fill()?;
        if self.taken == 0 && self.decoded.len() == len {
            return Ok(std::mem::take(&mut self.decoded));
        }
        // The rows are not reserved beforehand: only decoding them shows that they exist.
        let mut rows = Vec::with_capacity(len.min(8 * BATCH_BYTES));
        while rows.len() < len {
            self.fill()?;
            let available = &self.decoded[self.taken..];
            let part = &available[..available.len().min(len - rows.len())];
            rows.extend_from_slice(part);
            self.taken += part.len();
        }
        Ok(rows)
    }

    /// The next row, which the image has, without taking it.
    pub fn peek_row(&mut self) -> Result<&[u8]> {
        self.fill()?;
        Ok(&self.decoded[self.taken..][..self.spec.row_bytes()])
    }

    fn fill(&mut self) -> Result<()> {
        if self.taken < self.decoded.len() {
            return Ok(());
        }
        (self.decoded, self.taken) = (Vec::new(), 0);
        let decoded = contain_panic(&mut self.decode).map_err(|error| self.blame(error))?;
        if decoded.is_empty() || !decoded.len().is_multiple_of(self.spec.row_bytes()) {
            return Err(self.blame(Error::corrupt("the pixels do not match the header")));
        }
        self.decoded = decoded;
        Ok(())
    }

    /// Names the file in an error, if there is one.
    pub fn blame(&self, error: Error) -> Error {
        match &self.path {
            Some(path) => error.in_file(path),
            None => error,
        }
    }
}

/// How many rows make a batch.
pub(crate) fn batch_rows(row_bytes: usize) -> usize {
    (BATCH_BYTES / row_bytes).max(1)
}
