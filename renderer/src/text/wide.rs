//! UTF-16 and UTF-32, turned into UTF-8 as they are read.

use std::io::{self, BufRead, BufReader, Read};

use bytemuck::Pod;

/// The size and byte order of a file's code units.
#[derive(Clone, Copy)]
pub(crate) struct Wide {
    bytes: usize,
    is_big_endian: bool,
}

impl Wide {
    /// Recognises a file from its first four bytes: by its mark, or by ASCII characters.
    pub(crate) fn detect(start: &[u8]) -> Option<Self> {
        let (bytes, is_big_endian) = match start {
            [0xff, 0xfe, 0, 0, ..] | [1..=127, 0, 0, 0, ..] => (4, false),
            [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=127, ..] => (4, true),
            [0xff, 0xfe, ..] | [1..=127, 0, 1..=127, 0, ..] => (2, false),
            [0xfe, 0xff, ..] | [0, 1..=127, 0, 1..=127, ..] => (2, true),
            _ => return None,
        };
        Some(Self { bytes, is_big_endian })
    }

    /// The same text in UTF-8, with its mark if it has one.
    pub(crate) fn as_utf8(self, stream: impl Read) -> impl Read {
        Narrowing {
            stream: BufReader::with_capacity(1 << 16, stream),
            wide: self,
            unit: (0, 0),
            high: None,
            text: Vec::new(),
            at: 0,
        }
    }
}

struct Narrowing<R> {
    stream: BufReader<R>,
    wide: Wide,
    /// The bytes of a unit that have come so far, and their count.
    unit: (u32, usize),
    /// The first half of a surrogate pair.
    high: Option<u32>,
    text: Vec<u8>,
    at: usize,
}

/// Appends all the whole units of `bytes`, if they are ASCII, and returns how many bytes that took.
fn narrow_ascii<U: Pod + Into<u32>, const N: usize>(bytes: &[u8], is_big_endian: bool, text: &mut Vec<u8>) -> usize {
    let units = bytes.as_chunks::<N>().0.iter().map(|unit| bytemuck::pod_read_unaligned::<U>(unit).into());
    let shift = if is_big_endian == cfg!(target_endian = "big") { 0 } else { 8 * (N - 1) };
    if units.clone().fold(0, |all, unit| all | unit) & !(0x7f << shift) != 0 {
        return 0;
    }
    text.extend(units.map(|unit: u32| (unit >> shift) as u8));
    bytes.len() / N * N
}

impl<R: Read> Narrowing<R> {
    /// Decodes what one read brings, and returns whether it brought anything.
    fn refill(&mut self) -> io::Result<bool> {
        self.text.clear();
        self.at = 0;
        let (bytes, (mut unit, mut count)) = (self.stream.fill_buf()?, self.unit);
        let narrow = if self.wide.bytes == 2 { narrow_ascii::<u16, 2> } else { narrow_ascii::<u32, 4> };
        let done =
            if count == 0 && self.high.is_none() { narrow(bytes, self.wide.is_big_endian, &mut self.text) } else { 0 };
        for byte in bytes[done..].iter().copied().map(u32::from) {
            unit = if self.wide.is_big_endian { unit << 8 | byte } else { unit | byte << (8 * count) };
            count += 1;
            if count == self.wide.bytes {
                let code = match (self.high.take(), unit) {
                    (_, 0xd800..0xdc00) => {
                        self.high = Some(unit);
                        None
                    }
                    (Some(high), 0xdc00..0xe000) => Some(0x10000 + ((high & 0x3ff) << 10 | unit & 0x3ff)),
                    _ => Some(unit),
                };
                if let Some(code) = code {
                    let letter = char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER);
                    self.text.extend(letter.encode_utf8(&mut [0; 4]).bytes());
                }
                (unit, count) = (0, 0);
            }
        }
        let len = bytes.len();
        self.stream.consume(len);
        self.unit = (unit, count);
        Ok(len > 0)
    }
}

impl<R: Read> Read for Narrowing<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.at == self.text.len() && self.refill()? {}
        let len = (&self.text[self.at..]).read(out)?;
        self.at += len;
        Ok(len)
    }
}
