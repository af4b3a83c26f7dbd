//! Where a tile server listens.

use std::fmt;
use std::net::{Ipv6Addr, SocketAddr};
use std::str::FromStr;

use crate::{Error, Result};

/// The port of a tile server whose address gives none.
pub const DEFAULT_PORT: u16 = 7464;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Address {
    pub host: String,
    pub port: u16,
    pub tls: bool,
}

impl Address {
    pub(super) fn of_peer(address: SocketAddr, tls: bool) -> Self {
        Self { host: address.ip().to_string(), port: address.port(), tls }
    }
}

impl FromStr for Address {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let bad = || Error::invalid(format_args!("the tile server {text:?} is not HOST:PORT or tls://HOST:PORT"));
        let (tls, rest) = text.strip_prefix("tls://").map_or((false, text), |rest| (true, rest));
        let (host, port) = match rest.rsplit_once(':') {
            Some((host, port)) if !rest.ends_with(']') => (host, port.parse().map_err(|_| bad())?),
            _ => (rest, DEFAULT_PORT),
        };
        let host = match host.strip_prefix('[').and_then(|host| host.strip_suffix(']')) {
            Some(host) if host.parse::<Ipv6Addr>().is_ok() => host,
            None if host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte)) => host,
            _ => return Err(bad()),
        };
        if host.is_empty() || port == 0 { Err(bad()) } else { Ok(Self { host: host.to_ascii_lowercase(), port, tls }) }
    }
}

/// Without the scheme, which makes no difference to a server's share of the tiles.
impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port, .. } = self;
        if host.contains(':') { write!(f, "[{host}]:{port}") } else { write!(f, "{host}:{port}") }
    }
}
