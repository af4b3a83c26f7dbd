//! The RenderMan Interface Bytestream: ASCII, binary and gzip, read as a stream of requests. It knows the syntax and
//! nothing of what a request means.

mod arguments;
mod binary;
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
use crate::text;
pub(crate) use arguments::{Argument, Arguments, BadRequest, Data};
use input::Input;
use lexer::{Lexer, Token};

/// The most values that one request may hold, which take 256 MB.
pub(crate) const MAX_VALUES: usize = 1 << 26;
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
}

impl<'a> Reader<'a> {
    /// `name` is what messages call the stream.
    pub fn new(name: &str, stream: impl Read + 'a) -> io::Result<Self> {
        Ok(Self { lexer: Lexer::new(name.into(), Input::new(Box::new(stream))?), next: None, values: 0 })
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
            Token::Floats(values) => values.len(),
            _ => 0,
        };
        if self.values > MAX_VALUES { Err(self.refuse(MAX_VALUES, "values")) } else { Ok(token) }
    }

    fn refuse(&mut self, limit: usize, unit: &str) -> Diagnostic {
        let cause = self.lexer.refuse("a request", limit, unit);
        self.syntax_error(cause)
    }

    /// Reads up to the next request's name.
    fn arguments(&mut self) -> Result<Vec<Argument>, Diagnostic> {
        let mut arguments = Vec::new();
        while arguments.len() <= MAX_ARGUMENTS {
            arguments.push(match self.token()? {
                Token::End => return Ok(arguments),
                Token::Name(name) => {
                    self.next = Some((name, self.lexer.place()));
                    return Ok(arguments);
                }
                Token::Integer(value) => Argument::Integer(value),
                Token::Float(value) => Argument::Float(value),
                Token::String(text) => Argument::String(text),
                Token::Floats(values) => Argument::Array(Data::Floats(values)),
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
            let fits = match self.token()? {
                Token::Close => return Ok(data),
                Token::Integer(value) => data.push_integer(value),
                Token::Float(value) => data.push_float(value),
                Token::String(text) => data.push_string(text),
                Token::Floats(values) => values.into_iter().all(|value| data.push_float(value)),
                Token::Open => return Err(unclosed("the next [")),
                Token::End => return Err(unclosed("the end of the file")),
                Token::Name(name) => {
                    let error = unclosed(&format!("{name} on line {}", self.lexer.place().line));
                    self.next = Some((name, self.lexer.place()));
                    return Err(error);
                }
            };
            if !fits {
                return Err(self.syntax_error("an array mixes numbers and strings"));
            }
        }
    }

    fn skip_to_request(&mut self) {
        while self.next.is_none() {
            match self.lexer.token() {
                Ok(Token::End) => return,
                Ok(Token::Name(name)) => self.next = Some((name, self.lexer.place())),
                _ => {}
            }
        }
    }

    fn request(&mut self) -> Result<Option<Request>, Diagnostic> {
        (self.values, self.lexer.guessed_encoding) = (0, false);
        let (name, place) = match self.next.take() {
            Some(next) => next,
            None => match self.token()? {
                Token::End => return Ok(None),
                Token::Name(name) => (name, self.lexer.place()),
                _ => return Err(self.syntax_error("expected the name of a request")),
            },
        };
        let arguments = self.arguments()?;
        Ok(Some(Request { name, arguments, place, guessed_encoding: self.lexer.guessed_encoding }))
    }
}

impl Iterator for Reader<'_> {
    type Item = Result<Request, Diagnostic>;

    fn next(&mut self) -> Option<Self::Item> {
        let request = self.request().inspect_err(|_| self.skip_to_request()).transpose();
        request.or_else(|| self.lexer.take_read_error().map(Err))
    }
}
