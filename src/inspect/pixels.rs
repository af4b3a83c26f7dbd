//! Any file as an image: one in a format of [`image`](crate::image), or the finest member of a .tod.

use std::path::Path;

use super::StoredTexture;
use crate::Result;
use crate::error::contain_panic;
use crate::image::input::Input;
use crate::image::reader::Reader;
use crate::image::tiff::Pages;
use crate::image::{Image, ImageSpec};

impl Reader<'static> {
    pub fn open(path: &Path, pages: Pages) -> Result<Self> {
        let open = || {
            let image = Self::of_image(Input::open(path)?, pages)?;
            let mut reader = image.map_or_else(|| StoredTexture::open(path)?.member_rows([0; 3]), Ok)?;
            reader.path = Some(path.to_owned());
            reader.spec.validate().map(|()| reader)
        };
        contain_panic(open).map_err(|error| error.in_file(path))
    }
}

impl Image {
    /// Reads the first image of a file, or the finest member of a texture, with its values as they are stored.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_reader(Reader::open(path.as_ref(), Pages::First)?)
    }
}

impl ImageSpec {
    /// Reads just the description of an image file, or of a texture's finest member.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Reader::open(path.as_ref(), Pages::First)?.spec)
    }
}
