//! Source files, places in them, and the errors that point there.

use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use crate::diagnostics::{Diagnostic, Location};
use crate::shading::limits;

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

/// The files that make up a shader, numbered from 0.
#[derive(Debug, Default)]
pub struct Sources {
    files: Vec<(Arc<str>, Arc<str>)>,
}

impl Sources {
    pub fn add(&mut self, name: &str, text: &str) -> u32 {
        self.files.push((name.into(), text.into()));
        self.files.len() as u32 - 1
    }

    pub fn name(&self, file: u32) -> &str {
        &self.files[file as usize].0
    }

    pub fn text(&self, file: u32) -> Arc<str> {
        self.files[file as usize].1.clone()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.files.iter().map(|(name, text)| (&**name, &**text))
    }

    pub fn locate(&self, span: Span) -> Option<Location> {
        let (name, text) = self.files.get(span.file as usize)?;
        Some(Location::in_text(name.clone(), text, span.start as usize..span.end as usize))
    }

    pub fn error(&self, problem: Problem) -> Diagnostic {
        Diagnostic::error(problem.message).at(self.locate(problem.span))
    }
}

/// The text of a source file in any encoding.
pub fn read_source(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(limits::FILE_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limits::FILE_BYTES {
        return Err(io::Error::other(format!("it is larger than the limit of {} MB", limits::FILE_BYTES >> 20)));
    }
    Ok(crate::text::decode(&bytes))
}
