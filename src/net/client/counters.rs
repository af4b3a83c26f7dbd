//! Keeping count of what has come over the network, and of whether it has failed.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::host::ProcessLock;
use crate::{Error, ErrorKind, NetworkStatistics};

/// They have no lock, which a background thread could be holding at a fork.
#[derive(Default)]
pub(super) struct Counters([AtomicU64; 7]);

fn fields(all: &mut NetworkStatistics) -> [&mut u64; 7] {
    let NetworkStatistics {
        bytes_received,
        tiles_from_servers,
        tiles_from_peers,
        tiles_from_disk,
        tiles_read_ahead,
        waits,
        servers_lost,
    } = all;
    [bytes_received, tiles_from_servers, tiles_from_peers, tiles_from_disk, tiles_read_ahead, waits, servers_lost]
}

impl Counters {
    /// Adds what `add` does to zeros.
    pub(super) fn count(&self, add: impl FnOnce(&mut NetworkStatistics)) {
        let mut more = NetworkStatistics::default();
        add(&mut more);
        for (count, more) in self.0.iter().zip(fields(&mut more)).filter(|(_, more)| **more > 0) {
            count.fetch_add(*more, Relaxed);
        }
    }

    pub(super) fn get(&self) -> NetworkStatistics {
        let mut all = NetworkStatistics::default();
        fields(&mut all).into_iter().zip(&self.0).for_each(|(field, count)| *field = count.load(Relaxed));
        all
    }
}

/// The first failure that was the network's fault and not a file's.
#[derive(Default)]
pub(crate) struct Outage {
    /// Spares those who ask all the time the lock.
    has_begun: AtomicBool,
    cause: ProcessLock<Option<Error>>,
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
