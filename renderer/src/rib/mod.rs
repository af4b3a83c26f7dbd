//! The RenderMan Interface Bytestream: ASCII, binary and gzip, read as a stream of requests. It knows the syntax and
//! nothing of what a request means.

mod arguments;
mod binary;
mod data;
mod input;
mod lexer;
mod number;
#[cfg(test)]
mod tests;

use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use crate::diagnostics::{Diagnostic, Location};
use crate::memory::Memory;
use crate::text;
pub(crate) use arguments::{Argument, Arguments, BadRequest};
pub(crate) use data::Data;
use input::Input;
use lexer::{Lexer, Token};

/// The most values of one request, whose indices then fit 32 bits.
const MAX_VALUES: usize = i32::MAX as usize;
/// A request may have so many values, which take 256 MB, and [`VALUES_PER_BYTE`] more for each byte of its file so far.
/// Text never has as many, and a real gzip file has about one; a small one that unpacks without end has hundreds.
const FREE_VALUES: usize = 1 << 26;
const VALUES_PER_BYTE: usize = 8;
/// The values between two looks at these limits and at the memory.
const CHECK_INTERVAL: usize = 1 << 16;
const MIXED: &str = "an array mixes numbers and strings";
/// What a string counts for, besides one value for every four of its bytes: the memory that holds it.
const STRING_VALUES: usize = 16;
/// The most arguments of one request, counting each array as one.
const MAX_ARGUMENTS: usize = 1 << 20;

/// A request's name and everything up to the next name.
#[derive(Clone, Debug)]
pub(crate) struct Request {
    pub name: String,
    arguments: Vec<Argument>,
    pub place: Place,
    /// Whether one of its strings is not UTF-8, and was taken for Windows-1252.
    pub guessed_encoding: bool,
    /// About the memory that its arguments take.
    pub bytes: usize,
}

impl Request {
    pub fn arguments(&self) -> Arguments<'_> {
        Arguments::new(&self.arguments)
    }

    pub fn values(&self) -> &[Argument] {
        &self.arguments
    }
}

/// Where a token is. It is taken for every request, so it postpones the work of making a [`Location`].
#[derive(Clone, Debug)]
pub(crate) struct Place {
    file: Arc<str>,
    line: usize,
    /// The nearby bytes of the line; none for binary data.
    source: SmallVec<[u8; 64]>,
    span: Range<usize>,
}

impl Place {
    pub fn location(&self) -> Location {
        let location = Location::new(Arc::clone(&self.file), self.line);
        if self.source.is_empty() {
            return location;
        }
        let start = text::utf8_or_western(&self.source[..self.span.start]).len();
        location.with_source(&text::utf8_or_western(&self.source), start..start + self.span.len())
    }
}

/// Reads requests. After a syntax error it goes on with the next request.
pub(crate) struct Reader<'a> {
    lexer: Lexer<'a>,
    /// The name that ended the last request.
    next: Option<(String, Place)>,
    /// The values of the request that is being read.
    values: usize,
    /// How many there were at the last check.
    checked: usize,
    memory: &'a Memory,
}

impl<'a> Reader<'a> {
    /// `name` is what messages call the stream.
    pub fn new(name: &str, stream: impl Read + 'a, memory: &'a Memory) -> io::Result<Self> {
        let lexer = Lexer::new(name.into(), Input::new(Box::new(stream))?);
        Ok(Self { lexer, next: None, values: 0, checked: 0, memory })
    }

