//! TIFF: the container (`directory`), one image's strips and tiles (`page`), and from those its rows.

mod codec;
mod color;
mod describe;
mod directory;
mod encode;
mod fields;
mod page;
mod rows;
mod samples;
mod tag;
mod write;
mod xmp;

pub(crate) use describe::describe;
pub(crate) use directory::Chain;
pub(crate) use encode::compression_code;
pub(crate) use page::Page;
pub(crate) use rows::{Pages, open};
pub(crate) use write::{Chunks, TiffWriter, write};
