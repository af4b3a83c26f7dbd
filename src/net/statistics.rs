//! What has come over the network.

use std::fmt;

use crate::ByteSize;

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
