//! OpenEXR. The `exr` crate parses headers and undoes most compression; we find and place the blocks.

mod attributes;
mod channels;
mod describe;
mod header;
mod part;
mod write;
mod zip;

use super::blocks::BlockRows;
use super::input::Input;
use super::reader::Reader;
use crate::Result;
pub(crate) use channels::is_alpha;
pub(crate) use describe::{describe, screen_of_ndc};
pub(crate) use header::compression;
pub(crate) use part::Part;
pub(crate) use write::{ExrWriter, write};

pub fn open(input: Input) -> Result<Reader<'static>> {
    let part = Part::open(&input)?;
    let spec = describe(&part)?;
    let [width, height] = part.block_size();
    let mut blocks = BlockRows::new(&spec, spec.size, [width, height, 1])?;
    Ok(Reader::new(spec, move || blocks.read(|[x, y, _]| part.read_block(&input, &part.levels[0], [x, y]))))
}
