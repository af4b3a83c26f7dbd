//! How files are read: tile by tile from a fast device, and in aligned blocks from a slow one.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::time::Duration;

/// The smallest block. Indexes and tiny tiles are always read in these.
pub(crate) const PAGE_BYTES: usize = 4 << 10;
pub(crate) const LARGEST_BLOCK_BYTES: usize = 128 << 10;

/// A read that takes this long has waited for a seek or a network, and could have brought a block in little more.
const SLOW_READ: Duration = Duration::from_millis(2);
/// So many of a device's last 32 reads must be slow. A thread that is merely put off its processor spoils far fewer.
const SLOW_READS: u32 = 8;

/// Is told a file's path and a range of its bytes.
pub type ReadHook = Arc<dyn Fn(&Path, Range<u64>) + Send + Sync>;

/// How the files on this machine's devices and mounts are read. No setting changes a result.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct StorageSettings {
    /// The size of the aligned blocks that files are read in, and that the cache keeps, compressed as they are: a
    /// power of two from 4 KB to 128 KB, or 0 to read tile by tile. `None` takes blocks of 128 KB while a device proves
    /// slow, and with `direct_io`. In a list, `block_kb`, where `auto` is the default.
    pub block_bytes: Option<usize>,
    /// Whether reads bypass the operating system's cache. Where a file system refuses that, there is one warning and
    /// files are read as usual. It overrides memory maps. In a list, `direct_io=1`.
    pub direct_io: bool,
    /// Called before each read of a file, on the thread that reads, to trace reads or to hold them back. Its time
    /// counts as the device's. It must not call the texture system.
    pub on_read: Option<ReadHook>,
}

impl StorageSettings {
    /// The size of a block on this device just now, unless it is read tile by tile.
    pub(super) fn block_bytes_on(&self, device: &Pace) -> Option<usize> {
        match self.block_bytes {
            None => (self.direct_io || device.is_slow.load(Relaxed)).then_some(LARGEST_BLOCK_BYTES),
            Some(0) => None,
            Some(bytes) => Some(bytes.clamp(PAGE_BYTES, LARGEST_BLOCK_BYTES)),
        }
    }
}

/// How a device has answered lately. Threads may lose one another's notes, which only makes the verdict later.
#[derive(Default)]
pub(super) struct Pace {
    /// A bit for each of the last reads, set if it was slow.
    history: AtomicU32,
    is_slow: AtomicBool,
}

impl Pace {
    pub(super) fn note(&self, read: Duration) {
        let before = self.history.load(Relaxed);
        let history = before << 1 | u32::from(read >= SLOW_READ);
        // A fast device's threads write nothing.
        if history != before {
            self.history.store(history, Relaxed);
            if history == 0 || history.count_ones() >= SLOW_READS {
                self.is_slow.store(history != 0, Relaxed);
            }
        }
    }
}
