//! Seeking a name on the network before it is sought among this machine's files.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;

use super::client::{Network, Outage, tidied};
use crate::format::wire::Names;
use crate::source::{Matches, PackedStore, Source};
use crate::{Error, ErrorKind, MessageHandler, NetworkSettings, NetworkStatistics, Result};

pub(crate) struct Remote {
    /// A bad setting fails every texture, lest a render that was meant for servers quietly read other files.
    network: Result<Network>,
    outage: Arc<Outage>,
    /// Full paths that are never sought on servers.
    kept_local: Mutex<HashSet<PathBuf>>,
}

fn full(path: &Path) -> Option<PathBuf> {
    tidied(&std::path::absolute(path).ok()?)
}

impl Remote {
    pub(crate) fn new(mut settings: NetworkSettings, store: Arc<dyn PackedStore>, on_message: &MessageHandler) -> Self {
        let filled = settings.fill_from_environment();
        let network = filled.and_then(|()| Network::new(settings, None, store, Arc::clone(on_message)));
        let outage = network.as_ref().map(Network::outage).unwrap_or_default();
        Self { network, outage, kept_local: Mutex::default() }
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

    /// The texture at the URL that a name is, or at the first of its candidate paths that the servers have.
    pub(crate) fn open(&self, name: &Path, candidates: &[PathBuf]) -> Result<Option<Source>> {
        let network = self.network()?;
        let source = match (Network::url_of(name), self.names(candidates)?) {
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
        let Some(names) = self.names(candidates)? else { return Ok(None) };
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
        Ok((!paths.iter().any(is_local)).then(|| network.names_for(paths)))
    }

    /// `None` for what the servers lack.
    fn if_found<T>(&self, result: Result<T>) -> Result<Option<T>> {
        match result {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            result => result.map(Some).inspect_err(|error| self.outage.note(error)),
        }
    }
}
