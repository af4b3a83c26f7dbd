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
