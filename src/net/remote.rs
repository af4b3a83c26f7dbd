//! Seeking a name on the network. A tile server changes where a texture comes from, and never which one is used: the
//! search path's order decides, and where this machine has a file, a server is asked for no other in its place.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;

use super::client::{Network, Outage, tidied};
use crate::format::wire::Names;
use crate::source::{Folders, Matches, NamePattern, PackedStore, Source};
use crate::{Error, ErrorKind, MessageHandler, NetworkSettings, NetworkStatistics, Result};

pub(crate) struct Remote {
    /// A bad setting fails every texture, lest a render that was meant for servers quietly read other files.
    network: Result<Network>,
    outage: Arc<Outage>,
    /// Full paths that are never sought on servers.
    kept_local: Mutex<HashSet<PathBuf>>,
    listings: Folders,
}

fn full(path: &Path) -> Option<PathBuf> {
    tidied(&std::path::absolute(path).ok()?)
}

/// The candidates that come before this machine's own file. The first is the bare name, in the current folder. It goes
/// by its full path only, since a server would read it from the served folder, wherever that is on the search path.
fn places_before(candidates: &[PathBuf], own: usize) -> impl Iterator<Item = PathBuf> {
    let earlier = candidates[..own].iter().enumerate();
    earlier.filter_map(|(at, path)| if at == 0 { full(path) } else { Some(path.clone()) })
}

impl Remote {
    pub(crate) fn new(mut settings: NetworkSettings, store: Arc<dyn PackedStore>, on_message: &MessageHandler) -> Self {
        let filled = settings.fill_from_environment();
        let network = filled.and_then(|()| Network::new(settings, None, store, Arc::clone(on_message)));
        let outage = network.as_ref().map(Network::outage).unwrap_or_default();
        Self { network, outage, kept_local: Mutex::default(), listings: Folders::default() }
    }

    fn has_servers(&self) -> bool {
        self.network.as_ref().is_ok_and(Network::has_servers)
    }

    pub(crate) fn failure(&self) -> Option<Error> {
        self.outage.cause()
    }

    pub(crate) fn forget_failure(&self) {
        self.outage.forget();
        self.network.iter().for_each(Network::forget_failures);
    }

    /// Returns whether that is news.
    pub(crate) fn keep_local(&self, path: &Path) -> bool {
        self.has_servers() && full(path).is_some_and(|path| self.kept_local.lock().insert(path))
    }

    /// Makes the next refresh seek again the textures that are open on servers.
    pub(crate) fn search_paths_changed(&self) {
        self.network.iter().for_each(Network::outdate_names);
    }

    pub(crate) fn statistics(&self) -> NetworkStatistics {
        self.network.as_ref().map(Network::statistics).unwrap_or_default()
    }

    /// The texture at the URL that a name is, or at the first of its candidate paths, if the servers have that one.
    pub(crate) fn open(&self, name: &Path, candidates: &[PathBuf]) -> Result<Option<Source>> {
        let network = self.network()?;
        let own = self.has_servers().then(|| candidates.iter().position(|path| path.is_file())).flatten();
        let sought = own.map_or(candidates.to_vec(), |own| {
            let same_file = [full(&candidates[own]), candidates[own].canonicalize().ok()];
            places_before(candidates, own).chain(same_file.into_iter().flatten()).collect()
        });
        let source = match (Network::url_of(name), self.names(&sought)?) {
            (Some(url), _) => {
                let opened = network.open_url(url).map_err(|error| error.in_file(url));
                Some(opened.inspect_err(|error| self.outage.note(error))?)
            }
            (None, Some(names)) => self.if_found(network.open_served(names))?.map(|(_, source)| source),
            (None, None) => None,
        };
        Ok(source.map(|source| Source { reader: network.reader(source), files: Vec::new() }))
    }

    /// The files on the servers that fit a UDIM pattern, named as the pattern is.
    pub(crate) fn list(&self, name: &Path, candidates: &[PathBuf]) -> Result<Option<Matches>> {
        if Network::url_of(name).is_some() {
            return Err(Error::unsupported("HTTP cannot list a UDIM set; serve the files with a tile server"));
        }
        // A set that this machine has is listed here. Its tiles are then sought one by one, like any other files.
        let own = NamePattern::of(name).filter(|_| self.has_servers()).and_then(|pattern| {
            let tiles = |path: &PathBuf| Some(self.listings.scan(path.parent()?, &pattern).ok()?.tiles.len());
            candidates.iter().position(|path| tiles(path) > Some(0))
        });
        let sought = own.map_or(candidates.to_vec(), |own| places_before(candidates, own).collect());
        let Some(names) = self.names(&sought)? else { return Ok(None) };
        let Some(listing) = self.if_found(self.network()?.list(names))? else { return Ok(None) };
        let tile = |(cell, file): (_, String)| (cell, name.with_file_name(file));
        let strays = listing.strays.into_iter().map(|file| name.with_file_name(file)).collect();
        Ok(Some(Matches { tiles: listing.tiles.into_iter().map(tile).collect(), strays }))
    }

    /// Says that the servers were asked too, if a name was found nowhere.
    pub(crate) fn explain(&self, name: &Path, error: Error) -> Error {
        match error.kind() == ErrorKind::NotFound && self.has_servers() && Network::url_of(name).is_none() {
            true => Error::new(error.kind(), format_args!("{}, here or on the tile servers", error.cause())),
            false => error,
        }
    }

    fn network(&self) -> Result<&Network> {
        self.network.as_ref().map_err(Error::clone).inspect_err(|error| self.outage.begin(error))
    }

    /// What to ask the servers for, if anything.
    fn names(&self, paths: &[PathBuf]) -> Result<Option<Names>> {
        let Some(network) = Some(self.network()?).filter(|network| network.has_servers()) else { return Ok(None) };
        let is_local = |path: &PathBuf| full(path).is_some_and(|path| self.kept_local.lock().contains(&path));
        Ok((!paths.is_empty() && !paths.iter().any(is_local)).then(|| network.names_for(paths)))
    }

    /// `None` for what the servers lack.
    fn if_found<T>(&self, result: Result<T>) -> Result<Option<T>> {
        match result {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            result => result.map(Some).inspect_err(|error| self.outage.note(error)),
        }
    }
}
