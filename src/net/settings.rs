//! Where textures come from when they are not this machine's files.

use std::path::PathBuf;
use std::time::Duration;

use super::address::Address;
use crate::list::Item;
use crate::{Error, Result};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(5);
const DEFAULT_DISK_CACHE_BYTES: u64 = 10 << 30;

/// The [`Settings`](crate::Settings) for tile servers, URLs and the tile cache on disk.
///
/// A [`TextureSystem`](crate::TextureSystem) takes any that is left unset from the environment, where its name is the
/// one in a list, in capitals, after `TEXOD_`. So `TEXOD_SERVER=host:7464` puts any renderer on a tile server.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct NetworkSettings {
    /// Tile servers that all have the same textures, each `HOST:PORT` or `tls://HOST:PORT`. A name is sought on them
    /// first, and among this machine's files if they lack it. In a list, `server`, which may be repeated.
    pub servers: Vec<String>,
    /// The folder that the servers' folder is known as on this machine, if the two differ. In a list, `server_root`.
    pub server_root: Option<PathBuf>,
    /// How long a server may be silent before it is given up; the default is 5 s. In a list, `timeout`, in seconds.
    pub timeout: Option<Duration>,
    /// For how long a request is made again while an HTTP server says that it is busy; the default is 12 timeouts. In a
    /// list, `retry_for`, in seconds.
    pub retry_for: Option<Duration>,
    /// The servers' secret. In a list, `token`.
    pub token: Option<String>,
    /// A file that holds the secret, unless [`Self::token`] gives it. In a list, `token_file`.
    pub token_file: Option<PathBuf>,
    /// A PEM file of the certificates to trust, in place of the system's. In a list, `tls_ca`.
    pub tls_ca: Option<PathBuf>,
    /// The name that a tile server's certificate must bear, in place of its host's. In a list, `tls_name`.
    pub tls_name: Option<String>,
    /// A folder in which tiles from the network are kept for all of this machine's processes. In a list, `disk_cache`.
    pub disk_cache: Option<PathBuf>,
    /// The size that the cache on disk never passes; the default is 10240 MB. In a list, `disk_cache_mb`.
    pub disk_cache_bytes: Option<u64>,
    /// Whether the neighbours of a missing tile are read too, in the background. By default they are while a
    /// thread spends more than 2% of its time waiting for the network. In a list, `read_ahead`.
    pub read_ahead: Option<bool>,
}

impl NetworkSettings {
    /// Their names in a list.
    pub(crate) const NAMES: [&str; 11] = [
        "server",
        "server_root",
        "timeout",
        "retry_for",
        "token",
        "token_file",
        "tls_ca",
        "tls_name",
        "disk_cache",
        "disk_cache_mb",
        "read_ahead",
    ];

    /// Takes the settings that are unset from the environment, as a texture system does when it is made.
    pub fn fill_from_environment(&mut self) -> Result<()> {
        let mut given = Self::default();
        for name in Self::NAMES {
            let variable = format!("TEXOD_{}", name.to_ascii_uppercase());
            if let Some(value) = std::env::var_os(&variable).filter(|value| !value.is_empty()) {
                let text = value.to_str().ok_or_else(|| Error::invalid("not UTF-8"));
                let set = text.and_then(|text| given.set_item(Item { name, value: Some(text) }));
                set.map_err(|error| Error::invalid(format_args!("{variable}: {error}")))?;
            }
        }
        *self = std::mem::take(self).or(given);
        Ok(())
    }

    pub(crate) fn set_item(&mut self, item: Item) -> Result<()> {
        let seconds = |least: f64| {
            let read = |value: &str| value.parse().ok().filter(|seconds| (least..=1e6).contains(seconds));
            item.read("a number of seconds", read).map(Duration::from_secs_f64)
        };
        match item.name {
            "server" => {
                for server in item.text()?.split([',', ' ']).filter(|server| !server.is_empty()) {
                    server.parse::<Address>()?;
                    self.servers.push(server.into());
                }
            }
            "server_root" => self.server_root = Some(item.text()?.into()),
            "timeout" => self.timeout = Some(seconds(0.001)?),
            "retry_for" => self.retry_for = Some(seconds(0.0)?),
            "token" => self.token = Some(item.text()?.into()),
            "token_file" => self.token_file = Some(item.text()?.into()),
            "tls_ca" => self.tls_ca = Some(item.text()?.into()),
            "tls_name" => self.tls_name = Some(item.text()?.into()),
            "disk_cache" => self.disk_cache = Some(item.text()?.into()),
            "disk_cache_mb" => self.disk_cache_bytes = Some(item.bytes()?.get()),
            "read_ahead" => self.read_ahead = Some(item.switch()?),
            _ => return Err(item.unknown()),
        }
        Ok(())
    }

    /// These, with the gaps filled from `others`.
    fn or(self, others: Self) -> Self {
        let secrets = if self.token.is_some() || self.token_file.is_some() { &self } else { &others };
        Self {
            token: secrets.token.clone(),
            token_file: secrets.token_file.clone(),
            servers: if self.servers.is_empty() { others.servers } else { self.servers },
            server_root: self.server_root.or(others.server_root),
            timeout: self.timeout.or(others.timeout),
            retry_for: self.retry_for.or(others.retry_for),
            tls_ca: self.tls_ca.or(others.tls_ca),
            tls_name: self.tls_name.or(others.tls_name),
            disk_cache: self.disk_cache.or(others.disk_cache),
            disk_cache_bytes: self.disk_cache_bytes.or(others.disk_cache_bytes),
            read_ahead: self.read_ahead.or(others.read_ahead),
        }
    }

    pub(super) fn timeout_or_default(&self) -> Duration {
        self.timeout.unwrap_or(DEFAULT_TIMEOUT).clamp(Duration::from_millis(10), Duration::from_secs(86_400))
    }

    pub(super) fn disk_cache_bytes_or_default(&self) -> u64 {
        self.disk_cache_bytes.unwrap_or(DEFAULT_DISK_CACHE_BYTES)
    }

    /// The secret, without the space or the line's end around it.
    pub(crate) fn secret(&self) -> Result<Option<String>> {
        let text = match (&self.token, &self.token_file) {
            (Some(token), _) => token.clone(),
            (None, Some(path)) => std::fs::read_to_string(path).map_err(|error| {
                Error::invalid(format_args!("cannot read the token in {}: {error}", path.display()))
            })?,
            (None, None) => return Ok(None),
        };
        match text.trim_start_matches('\u{feff}').trim() {
            "" => Err(Error::invalid("the token is empty")),
            secret => Ok(Some(secret.to_owned())),
        }
    }
}
