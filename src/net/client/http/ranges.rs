//! Taking what is wanted from whatever part of a file a server chooses to send.
//!
//! No request is conditional, and no validator is looked at. A .tod's header and each of its tiles have checksums that
//! cover the file's hash, so bytes of two versions are never taken for one.

use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;
use std::time::{Duration, Instant};

use ureq::http::header::{CONTENT_ENCODING, CONTENT_RANGE, CONTENT_TYPE};
use ureq::http::response::Parts;
use ureq::http::{HeaderMap, StatusCode};
use ureq::{Body, BodyReader};

use super::refusal::{Fault, unusable};
use super::{PATIENCE, field};
use crate::net::client::Dialer;
use crate::{Error, Result};

const BUFFER_BYTES: u64 = 64 << 10;
/// Reading to the end of a reply frees its connection for the next request, which is worth this many bytes.
const DRAINED_BYTES: u64 = 128 << 10;
/// A reply may hold no more than this before what is wanted.
const SKIPPED_BYTES: u64 = 64 << 30;
/// A body earns time at this many bytes a second.
const SLOWEST_RATE: u32 = 16 << 10;
/// The lines between the parts of a multipart reply.
const MOST_LINES: usize = 1024;
const LINE_BYTES: u64 = 1024;

/// The bytes of a range that have not come yet, and what the replies have shown of the file.
pub(super) struct Wanted<'a> {
    /// In order, and none empty.
    missing: Vec<Range<u64>>,
    /// Is given each piece after its offset in the file.
    keep: &'a mut dyn FnMut(u64, &[u8]) -> Result<()>,
    /// The least that any reply has given, so that all before it has come once nothing is missing.
    pub file_len: Option<u64>,
    /// Whether a reply was the whole file, though less was asked for.
    pub came_whole: bool,
    /// Whether the server compresses the file. Its ranges are then of the compressed bytes, and of no use.
    pub is_compressed: bool,
}

/// What a `Content-Range` field says.
#[derive(Debug, PartialEq)]
struct ContentRange {
    /// `None` in a 416.
    span: Option<Range<u64>>,
    file_len: Option<u64>,
}

impl ContentRange {
    fn parse(text: &str) -> Option<Self> {
        let (unit, rest) = text.trim().split_once([' ', '='])?;
        let (span, file_len) = rest.split_once('/').filter(|_| unit.eq_ignore_ascii_case("bytes"))?;
        let number = |text: &str| text.trim().parse::<u64>().ok();
        let file_len = if file_len.trim() == "*" { None } else { Some(number(file_len)?) };
        if span.trim() == "*" {
            return Some(Self { span: None, file_len });
        }
        let (first, last) = span.split_once('-')?;
        let span = number(first)?..number(last)?.checked_add(1)?;
        (!span.is_empty() && span.end <= file_len.unwrap_or(u64::MAX)).then_some(Self { span: Some(span), file_len })
    }
}

impl<'a> Wanted<'a> {
    pub(super) fn new(range: Range<u64>, keep: &'a mut dyn FnMut(u64, &[u8]) -> Result<()>) -> Self {
        let missing = Vec::from_iter((!range.is_empty()).then_some(range));
        Self { missing, keep, file_len: None, came_whole: false, is_compressed: false }
    }

    pub(super) fn missing_bytes(&self) -> u64 {
        self.missing.iter().map(|range| range.end - range.start).sum()
    }

    pub(super) fn range_to_ask_for(&self) -> Option<&Range<u64>> {
        self.missing.first().filter(|_| !self.is_compressed)
    }

