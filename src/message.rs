//! What the library has to say. It never prints.

use std::fmt;
use std::sync::Arc;

use crate::Error;

/// Something that the user should hear of, once.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Message {
    /// A texture is broken; its lookups give the missing colour.
    Error(Error),
    /// The results are right, but something deserves a look.
    Warning(String),
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Error(error) => error.fmt(f),
            Self::Warning(text) => f.write_str(text),
        }
    }
}

/// Receives messages, on the thread that met the cause. It must not call the texture system.
pub type MessageHandler = Arc<dyn Fn(&Message) + Send + Sync>;

pub(crate) fn log_handler() -> MessageHandler {
    Arc::new(|message| match message {
        Message::Error(_) => log::error!("{message}"),
        Message::Warning(_) => log::warn!("{message}"),
    })
}
