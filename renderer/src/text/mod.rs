//! Text as editors save it: UTF-8, UTF-16, UTF-32 or Windows-1252, with or without a byte-order mark, with any line
//! ending.

#[cfg(test)]
mod tests;
mod wide;

use std::borrow::Cow;

pub(crate) use wide::Wide;

pub(crate) const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

/// What Windows-1252 has at the bytes from 0x80, where Latin-1 has control codes.
const WINDOWS_1252: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

/// The warning for a string that [`utf8_or_western`] had to guess at.
pub(crate) const GUESSED: &str =
    "a string is not UTF-8, and is read as Windows-1252; in another code page, save the file as UTF-8";

/// The text of a whole file, with every line ending as `\n`, and the places in it of the letters that were not UTF-8.
pub(crate) fn decode(bytes: &[u8]) -> (String, Vec<usize>) {
    let narrowed = Wide::detect(bytes).and_then(|wide| std::io::read_to_string(wide.as_utf8(bytes)).ok());
    let bytes = narrowed.as_ref().map_or(bytes, String::as_bytes);
    let (mut text, mut guessed) = (String::with_capacity(bytes.len()), Vec::new());
    for chunk in bytes.strip_prefix(UTF8_MARK).unwrap_or(bytes).utf8_chunks() {
        match chunk.valid() {
            valid if valid.contains('\r') => text += &valid.replace("\r\n", "\n").replace('\r', "\n"),
            valid => text += valid,
        }
        guessed.extend(chunk.invalid().first().map(|_| text.len()));
        text.extend(chunk.invalid().iter().map(western));
    }
    (text, guessed)
}

fn western(&byte: &u8) -> char {
    WINDOWS_1252.chars().nth(usize::from(byte & 0x7f)).unwrap_or(byte.into())
}

/// Reads UTF-8, and each byte that is not UTF-8 as Windows-1252. The text is borrowed only if all of it is UTF-8.
pub(crate) fn utf8_or_western(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return Cow::Borrowed(text);
    }

    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(western));
    }
    Cow::Owned(text)
}

/// A path that was written for Windows, with slashes. No file's name holds a control character, so each one is a
/// backslash that was taken for an escape, as in `"maps\brick.tx"`.
pub(crate) fn with_slashes(path: &str) -> String {
    let mut slashed = String::with_capacity(path.len());
    for c in path.chars() {
        match c {
            '\\' => slashed.push('/'),
            '\x08' => slashed += "/b",
            '\t' => slashed += "/t",
            '\n' => slashed += "/n",
            '\x0c' => slashed += "/f",
            '\r' => slashed += "/r",

            _ => slashed.push(c),
        }
    }
    slashed
}
