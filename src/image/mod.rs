//! Plain images: reading them from files of many formats, and writing TIFF, PNG and EXR.
//!
//! A file is recognised by its first bytes, never by its name. A file that is written appears whole or not at all.
//!
//! ```
//! use texod::TexelType;
//! use texod::image::{Image, ImageSpec};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("ramp.exr");
//! let ramp = Image::from_floats(ImageSpec::new([3, 1], 1, TexelType::Half), &[0.0, 0.5, 1.0])?;
//! ramp.write(&path)?;
//! assert_eq!(Image::read(&path)?.to_floats(), [0.0, 0.5, 1.0]);
//! # Ok(()) }
//! ```

pub(crate) mod blocks;
mod bmp;
pub(crate) mod exr;
mod hdr;
pub(crate) mod input;
mod jpeg;
pub(crate) mod labels;
mod limits;
mod png;
mod pnm;
mod raster;
pub(crate) mod reader;
pub(crate) mod sample;
pub(crate) mod signature;
mod spec;
pub(crate) mod storage;
mod tga;
pub(crate) mod tiff;
mod webp;
mod zlib;

use std::fmt::Display;
use std::path::Path;

use crate::named::named_values;
use crate::output::StagedFile;
use crate::{Error, Result};
use reader::{Reader, batch_rows};
pub use spec::ImageSpec;
pub use storage::Compression;
use storage::Storage;

/// Goes up whenever a reader gives other pixels or labels for a file, so that what earlier ones made is not reused.
pub(crate) const READERS_VERSION: u32 = 2;

/// A format that images can be written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ImageFormat {
    /// Any type and any channels, volumes, matrices, and windows that do not start left of or above the picture.
    Tiff,
    /// Up to four channels of 8 or 16 bits, with straight alpha.
    Png,
    /// Any channels, windows and matrices. 8-bit values become halves, and 16-bit integers floats.
    Exr,
}

named_values!(ImageFormat, "image format", { Tiff => "tiff" | "tif", Png => "png", Exr => "exr" | "openexr" });

impl ImageFormat {
    /// The format that a file name's extension suggests.
    pub fn from_path(path: impl AsRef<Path>) -> Option<Self> {
        path.as_ref().extension()?.to_str()?.parse().ok()
    }

    /// Whether its files can have this compression. All can have the default.
    pub fn has(self, compression: Compression) -> bool {
        match self {
            Self::Tiff => tiff::compression_code(compression).is_some(),
            Self::Png => compression == Compression::Zip,
            Self::Exr => exr::compression(compression, None).is_some(),
        }
    }
}

/// An image in memory: its rows from the top, slice after slice, with the channels of each pixel together.
#[derive(Clone, Debug, PartialEq)]
pub struct Image {
    spec: ImageSpec,
    bytes: Vec<u8>,
}

impl Image {
    /// An image of values that have the spec's type already, in native byte order.
    pub fn from_bytes(spec: ImageSpec, bytes: Vec<u8>) -> Result<Self> {
        spec.validate()?;
        let expected = spec.rows().saturating_mul(spec.row_bytes() as u64);
        if bytes.len() as u64 != expected {
            return Err(Error::invalid(format_args!("{} bytes of pixels for an image of {expected}", bytes.len())));
        }
        Ok(Self { spec, bytes })
    }

    /// An image of these values, rounded to the spec's type. Integer types hold 0 to 1.
    pub fn from_floats(spec: ImageSpec, values: &[f32]) -> Result<Self> {
        let bytes = sample::from_floats(values, spec.texel_type);
        Self::from_bytes(spec, bytes)
    }

    pub(crate) fn from_reader(mut reader: Reader) -> Result<Self> {
        limits::check_held(&reader.spec, reader.spec.rows()).map_err(|error| reader.blame(error))?;
        let bytes = reader.rows(reader.spec.rows() as usize)?;
        Ok(Self { spec: reader.spec, bytes })
    }

    /// Its description.
    pub fn spec(&self) -> &ImageSpec {
        &self.spec
    }

    /// Its values in their own type, in native byte order.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Its values as floats, with no change of colour or alpha.
    pub fn to_floats(&self) -> Vec<f32> {
        sample::to_floats(&self.bytes, self.spec.texel_type)
    }

    /// Writes it in the format that the name suggests, or else as a TIFF.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        self.write_as(&path, ImageFormat::from_path(&path).unwrap_or(ImageFormat::Tiff))
    }

    /// Writes it in this format, whatever the name.
    pub fn write_as(&self, path: impl AsRef<Path>, format: ImageFormat) -> Result<()> {
        write(self.reader(), path.as_ref(), format)
    }

    /// The same with a compression that the format [has](ImageFormat::has), and its level if it takes one.
    pub fn write_compressed(
        &self,
        path: impl AsRef<Path>,
        format: ImageFormat,
        compression: Compression,
        level: Option<f32>,
    ) -> Result<()> {
        if !format.has(compression) {
            return Err(Error::invalid(format_args!("a {format} file cannot have the compression {compression}"))
                .in_file(path.as_ref()));
        }
        write_stored(self.reader(), path.as_ref(), format, &Storage { compression, level, ..Storage::default() })
    }

    pub(crate) fn reader(&self) -> Reader<'_> {
        let row_bytes = self.spec.row_bytes();
        let mut batches = self.bytes.chunks(batch_rows(row_bytes) * row_bytes);
        Reader::new(self.spec.clone(), move || Ok(batches.next().unwrap_or_default().to_vec()))
    }
}

/// Writes an image as it is read.
pub(crate) fn write(image: Reader, path: &Path, format: ImageFormat) -> Result<()> {
    write_stored(image, path, format, &Storage::default())
}

fn write_stored(mut image: Reader, path: &Path, format: ImageFormat, storage: &Storage) -> Result<()> {
    // The file is a plain image, whatever the pixels came from.
    image.spec.drop_derived_metadata();
    labels::name_color_space(&mut image.spec.metadata, std::mem::take(&mut image.spec.texture).color_space);
    let output = StagedFile::create(path)?;
    let written = match format {
        ImageFormat::Tiff => tiff::write(&mut image, output.file(), storage),
        _ if image.spec.size[2] > 1 => Err(Error::invalid("only a TIFF can hold a volume")),
        ImageFormat::Png => png::write(&mut image, output.file()),
        ImageFormat::Exr => exr::write(&mut image, output.file(), storage),
    };
    written.map_err(|error| error.in_file(path))?;
    output.commit()
}

/// The refusal of a format or a feature, by name.
fn cannot_read(what: impl Display) -> Error {
    Error::unsupported(format_args!("texod cannot read {what}"))
}
