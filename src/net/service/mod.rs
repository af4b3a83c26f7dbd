//! A tile server without its sockets: bytes of requests in, bytes of replies out.
//!
//! The `texod-server` crate puts this on a network. Only a program that brings its own transport needs it directly.

mod file;
mod folder;
mod recent;
mod session;
mod tiles;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;

use parking_lot::Mutex;

use crate::cache::FindTile;
use crate::format::packed::Sealed;
use crate::format::wire::{self, Found, Listing, Names, Token};
use crate::net::client::{Network, PackedSource};
use crate::source::{FilePool, SourceId};
use crate::{Error, ErrorKind, Message, MessageHandler, NetworkStatistics, Result, Settings};
use folder::Folder;
use recent::Recent;
pub use session::{Job, Session, Step};

pub use super::address::DEFAULT_PORT;

/// At least this many versions of textures stay open. One that has gone is opened again by its next request.
const OPEN_TEXTURES: usize = 1 << 16;
/// A location server remembers at least this many requests.
const LOCATED_TILES: usize = 1 << 18;

/// What a [`TileService`] is made with. It needs a folder, parents, or both.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct ServiceSettings {
    /// The folder whose textures are served. No name leads out of it, and nothing in it is written.
    pub folder: Option<PathBuf>,
    /// The cache and the limit on open files. Its tile servers are this one's parents, which are asked for what the
    /// folder lacks, and its token is demanded of clients as well as shown to parents. The environment adds nothing.
    pub library: Settings,
    /// Whether it is a location server, which sends a sharing node to the last node that asked for the same tile.
    pub locates: bool,
    /// The port on which it serves its tiles to the nodes that its parents send, if it shares them.
    pub share_port: Option<u16>,
}

/// What a [`TileService`] has done since it was made.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ServiceStatistics {
    /// Requests of every kind.
    pub requests: u64,
    /// Requests that met an error other than a missing name.
    pub errors: u64,
    /// Tiles that were sent.
    pub tiles_sent: u64,
    /// Tiles that had to be read from a file, a parent, a peer or the cache on disk.
    pub tile_faults: u64,
    /// Tiles for which a node was sent to a peer.
    pub referrals: u64,
    /// What the cache holds now.
    pub cache_bytes: u64,
    /// What it has had from its parents and peers.
    pub upstream: NetworkStatistics,
}

/// Answers the tile protocol. Clones are the same service.
#[derive(Clone)]
pub struct TileService(Arc<Shared>);

struct Shared {
    cache: Arc<FindTile>,
    folder: Option<Folder>,
    parents: Network,
    token: Option<Token>,
    versions: Mutex<Recent<u128, Version>>,
    /// Who last asked for each tile, by the hash of its key.
    holders: Option<Mutex<Recent<u64, SocketAddr>>>,
    statistics: Mutex<ServiceStatistics>,
    on_message: MessageHandler,
}

/// One content, whatever names it has.
#[derive(Clone)]
struct Version {
    /// Its tiles' name in the cache.
    id: SourceId,
    /// Where it was last found.
    source: Arc<dyn PackedSource>,
}

impl TileService {
    /// A service with an empty cache. Parents are not dialled until they are needed.
    pub fn new(settings: ServiceSettings) -> Result<Self> {
        let ServiceSettings { folder, library, locates, share_port } = settings;
        if library.network.servers.is_empty() && (folder.is_none() || share_port.is_some()) {
            return Err(Error::invalid("a server needs a parent, unless it has a folder and does not share"));
        }
        let on_message = library.message_handler();
        let cache = Arc::new(FindTile::new(library.cache_bytes, Arc::clone(&on_message)));
        let files = FilePool::new(library.file_rules(), Some(Arc::clone(&cache) as _));
        Ok(Self(Arc::new(Shared {
            folder: folder.map(|path| Folder::new(&path, files, library.conversions())).transpose()?,
            token: library.network.secret()?.as_deref().map(Token::new),
            parents: Network::new(library.network, share_port, Arc::clone(&cache) as _, Arc::clone(&on_message))?,
            cache,
            versions: Mutex::new(Recent::new(OPEN_TEXTURES)),
            holders: locates.then(|| Mutex::new(Recent::new(LOCATED_TILES))),
            statistics: Mutex::default(),
            on_message,
        })))
    }

    /// The state of one connection, from a client at this address.
    pub fn session(&self, client: std::net::IpAddr) -> Session {
        Session::new(Arc::clone(&self.0), client.to_canonical())
    }

    /// Whether this is the token, or none is needed. It takes the same time however wrong the text is.
    pub fn admits(&self, token: Option<&str>) -> bool {
        let proves = |own: &Token, shown| own.accepts(&[], Token::new(shown).prove(&[]).as_ref());
        self.0.token.as_ref().is_none_or(|own| token.is_some_and(|shown| proves(own, shown)))
    }

    /// Fails if the folder cannot be read, or no parent is up. It may wait for either.
    pub fn check_health(&self) -> Result<()> {
        self.0.folder.as_ref().map_or(Ok(()), Folder::check)?;
        if self.0.parents.has_servers() { self.0.parents.reach_any() } else { Ok(()) }
    }

    /// What it has done so far.
    pub fn statistics(&self) -> ServiceStatistics {
        let (cache_bytes, upstream) = (self.0.cache.usage().0 as u64, self.0.parents.statistics());
        ServiceStatistics { cache_bytes, upstream, ..*self.0.statistics.lock() }
    }
}

impl Shared {
    fn count(&self, change: impl FnOnce(&mut ServiceStatistics)) {
        change(&mut self.statistics.lock());
    }

    /// Counts an error and reports it, unless it is only a name that is missing.
    fn failed(&self, name: &str, error: &Error) {
        if error.kind() != ErrorKind::NotFound {
            self.count(|all| all.errors += 1);
            (self.on_message)(&Message::Error(error.clone().in_file(name)));
        }
    }

    /// What the folder gives for the first name that it has, or else what the parents do.
    fn seek<T>(
        &self,
        names: &Names,
        in_folder: impl Fn(&Folder, &str) -> Result<T>,
        from_parents: impl FnOnce(Names) -> Result<T>,
    ) -> Result<T> {
        let is_missing = |result: &Result<T>| result.as_ref().is_err_and(|error| error.kind() == ErrorKind::NotFound);
        let mut found =
            self.folder.iter().flat_map(|folder| names.candidates.iter().map(|name| in_folder(folder, name)));
        found.find(|result| !is_missing(result)).unwrap_or_else(|| {
            if names.hops >= wire::HOPS && self.parents.has_servers() {
                return Err(Error::limit(format_args!("more than {} servers in a chain of parents", wire::HOPS)));
            }
            from_parents(Names { hops: names.hops.saturating_add(1), ..names.clone() })
        })
    }

    /// The texture that the names stand for now, and what to call it.
    fn open(&self, names: &Names) -> Result<(String, Version)> {
        let (name, source) = self.seek(names, Folder::open, |names| self.parents.open_served(names))?;
        let (content, mut versions) = (source.description().content, self.versions.lock());
        let version = Version { id: versions.get(&content).map_or_else(SourceId::next, |known| known.id), source };
        versions.insert(content, version.clone());
        Ok((name, version))
    }

    fn describe(&self, names: &Names) -> Result<Sealed> {
        let (name, version) = self.open(names)?;
        Found::seal(&name, version.source.description())
    }

    fn list(&self, patterns: &Names) -> Result<Listing> {
        self.seek(patterns, Folder::list, |patterns| self.parents.list(patterns))
    }
}
