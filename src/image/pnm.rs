//! The Netpbm formats (PBM, PGM, PPM and PAM) and portable float maps: a text header, then samples.

use std::io::{BufRead, BufReader, Seek};

use super::input::{Input, ReadAt, Section};
use super::raster::{Palette, StoredRows};
use super::reader::{Reader, batch_rows};
use super::{ImageSpec, cannot_read, limits};
use crate::limits::zeroed;
use crate::{Alpha, Error, Result, TexelType};

/// No number or keyword is longer.
const MAX_WORD_BYTES: usize = 128;

pub fn open(input: Input) -> Result<Reader<'static>> {
    let file_len = input.len();
    let mut words = Words(BufReader::new(Section { file: &input, position: 0, end: file_len }));
    let magic = words.next()?;
    if magic == "P7" {
        let (spec, largest) = pam_header(&mut words)?;
        let start = words.0.stream_position()?;
        return integers(input, start, spec, largest);
    }
    let size = [words.number()?, words.number()?, 1];
    let channels = if matches!(&*magic, "P3" | "P6" | "PF") { 3 } else { 1 };
    if matches!(&*magic, "PF" | "Pf") {
        let scale = words.next()?.parse().ok().filter(|scale: &f32| scale.is_normal()).ok_or_else(damaged)?;
        let (spec, start) = (ImageSpec::checked(size, channels, TexelType::Float)?, words.0.stream_position()?);
        return floats(input, start, spec, scale);
    }
    let largest = Largest::new(if matches!(&*magic, "P1" | "P4") { 1 } else { words.number()? })?;
    let (spec, start) = (ImageSpec::checked(size, channels, largest.texel_type())?, words.0.stream_position()?);
    limits::check_plausible(&spec, file_len, 8)?;
    match &*magic {
        "P4" => {
            let palette = Palette { colors: vec![u8::MAX, 0], channels: 1, first_index: 0, bits: 1 };
            let rows = stored_rows(input, start, &spec, spec.row_bytes().div_ceil(8))?;
            rows.into_reader(spec, move |stored, row| palette.unpack(stored, row))
        }
        "P5" | "P6" => integers(input, start, spec, largest),
        _ => text(input, start, spec, largest, magic == "P1"),
    }
}

fn damaged() -> Error {
    Error::corrupt("the PNM's header or its text is damaged")
}

struct Words<R>(R);

impl<R: BufRead> Words<R> {
    /// A comment counts as the end of its line.
    fn letter(&mut self) -> Result<Option<u8>> {
        let mut is_comment = false;
        while let Some(&byte) = self.0.fill_buf()?.first() {
            self.0.consume(1);
            is_comment = byte == b'#' || (is_comment && !matches!(byte, b'\n' | b'\r'));
            if !is_comment {
                return Ok(Some(byte));
            }
        }
        Ok(None)
    }

    fn first_letter(&mut self) -> Result<u8> {
        loop {
            match self.letter()?.ok_or_else(|| Error::corrupt("the file is truncated"))? {
                b' ' | b'\t'..=b'\r' => {}
                letter => return Ok(letter),
            }
        }
    }

    /// Also takes the one space that ends the word.
    fn next(&mut self) -> Result<String> {
        let mut word = String::from(char::from(self.first_letter()?));
        while let Some(letter) = self.letter()?.filter(|letter| !matches!(letter, b' ' | b'\t'..=b'\r')) {
            word.push(letter.into());
            if word.len() > MAX_WORD_BYTES {
                return Err(damaged());
            }
        }
        Ok(word)
    }

    /// A bitmap's sample is one digit, which needs no space after it, and 1 is black.
    fn bit(&mut self) -> Result<u64> {
        match self.first_letter()? {
            b'0' => Ok(1),
            b'1' => Ok(0),
            _ => Err(damaged()),
        }
    }

    fn number(&mut self) -> Result<u64> {
        self.next()?.parse().map_err(|_| damaged())
    }
}

/// The sample that stands for white.
#[derive(Clone, Copy)]
struct Largest(u32);

impl Largest {
    fn new(sample: u64) -> Result<Self> {
        if (1..=u16::MAX.into()).contains(&sample) { Ok(Self(sample as u32)) } else { Err(damaged()) }
    }

    fn texel_type(self) -> TexelType {
        if self.0 > u8::MAX.into() { TexelType::U16 } else { TexelType::U8 }
    }

