//! Writes a picture as an EXR with a chosen compression. The texture library's writer has only ZIP.

use std::io::Cursor;
use std::path::Path;

use exr::block::writer::ChunksWriter;
use exr::block::{BlockIndex, UncompressedBlock};
use exr::compression::Compression;
use exr::math::Vec2;
use exr::meta::BlockDescription;
use exr::meta::attribute::{AttributeValue, ChannelDescription, IntegerBounds, LineOrder, SampleType, Text};
use exr::meta::header::{Header, LayerAttributes};
use rayon::prelude::*;
use texod::image::{Image, ImageSpec};
use texod::{Error, ErrorKind, Result, TexelType};

/// The type in which an EXR holds values of this one.
pub(crate) fn stored_type(texel_type: TexelType) -> TexelType {
    if matches!(texel_type, TexelType::U8 | TexelType::Half) { TexelType::Half } else { TexelType::Float }
}

pub(crate) fn write(image: &Image, path: &Path, compression: Compression) -> Result<()> {
    let (mut spec, mut file) = (image.spec().clone(), Cursor::new(Vec::new()));
    spec.texel_type = stored_type(spec.texel_type);
    let converted =
        (&spec != image.spec()).then(|| Image::from_floats(spec.clone(), &image.to_floats())).transpose()?;
    let image = converted.as_ref().unwrap_or(image);
    // A file has its channels in the order of their names.
    let mut order: Vec<_> = (0..spec.channels).map(|channel| (spec.channel_name(channel), channel)).collect();
    order.sort();

    let headers = smallvec::smallvec![header(&spec, &order, compression)];
    let written = exr::block::write(&mut file, headers, true, |meta, writer| {
        let blocks: Vec<_> = meta.enumerate_ordered_header_block_indices().collect();
        let compress = |(number, index)| {
            let block = UncompressedBlock { index, data: lines(image, &order, index) };
            block.compress_to_chunk(&meta.headers).map(|chunk| (number, chunk))
        };
        let chunks = blocks.into_par_iter().map(compress).collect::<exr::error::Result<Vec<_>>>()?;
        chunks.into_iter().try_for_each(|(number, chunk)| writer.write_chunk(number, chunk))
    });
    let refused =
        |cause| Error::new(ErrorKind::InvalidArgument, format_args!("an EXR cannot hold this image: {cause}"));
    written.map_err(|cause| refused(cause).in_file(path))?;
    texod::output::write(path, &[file.get_ref()])
}

fn header(spec: &ImageSpec, order: &[(String, usize)], compression: Compression) -> Header {
    let text = |text: &str| Text::from_slice_unchecked(text.as_bytes());
    let sample_type = if spec.texel_type == TexelType::Half { SampleType::F16 } else { SampleType::F32 };
    let channels = order.iter().map(|(name, _)| ChannelDescription::named(text(name), sample_type));
    let mut attributes = LayerAttributes { world_to_camera: spec.world_to_camera, ..LayerAttributes::default() };
    attributes.other.extend(spec.world_to_screen.map(|m| (text("worldToScreen"), AttributeValue::Matrix4x4(m))));
    let whole = spec.display_window.unwrap_or(spec.data_window());
    let sides = |size: &[u32]| (size[0] as usize, size[1] as usize);
    Header::new(text(""), sides(&spec.size), channels.collect())
        .with_encoding(compression, BlockDescription::ScanLines, LineOrder::Increasing)
        .with_attributes(attributes)
        .with_position(Vec2(spec.data_origin[0], spec.data_origin[1]))
        .with_display_window(IntegerBounds::new((whole.origin[0], whole.origin[1]), sides(&whole.size)))
}

/// A block's rows, each with one channel after another.
fn lines(image: &Image, order: &[(String, usize)], block: BlockIndex) -> Vec<u8> {
    let (spec, size) = (image.spec(), image.spec().texel_type.bytes());
    let mut lines = Vec::with_capacity(block.pixel_size.y() * spec.row_bytes());
    for row in image.bytes().chunks_exact(spec.row_bytes()).skip(block.pixel_position.y()).take(block.pixel_size.y()) {
        for &(_, channel) in order {
            lines.extend(row.chunks_exact(spec.pixel_bytes()).flat_map(|pixel| &pixel[channel * size..][..size]));
        }
    }
    lines
}
