//! What a server is started with.

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use texod::service::{DEFAULT_PORT, ServiceSettings};
use texod::{Error, ErrorKind, Result};

/// The settings of a [`Server`](crate::Server). Start from the default and set fields.
#[derive(Clone)]
#[non_exhaustive]
pub struct Config {
    /// What is served, from where, and the token.
    pub service: ServiceSettings,
    /// `HOST:PORT`; the default is `127.0.0.1:7464`. Any host but loopback needs a token or [`Self::waives_token`].
    pub listen: String,
    /// Lets anybody who can reach the port read the textures.
    pub waives_token: bool,
    /// Whether it exchanges tiles with the other nodes of its parents, which must be location servers.
    pub shares: bool,
    /// With these, it speaks TLS only.
    pub tls: Option<TlsFiles>,
    /// What clients may take of it.
    pub limits: Limits,
    /// The threads that move bytes; the default is one for each core.
    pub threads: Option<NonZeroUsize>,
}

/// A server's identity, in PEM files.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TlsFiles {
    /// Its certificate, followed by any intermediate ones.
    pub certificates: PathBuf,
    /// Its private key.
    pub key: PathBuf,
}

impl TlsFiles {
    /// A certificate chain and its key.
    pub fn new(certificates: impl Into<PathBuf>, key: impl Into<PathBuf>) -> Self {
        Self { certificates: certificates.into(), key: key.into() }
    }
}

/// The limits that keep one client from harming the others.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// Connections at once; the default is 8192, or what the system's limit on open files leaves.
    pub connections: usize,
    /// Those from one address; the default is 2048, and it is never more than half of all.
    pub connections_per_address: usize,
    /// Requests of one connection that are being worked on; the default is 32. Further ones wait, unread.
    pub requests_in_flight: usize,
    /// Memory for replies beyond the one usual reply that each connection may always have; the default is 256 MB.
    pub reply_bytes: usize,
    /// How long a client may take to greet, to finish a message, or to take 256 KB of replies; the default is 30 s.
    pub stall_timeout: Duration,
    /// How long a connection may go unused; the default is 15 minutes. Clients connect again by themselves.
    pub idle_timeout: Duration,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            service: ServiceSettings::default(),
            listen: format!("127.0.0.1:{DEFAULT_PORT}"),
            waives_token: false,
            shares: false,
            tls: None,
            limits: Limits::default(),
            threads: None,
        }
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            connections: 8192,
            connections_per_address: 2048,
            requests_in_flight: 32,
            reply_bytes: 256 << 20,
            stall_timeout: Duration::from_secs(30),
            idle_timeout: Duration::from_secs(15 * 60),
        }
    }
}

impl Limits {
    /// `Duration::MAX` is a fair way to say never, but no clock can add it.
    pub(crate) fn bound_timeouts(&mut self) {
        const YEAR: Duration = Duration::from_secs(365 * 86_400);
        (self.stall_timeout, self.idle_timeout) = (self.stall_timeout.min(YEAR), self.idle_timeout.min(YEAR));
    }

    /// Why a client is dropped that has taken too long to do something.
    pub(crate) fn stalled(&self, task: &str) -> io::Error {
        io::Error::new(io::ErrorKind::TimedOut, format!("more than the limit of {:?} to {task}", self.stall_timeout))
    }
}

impl Config {
    /// The address to listen on, if it is safe to.
    pub(crate) fn checked_address(&self) -> Result<SocketAddr> {
        let invalid = |cause: &dyn std::fmt::Display| {
            Error::new(ErrorKind::InvalidArgument, format_args!("cannot listen on {}: {cause}", self.listen))
        };
        let addresses =
            self.listen.to_socket_addrs().map_err(|error| invalid(&format_args!("{error}; give HOST:PORT")))?;
        // Clients that are given a name try all of its addresses, and those that are given a number expect IPv4.
        let address = addresses.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| invalid(&"the host has no address"))?;
        let network = &self.service.library.network;
        let has_token = network.token.is_some() || network.token_file.is_some();
        match address.ip().to_canonical().is_loopback() || has_token || self.waives_token {
            true => Ok(address),
            false => {
                Err(invalid(&"beyond loopback a server needs a token (--token-file or TEXOD_TOKEN), or --no-token"))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Nothing is bound here.
    #[test]
    fn beyond_loopback_a_token_is_needed_or_waived() {
        let allows = |listen: &str, token: bool, waives_token| {
            let mut config = Config { listen: listen.into(), waives_token, ..Config::default() };
            config.service.library.network.token = token.then(|| "secret".into());
            config.checked_address().is_ok()
        };
        assert!(Config::default().checked_address().unwrap().ip().is_loopback());
        for listen in ["127.0.0.1:1", "127.8.9.1:0", "[::1]:1"] {
            assert!(allows(listen, false, false), "{listen}");
        }
        for listen in ["0.0.0.0:1", "[::]:1", "192.0.2.1:1"] {
            assert!(!allows(listen, false, false) && allows(listen, true, false) && allows(listen, false, true));
        }
    }
}
