//! Threads with small stacks. A lookup needs little, but opening a file or decoding a tile may need much.

/// The most that a decoder or a TLS handshake is taken to need.
const NEEDED: usize = 96 << 10;
/// Only the pages that are touched take memory.
const BORROWED: usize = 2 << 20;

/// Runs `work` on a stack of its own if the thread has little left.
pub(crate) fn with_enough_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(NEEDED, BORROWED, work)
}
