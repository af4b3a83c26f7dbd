//! What the program shows: results on standard output; messages and progress bars on standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};
use log::{Level, LevelFilter, Log, Metadata, Record};

/// The steps of a bar that is given a fraction.
const STEPS: u64 = 1000;

/// How the source folders of the crates that decode images begin.
const DECODERS: [&str; 5] = ["exr-", "image-", "png-", "weezl-", "zune-"];

/// The bars on show, which are drawn only on a terminal, and step aside for messages.
static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

static HAS_FAILED: AtomicBool = AtomicBool::new(false);
static IS_JSON_ONLY: AtomicBool = AtomicBool::new(false);

/// Sends the log to standard error.
pub fn start(level: LevelFilter) {
    if log::set_logger(&Logger).is_ok() {
        log::set_max_level(level);
    }
    // The library turns a foreign decoder's panic into an error that names the file, which is all the user needs.
    let report_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let mut folders = panic.location().map_or("", |location| location.file()).split(std::path::is_separator);
        if !folders.any(|folder| DECODERS.iter().any(|decoder| folder.starts_with(decoder))) {
            report_panic(panic);
        }
    }));
}

struct Logger;

impl Log for Logger {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.target().starts_with("texod")
    }

    fn log(&self, record: &Record) {
        let prefix = match record.level() {
            Level::Error => "error: ",
            Level::Warn => "warning: ",
            _ => "",
        };
        if self.enabled(record.metadata()) {
            // There is nowhere left to report that standard error has failed.
            let _ = BARS.suspend(|| writeln!(io::stderr(), "{prefix}{}", printable(&record.args().to_string())));
        }
    }

    fn flush(&self) {}
}

/// Text from a file must not reach the terminal as control codes.
fn printable(text: &str) -> String {
    let is_code = |c: char| c.is_control() && !matches!(c, '\n' | '\t');
    text.chars().map(|c| if is_code(c) { char::REPLACEMENT_CHARACTER } else { c }).collect()
}

/// Prints a result and a newline. The work goes on whatever becomes of them.
pub fn print(text: impl Display) {
    note_printed(BARS.suspend(|| writeln!(io::stdout(), "{}", printable(&text.to_string()))));
}

/// Keeps standard output for JSON, which a program will read.
pub fn reserve_for_json() {
    IS_JSON_ONLY.store(true, Relaxed);
}

/// Prints text for people, on standard error if standard output is kept for JSON.
pub fn print_aside(text: impl Display) {
    if !IS_JSON_ONLY.load(Relaxed) {
        return print(text);
    }
    let _ = BARS.suspend(|| writeln!(io::stderr(), "{}", printable(&text.to_string())));
}

/// Prints a result with every character of its strings kept.
pub fn print_json(json: &str) {
    // JSON escapes the other control codes itself.
    let escaped = |c: char| if c.is_control() && c > '~' { format!("\\u{:04x}", c as u32) } else { c.into() };
    print(json.chars().map(escaped).collect::<String>());
}

/// Takes the outcome of a write to standard output. A reader that has seen enough, such as `head`, is no failure.
pub fn note_printed(outcome: io::Result<()>) {
    if let Err(error) = outcome
        && error.kind() != io::ErrorKind::BrokenPipe
        && !HAS_FAILED.swap(true, Relaxed)
    {
        log::error!("cannot write to standard output: {error}");
    }
}

/// Whether a result has been lost on its way to standard output.
pub fn has_failed() -> bool {
    HAS_FAILED.load(Relaxed)
}

pub fn status(succeeded: bool) -> ExitCode {
    if succeeded { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// A bar of `steps` steps, which goes when it is dropped.
pub fn bar(label: impl Display, steps: u64) -> ProgressBar {
    if log::max_level() < LevelFilter::Info {
        return ProgressBar::hidden();
    }
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}% {eta:>4}");
    let bar = BARS.add(ProgressBar::new(steps).with_finish(ProgressFinish::AndClear));
    bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar())).with_message(printable(&label.to_string()))
}

/// A bar as a function of the fraction done.
pub fn progress(label: impl Display) -> impl Fn(f32) {
    let bar = bar(label, STEPS);
    move |done| bar.set_position((done * STEPS as f32) as u64)
}

/// Does some work for each item, going on past those that fail, which it reports.
pub fn for_each<T>(items: impl IntoIterator<Item = T>, work: impl FnMut(T) -> anyhow::Result<()>) -> ExitCode {
    let errors = items.into_iter().map(work).filter_map(Result::err);
    status(errors.inspect(|error| log::error!("{error:#}")).count() == 0)
}
