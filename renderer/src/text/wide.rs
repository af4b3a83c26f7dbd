//! UTF-16 and UTF-32, turned into UTF-8 as they are read.

use std::io::{self, BufRead, BufReader, Read};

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
        Narrowing { stream: BufReader::new(stream), wide: self, unit: (0, 0), high: None, text: String::new(), at: 0 }
    }
}

struct Narrowing<R> {
    stream: BufReader<R>,
    wide: Wide,
    /// The bytes of a unit that have come so far, and their count.
    unit: (u32, usize),
    /// The first half of a surrogate pair.
    high: Option<u32>,
    text: String,
    at: usize,
}

impl<R: Read> Narrowing<R> {
    /// Decodes what one read brings, and returns whether it brought anything.
    fn refill(&mut self) -> io::Result<bool> {
        self.text.clear();
        self.at = 0;
        let (bytes, (mut unit, mut count)) = (self.stream.fill_buf()?, self.unit);
        for byte in bytes.iter().copied().map(u32::from) {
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
                    self.text.push(char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER));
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
        let len = (&self.text.as_bytes()[self.at..]).read(out)?;
        self.at += len;
        Ok(len)
    }
}
