//! Source files, places in them, and the errors that point there.

use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use crate::diagnostics::{Diagnostic, Location, MAX_DELIVERED};
use crate::hash::digest_of;
use crate::shading::limits;
use crate::text::decode;

/// Bytes of one of a shader's [`Sources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub file: u32,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// From here to the end of `last`, if that follows in the same file.
    pub fn to(self, last: Span) -> Span {
        if last.file == self.file && last.end > self.end { Span { end: last.end, ..self } } else { self }
    }
}

/// Something wrong with a shader's source.
#[derive(Debug)]
pub struct Problem {
    pub message: String,
    pub span: Span,
}

pub type Result<T> = std::result::Result<T, Problem>;

impl Problem {
    pub fn new(message: impl Into<String>, span: Span) -> Self {
        Self { message: message.into(), span }
    }

    pub fn too_deep(span: Span) -> Self {
        Self::new(format!("this is nested past the limit of {} levels", limits::NESTING), span)
    }
}

/// A file's warnings, each once.
#[derive(Default)]
pub struct Warnings(pub Vec<Problem>);

impl Warnings {
    pub fn add(&mut self, message: impl Into<String>, span: Span) {
        let message = message.into();
        if self.0.len() <= MAX_DELIVERED && self.0.iter().all(|earlier| earlier.message != message) {
            self.0.push(Problem { message, span });
        }
    }
}

#[derive(Debug)]
struct File {
    name: Arc<str>,
    text: Arc<str>,
    /// Where it has letters that were not UTF-8, rising.
    guessed: Vec<usize>,
}

/// The files that make up a shader, numbered from 0.
#[derive(Debug, Default)]
pub struct Sources {
    files: Vec<File>,
    /// Of all their texts.
    pub digest: u128,
}

impl Sources {
    /// Takes a file in any encoding.
    pub fn add(&mut self, name: &str, bytes: &[u8]) -> u32 {
        let (text, guessed) = decode(bytes);
        self.digest = digest_of((self.digest, &text));
        self.files.push(File { name: name.into(), text: text.into(), guessed });
        self.files.len() as u32 - 1
    }

    pub fn name(&self, file: u32) -> &str {
        &self.files[file as usize].name
    }

    pub fn text(&self, file: u32) -> Arc<str> {
        self.files[file as usize].text.clone()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.files.iter().map(|file| &*file.name)
    }

    /// Whether these bytes hold a letter whose encoding was guessed.
    pub fn is_guessed(&self, span: Span) -> bool {
        let guessed = &self.files[span.file as usize].guessed;
        guessed.get(guessed.partition_point(|&at| at < span.start as usize)).is_some_and(|&at| at < span.end as usize)
    }

    pub fn locate(&self, span: Span) -> Option<Location> {
        let File { name, text, .. } = self.files.get(span.file as usize)?;
        Some(Location::in_text(name.clone(), text, span.start as usize..span.end as usize))
    }

    pub fn error(&self, problem: Problem) -> Diagnostic {
        Diagnostic::error(problem.message).at(self.locate(problem.span))
    }
}

pub fn read_source(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(limits::FILE_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limits::FILE_BYTES {
        return Err(io::Error::other(format!("it is larger than the limit of {} MB", limits::FILE_BYTES >> 20)));
    }
    Ok(bytes)
}
