//! A condition variable for threads that are waiting whenever the host forks.

use std::sync::PoisonError;
use std::time::{Duration, Instant};

use parking_lot::MutexGuard;

use super::Lock;

/// It serves parking_lot's mutexes, but its waiters stay out of parking_lot's table, as those of a [`Lock`] do.
#[derive(Default)]
pub(crate) struct Condvar {
    notices: Lock<u64>,
    noticed: std::sync::Condvar,
}

impl Condvar {
    pub(crate) fn notify_all(&self) {
        *self.notices.lock() += 1;
        self.noticed.notify_all();
    }

    /// Waits for a notice, or until the deadline if there is one.
    pub(crate) fn wait<T>(&self, guard: &mut MutexGuard<T>, deadline: Option<Instant>) {
        let before = *self.notices.lock();
        MutexGuard::unlocked(guard, || {
            let timeout = deadline.map_or(Duration::MAX, |at| at.saturating_duration_since(Instant::now()));
            let waited = self.noticed.wait_timeout_while(self.notices.lock(), timeout, |notices| *notices == before);
            drop(waited.unwrap_or_else(PoisonError::into_inner));
        });
    }
}
