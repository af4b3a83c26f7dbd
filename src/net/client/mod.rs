//! Textures that are not this machine's files.
//!
//! ```text
//! reader      ReadTile: decodes, and reads ahead
//! disk        the node's cache of packed tiles
//! served      a texture on tile servers      http_tod   a .tod file behind a URL
//! cluster     which server, and which next   http       ranges of bytes
//! server      up or down
//! link        requests under way
//! socket      TCP and TLS
//! ```
//!
//! Connections, and whatever a background thread has under way, are kept [for one process](host::PerProcess). A forked
//! child therefore makes its own connections, and leaves its parent's alone.

mod cluster;
mod counters;
mod disk;
mod http;
mod http_tod;
mod link;
mod names;
mod neighbours;
mod packed;
mod patience;
mod reader;
mod served;
mod server;
mod socket;
#[cfg(test)]
mod tests;
mod tls;

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::{NetworkSettings, NetworkStatistics};
use crate::error::is_url;
use crate::format::packed::{RecordKey, Sealed};
use crate::format::wire::{Listing, Names, Request, Token};
use crate::host::{self, ProcessLock};
use crate::source::{PackedStore, ReadTile, SourceId};
use crate::{Error, ErrorKind, Message, MessageHandler, Result};
use cluster::{Cluster, Route};
use counters::Counters;
pub(super) use counters::Outage;
use disk::{DiskCache, OnDisk};
use http::HttpClient;
use http_tod::HttpTod;
pub(super) use names::tidied;
pub(super) use packed::PackedSource;
use reader::{ReadAhead, RemoteReader};
use served::ServedTexture;
use tls::Trust;

/// From this round trip on, reads must be further ahead of the lookups.
const FAR: Duration = Duration::from_millis(1);

/// What every connection of one texture system is made with, and reports to.
struct Dialer {
    timeout: Duration,
    token: Option<Token>,
    trust: Trust,
    /// Where this process serves its own tiles to peers.
    share_port: Option<u16>,
    /// Counts the times that names have come to mean other paths.
    era: AtomicU64,
    counters: Counters,
    outage: Arc<Outage>,
    on_message: MessageHandler,
    warned_of: ProcessLock<HashSet<String>>,
}

impl Dialer {
    fn warn(&self, text: String) {
        host::in_background(|| (self.on_message)(&Message::Warning(text)));
    }

    fn warn_once(&self, text: String) {
        if self.warned_of.lock().insert(text.clone()) {
            self.warn(text);
        }
    }
}

/// The cache, for threads that a fork does not otherwise wait for.
struct BackgroundStore(Arc<dyn PackedStore>);

impl PackedStore for BackgroundStore {
    fn packed(&self, texture: SourceId, number: u32) -> Option<Vec<u8>> {
        host::in_background(|| self.0.packed(texture, number))
    }

    fn has_packed(&self, texture: SourceId, number: u32) -> bool {
        host::in_background(|| self.0.has_packed(texture, number))
    }

    fn keep_packed(&self, texture: SourceId, number: u32, bytes: &[u8]) {
        host::in_background(|| self.0.keep_packed(texture, number, bytes));
    }

    fn capacity(&self) -> usize {
        self.0.capacity()
    }
}

fn unavailable(cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Unavailable, cause)
}

/// A texture system's way to tile servers and URLs. It touches neither the network nor the disk until it must.
pub(crate) struct Network {
    settings: NetworkSettings,
    dialer: Arc<Dialer>,
    cluster: Option<Arc<Cluster>>,
    http: Arc<HttpClient>,
    disk: OnceLock<Option<Arc<DiskCache>>>,
    store: Arc<dyn PackedStore>,
    ahead: Arc<ReadAhead>,
}

