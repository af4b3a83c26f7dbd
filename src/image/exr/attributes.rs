//! The size of an EXR's headers, which is checked before the `exr` crate holds them all in memory.

use std::io::{self, BufRead, Read, Seek};

use crate::Result;
use crate::limits::{HEADER_BYTES, check_header};

/// In the word that follows the signature.
const MULTIPART: u32 = 1 << 12;
/// What an attribute takes in memory besides its own bytes.
const ATTRIBUTE_OVERHEAD: usize = 512;

/// Leaves the stream at its start. Any damage is left for the parser to report.
pub fn check_attributes(stream: &mut (impl BufRead + Seek)) -> Result<()> {
    let mut bytes = 0;
    add_up(stream, &mut bytes).ok();
    check_header(bytes)?;
    // Unlike a seek to the start, this keeps a short header in the buffer.
    let position = stream.stream_position()?;
    Ok(stream.seek_relative(-(position as i64))?)
}

fn add_up(stream: &mut (impl BufRead + Seek), bytes: &mut usize) -> io::Result<()> {
    let [_signature, flags] = [word(stream)?, word(stream)?];
    let mut is_between_headers = false;
    while *bytes as u64 <= HEADER_BYTES {
        let name = stream.take(HEADER_BYTES).skip_until(0)?;
        // An empty name ends a header, and an empty header ends those of several parts.
        if name <= 1 && (is_between_headers || flags & MULTIPART == 0) {
            break;
        }
        is_between_headers = name <= 1;
        if !is_between_headers {
            let (kind, len) = (stream.take(HEADER_BYTES).skip_until(0)?, word(stream)?);
            *bytes = (len as usize).saturating_add(*bytes + name + kind + ATTRIBUTE_OVERHEAD);
            stream.seek_relative(len.into())?;
        }
    }
    Ok(())
}

fn word(stream: &mut impl Read) -> io::Result<u32> {
    let mut bytes = [0; 4];
    stream.read_exact(&mut bytes).map(|()| u32::from_le_bytes(bytes))
}
