//! Showing what a job's tasks say, each thing once.

use std::collections::HashSet;
use std::sync::{Mutex, PoisonError};

use texod_farm::Finished;

/// The messages shown so far. Every task reads the scene, and most would say the same of it.
#[derive(Default)]
pub struct Shown(Mutex<HashSet<String>>);

impl Shown {
    pub fn is_new(&self, message: &str) -> bool {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).insert(message.trim_end().to_owned())
    }

    /// Passes on what a task has said.
    pub fn relay(&self, finished: &Finished) {
        let lines: Vec<_> = finished.messages.lines().collect();
        let messages = lines.chunk_by(|_, next| !next.starts_with("error: ") && !next.starts_with("warning: "));
        for message in messages.map(|lines| lines.join("\n")).filter(|message| self.is_new(message)) {
            match message.strip_prefix("warning: ") {
                Some(warning) => log::warn!("{warning}"),
                None => log::error!("{}", message.trim_start_matches("error: ")),
            }
        }
        match finished.status.code() {
            Some(0) => log::debug!("done: {}", finished.task),
            Some(1) => {}
            _ => log::error!("cannot {}: its process ended with {}", finished.task, finished.status),
        }
    }
}
