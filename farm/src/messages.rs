//! Passing the messages of a job's many renderers to one receiver.

use std::sync::Arc;

use texod_render::{Diagnostic, Renderer, Settings};

use crate::{Error, Result};

/// Receives the renderer's warnings and errors.
pub type OnMessage = Arc<dyn Fn(&Diagnostic) + Send + Sync>;

pub(crate) fn renderer(settings: Settings, on_message: &OnMessage) -> Result<Renderer> {
    let on_message = Arc::clone(on_message);
    Renderer::new(settings, move |message| on_message(message))
        .map_err(|cause| Error::new(format_args!("cannot start the rendering threads: {cause}")))
}

/// Where the farm's own warnings go.
pub(crate) struct Messages {
    on_message: OnMessage,
    is_strict: bool,
}

impl Messages {
    pub fn new(settings: &Settings, on_message: &OnMessage) -> Self {
        Self { on_message: Arc::clone(on_message), is_strict: settings.strict }
    }

    /// Passes warnings on. If the settings are strict, any is a failure that has this `consequence`.
    pub fn warn(&self, warnings: impl IntoIterator<Item = Diagnostic>, consequence: &str) -> Result<()> {
        let mut outcome = Ok(());
        for warning in warnings {
            (self.on_message)(&if self.is_strict { warning.strictly() } else { warning });
            if self.is_strict {
                outcome = Err(Error::new(format_args!("there are errors, so {consequence}")));
            }
        }
        outcome
    }
}
