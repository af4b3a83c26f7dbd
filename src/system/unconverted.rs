//! What stands in for `converted.rs` in a build without the converter.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::Result;
use crate::feature::Feature;
use crate::source::{FilePool, Source, TextureFile, open_tiled};

pub(crate) struct ConversionFolder {
    pub path: Option<PathBuf>,
    pub max_bytes: u64,
}

/// Opens a texture, and refuses a plain image.
pub(crate) fn open(path: &Path, pool: &Arc<FilePool>, _: &ConversionFolder) -> Result<Source> {
    let file = TextureFile::open(path, pool)?;
    let refusal = || Feature::CONVERTER.lacked_by("an image that is not a tiled texture").in_file(path);
    Ok(Source { reader: open_tiled(&file)?.ok_or_else(refusal)?, files: vec![file] })
}