    fn syntax_error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(self.lexer.place().location())
    }

    /// The next token of a request.
    #[inline]
    fn token(&mut self) -> Result<Token, Diagnostic> {
        let token = self.lexer.token().map_err(|cause| self.syntax_error(cause))?;
        self.values += match &token {
            Token::Integer(_) | Token::Float(_) => 1,
            Token::String(text) => STRING_VALUES + text.len() / 4,

            _ => 0,
        };
        Ok(token)
    }

    /// Now and then, holds the request to its limits, and makes room in the array that is being read.
    #[inline]
    fn check(&mut self, array: Option<&mut Data>) -> Result<(), Diagnostic> {
        if self.values - self.checked < CHECK_INTERVAL { Ok(()) } else { self.check_now(array) }
    }

    #[cold]
    fn check_now(&mut self, array: Option<&mut Data>) -> Result<(), Diagnostic> {
        let added = self.values - std::mem::replace(&mut self.checked, self.values);
        if self.values > MAX_VALUES {
            return Err(self.refuse(MAX_VALUES, "values"));
        }
        if self.values.saturating_sub(FREE_VALUES) / VALUES_PER_BYTE > self.lexer.input.stored_bytes() {
            let error = self.refuse(FREE_VALUES, &format!("values and {VALUES_PER_BYTE} for each byte of its file"));
            return Err(error.note("if the request is meant to be so large, give it as ASCII without gzip"));
        }
        let has_room = array.is_none_or(|data| data.make_room(CHECK_INTERVAL + input::BUFFER));
        if !has_room || !self.memory.admits(4 * added) {
            self.memory.set_exhausted(true);
            self.lexer.input.abandon();
            return Err(self.syntax_error("there is no memory for this request"));
        }
        Ok(())
    }

    /// Appends a binary array's floats.
    fn floats(&mut self, mut count: usize, data: &mut Data) -> Result<(), Diagnostic> {
        if count > MAX_VALUES {
            return Err(self.refuse(MAX_VALUES, "values"));
        }
        while count > 0 {
            let taken = self.lexer.floats(count, data).map_err(|cause| self.syntax_error(cause))?;
            (self.values, count) = (self.values + taken, count - taken);
            self.check(Some(data))?;
        }
        Ok(())
    }

    fn refuse(&mut self, limit: usize, unit: &str) -> Diagnostic {
        let cause = self.lexer.refuse("a request", limit, unit);
        self.syntax_error(cause)
    }

    /// Reads up to the next request's name.
    fn arguments(&mut self) -> Result<Vec<Argument>, Diagnostic> {
        let mut arguments = Vec::new();
        while arguments.len() <= MAX_ARGUMENTS {
            self.check(None)?;
            arguments.push(match self.token()? {
                Token::End => return Ok(arguments),
                Token::Name(name) => {
                    self.next = Some((name, self.lexer.place()));
                    return Ok(arguments);
                }
                Token::Integer(value) => Argument::Integer(value),
                Token::Float(value) => Argument::Float(value),
                Token::String(text) => Argument::String(text),
                Token::Floats(count) => {
                    let mut data = Data::Floats(Vec::with_capacity(count.min(CHECK_INTERVAL)));
                    self.floats(count, &mut data)?;
                    Argument::Array(data)
                }
                Token::Open => Argument::Array(self.array()?),
                Token::Close => return Err(self.syntax_error("this ] closes no array")),
            });
        }
        Err(self.refuse(MAX_ARGUMENTS, "arguments"))
    }

    fn array(&mut self) -> Result<Data, Diagnostic> {
        let start = self.lexer.place();
        let unclosed =
            |what: &str| Diagnostic::error(format!("this [ is not closed before {what}")).at(start.location());
        let mut data = Data::default();
        loop {
            self.values += self.lexer.numbers(&mut data);
            self.check(Some(&mut data))?;
            let fits = match self.token()? {
                Token::Close => return Ok(data),
                Token::Integer(value) => data.push_integer(value),
                Token::Float(value) => data.push_float(value),
                Token::String(text) => data.push_string(text),
                Token::Floats(count) => self.floats(count, &mut data).map(|()| true)?,
                Token::Open => return Err(unclosed("the next [")),
                Token::End => return Err(unclosed("the end of the file")),
                Token::Name(name) => {
                    let error = unclosed(&format!("{name} on line {}", self.lexer.place().line));
                    self.next = Some((name, self.lexer.place()));
                    return Err(error);
                }
            };
            if !fits {
                return Err(self.syntax_error(MIXED));
            }
        }
    }

    fn skip_to_request(&mut self) {
        while self.next.is_none() {
            match self.lexer.token() {
                Ok(Token::End) => return,
                Ok(Token::Name(name)) => self.next = Some((name, self.lexer.place())),
                Ok(Token::Floats(count)) => self.lexer.input.skip(count.saturating_mul(4)),
                _ => {}
            }
        }
    }

    fn request(&mut self) -> Result<Option<Request>, Diagnostic> {
        (self.values, self.checked, self.lexer.guessed_encoding) = (0, 0, false);
        let (name, place) = match self.next.take() {
            Some(next) => next,
            None => match self.token()? {
                Token::End => return Ok(None),
                Token::Name(name) => (name, self.lexer.place()),
                _ => return Err(self.syntax_error("expected the name of a request")),
            },
        };
        let arguments = self.arguments()?;
        let bytes = 4 * self.values + size_of_val(&arguments[..]);
        Ok(Some(Request { name, arguments, place, bytes, guessed_encoding: self.lexer.guessed_encoding }))
    }
}

impl Iterator for Reader<'_> {
    type Item = Result<Request, Diagnostic>;

    fn next(&mut self) -> Option<Self::Item> {
        let request = self.request().inspect_err(|_| self.skip_to_request()).transpose();
        request.or_else(|| self.lexer.take_read_error().map(Err))
    }
}
