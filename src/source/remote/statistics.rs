//! What has come over the network, and whether it has failed.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::Mutex;

use crate::{ByteSize, Error, ErrorKind};

/// Where the tiles that were not in this machine's files came from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct NetworkStatistics {
    /// Bytes of replies from tile servers, peers and HTTP servers.
    pub bytes_received: u64,
    /// Tiles from tile servers and HTTP servers.
    pub tiles_from_servers: u64,
    /// Tiles from other nodes.
    pub tiles_from_peers: u64,
    /// Tiles from the cache on disk.
    pub tiles_from_disk: u64,
    /// Tiles, from any of those, that were read before a lookup wanted them.
    pub tiles_read_ahead: u64,
    /// How often a lookup had to ask for tiles and wait.
    pub waits: u64,
    /// How often a server or a peer was given up as dead or hung.
    pub servers_lost: u64,
}

impl NetworkStatistics {
    pub(crate) fn json(&self) -> serde_json::Value {
        serde_json::json!({
            "bytes_received": self.bytes_received,
            "tiles_from_servers": self.tiles_from_servers,
            "tiles_from_peers": self.tiles_from_peers,
            "tiles_from_disk": self.tiles_from_disk,
            "tiles_read_ahead": self.tiles_read_ahead,
            "waits": self.waits,
            "servers_lost": self.servers_lost,
        })
    }
}

impl fmt::Display for NetworkStatistics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { tiles_from_disk, tiles_read_ahead, waits, .. } = self;
        let (bytes, tiles) = (ByteSize(self.bytes_received), self.tiles_from_servers + self.tiles_from_peers);
        write!(
            f,
            "{tiles} tiles in {bytes}, and {tiles_from_disk} from disk; {tiles_read_ahead} read ahead, {waits} waits"
        )
    }
}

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
