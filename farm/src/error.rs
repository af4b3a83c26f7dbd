//! Failures, in words for the user.

use std::fmt::Display;
use std::path::Path;

/// Why a job could not be planned or started, or a task not be done.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

/// A value or an [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn new(cause: impl Display) -> Self {
        Self(cause.to_string())
    }
}

impl From<texod::Error> for Error {
    fn from(error: texod::Error) -> Self {
        Self::new(error)
    }
}

/// Words a failure as "cannot `verb` `path`".
pub(crate) fn cannot<'a, E: Display>(verb: &'a str, path: &'a Path) -> impl Fn(E) -> Error + 'a {
    move |cause| Error::new(format_args!("cannot {verb} {}: {cause}", path.display()))
}
