//! Room on disk for copies of the files that a server sends only whole.
//!
//! All lie in one file without a name, so they take one handle, and nothing is left behind however the process ends.

use std::fs::File;
use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::host::{self, ProcessLock};
use crate::positioned::{read_exact_at, write_all_at};
use crate::{ByteSize, NetworkSettings};

pub(super) struct Spool {
    pub folder: PathBuf,
    most_bytes: u64,
    /// The file, and where the next copy goes in it.
    open: ProcessLock<Option<(Arc<SpoolFile>, u64)>>,
}

struct SpoolFile {
    file: File,
    used: AtomicU64,
}

/// The room for one copy, which is given back when this is dropped.
pub(super) struct Room {
    spool: Arc<SpoolFile>,
    start: u64,
    len: u64,
}

impl Spool {
    pub(super) fn new(settings: &NetworkSettings) -> Self {
        let folder = settings.disk_cache.clone().unwrap_or_else(std::env::temp_dir);
        Self { folder, most_bytes: settings.disk_cache_bytes_or_default(), open: ProcessLock::new() }
    }

    pub(super) fn room(&self, len: u64) -> io::Result<Room> {
        let mut open = self.open.lock();
        let (spool, end) = match &mut *open {
            Some(open) => open,
            none => {
                let file = tempfile::tempfile_in(&self.folder)?;
                none.insert((Arc::new(SpoolFile { file, used: AtomicU64::new(0) }), 0))
            }
        };
        let used = spool.used.load(Relaxed);
        if used.saturating_add(len) > self.most_bytes {
            return Err(io::Error::other(format!(
                "the copies would pass disk_cache_mb, {}",
                ByteSize(self.most_bytes)
            )));
        }
        let start = if used == 0 { 0 } else { *end };
        host::check_file_size(start + len)?;
        spool.used.fetch_add(len, Relaxed);
        *end = start + len;
        Ok(Room { spool: Arc::clone(spool), start, len })
    }
}

impl Room {
    pub(super) fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        write_all_at(&self.spool.file, self.start + offset, bytes)
    }

    pub(super) fn read(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        match offset.saturating_add(bytes.len() as u64) <= self.len {
            true => read_exact_at(&self.spool.file, self.start + offset, bytes),
            false => Err(io::ErrorKind::UnexpectedEof.into()),
        }
    }
}

impl Drop for Room {
    fn drop(&mut self) {
        // Where no hole can be made, the disk gets the room back when the texture system ends.
        #[cfg(target_os = "linux")]
        {
            use rustix::fs::{FallocateFlags as Flags, fallocate};
            fallocate(&self.spool.file, Flags::PUNCH_HOLE | Flags::KEEP_SIZE, self.start, self.len).ok();
        }
        self.spool.used.fetch_sub(self.len, Relaxed);
    }
}
