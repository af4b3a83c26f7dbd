//! A TIFF's rows in order, in bounded memory even if the whole image is one strip.

use std::io::{self, BufReader, Read};
use std::sync::Arc;

use super::codec::read_decoded;
use super::directory::Directory;
use super::{Chain, Page, describe};
use crate::image::ImageSpec;
use crate::image::blocks::{Block, BlockRows};
use crate::image::input::{Input, Section};
use crate::image::reader::{BATCH_BYTES, Reader, batch_rows};
use crate::limits::zeroed;
use crate::{Error, Kind, Result};

/// Which of a file's images to read.
#[derive(Clone, Copy, PartialEq)]
pub enum Pages {
    First,
    /// Each as a slice of a volume, unless the first is a volume itself.
    All,
}

pub fn open(input: Input, which: Pages) -> Result<Reader<'static>> {
    let mut chain = Chain::new(&input)?;
    let first = chain.first(&input)?;
    let page = Page::new(&first)?;
    let mut spec = describe(&first, &page)?;
    let mut slices = 1;
    if which == Pages::All && spec.size[2] == 1 && matches!(spec.texture.kind, None | Some(Kind::Volume)) {
        while let Some(directory) = chain.next(&input)? {
            slices += 1;
            slice_like(&spec, &directory, slices)?;
        }
    }
    let slice_spec = spec.clone();
    spec.size[2] *= slices;

    // The pages are not kept, as a small file can give thousands of them one large palette.
    let (mut chain, input, mut slice) = (Chain::new(&input)?, Arc::new(input), 0);
    let mut current: Option<PageRows> = None;
    Ok(Reader::new(spec, move || {
        if current.as_ref().is_none_or(PageRows::is_done) {
            slice += 1;
            let rows = |directory| PageRows::new(slice_like(&slice_spec, &directory, slice)?, &slice_spec);
            current = chain.next(&*input)?.map(rows).transpose()?;
        }
        current.as_mut().map_or(Ok(Vec::new()), |rows| rows.next(&input))
    }))
}

fn slice_like(first: &ImageSpec, directory: &Directory, number: u32) -> Result<Page> {
    let page = Page::new(directory)?;
    if (page.size, page.channels(), page.texel_type()) != (first.size, first.channels, first.texel_type) {
        return Err(Error::invalid(format_args!("image {number} differs from the first in size or type")));
    }
    Ok(page)
}

struct PageRows {
    page: Page,
    method: Method,
}

enum Method {
    Blocks(BlockRows),
    Streams(Streams),
}

impl PageRows {
    fn new(page: Page, spec: &ImageSpec) -> Result<Self> {
        let large = page.plane_bytes(page.chunk[1] as usize).saturating_mul(page.planes()) > 2 * BATCH_BYTES;
        let method = match large && page.can_stream() {
            true => Method::Streams(Streams::default()),
            false => Method::Blocks(BlockRows::new(spec, page.size, page.chunk)?),
        };
        Ok(Self { page, method })
    }

    fn is_done(&self) -> bool {
        match &self.method {
            Method::Blocks(blocks) => blocks.is_done(),
            Method::Streams(streams) => streams.z == self.page.size[2],
        }
    }

    fn next(&mut self, input: &Arc<Input>) -> Result<Vec<u8>> {
        let page = &self.page;
        let size = [page.chunk[0], page.chunk[1]];
        match &mut self.method {
            Method::Blocks(blocks) => blocks.read(|at| Ok(Block { pixels: page.read_chunk(&**input, at)?, size })),
            Method::Streams(streams) => streams.next(page, input),
        }
    }
}

/// For large strips: a decompressor for each plane of the strip that holds row `y` of slice `z`.
#[derive(Default)]
struct Streams {
    planes: Vec<Box<dyn Read + Send>>,
    y: u32,
    z: u32,
}

impl Streams {
    fn next(&mut self, page: &Page, input: &Arc<Input>) -> Result<Vec<u8>> {
        let (strip, within) = (self.y / page.chunk[1], self.y % page.chunk[1]);
        if within == 0 {
            let open = |plane| open_strip(page, input, [0, strip, self.z], plane);
            self.planes = (0..page.planes()).map(open).collect::<Result<_>>()?;
        }
        let count = batch_rows(page.plane_bytes(1) * page.planes()).min(page.chunk_rows(strip) - within as usize);
        self.y = (self.y + count as u32) % page.size[1];
        self.z += u32::from(self.y == 0);
        let read = |plane: &mut Box<dyn Read + Send>| {
            let mut bytes = zeroed(page.plane_bytes(count))?;
            read_decoded(plane, &mut bytes).map(|()| bytes)
        };
        Ok(page.assemble(self.planes.iter_mut().map(read).collect::<Result<_>>()?, count))
    }
}

fn open_strip(page: &Page, input: &Arc<Input>, at: [u32; 3], plane: usize) -> Result<Box<dyn Read + Send>> {
    let (position, len) = page.locate(&**input, at, plane)?;
    let stored = Section { file: Arc::clone(input), position, end: position + len };
    match page.reversed_bits {
        true => page.codec.stream(BufReader::new(ReversedBits(stored))),
        false => page.codec.stream(BufReader::with_capacity(1 << 16, stored)),
    }
}

struct ReversedBits<R>(R);

impl<R: Read> Read for ReversedBits<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(bytes)?;
        bytes[..len].iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        Ok(len)
    }
}
