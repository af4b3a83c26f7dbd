//! Warnings and errors about a scene, delivered to the caller and never printed.
//!
//! An error does not stop a render: the renderer carries on with a stand-in or without the faulty request, writes the
//! picture, and the run counts as failed.

mod excerpt;
#[cfg(test)]
mod tests;

use std::collections::HashSet;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use parking_lot::Mutex;

pub use excerpt::Location;

/// The most messages of each severity that a scene delivers; later ones are only counted.
pub(crate) const MAX_DELIVERED: usize = 200;

/// How serious a [`Diagnostic`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// Something was ignored or replaced, and the render is still a success. Under
    /// [`Settings::strict`](crate::Settings::strict) it comes as an error instead.
    Warning,
    /// The picture is not what the scene asks for.
    Error,
    /// Text from a shader's `printf()`.
    Output,
}

/// One message. Its `Display` form shows the file, the line and the source, without a final newline.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Diagnostic {
    /// Whether the run fails because of it.
    pub severity: Severity,
    /// The cause, in one line.
    pub message: String,
    /// Where it is, if it has a place in a file.
    pub location: Option<Location>,
    /// Further lines, such as a remedy.
    pub notes: Vec<String>,
}

impl Diagnostic {
    /// The `Display` form without the leading "error: " or "warning: ", for a log that shows the severity itself.
    pub fn text(&self) -> String {
        let whole = self.to_string();
        let severity = whole.split_once(": ").filter(|_| self.severity != Severity::Output);
        severity.map_or(&*whole, |(_, rest)| rest).to_owned()
    }

    pub(crate) fn error(message: impl Into<String>) -> Self {
        Self { severity: Severity::Error, message: message.into(), location: None, notes: Vec::new() }
    }

    /// A warning without a place.
    pub fn warning(message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(message) }
    }

    /// The message as [`Settings::strict`](crate::Settings::strict) has it: a warning becomes an error.
    #[must_use]
    pub fn strictly(self) -> Self {
        match self.severity {
            Severity::Warning => {
                Self { severity: Severity::Error, ..self }.note("--strict makes this warning an error")
            }
            _ => self,
        }
    }

    /// Adds the one of `known` that a name was most likely meant to be, if any is near enough.
    pub(crate) fn suggest<'a>(self, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        /// Comparing takes time by the product of the lengths, and nobody types a longer name.
        const LONGEST: usize = 128;
        let lower = name.to_lowercase();
        let scored = known.into_iter().filter(|known| known.len().max(name.len()) <= LONGEST && *known != name);
        let scored = scored.map(|known| (strsim::normalized_damerau_levenshtein(&lower, &known.to_lowercase()), known));
        match scored.filter(|&(likeness, _)| likeness >= 0.5).min_by(|a, b| b.0.total_cmp(&a.0)) {
            Some((_, nearest)) => self.note(format!("the nearest name is \"{nearest}\"")),
            None => self,
        }
    }

    pub(crate) fn at(mut self, location: impl Into<Option<Location>>) -> Self {
        self.location = location.into();
        self
    }

    pub(crate) fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(excerpt::render(self).trim_end())
    }
}

impl std::error::Error for Diagnostic {}

/// Where every part of the renderer sends its messages. Clones share one sink and one tally.
#[derive(Clone)]
pub(crate) struct Diagnostics(Arc<Shared>);

struct Shared {
    sink: Box<dyn Fn(&Diagnostic) + Send + Sync>,
    is_strict: bool,
    seen: Mutex<HashSet<Identity>>,
    errors: AtomicUsize,
    warnings: AtomicUsize,
}

/// What makes two messages the same one: the text, and for [`Diagnostics::report`] the place too.
type Identity = (Severity, String, Option<(Arc<str>, usize)>);

