//! Blocks whose requests are kept instead of carried out: inline archives, objects and motion.

use std::sync::Arc;

use super::limits::{MAX_EXPANDED_REQUESTS, MAX_MOTION_KEYS};
use super::{Command, Interpreter, Outcome, next_id};
use crate::diagnostics::Diagnostic;
use crate::rib::Arguments;

/// The requests of an inline archive or an object, or of a file.
#[derive(Default)]
pub(super) struct Recording {
    pub commands: Vec<Arc<Command>>,
    /// How many requests they stand for, with those of the archives and objects that they use.
    weight: u64,
    /// Greater than that of every recording that was made before it.
    pub id: u64,
}

impl Recording {
    /// What a file uses is counted as it comes.
    pub fn of_file(commands: Vec<Arc<Command>>) -> Self {
        Self { commands, weight: 0, id: u64::MAX }
    }
}

/// A block whose requests are being kept instead of carried out.
pub(super) struct Capture {
    purpose: Purpose,
    recording: Recording,
    opened_by: Option<Arc<Command>>,
    /// The blocks of the same kind that are open inside it.
    nested: usize,
}

enum Purpose {
    Archive(String),
    Object(String),
    Motion(Vec<f32>),
}

impl Capture {
    pub fn is_definition(&self) -> bool {
        !matches!(self.purpose, Purpose::Motion(_))
    }

    fn name(&self) -> &'static str {
        match self.purpose {
            Purpose::Archive(_) => "Archive",
            Purpose::Object(_) => "Object",
            Purpose::Motion(_) => "Motion",
        }
    }
}

impl Interpreter<'_> {
    pub(super) fn capture_request(&mut self, name: &str, args: &mut Arguments) -> Outcome<bool> {
        let purpose = match name {
            "ArchiveBegin" => Purpose::Archive(args.handle()?),
            "ObjectBegin" => Purpose::Object(args.handle()?),
            "MotionBegin" => Purpose::Motion(args.float_array("the times")?),
            "ArchiveEnd" | "ObjectEnd" | "MotionEnd" => {
                self.warn(format!("{name} ends no block, and is ignored"));
                return Ok(true);
            }
            _ => return Ok(false),
        };
        self.capture =
            Some(Capture { purpose, recording: Recording::default(), opened_by: self.command.clone(), nested: 0 });
        Ok(true)
    }

    /// Keeps a command for the open capture, or ends the capture.
    pub(super) fn captured(&mut self, command: &Arc<Command>) -> Outcome {
        let (name, tables) = (command.request.name.as_str(), &self.context.tables);
        let Some(mut capture) = self.capture.take() else { return Ok(()) };
        match name.strip_prefix(capture.name()) {
            Some("End") if capture.nested == 0 => return self.end_capture(capture),
            Some("End") => capture.nested -= 1,
            Some("Begin") => capture.nested += 1,
            _ => {}
        }
        let used = match name {
            "ReadArchive" => Some(&tables.archives),
            "ObjectInstance" => Some(&tables.objects),
            _ => None,
        };
        let used = used.and_then(|table| table.get(&command.request.arguments().handle().ok()?));
        capture.recording.weight = capture.recording.weight.saturating_add(1 + used.map_or(0, |used| used.weight));
        capture.recording.commands.push(Arc::clone(command));
        self.capture = Some(capture);
        Ok(())
    }

    fn end_capture(&mut self, capture: Capture) -> Outcome {
        if capture.recording.weight > MAX_EXPANDED_REQUESTS {
            return Err(self.refuse(format!("the block stands for more than {MAX_EXPANDED_REQUESTS} requests")));
        }
        let (table, name) = match capture.purpose {
            Purpose::Archive(name) => (&mut self.context.tables.archives, name),
            Purpose::Object(name) => (&mut self.context.tables.objects, name),
            Purpose::Motion(times) if times.len() > MAX_MOTION_KEYS => {
                return Err(format!("the block has more than {MAX_MOTION_KEYS} times").into());
            }
            Purpose::Motion(times) if !times.is_sorted() => return Err("the block's times do not rise".into()),
            Purpose::Motion(times) => return self.motion_block(&times, &capture.recording.commands),
        };
        table.insert_mut(name, Arc::new(Recording { id: next_id(), ..capture.recording }));
        Ok(())
    }

    pub(super) fn finish_capture(&mut self) {
        if let Some(capture) = self.capture.take() {
            let error =
                Diagnostic::error(format!("{0}Begin has no {0}End before the end of the input", capture.name()));
            self.context
                .run
                .diagnostics
                .report(error.at(capture.opened_by.map(|command| command.request.place.location())));
        }
    }
}
