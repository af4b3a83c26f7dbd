//! PNG, read and written a few rows at a time.

use std::fs::File;
use std::io::{BufReader, BufWriter, Read, Write};
use std::sync::Arc;

use png::{BitDepth, ColorType, DecodingError, EncodingError, Transformations};

use super::input::{Input, ReadAt, Section};
use super::reader::{Reader, batch_rows};
use super::{ImageSpec, cannot_read, labels, limits, sample, zlib};
use crate::limits::{check_header, zeroed};
use crate::{Alpha, Error, Result, TexelType};

/// A bit can be a palette's index of four bytes, before it is deflated.
const MAX_RATIO: u64 = 32 * zlib::MAX_RATIO;
const SIGNATURE_BYTES: u64 = 8;
const CHECKSUM_BYTES: i64 = 4;
/// What a chunk of text takes in memory besides its own bytes.
const CHUNK_OVERHEAD: usize = 128;

type Png = png::Reader<BufReader<Section<Arc<Input>>>>;

/// The pixels that follow one another in the file: the column and row of the first, and the steps between them.
#[derive(Clone, Copy)]
struct Lattice {
    first: [usize; 2],
    step: [usize; 2],
}

const fn lattice(first: [usize; 2], step: [usize; 2]) -> Lattice {
    Lattice { first, step }
}

const WHOLE: [Lattice; 1] = [lattice([0, 0], [1, 1])];
const INTERLACED: [Lattice; 7] = [
    lattice([0, 0], [8, 8]),
    lattice([4, 0], [8, 8]),
    lattice([0, 4], [4, 8]),
    lattice([2, 0], [4, 4]),
    lattice([0, 2], [2, 4]),
    lattice([1, 0], [2, 2]),
    lattice([0, 1], [1, 2]),
];

pub fn open(input: Input) -> Result<Reader<'static>> {
    let input = Arc::new(input);
    check_metadata(&input)?;
    let png = start(&input, Text::Kept)?;
    let spec = describe(&png)?;
    limits::check_plausible(&spec, input.len(), MAX_RATIO)?;

    let [width, height, _] = spec.size.map(|side| side as usize);
    let (pixel_bytes, value_bytes) = (spec.pixel_bytes(), spec.texel_type.bytes());
    let lattices = if png.info().interlaced { &INTERLACED[..] } else { &WHOLE };
    let (mut passes, mut y) = (Vec::new(), 0);
    let color_space = color_space_name(png.info());
    let mut reader = Reader::new(spec, move || {
        if passes.is_empty() {
            passes = open_passes(&input, lattices, [width, height])?;
        }
        let count = batch_rows(width * pixel_bytes).min(height - y);
        let mut rows = zeroed(count * width * pixel_bytes)?;
        for row in rows.chunks_exact_mut(width * pixel_bytes) {
            for (Lattice { first, step }, png) in
                passes.iter_mut().filter(|(pass, _)| y % pass.step[1] == pass.first[1])
            {
                let pixels = next_row(png)?;
                if step[0] == 1 {
                    row.copy_from_slice(pixels);
                } else {
                    let places = row.chunks_exact_mut(pixel_bytes).skip(first[0]).step_by(step[0]);
                    places
                        .zip(pixels.chunks_exact(pixel_bytes))
                        .for_each(|(place, pixel)| place.copy_from_slice(pixel));
                }
            }
            y += 1;
        }
        // The last chunk's checksum comes after the last row.
        if let Some((_, last)) = passes.last_mut().filter(|_| y == height) {
            last.next_row().map_err(explain)?;
        }
        sample::swap_big_endian(&mut rows, value_bytes);
        Ok(rows)
    });
    reader.assumed_color_space = color_space;
    Ok(reader)
}

fn color_space_name(info: &png::Info) -> Option<&'static str> {
    let gamma = info.gama_chunk.filter(|_| info.srgb.is_none()).map(|gamma| (10.0 / gamma.into_value()).round() as u32);
    match gamma {
        None => Some(labels::SRGB),
        Some(10) => Some("linear"),
        Some(18) => Some("Gamma1.8"),
        Some(22) => Some("Gamma2.2"),
        Some(_) => None,
    }
}

fn stream(input: &Arc<Input>, position: u64) -> BufReader<Section<Arc<Input>>> {
    BufReader::with_capacity(1 << 16, Section { file: Arc::clone(input), position, end: input.len() })
}

/// Adds up the chunks before the pixels that the decoder would keep. Any damage is left for it to report.
fn check_metadata(input: &Arc<Input>) -> Result<()> {
    let (mut stream, mut head, mut bytes) = (stream(input, SIGNATURE_BYTES), [[0; 4]; 2], 0);
    while stream.read_exact(head.as_flattened_mut()).is_ok() && &head[1] != b"IDAT" {
        let len = u32::from_be_bytes(head[0]);
        match &head[1] {
            b"IHDR" | b"PLTE" | b"IEND" => {}
            b"CgBI" => return Err(cannot_read("Apple's variant of PNG (CgBI)")),
            name @ [b'A'..=b'Z', ..] if name.iter().all(u8::is_ascii_alphabetic) => {
                return Err(cannot_read(format_args!("a PNG with the critical chunk {}", name.escape_ascii())));
            }
            _ => {}
        }
        if matches!(&head[1], b"tEXt" | b"zTXt" | b"iTXt" | b"eXIf") {
            bytes = (len as usize).saturating_add(bytes + CHUNK_OVERHEAD);
            check_header(bytes)?;
        }
        stream.seek_relative(i64::from(len) + CHECKSUM_BYTES)?;
    }
    Ok(())
}

