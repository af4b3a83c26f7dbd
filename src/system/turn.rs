//! Taking turns to convert images, among threads and among processes. The locks only save work.

use std::fs::File;
use std::path::Path;
use std::sync::MutexGuard;
use std::time::{Duration, Instant};

use crate::host::ProcessLock;
use crate::{Message, MessageHandler};

/// Images share this many lock files, which are never removed, as that would race with their use.
const LOCKS: u128 = 16;
/// The user is told of a wait that takes this long.
const LONG_WAIT: Duration = Duration::from_secs(2);
/// The other process may have been stopped, so the image is converted here too after this long.
const LONGEST_WAIT: Duration = Duration::from_secs(300);
const LONGEST_PAUSE: Duration = Duration::from_millis(100);

/// One at a time bounds the memory and the open files, and each uses every core anyway.
static ONE_IN_THE_PROCESS: ProcessLock<()> = ProcessLock::new();

/// The right to convert one image. The file is closed first, since a process holds its lock for all of its threads.
pub(super) struct Turn {
    _among_processes: Option<File>,
    _among_threads: MutexGuard<'static, ()>,
}

impl Turn {
    /// `key` is the same in every process that wants this image in this folder.
    pub(super) fn take(folder: &Path, key: u128, image: &Path, on_message: &MessageHandler) -> Self {
        let among_threads = ONE_IN_THE_PROCESS.lock();
        // Where files cannot be locked, the worst that happens is work done twice.
        let file = File::options().append(true).create(true).open(folder.join(format!("lock-{:x}", key % LOCKS))).ok();
        let (start, mut has_told) = (Instant::now(), false);
        while file.as_ref().is_some_and(must_wait_for) && start.elapsed() < LONGEST_WAIT {
            if start.elapsed() >= LONG_WAIT && !std::mem::replace(&mut has_told, true) {
                let (image, folder) = (image.display(), folder.display());
                on_message(&Message::Warning(format!("{image}: waiting for another process's conversion in {folder}")));
            }
            std::thread::sleep((Duration::from_millis(1) + start.elapsed() / 8).min(LONGEST_PAUSE));
        }
        Self { _among_processes: file, _among_threads: among_threads }
    }
}

/// Takes the lock unless another process has it. A forked child would keep a lock of `flock`'s kind for as long as it
/// lived, but inherits none of this kind.
#[cfg(unix)]
fn must_wait_for(file: &File) -> bool {
    use rustix::fs::{FlockOperation, fcntl_lock};
    use rustix::io::Errno;
    matches!(
        fcntl_lock(file, FlockOperation::NonBlockingLockExclusive),
        Err(Errno::AGAIN | Errno::ACCESS | Errno::INTR)
    )
}

#[cfg(not(unix))]
fn must_wait_for(file: &File) -> bool {
    matches!(file.try_lock(), Err(std::fs::TryLockError::WouldBlock))
}
