//! Splits source text into tokens. It never fails: what is not a token is an error only if the parser meets it.

use std::ops::Range;
use std::sync::Arc;

use super::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    Name,
    Number,
    /// Its text keeps the quotes and the escapes.
    String,
    Symbol,
    /// A string or comment without its end.
    Unclosed,
}

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: TokenKind,
    pub text: Arc<str>,
    pub span: Span,
    pub starts_line: bool,
    pub after_space: bool,
    /// Names a macro, but was met inside that macro's own expansion.
    pub inert: bool,
}

impl Token {
    pub fn is(&self, text: &str) -> bool {
        &*self.text == text
    }

    /// A token that stands where this one does.
    pub fn replaced(&self, kind: TokenKind, text: &str) -> Token {
        Token { kind, text: text.into(), inert: false, ..self.clone() }
    }

    /// The text that a string token stands for.
    pub fn unquoted(&self) -> String {
        let mut text = String::new();
        let mut chars = self.text[1..self.text.len() - 1].chars();
        while let Some(c) = chars.next() {
            if c != '\\' {
                text.push(c);
                continue;
            }
            match chars.next() {
                Some('n') => text.push('\n'),
                Some('t') => text.push('\t'),
                Some('r') => text.push('\r'),
                Some('\n') | None => {}
                Some(c @ ('\\' | '"' | '\'')) => text.push(c),
                // Kept whole, for the sake of regular expressions and Windows paths.
                Some(c) => text.extend(['\\', c]),
            }
        }
        text
    }
}

const LONG_SYMBOLS: [&str; 16] =
    ["...", "==", "!=", "<=", ">=", "&&", "||", "+=", "-=", "*=", "/=", "##", "<<", ">>", "++", "--"];

/// The kind and the bytes of each token, and whether it starts a line.
pub fn split(text: &str) -> impl Iterator<Item = (TokenKind, Range<usize>, bool)> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let mut starts_line = at == 0;
        while let Some((len, newline)) = blank(&text[at..]) {
            at += len;
            starts_line |= newline;
        }
        let (kind, len) = token(&text[at..])?;
        at += len;
        Some((kind, at - len..at, starts_line))
    })
}

/// The tokens of file number `file`, one at a time.
pub fn tokenize(text: &str, file: u32) -> impl Iterator<Item = Token> {
    let mut last_end = 0;
    split(text).map(move |(kind, bytes, starts_line)| {
        let after_space = bytes.start > std::mem::replace(&mut last_end, bytes.end);
        let span = Span { file, start: bytes.start as u32, end: bytes.end as u32 };
        Token { kind, text: text[bytes].into(), span, starts_line, after_space, inert: false }
    })
}

/// The length of the white space or comment that `text` starts with, and whether it ends a line.
fn blank(text: &str) -> Option<(usize, bool)> {
    match text.as_bytes() {
        [b'\n', ..] => Some((1, true)),
        [b'/', b'/', ..] => Some((text.find('\n').unwrap_or(text.len()), false)),
        [b'/', b'*', ..] => text[2..].find("*/").map(|end| (end + 4, false)),
        [b'\\', ..] => {
            let rest = text[1..].trim_start_matches([' ', '\t']);
            let next_line = rest.strip_prefix('\n')?;
            Some((text.len() - next_line.len(), false))
        }
        _ => {
            let c = text.chars().next()?;
            // Control-Z ends DOS files; a byte-order mark may be left where files were joined.
            (c.is_whitespace() || matches!(c, '\x1a' | '\u{feff}')).then(|| (c.len_utf8(), false))
        }
    }
}

fn token(text: &str) -> Option<(TokenKind, usize)> {
    let bytes = text.as_bytes();
    let is_word = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'_';
    Some(match bytes {
        [] => return None,
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
            let len = number(bytes);
            (TokenKind::Number, len + bytes[len..].iter().take_while(is_word).count())
        }
        [first, ..] if is_word(&first) => (TokenKind::Name, bytes.iter().take_while(is_word).count()),
        [b'"', ..] => string(bytes),
        [b'/', b'*', ..] => (TokenKind::Unclosed, bytes.len()),
        [b';' | b',' | b'(' | b')', ..] => (TokenKind::Symbol, 1),
        _ => match LONG_SYMBOLS.iter().find(|symbol| text.starts_with(**symbol)) {
            Some(symbol) => (TokenKind::Symbol, symbol.len()),
            None => (TokenKind::Symbol, text.chars().next()?.len_utf8()),
        },
    })
}

fn number(bytes: &[u8]) -> usize {
    let digits = |from: usize| from + bytes[from..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let mut end = digits(0);
    if bytes.get(end) == Some(&b'.') {
        end = digits(end + 1);
    }
    match bytes[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] => digits(end + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits(end + 2),
        _ => end,
    }
}

fn string(bytes: &[u8]) -> (TokenKind, usize) {
    let mut at = 1;
    loop {
        match bytes[at..] {
            [b'"', ..] => return (TokenKind::String, at + 1),
            [] | [b'\n', ..] => return (TokenKind::Unclosed, at),
            [b'\\', _, ..] => at += 2,
            _ => at += 1,
        }
    }
}
