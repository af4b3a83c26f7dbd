//! Keeping signals from ending the host. The library changes no signal's action, as those are the host's.
//!
//! The library's own threads block signals. The host's signals then go to the host's threads, and a write past
//! `ulimit -f` fails in place of raising SIGXFSZ. Sockets raise no SIGPIPE, as long as no write is vectored.

use std::io;
use std::thread::{Builder, JoinHandle};

use crate::ByteSize;

/// Starts a thread of the library's own.
pub(crate) fn spawn<T: Send + 'static>(
    name: &str,
    work: impl FnOnce() -> T + Send + 'static,
) -> io::Result<JoinHandle<T>> {
    without_signals(|| Builder::new().name(name.into()).spawn(work))
}

/// Runs `start`, whose new threads inherit a mask that blocks all but the signals of a crash and of profilers.
#[cfg(unix)]
#[allow(unsafe_code)]
pub(crate) fn without_signals<T>(start: impl FnOnce() -> T) -> T {
    use libc::{SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGPROF, SIGSEGV, SIGSYS, SIGTRAP};

    struct Restore(libc::sigset_t);
    impl Drop for Restore {
        fn drop(&mut self) {
            // SAFETY: the set is the one that this thread had.
            unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &self.0, std::ptr::null_mut()) };
        }
    }
    // SAFETY: a set is plain numbers, and each call gets pointers to live ones.
    let _restore = unsafe {
        let (mut blocked, mut before) = std::mem::zeroed();
        libc::sigfillset(&mut blocked);
        for signal in [SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGPROF, SIGSEGV, SIGSYS, SIGTRAP] {
            libc::sigdelset(&mut blocked, signal);
        }
        libc::pthread_sigmask(libc::SIG_BLOCK, &blocked, &mut before);
        Restore(before)
    };
    start()
}

#[cfg(not(unix))]
pub(crate) fn without_signals<T>(start: impl FnOnce() -> T) -> T {
    start()
}

/// Fails if a file may not be so long. A thread of the host's must ask before it writes.
pub(crate) fn check_file_size(bytes: u64) -> io::Result<()> {
    #[cfg(unix)]
    let limit = rustix::process::getrlimit(rustix::process::Resource::Fsize).current;
    #[cfg(not(unix))]
    let limit = None;
    limit.filter(|&limit| bytes > limit).map_or(Ok(()), |limit| {
        let cause = format!("the process may write no file of more than {} (ulimit -f)", ByteSize(limit));
        Err(io::Error::new(io::ErrorKind::FileTooLarge, cause))
    })
}
