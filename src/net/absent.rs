//! What stands in for the network in a build without it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::is_url;
use crate::feature::Feature;
use crate::source::{Matches, PackedStore, Source};
use crate::{Error, MessageHandler, NetworkSettings, NetworkStatistics, Result};

pub(crate) struct Remote {
    /// It fails every texture, lest a render that was meant for servers quietly read other files.
    failure: Option<Error>,
}

impl Remote {
    pub(crate) fn new(mut settings: NetworkSettings, _: Arc<dyn PackedStore>, _: &MessageHandler) -> Self {
        let source = if settings.servers.is_empty() { " of TEXOD_SERVER" } else { "" };
        let lacking = |server| Feature::NETWORK.lacked_by(format_args!("the tile server {server}{source}"));
        Self { failure: settings.fill_from_environment().err().or_else(|| settings.servers.first().map(lacking)) }
    }

    pub(crate) fn failure(&self) -> Option<Error> {
        self.failure.clone()
    }

    pub(crate) fn forget_failure(&self) {}

    pub(crate) fn keep_local(&self, _: &Path) -> bool {
        false
    }

    pub(crate) fn search_paths_changed(&self) {}

    pub(crate) fn statistics(&self) -> NetworkStatistics {
        NetworkStatistics::default()
    }

    pub(crate) fn open(&self, name: &Path, _: &[PathBuf]) -> Result<Option<Source>> {
        self.check(name).map(|()| None)
    }

    pub(crate) fn list(&self, name: &Path, _: &[PathBuf]) -> Result<Option<Matches>> {
        self.check(name).map(|()| None)
    }

    pub(crate) fn explain(&self, _: &Path, error: Error) -> Error {
        error
    }

    fn check(&self, name: &Path) -> Result<()> {
        let url = name.to_str().is_some_and(is_url).then(|| Feature::NETWORK.lacked_by("a URL"));
        url.or_else(|| self.failure()).map_or(Ok(()), Err)
    }
}