    /// Fails unless the reply brings the end nearer.
    pub(super) fn take_reply(&mut self, head: &Parts, mut body: Metered) -> Result<(), Fault> {
        let (before, codings) = (self.missing_bytes(), codings(&head.headers)?);
        let stated = field(&head.headers, CONTENT_RANGE).and_then(ContentRange::parse);
        let is_partial = head.status == StatusCode::PARTIAL_CONTENT;
        let is_multipart = field(&head.headers, CONTENT_TYPE)
            .is_some_and(|media| media.to_ascii_lowercase().starts_with("multipart/"));
        match stated {
            _ if head.status == StatusCode::RANGE_NOT_SATISFIABLE => {
                let Range { start, end } = self.missing[0];
                // Some servers say this of a range that only ends past the file, and give the file's length.
                self.end_at(stated.and_then(|stated| stated.file_len).filter(|&len| len < end).unwrap_or(start));
            }
            _ if is_partial && !codings.is_empty() && !self.is_compressed => {
                self.is_compressed = true;
                return Ok(());
            }
            _ if !codings.is_empty() => {
                self.is_compressed = true;
                let coded: Box<dyn Read> = Box::new(&mut body);
                self.take_whole(&mut codings.into_iter().rev().try_fold(coded, Coding::decoder)?, None)?;
            }
            // Some servers give a range the status 200.
            Some(ContentRange { span: Some(span), file_len })
                if is_partial || body.len == Some(span.end - span.start) =>
            {
                self.take_part(&mut body, span, file_len).map(drop)?;
            }
            _ if is_partial && is_multipart => self.take_parts(&mut BufReader::new(&mut body))?,
            _ if is_partial => return Err(unusable("sent a part of the file without a valid Content-Range").into()),
            _ => {
                let len = body.len;
                self.take_whole(&mut body, len)?;
            }
        }
        body.finish();
        match self.missing_bytes() < before {
            true => Ok(()),
            false => Err(unusable("sent another range than it was asked for, with none of its bytes").into()),
        }
    }

    fn take_whole(&mut self, body: &mut dyn Read, len: Option<u64>) -> Result<(), Fault> {
        if let Some(len) = len {
            return self.take_part(body, 0..len, Some(len)).map(drop);
        }
        self.came_whole = true;
        let reached = self.take(body, 0..u64::MAX)?;
        if !self.missing.is_empty() {
            self.end_at(reached);
        }
        Ok(())
    }

    /// Returns how much of the part is left unread.
    fn take_part(&mut self, body: &mut dyn Read, span: Range<u64>, file_len: Option<u64>) -> Result<u64, Fault> {
        file_len.inspect(|&len| self.end_at(len));
        self.came_whole |= file_len.is_some_and(|len| span == (0..len) && self.missing_bytes() < len);
        let reached = self.take(body, span.clone())?;
        match self.wanted_end(reached..span.end) {
            Some(_) => Err(io::Error::new(io::ErrorKind::UnexpectedEof, "its reply broke off").into()),
            None => Ok(span.end - reached),
        }
    }

    /// Each part states its length, so the boundaries need not be sought.
    fn take_parts(&mut self, body: &mut impl BufRead) -> Result<(), Fault> {
        let (mut stated, mut line) = (None, Vec::new());
        for _ in 0..MOST_LINES {
            line.clear();
            if self.missing.is_empty() || body.by_ref().take(LINE_BYTES).read_until(b'\n', &mut line)? == 0 {
                break;
            }
            let line = String::from_utf8_lossy(&line);
            if let Some((_, value)) = line.split_once(':').filter(|(name, _)| *name == CONTENT_RANGE) {
                stated = ContentRange::parse(value);
            } else if let Some(ContentRange { span: Some(span), file_len }) = stated.take_if(|_| line.trim().is_empty())
            {
                let unread = self.take_part(body, span, file_len)?;
                if self.missing.is_empty() || unread > SKIPPED_BYTES {
                    break;
                }
                io::copy(&mut body.by_ref().take(unread), &mut io::sink())?;
            }
        }
        Ok(())
    }

    /// Reads a body that holds `span` as far as it is wanted, or to its end. Returns the offset that it reached.
    fn take(&mut self, body: &mut dyn Read, span: Range<u64>) -> Result<u64, Fault> {
        let Some(end) = self.wanted_end(span.clone()) else { return Ok(span.start) };
        if (end - span.start).saturating_sub(self.missing_bytes()) > SKIPPED_BYTES {
            return Err(unusable("does not honour Range, and the file is too large to read from its start").into());
        }
        let (mut at, mut buffer) = (span.start, vec![0; (end - span.start).min(BUFFER_BYTES) as usize]);
        while at < end {
            let room = (end - at).min(BUFFER_BYTES) as usize;
            let piece = at..at + body.read(&mut buffer[..room])? as u64;
            if piece.is_empty() {
                break;
            }
            for range in &self.missing {
                let (from, to) = (range.start.max(piece.start), range.end.min(piece.end));
                if from < to {
                    (self.keep)(from, &buffer[(from - at) as usize..(to - at) as usize])?;
                }
            }
            at = piece.end;
            self.strike(piece);
        }
        Ok(at)
    }

