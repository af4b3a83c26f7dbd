//! The tokens of ASCII RIB. Binary tokens may come between any two of them.

use std::borrow::Cow;
use std::sync::Arc;

use super::binary::Definitions;
use super::input::Input;
use super::number::{self, Number};
use super::{Data, Place};
use crate::diagnostics::{Diagnostic, Location};
use crate::text;

/// The longest name or number.
const MAX_WORD: usize = 128;
/// The longest string, in bytes.
pub(super) const MAX_STRING: usize = 1 << 24;
/// Zero bytes between two tokens. They pad some files, but a device may give them for ever.
const MAX_ZEROS: usize = 1 << 20;
/// How much of a line a message shows on each side of a token.
const EXCERPT: usize = 80;

#[derive(Debug)]
pub(super) enum Token {
    Name(String),
    Integer(i32),
    Float(f32),
    String(String),
    /// The length of a binary array, whose floats come next.
    Floats(usize),
    Open,
    Close,
    End,
}

pub(super) struct Lexer<'a> {
    pub(super) input: Input<'a>,
    pub(super) definitions: Definitions,
    file: Arc<str>,
    line: usize,
    /// The length of the last token, if it was text.
    last_length: Option<usize>,
    /// Where the last token began, if it was a string that ran past its line.
    runaway: Option<Place>,
    /// Whether a string has come that is not UTF-8.
    pub(super) guessed_encoding: bool,
}

#[inline]
fn ends_word(byte: u8) -> bool {
    matches!(byte, 0..=b' ' | b'"' | b'#' | b'[' | b']' | 0x80..)
}

