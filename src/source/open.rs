//! Choosing a file's reader by its first bytes.

use std::sync::Arc;

use super::exr::ExrSource;
use super::tiff::TiffSource;
use super::tod::TodSource;
use super::{ReadTile, TextureFile};
use crate::image::input::ReadAt;
use crate::image::signature::Signature;
use crate::{Error, Result, Tile, format};

/// A texture that is ready to give tiles.
pub(crate) struct Source {
    pub reader: Box<dyn ReadTile>,
    /// The files behind it, the one that was named first. Their changes end it, and their reads are its reads.
    pub files: Vec<Arc<TextureFile>>,
}

/// Opens a file that can be read tile by tile, with one read if it is a .tod. Gives `None` for any other image.
pub(crate) fn open_tiled(file: &Arc<TextureFile>) -> Result<Option<Box<dyn ReadTile>>> {
    fn boxed(source: impl ReadTile + 'static) -> Box<dyn ReadTile> {
        Box::new(source)
    }
    let open = || {
        let head = file.read_vec(0, file.len().min(format::FIRST_READ_BYTES))?;
        Ok(match Signature::from_start(&head)? {
            Signature::Tod => Some(boxed(TodSource::open(file, head)?)),
            Signature::Tiff => TiffSource::open(file)?.map(boxed),
            Signature::Exr => ExrSource::open(file)?.map(boxed),
            _ => None,
        })
    };
    open().map_err(|error: Error| error.in_file(file.path()))
}

impl TextureFile {
    /// Says in which file and tile an error arose.
    pub(super) fn blame_tile(&self, tile: &Tile, error: &Error) -> Error {
        let ([x, y, _], [s, t, _]) = (tile.cell, tile.level);
        Error::new(error.kind(), format_args!("tile {x},{y} of member {s},{t}: {}", error.cause())).in_file(self.path())
    }
}
