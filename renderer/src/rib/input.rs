//! Buffered bytes of a scene, with gzip, UTF-16, UTF-32 and a byte-order mark already taken off.

use std::cell::Cell;
use std::io::{self, Cursor, Read};
use std::rc::Rc;

use flate2::read::MultiGzDecoder;

use crate::text::{UTF8_MARK, Wide};

pub(super) const BUFFER: usize = 32 * 1024;
/// Bytes kept behind the read position, so that a message can show the start of the line.
const HISTORY: usize = 256;

type Stream<'a> = Box<dyn Read + 'a>;

pub(super) struct Input<'a> {
    stream: Option<Stream<'a>>,
    buffer: Vec<u8>,
    position: usize,
    filled: usize,
    stored_bytes: Rc<Cell<usize>>,
    /// A failed read ends the stream.
    pub error: Option<io::Error>,
}

/// Counts the bytes that are read.
struct Counted<'a>(Stream<'a>, Rc<Cell<usize>>);

impl Read for Counted<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read(out).inspect(|&count| self.1.update(|total| total.saturating_add(count)))
    }
}

/// The first bytes of a stream, and the whole stream again.
fn sniff(mut stream: Stream<'_>) -> io::Result<(Vec<u8>, Stream<'_>)> {
    let mut start = Vec::new();
    stream.by_ref().take(4).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(stream))))
}

impl<'a> Input<'a> {
    pub fn new(stream: Stream<'a>) -> io::Result<Self> {
        let stored_bytes = Rc::default();
        let (mut start, mut stream) = sniff(Box::new(Counted(stream, Rc::clone(&stored_bytes))))?;
        if start.starts_with(&[0x1f, 0x8b]) {
            (start, stream) = sniff(Box::new(MultiGzDecoder::new(stream)))?;
        }
        if let Some(wide) = Wide::detect(&start) {
            (start, stream) = sniff(Box::new(wide.as_utf8(stream)))?;
        }
        if start.starts_with(UTF8_MARK) {
            stream.read_exact(&mut [0; UTF8_MARK.len()])?;
        }
        Ok(Self { stream: Some(stream), buffer: vec![0; BUFFER], position: 0, filled: 0, stored_bytes, error: None })
    }

    /// The bytes that have been read, as they were before unpacking.
    pub fn stored_bytes(&self) -> usize {
        self.stored_bytes.get()
    }

    /// The unread bytes: at least `wanted` of them (a few hundred at most), unless the stream ends first.
    #[inline]
    pub fn ahead(&mut self, wanted: usize) -> &[u8] {
        if self.filled - self.position < wanted {
            self.refill(wanted);
        }
        &self.buffer[self.position..self.filled]
    }

    #[inline]
    pub fn advance(&mut self, bytes: usize) {
        self.position += bytes;
    }

    #[inline]
    pub fn peek(&mut self) -> Option<u8> {
        self.ahead(1).first().copied()
    }

    #[inline]
    pub fn byte(&mut self) -> Option<u8> {
        self.peek().inspect(|_| self.position += 1)
    }

    pub fn skip(&mut self, mut bytes: usize) {
        while let step @ 1.. = self.ahead(1).len().min(bytes) {
            (self.position, bytes) = (self.position + step, bytes - step);
        }
    }

    /// Leaves the rest unread.
    pub fn abandon(&mut self) {
        (self.stream, self.filled) = (None, self.position);
    }

    /// What is buffered before and after the read position.
    pub fn around(&self) -> (&[u8], &[u8]) {
        self.buffer[..self.filled].split_at(self.position)
    }

    #[cold]
    fn refill(&mut self, wanted: usize) {
        let Some(stream) = &mut self.stream else { return };
        let dropped = self.position.saturating_sub(HISTORY);
        self.buffer.copy_within(dropped..self.filled, 0);
        self.position -= dropped;
        self.filled -= dropped;
        while self.filled - self.position < wanted {
            match stream.read(&mut self.buffer[self.filled..]) {
                Ok(count @ 1..) => self.filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                end => {
                    self.error = end.err();
                    self.stream = None;
                    return;
                }
            }
        }
    }
}
