//! Threads with small stacks. A lookup needs little, but opening a file or decoding a tile may need much.

/// The most that a decoder or a TLS handshake is taken to need.
const NEEDED: usize = 96 << 10;
/// Only the pages that are touched take memory.
const BORROWED: usize = 2 << 20;

/// Runs `work` on a stack of its own if the thread has little left.
pub(crate) fn with_enough_stack<T>(work: impl FnOnce() -> T) -> T {
    if IS_MAIN_THREAD.with(|is| *is) { work() } else { stacker::maybe_grow(NEEDED, BORROWED, work) }
}

thread_local! {
    /// Its stack grows by itself, and glibc would read the map of the whole process to find how far.
    static IS_MAIN_THREAD: bool = cfg_select! {
        target_os = "linux" => rustix::thread::gettid() == rustix::process::getpid(),
        _ => false,
    };
}