fn ends_line(byte: &u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

/// Appends numbers up to the first word that `convert` does not take. Returns the bytes and the lines that they fill.
#[inline(always)]
fn run_of_numbers<T>(text: &[u8], values: &mut Vec<T>, convert: impl Fn(Number) -> Option<T>) -> (usize, usize) {
    let (mut rest, mut lines, mut taken) = (text, 0, std::mem::take(values));
    loop {
        rest = match rest {
            [b' ' | b'\t', after @ ..] => after,
            [b'\n', after @ ..] | [b'\r', b'\n', after @ ..] => {
                lines += 1;
                after
            }
            _ => break,
        };
        // The two ways stay apart, so that the common one keeps its number in registers.
        if let Some((number, length)) = number::short(rest)
            && rest.get(length).is_some_and(|&byte| ends_word(byte))
        {
            let Some(value) = convert(number) else { break };
            taken.push(value);
            rest = &rest[length..];
        } else if let Some((number, length)) = any_number(rest)
            && let Some(value) = convert(number)
        {
            taken.push(value);
            rest = &rest[length..];
        }
    }
    *values = taken;
    (text.len() - rest.len(), lines)
}

/// The number that `text` starts with and its length, if its end is there too.
#[inline(never)]
fn any_number(text: &[u8]) -> Option<(Number, usize)> {
    let length = text.iter().take(MAX_WORD).position(|&byte| ends_word(byte)).filter(|&length| length > 0)?;
    Some((number::parse(&text[..length])?, length))
}

impl<'a> Lexer<'a> {
    pub fn new(file: Arc<str>, input: Input<'a>) -> Self {
        let definitions = Definitions::default();
        Self { input, definitions, file, line: 1, last_length: None, runaway: None, guessed_encoding: false }
    }

    /// Ends the stream at a limit: a small compressed file may go on in the same way for hours.
    #[cold]
    pub fn refuse(&mut self, what: &str, limit: usize, unit: &str) -> String {
        self.input.abandon();
        format!("{what} is past the limit of {limit} {unit}; the rest of the file is not read")
    }

    pub fn text(&mut self, bytes: &[u8]) -> String {
        let text = text::utf8_or_western(bytes);
        self.guessed_encoding |= matches!(text, Cow::Owned(_));
        text.into_owned()
    }

    /// Takes the numbers that come next in the buffer, as most of a large scene does, and returns how many.
    #[inline(never)]
    pub fn numbers(&mut self, data: &mut Data) -> usize {
        let (ahead, before) = (self.input.ahead(MAX_WORD), data.len());
        let (length, lines) = match data {
            Data::Integers(values) => run_of_numbers(ahead, values, |number| match number {
                Number::Integer(value) => Some(value),
                Number::Float(_) => None,
            }),
            Data::Floats(values) => run_of_numbers(ahead, values, |number| match number {
                Number::Integer(value) => Some(value as f32),
                Number::Float(value) => Some(value),
            }),
            Data::Strings(_) => (0, 0),
        };
        self.input.advance(length);
        self.line += lines;
        data.len() - before
    }

    /// Where the last token is.
    pub fn place(&self) -> Place {
        if let Some(start) = &self.runaway {
            return start.clone();
        }
        let mut place = Place { file: Arc::clone(&self.file), line: self.line, source: Default::default(), span: 0..0 };
        if let Some(length) = self.last_length {
            let (before, after) = self.input.around();
            let before = &before[before.len().saturating_sub(EXCERPT)..];
            let before = &before[before.iter().rposition(ends_line).map_or(0, |at| at + 1)..];
            let after = &after[..after.len().min(EXCERPT)];
            place.source.extend_from_slice(before);
            place.source.extend_from_slice(&after[..after.iter().position(ends_line).unwrap_or(after.len())]);
            place.span = before.len().saturating_sub(length)..before.len();
        }
        place
    }

    pub fn take_read_error(&mut self) -> Option<Diagnostic> {
        let error = self.input.error.take()?;
        let location = Location::new(Arc::clone(&self.file), self.line);
        Some(Diagnostic::error(format!("cannot read the rest of the file: {error}")).at(location))
    }

    #[inline]
    pub fn token(&mut self) -> Result<Token, String> {
        self.runaway = None;
        let mut zeros = 0;
        loop {
            let Some(first) = self.input.peek() else { return Ok(Token::End) };
            if !ends_word(first) {
                return self.word();
            }
            self.input.advance(1);
            self.last_length = Some(1);
            match first {
                b'\n' | b'\r' => self.end_line(first),
                b'#' => self.skip_comment(),
                b'[' => return Ok(Token::Open),
                b']' => return Ok(Token::Close),
                b'"' => return self.string().map(Token::String),
                0 if zeros == MAX_ZEROS => return Err(self.refuse("a run of zeros", MAX_ZEROS, "bytes")),
                0 => zeros += 1,
                1..=b' ' => {}
                // Files that were joined keep their byte-order marks.
                0xef if self.input.ahead(2).starts_with(&text::UTF8_MARK[1..]) => self.input.advance(2),
                code => {
                    self.last_length = None;
                    if let Some(token) = self.binary(code)? {
                        return Ok(token);
                    }
                }
            }
        }
    }

    fn end_line(&mut self, byte: u8) {
        self.line += 1;
        if byte == b'\r' && self.input.peek() == Some(b'\n') {
            self.input.advance(1);
        }
    }

    fn skip_comment(&mut self) {
        loop {
            let ahead = self.input.ahead(1);
            let (available, end) = (ahead.len(), ahead.iter().position(ends_line));
            self.input.advance(end.unwrap_or(available));
            if end.is_some() || available == 0 {
                return;
            }
        }
    }

    #[inline]
    fn word(&mut self) -> Result<Token, String> {
        let ahead = self.input.ahead(MAX_WORD + 1);
        let ahead = &ahead[..ahead.len().min(MAX_WORD + 1)];
        let word = &ahead[..ahead.iter().position(|&byte| ends_word(byte)).unwrap_or(ahead.len())];
        let spelling = || String::from_utf8_lossy(word).into_owned();
        let is_name = word[0].is_ascii_alphabetic() && word.iter().all(|&b| b.is_ascii_alphanumeric() || b == b'_');
        let not_finite = || [&b"nan"[..], b"inf"].iter().any(|name| word.eq_ignore_ascii_case(name));
        let token = if is_name && !not_finite() {
            Ok(Token::Name(spelling()))
        } else {
            match number::parse(word) {
                Some(Number::Integer(value)) => Ok(Token::Integer(value)),
                Some(Number::Float(value)) => Ok(Token::Float(value)),
                None => Err(format!("`{}` is neither a finite number nor a request", spelling())),
            }
        };
        let length = word.len();
        self.input.advance(length);
        self.last_length = Some(length);
        if length > MAX_WORD { Err(self.refuse("a name or number", MAX_WORD, "characters")) } else { token }
    }

    /// Reads a string whose opening quote has been read.
    pub(super) fn string(&mut self) -> Result<String, String> {
        let mut bytes = Vec::new();
        while bytes.len() <= MAX_STRING {
            self.last_length = Some(bytes.len() + 1);
            let byte = self.input.peek().ok_or("a string is not closed before the end of the file")?;
            if ends_line(&byte) && self.runaway.is_none() {
                self.runaway = Some(self.place());
            }
            self.input.advance(1);
            match byte {
                b'"' => return Ok(self.text(&bytes)),
                b'\\' => self.escape(&mut bytes),
                b'\n' | b'\r' => {
                    self.end_line(byte);
                    bytes.push(b'\n');
                }
                _ => bytes.push(byte),
            }
        }
        Err(self.refuse("a string", MAX_STRING, "bytes"))
    }

    fn escape(&mut self, bytes: &mut Vec<u8>) {
        let Some(byte) = self.input.byte() else { return };
        match byte {
            b'n' => bytes.push(b'\n'),
            b'r' => bytes.push(b'\r'),
            b't' => bytes.push(b'\t'),
            b'b' => bytes.push(8),
            b'f' => bytes.push(12),
            b'\\' | b'"' => bytes.push(byte),
            b'\n' | b'\r' => self.end_line(byte),
            // A control code, or fewer digits, is far likelier to be a folder such as "shots\010".
            b'0'..=b'3'
                if let &[second @ b'0'..=b'7', third @ b'0'..=b'7', ..] = self.input.ahead(2)
                    && [byte, second] >= *b"04" =>
            {
                self.input.advance(2);
                bytes.push([byte, second, third].iter().fold(0, |value, digit| value << 3 | (digit - b'0')));
            }
            // The backslash stays: such strings are Windows paths and regular expressions.
            _ => bytes.extend([b'\\', byte]),
        }
    }
}
