//! JPEG files, and the JPEG strips of a TIFF. The decoder takes a whole picture at once.

use zune_jpeg::JpegDecoder;
use zune_jpeg::errors::DecodeErrors;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::input::{Input, ReadAt};
use super::reader::Reader;
use super::{ImageSpec, cannot_read, limits};
use crate::error::contain_panic;
use crate::limits::zeroed;
use crate::{Error, Result, TexelType};

/// The most bytes of pixels that one byte of JPEG can become: a block of subsampled colour costs at least a bit.
pub const MAX_RATIO: u64 = 8 * 64 * 3;

const END: &[u8] = b"\xff\xd9";

pub fn open(input: Input) -> Result<Reader<'static>> {
    let stream = input.read_vec(0, input.len())?;
    // The decoder makes up whatever is missing from the last row of blocks.
    if from_frame(&stream).is_some_and(|rest| !rest.windows(2).rev().any(|marker| marker == END)) {
        return Err(Error::corrupt("the file is truncated: the JPEG has no end"));
    }
    let mut decoder = headers(stream)?;
    if matches!(decoder.input_colorspace(), Some(ColorSpace::MultiBand(_))) {
        return Err(cannot_read("a JPEG of 2 components"));
    }
    let grey = decoder.input_colorspace() == Some(ColorSpace::Luma);
    let (width, height) = decoder.dimensions().unwrap_or_default();
    let channels = if grey { 1 } else { 3 };
    let spec = ImageSpec::checked([width as u64, height as u64, 1], channels, TexelType::U8)?;
    let space = if grey { ColorSpace::Luma } else { ColorSpace::RGB };
    limits::check_plausible(&spec, input.len(), MAX_RATIO)?;
    Reader::at_once(spec, move |pixels| decode(&mut decoder, space, pixels))
}

/// Fills `rows` from a strip or tile of a TIFF, which may be coded larger than it is shown.
pub fn decode_strip(tables: &[u8], strip: &[u8], ycbcr: bool, rows: &mut [u8], row_bytes: usize) -> Result<()> {
    // Each is a JPEG stream of its own: join them where one ends and the other starts.
    let stream = match (tables.strip_suffix(END), strip.strip_prefix(b"\xff\xd8")) {
        (Some(tables), Some(strip)) => [tables, strip].concat(),
        _ => strip.to_vec(),
    };
    contain_panic(|| {
        let mut decoder = headers(stream)?;
        let space = decoder.input_colorspace().filter(|_| !ycbcr).unwrap_or(ColorSpace::RGB);
        let (width, height) = decoder.dimensions().unwrap_or_default();
        let coded_row_bytes = width * space.num_components();
        if coded_row_bytes < row_bytes || height < rows.len() / row_bytes {
            return Err(Error::corrupt("a JPEG strip is smaller than the TIFF says"));
        }
        if (coded_row_bytes * height) as u64 > strip.len() as u64 * MAX_RATIO {
            return Err(Error::corrupt("a JPEG strip claims more pixels than its bytes can hold"));
        }
        let mut coded = zeroed(coded_row_bytes * height)?;
        decode(&mut decoder, space, &mut coded)?;
        for (row, coded) in rows.chunks_exact_mut(row_bytes).zip(coded.chunks_exact(coded_row_bytes)) {
            row.copy_from_slice(&coded[..row_bytes]);
        }
        Ok(())
    })
}

type Decoder = JpegDecoder<ZCursor<Vec<u8>>>;

fn headers(stream: Vec<u8>) -> Result<Decoder> {
    if let Some(variant) = refused_variant(&stream) {
        return Err(cannot_read(variant));
    }
    let any = usize::from(u16::MAX);
    let options = DecoderOptions::default().set_max_width(any).set_max_height(any).set_strict_mode(false);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(stream), options);
    decoder.decode_headers().map_err(explain)?;
    Ok(decoder)
}

fn decode(decoder: &mut Decoder, space: ColorSpace, pixels: &mut [u8]) -> Result<()> {
    // Untidy headers are common and harmless, but only the strict mode reports pixels that are missing.
    decoder.set_options(decoder.options().set_strict_mode(true).jpeg_set_out_colorspace(space));
    decoder.decode_into(pixels).map_err(explain)
}

/// The stream from its frame header on, past the metadata, which can hold a whole thumbnail.
fn from_frame(stream: &[u8]) -> Option<&[u8]> {
    let mut rest = stream.get(2..)?;
    loop {
        rest = match *rest {
            [0xff, 0xc0..=0xc3 | 0xc5..=0xc7 | 0xc9..=0xcb | 0xcd..=0xcf | 0xf7, ..] => return Some(rest),
            [0xff, 0xc4..=0xfe, high, low, ..] => rest.get(2 + usize::from(u16::from_be_bytes([high, low]))..)?,
            _ => rest.get(1..)?,
        };
    }
}

/// Names the frame's coding or layout if the decoder lacks it.
fn refused_variant(stream: &[u8]) -> Option<String> {
    let (&[_, marker, _, _, precision, height_high, height_low, _, _, count], rest) =
        from_frame(stream)?.split_first_chunk()?;
    let components = rest.as_chunks::<3>().0.get(..count.into())?;
    let sampling = Vec::from_iter(components.iter().map(|[_, factors, _]| [factors >> 4, factors & 15]));
    let most = [0, 1].map(|axis| sampling.iter().map(|factors| factors[axis]).max().unwrap_or(0));
    // The decoder has no way to enlarge these.
    let is_odd = |[across, down]: [u8; 2]| {
        across == 3 || (down > 1 && down != most[1]) || (most[0] == 4 && (sampling[0] != most || most[1] > 2))
    };
    Some(match marker {
        0xc3 | 0xf7 => "lossless JPEG".into(),
        0xc5..=0xc7 => "hierarchical JPEG".into(),
        0xc8.. => "arithmetic-coded JPEG".into(),
        _ if precision == 12 => "12-bit JPEG".into(),
        _ if [height_high, height_low] == [0, 0] => "a JPEG whose height follows its pixels (DNL)".into(),
        _ if count > 4 => format!("a JPEG of {count} components"),
        _ if sampling.iter().copied().any(is_odd) => {
            let factors = Vec::from_iter(sampling.iter().map(|[across, down]| format!("{across} x {down}")));
            format!("a JPEG sampled {}", factors.join(", "))
        }
        _ => return None,
    })
}

fn explain(error: DecodeErrors) -> Error {
    Error::corrupt(format!("the JPEG is truncated or damaged: {}", error.to_string().trim().trim_matches('"')))
}