impl Diagnostics {
    pub(crate) fn new(is_strict: bool, sink: impl Fn(&Diagnostic) + Send + Sync + 'static) -> Self {
        let (errors, warnings) = Default::default();
        Self(Arc::new(Shared { sink: Box::new(sink), is_strict, seen: Mutex::default(), errors, warnings }))
    }

    /// A sink that keeps what it receives.
    #[cfg(test)]
    pub(crate) fn collecting() -> (Self, Arc<Mutex<Vec<Diagnostic>>>) {
        let all = Arc::new(Mutex::new(Vec::new()));
        let kept = Arc::clone(&all);
        (Self::new(false, move |diagnostic| kept.lock().push(diagnostic.clone())), all)
    }

    /// Delivers a message, unless the same text has been delivered for the same line.
    pub(crate) fn report(&self, diagnostic: Diagnostic) {
        let place = diagnostic.location.as_ref().map(|location| (Arc::clone(&location.file), location.line));
        self.deliver(diagnostic, place);
    }

    /// Delivers a message, unless the same text has been delivered from anywhere.
    pub(crate) fn report_once(&self, diagnostic: Diagnostic) {
        self.deliver(diagnostic, None);
    }

    /// Whether [`Self::report_once`] would deliver this warning, so that it is worth the work of adding notes.
    pub(crate) fn is_news(&self, warning: &Diagnostic) -> bool {
        let (severity, tally) =
            if self.0.is_strict { (Severity::Error, self.errors()) } else { (Severity::Warning, self.warnings()) };
        tally < MAX_DELIVERED && !self.0.seen.lock().contains(&(severity, warning.message.clone(), None))
    }

    /// A warning at a place, once.
    pub(crate) fn warn_at(&self, place: Option<&Location>, message: impl Into<String>) {
        self.report_once(Diagnostic::warning(message).at(place.cloned()));
    }

    /// A warning without a place, once.
    pub(crate) fn warn_once(&self, message: impl Into<String>) {
        self.report_once(Diagnostic::warning(message));
    }

    /// An error without a place, once.
    pub(crate) fn error_once(&self, message: impl Into<String>) {
        self.report_once(Diagnostic::error(message));
    }

    /// Passes on what a shader prints.
    pub(crate) fn print(&self, text: String) {
        self.report_once(Diagnostic { severity: Severity::Output, ..Diagnostic::error(text) });
    }

    /// Starts the tallies anew and lets the errors that were delivered count again. Returns whether there were any.
    pub(crate) fn start_again(&self) -> bool {
        self.0.warnings.store(0, Ordering::Relaxed);
        self.0.seen.lock().retain(|(severity, ..)| *severity != Severity::Error);
        self.0.errors.swap(0, Ordering::Relaxed) > 0
    }

    pub(crate) fn errors(&self) -> usize {
        self.0.errors.load(Ordering::Relaxed)
    }

    pub(crate) fn warnings(&self) -> usize {
        self.0.warnings.load(Ordering::Relaxed)
    }

    fn deliver(&self, diagnostic: Diagnostic, place: Option<(Arc<str>, usize)>) {
        let diagnostic = if self.0.is_strict { diagnostic.strictly() } else { diagnostic };
        // The lock is held through the sink, so that messages of different threads do not interleave.
        let mut seen = self.0.seen.lock();
        let (tally, plural) = match diagnostic.severity {
            Severity::Error => (&self.0.errors, "errors"),
            Severity::Warning => (&self.0.warnings, "warnings"),
            Severity::Output => return (self.0.sink)(&diagnostic),
        };
        let identity = (diagnostic.severity, diagnostic.message.clone(), place);
        if seen.contains(&identity) {
            return;
        }
        let earlier = tally.fetch_add(1, Ordering::Relaxed);
        if earlier < MAX_DELIVERED {
            seen.insert(identity);
            (self.0.sink)(&diagnostic);
        } else if earlier == MAX_DELIVERED {
            (self.0.sink)(&Diagnostic::warning(format!("more than {MAX_DELIVERED} {plural}; the rest are not shown")));
        }
    }
}
