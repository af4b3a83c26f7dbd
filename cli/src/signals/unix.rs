//! The signals of Unix.

use std::ffi::c_int;
use std::io;

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;
use signal_hook::low_level::{emulate_default_handler, signal_name};

/// Has a signal remove the unfinished files, and then end the process as it would have.
pub fn end_tidily() -> io::Result<()> {
    let mut stop = Stop::catching(&[SIGTERM])?;
    let watch = move || {
        let signal = stop.next();
        texod::output::abandon();
        emulate_default_handler(signal).ok();
        std::process::exit(128 + signal);
    };
    std::thread::Builder::new().name("texod-signals".into()).spawn(watch).map(drop)
}

/// The signals that ask the program to stop, caught from the moment that this is made.
pub struct Stop(Signals);

impl Stop {
    /// For a server, which is told to stop by SIGINT even in the background.
    pub fn catch() -> io::Result<Self> {
        Self::catching(&[SIGTERM, SIGINT])
    }

    /// Returns the name of the first that comes.
    pub fn wait(&mut self) -> &'static str {
        signal_name(self.next()).unwrap_or("a signal")
    }

    fn catching(always: &[c_int]) -> io::Result<Self> {
        let unless_ignored = [SIGINT, SIGHUP].into_iter().filter(|&signal| !is_ignored(signal));
        // With SIGXFSZ caught, a write past `ulimit -f` fails as one to a full disk does.
        Signals::new(unless_ignored.chain(always.iter().copied()).chain([SIGXFSZ])).map(Self)
    }

    fn next(&mut self) -> c_int {
        self.0.forever().find(|&signal| signal != SIGXFSZ).unwrap_or(SIGTERM)
    }
}

/// `nohup` ignores SIGHUP, and a script SIGINT for its background jobs. Where the system does not say,
/// SIGHUP is left as it is.
fn is_ignored(signal: c_int) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.map_or(signal == SIGHUP, |mask| mask >> (signal - 1) & 1 == 1)
}
