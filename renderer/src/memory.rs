//! Noticing that memory is running out while there is still enough to say so.
//!
//! A failed allocation aborts the process, and most of a scene is small pieces. So what grows with the scene announces
//! its rough size here, and now and then a margin is allocated, left untouched and freed again.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// The bytes that are announced between two trials.
const INTERVAL: usize = 4 << 20;
/// Room for what is not announced, and for the 64 MB at a time in which glibc's heaps grow.
const MARGIN: usize = 96 << 20;

#[derive(Default)]
pub(crate) struct Memory {
    untried: AtomicUsize,
    is_exhausted: AtomicBool,
}

impl Memory {
    /// Whether about so many bytes more can be had. After the first no the render is cancelled, so work that
    /// fits the margin need not heed the answer.
    pub fn admits(&self, bytes: usize) -> bool {
        if self.untried.fetch_add(bytes, Relaxed).saturating_add(bytes) >= INTERVAL {
            self.untried.store(0, Relaxed);
            let mut trial = Vec::<u8>::new();
            if trial.try_reserve_exact(bytes.saturating_add(MARGIN)).is_err() {
                self.set_exhausted(true);
            }
            // The optimiser may leave out an allocation that is never used.
            std::hint::black_box(trial);
        }
        !self.is_exhausted()
    }

    pub fn is_exhausted(&self) -> bool {
        self.is_exhausted.load(Relaxed)
    }

    pub fn set_exhausted(&self, is_exhausted: bool) {
        self.is_exhausted.store(is_exhausted, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn after_one_refusal_nothing_is_admitted() {
        let memory = super::Memory::default();
        assert_eq!([8 << 20, usize::MAX / 2, 1].map(|bytes| memory.admits(bytes)), [true, false, false]);
    }
}
