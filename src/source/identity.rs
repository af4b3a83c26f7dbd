//! Telling whether a file is still the one that was opened.

use std::fs::Metadata;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// The longest that the kernel's file clock stands still.
const CLOCK_TICK: Duration = Duration::from_millis(10);
/// The step of file systems that keep no fraction of a second.
const COARSE_CLOCK_TICK: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Identity {
    pub len: u64,
    modified: SystemTime,
    inode: u64,
}

impl Identity {
    pub(super) fn of(metadata: &Metadata) -> Self {
        #[cfg(unix)]
        let inode = std::os::unix::fs::MetadataExt::ino(metadata);
        #[cfg(not(unix))]
        let inode = 0;
        Self { len: metadata.len(), modified: metadata.modified().unwrap_or(UNIX_EPOCH), inode }
    }

    /// Makes sure that the next write changes the file's time, by waiting out the tick in which it was last written.
    /// Returns false where that tick is too long to wait for.
    pub(super) fn settle(&self) -> bool {
        let rest = self.rest_of_tick();
        if (Duration::from_nanos(1)..=CLOCK_TICK).contains(&rest) {
            std::thread::sleep(rest);
        }
        rest <= CLOCK_TICK
    }

    /// For how much longer a write may leave the file's time as it is.
    pub(super) fn rest_of_tick(&self) -> Duration {
        let is_coarse = self.modified.duration_since(UNIX_EPOCH).is_ok_and(|time| time.subsec_nanos() == 0);
        let tick = if is_coarse { COARSE_CLOCK_TICK } else { CLOCK_TICK };
        self.modified.elapsed().map_or(Duration::ZERO, |age| tick.saturating_sub(age))
    }
}
