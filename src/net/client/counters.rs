//! Keeping count of what has come over the network, and of whether it has failed.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::Mutex;

use crate::{Error, ErrorKind, NetworkStatistics};

#[derive(Default)]
pub(super) struct Counters(Mutex<NetworkStatistics>);

impl Counters {
    pub(super) fn count(&self, change: impl FnOnce(&mut NetworkStatistics)) {
        change(&mut self.0.lock());
    }

    pub(super) fn get(&self) -> NetworkStatistics {
        *self.0.lock()
    }
}

/// The first failure that was the network's fault and not a file's.
#[derive(Default)]
pub(crate) struct Outage {
    /// Spares those who ask all the time the lock.
    has_begun: AtomicBool,
    cause: Mutex<Option<Error>>,
}

impl Outage {
    pub(crate) fn note(&self, error: &Error) {
        if matches!(error.kind(), ErrorKind::Unavailable | ErrorKind::Denied) {
            self.begin(error);
        }
    }

    pub(crate) fn begin(&self, error: &Error) {
        let mut cause = self.cause.lock();
        cause.get_or_insert_with(|| error.clone());
        self.has_begun.store(true, Relaxed);
    }

    pub(crate) fn cause(&self) -> Option<Error> {
        self.has_begun.load(Relaxed).then(|| self.cause.lock().clone())?
    }

    pub(crate) fn forget(&self) {
        let mut cause = self.cause.lock();
        *cause = None;
        self.has_begun.store(false, Relaxed);
    }
}
