//! The library's one error type.

use std::fmt;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The result of a call that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// No file has that name.
    NotFound,
    /// The operating system failed to read or write.
    Io,
    /// The file is truncated or damaged.
    Corrupt,
    /// The file uses a format or a feature that texod does not read.
    Unsupported,
    /// The file was replaced while it was in use.
    Changed,
    /// A size is past a documented limit or a setting.
    Limit,
    /// The caller's arguments make no sense.
    InvalidArgument,
    /// No tile server answers, or the HTTP server does not.
    Unavailable,
    /// A server refuses the token, or cannot be trusted or understood.
    Denied,
}

/// A failure, with the file that it concerns and its cause. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Error(Arc<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    file: Option<PathBuf>,
    cause: String,
}

impl Error {
    /// An error that names no file yet; see [`Error::in_file`].
    pub fn new(kind: ErrorKind, cause: impl fmt::Display) -> Self {
        Self(Arc::new(Details { kind, file: None, cause: cause.to_string() }))
    }

    pub(crate) fn corrupt(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Corrupt, cause)
    }

    pub(crate) fn unsupported(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Unsupported, cause)
    }

    pub(crate) fn limit(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Limit, cause)
    }

    pub(crate) fn invalid(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::InvalidArgument, cause)
    }

    pub(crate) fn no_such_file() -> Self {
        Self::new(ErrorKind::NotFound, "no such file")
    }

    pub(crate) fn changed() -> Self {
        Self::new(ErrorKind::Changed, "the file changed while it was in use")
    }

    /// Names the file, unless the error names one already. A URL loses its query and its password.
    #[must_use]
    pub fn in_file(mut self, file: impl AsRef<Path>) -> Self {
        if self.0.file.is_none() {
            Arc::make_mut(&mut self.0).file = Some(without_secrets(file.as_ref()));
        }
        self
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file that the error concerns.
    pub fn file(&self) -> Option<&Path> {
        self.0.file.as_deref()
    }

    /// The cause, without the file's name.
    pub fn cause(&self) -> &str {
        &self.0.cause
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.file() {
            Some(file) => write!(f, "{}: {}", file.display(), self.cause()),
            None => f.write_str(self.cause()),
        }
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::NotFound => Self::no_such_file(),
            io::ErrorKind::UnexpectedEof => Self::corrupt("the file is truncated"),
            // One of ours may have passed through a decoder that knows only this type.
            _ => error.downcast().unwrap_or_else(|error| Self::new(ErrorKind::Io, error)),
        }
    }
}

pub(crate) fn is_url(name: &str) -> bool {
    name.split_once("://").is_some_and(|(scheme, _)| ["http", "https"].contains(&&*scheme.to_ascii_lowercase()))
}

/// A name as messages and reports show it. A signed URL's query is as good as a password, and belongs in no log.
pub(crate) fn without_secrets(name: &Path) -> PathBuf {
    let parts = name.to_str().filter(|name| is_url(name)).and_then(|url| url.split('?').next()?.split_once("://"));
    let Some((scheme, rest)) = parts else { return name.to_owned() };
    let host_at = rest.split('/').next().and_then(|authority| authority.rfind('@')).map_or(0, |at| at + 1);
    format!("{scheme}://{}", &rest[host_at..]).into()
}

/// Runs a decoder that is not ours, and turns its panic on bad input into an error.
pub(crate) fn contain_panic<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(decode)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or_else(|| panic.downcast_ref::<&str>().copied());
        Err(Error::corrupt(format_args!("the decoder gave up: {}", text.unwrap_or("no reason given"))))
    })
}