impl Network {
    pub(crate) fn new(
        mut settings: NetworkSettings,
        share_port: Option<u16>,
        store: Arc<dyn PackedStore>,
        on_message: MessageHandler,
    ) -> Result<Self> {
        let has_servers = !settings.servers.is_empty();
        let secret = if has_servers { settings.secret()? } else { None };
        settings.server_root = settings.server_root.and_then(|root| tidied(&std::path::absolute(root).ok()?));
        let dialer = Arc::new(Dialer {
            timeout: settings.timeout_or_default(),
            token: secret.as_deref().map(Token::new),
            trust: Trust::new(settings.tls_ca.clone(), settings.tls_name.clone()),
            share_port,
            era: AtomicU64::new(0),
            counters: Counters::default(),
            outage: Arc::default(),
            on_message,
            warned_of: ProcessLock::new(),
        });
        let store: Arc<dyn PackedStore> = Arc::new(BackgroundStore(store));
        Ok(Self {
            cluster: has_servers.then(|| Cluster::new(&settings.servers, &dialer).map(Arc::new)).transpose()?,
            http: Arc::new(HttpClient::new(&dialer, &settings)),
            disk: OnceLock::new(),
            ahead: ReadAhead::new(settings.read_ahead, Arc::clone(&store), &dialer),
            store,
            dialer,
            settings,
        })
    }

    pub(crate) fn has_servers(&self) -> bool {
        self.cluster.is_some()
    }

    pub(crate) fn outage(&self) -> Arc<Outage> {
        Arc::clone(&self.dialer.outage)
    }

    /// Makes the next requests go out, whatever became of earlier ones.
    pub(crate) fn forget_failures(&self) {
        self.http.forget_failures();
    }

    pub(crate) fn statistics(&self) -> NetworkStatistics {
        self.dialer.counters.get()
    }

    /// The URL that a name is, if it is one.
    pub(crate) fn url_of(name: &Path) -> Option<&str> {
        name.to_str().filter(|name| is_url(name))
    }

    pub(crate) fn names_for(&self, paths: &[PathBuf]) -> Names {
        names::server_names(paths, self.settings.server_root.as_deref())
    }

    /// Textures that were sought by the names given so far are no longer current.
    pub(crate) fn outdate_names(&self) {
        self.dialer.era.fetch_add(1, Relaxed);
    }

    pub(crate) fn open_url(&self, url: &str) -> Result<Arc<dyn PackedSource>> {
        Ok(self.through_disk(HttpTod::open(&self.http, url, Arc::clone(&self.store))?))
    }

    /// The first of the names that the servers have, and what the origin calls it.
    pub(crate) fn open_served(&self, names: Names) -> Result<(String, Arc<dyn PackedSource>)> {
        let texture = ServedTexture::open(self.cluster()?, names, self.disk().map(|disk| &**disk))?;
        Ok((texture.name().to_owned(), self.through_disk(texture)))
    }

    /// The files on the servers that fit the first of the UDIM patterns that any do.
    pub(crate) fn list(&self, patterns: Names) -> Result<Listing> {
        let read = |body| Listing::parse(&Sealed::check(RecordKey::default(), body)?);
        self.cluster()?.ask(served::hash_of(&patterns), &Request::List(patterns), read)
    }

    /// Fails unless some server is up.
    pub(crate) fn reach_any(&self) -> Result<()> {
        self.cluster()?.pick(&mut Route::new(0)).map(drop)
    }

    pub(crate) fn reader(&self, source: Arc<dyn PackedSource>) -> Box<dyn ReadTile> {
        Box::new(RemoteReader::new(source, &self.ahead))
    }

    fn cluster(&self) -> Result<&Arc<Cluster>> {
        self.cluster.as_ref().ok_or_else(Error::no_such_file)
    }

    fn disk(&self) -> Option<&Arc<DiskCache>> {
        let open = || {
            let folder = self.settings.disk_cache.as_deref()?;
            let warn =
                |error: &Error| self.dialer.warn(format!("{}: no tile cache on disk: {error}", folder.display()));
            let disk = DiskCache::open(folder, self.settings.disk_cache_bytes_or_default(), &self.dialer);
            disk.inspect_err(warn).ok().map(Arc::new)
        };
        self.disk.get_or_init(open).as_ref()
    }

    fn through_disk(&self, source: impl PackedSource + 'static) -> Arc<dyn PackedSource> {
        match self.disk() {
            Some(disk) => Arc::new(OnDisk { source, disk: Arc::clone(disk) }),
            None => Arc::new(source),
        }
    }
}