#[derive(PartialEq)]
enum Text {
    Kept,
    Skipped,
}

fn start(input: &Arc<Input>, text: Text) -> Result<Png> {
    let mut decoder = png::Decoder::new_with_limits(stream(input, 0), png::Limits { bytes: 256 << 20 });
    decoder.set_ignore_text_chunk(text == Text::Skipped);
    decoder.set_transformations(Transformations::EXPAND);
    decoder.set_ignore_iccp_chunk(true);
    decoder.read_info().map_err(explain)
}

fn describe(png: &Png) -> Result<ImageSpec> {
    let ((color, depth), info) = (png.output_color_type(), png.info());
    let texel_type = if depth == BitDepth::Sixteen { TexelType::U16 } else { TexelType::U8 };
    let mut spec = ImageSpec::checked([info.width.into(), info.height.into(), 1], color.samples(), texel_type)?;
    let latin1 = info.uncompressed_latin1_text.iter().map(|text| (text.keyword.clone(), text.text.clone()));
    let utf8 = info.utf8_text.iter().filter(|text| !text.compressed);
    spec.metadata = latin1.chain(utf8.filter_map(|text| Some((text.keyword.clone(), text.get_text().ok()?)))).collect();
    Ok(spec.with_straight_alpha())
}

/// A decoder for each pass, wound on to its first row. Reading them side by side decodes an interlaced file twice
/// over, but never holds more than a row.
fn open_passes(input: &Arc<Input>, lattices: &[Lattice], size: [usize; 2]) -> Result<Vec<(Lattice, Png)>> {
    let (mut passes, mut rows_before) = (Vec::new(), 0);
    for &lattice in lattices.iter().filter(|lattice| lattice.first[0] < size[0] && lattice.first[1] < size[1]) {
        let mut png = start(input, Text::Skipped)?;
        (0..rows_before).try_for_each(|_| next_row(&mut png).map(drop))?;
        rows_before += (size[1] - lattice.first[1]).div_ceil(lattice.step[1]);
        passes.push((lattice, png));
    }
    Ok(passes)
}

fn next_row(png: &mut Png) -> Result<&[u8]> {
    Ok(png.next_row().map_err(explain)?.ok_or_else(|| Error::corrupt("the PNG ends before its last row"))?.data())
}

fn explain(error: DecodingError) -> Error {
    match error {
        DecodingError::IoError(error) => error.into(),
        DecodingError::LimitsExceeded => Error::limit("the PNG's rows or its metadata take more than 256 MB"),
        other => Error::corrupt(format_args!("the PNG is damaged: {other}")),
    }
}

/// Writes 8 bits if the image has them and otherwise 16, with straight alpha as the format demands.
pub fn write(image: &mut Reader, file: &File) -> Result<()> {
    let spec = image.spec.clone();
    let color = match spec.channels {
        1 => ColorType::Grayscale,
        2 => ColorType::GrayscaleAlpha,
        3 => ColorType::Rgb,
        4 => ColorType::Rgba,
        channels => return Err(Error::invalid(format_args!("a PNG cannot hold {channels} channels; use TIFF or EXR"))),
    };
    let texel_type = if spec.texel_type == TexelType::U8 { TexelType::U8 } else { TexelType::U16 };
    let mut output = BufWriter::new(file);
    let mut encoder = png::Encoder::new(&mut output, spec.size[0], spec.size[1]);
    encoder.set_color(color);
    encoder.set_depth(if texel_type == TexelType::U8 { BitDepth::Eight } else { BitDepth::Sixteen });
    let is_keyword =
        |name: &str| (1..80).contains(&name.len()) && name.bytes().all(|byte| (b' '..=b'~').contains(&byte));
    for (name, value) in spec.metadata.iter().filter(|(name, _)| is_keyword(name)) {
        encoder.add_itxt_chunk(name.clone(), value.clone()).map_err(cannot_write)?;
    }
    let mut writer = encoder.write_header().map_err(cannot_write)?;
    let mut stream = writer.stream_writer_with_size(1 << 16).map_err(cannot_write)?;
    for _ in 0..spec.size[1] {
        let row = image.rows(1)?;
        let mut row = match spec.alpha {
            Alpha::Premultiplied(alpha) => {
                let mut values = sample::to_floats(&row, spec.texel_type);
                sample::unpremultiply(&mut values, spec.channels, alpha);
                sample::from_floats(&values, texel_type)
            }
            _ => sample::convert(row, spec.texel_type, texel_type),
        };
        sample::swap_big_endian(&mut row, texel_type.bytes());
        stream.write_all(&row)?;
    }
    stream.finish().and_then(|()| writer.finish()).map_err(cannot_write)?;
    Ok(output.flush()?)
}

fn cannot_write(error: EncodingError) -> Error {
    match error {
        EncodingError::IoError(error) => error.into(),
        other => Error::invalid(other),
    }
}