    /// Stretches a sample over the type of `value`, which has one byte or two.
    fn put(self, sample: u64, value: &mut [u8]) {
        let stretched = |full: u32| (sample.min(self.0.into()) as u32 * full + self.0 / 2) / self.0;
        match value {
            [byte] => *byte = stretched(u8::MAX.into()) as u8,
            _ => value.copy_from_slice(&(stretched(u16::MAX.into()) as u16).to_ne_bytes()),
        }
    }
}

fn pam_header(words: &mut Words<impl BufRead>) -> Result<(ImageSpec, Largest)> {
    let ([mut width, mut height, mut depth, mut largest], mut tuple_type) = ([0; 4], None);
    loop {
        match &*words.next()? {
            "WIDTH" => width = words.number()?,
            "HEIGHT" => height = words.number()?,
            "DEPTH" => depth = words.number()?,
            "MAXVAL" => largest = words.number()?,
            "TUPLTYPE" => tuple_type = Some(words.next()?),
            "ENDHDR" => break,
            // A tuple type may have several words.
            _ if tuple_type.is_some() => {}
            _ => return Err(damaged()),
        }
    }
    let largest = Largest::new(largest)?;
    let mut spec = ImageSpec::checked([width, height, 1], depth as usize, largest.texel_type())?;
    spec.alpha = match tuple_type {
        Some(name) if name.starts_with("CMYK") => return Err(cannot_read("a CMYK PAM")),
        Some(name) if name.ends_with("_ALPHA") => Alpha::Straight(spec.channels - 1),
        None if matches!(depth, 2 | 4) => Alpha::Straight(spec.channels - 1),
        _ => Alpha::None,
    };
    Ok((spec, largest))
}

fn stored_rows(input: Input, mut start: u64, spec: &ImageSpec, row_bytes: usize) -> Result<StoredRows> {
    // One space ends the header, but some writers end it with a carriage return and a line feed.
    let is_longer = input.len() > start + spec.rows() * row_bytes as u64;
    if is_longer && input.read_vec(start - 1, 2)? == b"\r\n" {
        start += 1;
    }
    let count = spec.size[1] as usize;
    Ok(StoredRows { data: Box::new(input), start, count, row_bytes, stride: row_bytes, bottom_up: false })
}

fn integers(input: Input, start: u64, spec: ImageSpec, largest: Largest) -> Result<Reader<'static>> {
    stored_rows(input, start, &spec, spec.row_bytes())?.into_reader(spec, move |stored, row| {
        match largest.0 {
            255 => row.copy_from_slice(stored),
            ..255 => {
                stored.iter().zip(row.chunks_mut(1)).for_each(|(&sample, value)| largest.put(sample.into(), value))
            }
            _ => {
                let samples = stored.as_chunks().0.iter().map(|&sample| u16::from_be_bytes(sample));
                samples.zip(row.chunks_mut(2)).for_each(|(sample, value)| largest.put(sample.into(), value));
            }
        }
        Ok(())
    })
}

/// `scale` is a factor on the values, and is negative if they are little-endian.
fn floats(input: Input, start: u64, spec: ImageSpec, scale: f32) -> Result<Reader<'static>> {
    let rows = StoredRows { bottom_up: true, ..stored_rows(input, start, &spec, spec.row_bytes())? };
    rows.into_reader(spec, move |stored, row| {
        for (&stored, value) in stored.as_chunks().0.iter().zip(row.as_chunks_mut().0) {
            let stored = if scale < 0.0 { f32::from_le_bytes(stored) } else { f32::from_be_bytes(stored) };
            *value = (stored * scale.abs()).to_ne_bytes();
        }
        Ok(())
    })
}

fn text(input: Input, start: u64, spec: ImageSpec, largest: Largest, is_bitmap: bool) -> Result<Reader<'static>> {
    let mut words = Words(input.into_stream()?);
    words.0.seek_relative(start as i64)?;
    let (row_bytes, mut left) = (spec.row_bytes(), spec.size[1] as usize);
    Ok(Reader::new(spec, move || {
        let count = batch_rows(row_bytes).min(left);
        left -= count;
        let mut rows = zeroed(count * row_bytes)?;
        for value in rows.chunks_exact_mut(largest.texel_type().bytes()) {
            largest.put(if is_bitmap { words.bit()? } else { words.number()? }, value);
        }
        Ok(rows)
    }))
}