    /// The end of the last missing byte in a span.
    fn wanted_end(&self, span: Range<u64>) -> Option<u64> {
        let overlaps = self.missing.iter().map(|range| range.start.max(span.start)..range.end.min(span.end));
        overlaps.rev().find(|overlap| !overlap.is_empty()).map(|overlap| overlap.end)
    }

    fn end_at(&mut self, file_len: u64) {
        self.file_len = Some(file_len.min(self.file_len.unwrap_or(u64::MAX)));
        self.strike(file_len..u64::MAX);
    }

    fn strike(&mut self, span: Range<u64>) {
        let around =
            |range: &Range<u64>| [range.start..range.end.min(span.start), range.start.max(span.end)..range.end];
        self.missing = self.missing.iter().flat_map(around).filter(|range| !range.is_empty()).collect();
    }
}

#[derive(Clone, Copy)]
enum Coding {
    Gzip,
    Deflate,
    Zstd,
}

impl Coding {
    fn decoder<'a>(coded: Box<dyn Read + 'a>, coding: Self) -> io::Result<Box<dyn Read + 'a>> {
        Ok(match coding {
            Self::Gzip => Box::new(flate2::read::MultiGzDecoder::new(coded)),
            Self::Deflate => Box::new(flate2::read::ZlibDecoder::new(coded)),
            Self::Zstd => {
                let mut decoder = zstd::Decoder::new(coded)?;
                // RFC 9659 limits this coding's window to 8 MB.
                decoder.window_log_max(23)?;
                Box::new(decoder)
            }
        })
    }
}

/// In the order in which they were applied. An object store repeats whatever an upload gave as the coding, so a name
/// that is no compression's, such as `aws-chunked`, is passed over.
fn codings(headers: &HeaderMap) -> Result<Vec<Coding>, Error> {
    let names = headers.get_all(CONTENT_ENCODING).iter().flat_map(|list| list.to_str().unwrap_or_default().split(','));
    let coding = |name: &str| match &*name.trim().to_ascii_lowercase() {
        "gzip" | "x-gzip" => Some(Ok(Coding::Gzip)),
        "deflate" => Some(Ok(Coding::Deflate)),
        "zstd" => Some(Ok(Coding::Zstd)),
        name @ ("br" | "compress" | "x-compress" | "dcb" | "dcz" | "aes128gcm") => {
            Some(Err(unusable(format_args!("sends the file in the content coding {name}, which texod cannot read"))))
        }
        _ => None,
    };
    names.filter_map(coding).take(4).collect()
}

/// A body that is counted, and that may not trickle.
pub(super) struct Metered<'a> {
    /// As the head gives it.
    len: Option<u64>,
    body: BodyReader<'static>,
    read: u64,
    due: Instant,
    dialer: &'a Dialer,
}

impl<'a> Metered<'a> {
    pub(super) fn new(body: Body, dialer: &'a Dialer) -> Self {
        let due = Instant::now() + dialer.timeout * PATIENCE;
        Self { len: body.content_length(), body: body.into_reader(), read: 0, due, dialer }
    }

    /// Reads what is left if that is little. Otherwise the connection ends with the body.
    pub(super) fn finish(&mut self) {
        if self.len.is_none_or(|len| len - self.read <= DRAINED_BYTES) {
            io::copy(&mut self.take(DRAINED_BYTES + 1), &mut io::sink()).ok();
        }
    }
}

impl Read for Metered<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        if Instant::now() > self.due {
            return Err(io::Error::new(io::ErrorKind::TimedOut, "its reply comes too slowly"));
        }
        let len = self.body.read(bytes)?;
        self.read += len as u64;
        self.due += Duration::from_secs(len as u64) / SLOWEST_RATE;
        self.dialer.counters.count(|all| all.bytes_received += len as u64);
        Ok(len)
    }
}
