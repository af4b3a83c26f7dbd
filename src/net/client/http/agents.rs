//! Connections to HTTP servers: direct, through a proxy's tunnel, or to a proxy that forwards each request.

use std::net::{SocketAddr, ToSocketAddrs};
use std::sync::{OnceLock, mpsc};
use std::time::Duration;

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use ureq::config::Config;
use ureq::http::Uri;
use ureq::http::header::{AUTHORIZATION, PROXY_AUTHORIZATION};
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::typestate::WithoutBody;
use ureq::unversioned::resolver::{DefaultResolver, ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::{Buffers, ConnectionDetails, Connector, DefaultConnector, NextTimeout, Transport};
use ureq::{Agent, RequestBuilder};

use super::PATIENCE;
use super::proxy::Proxy;
use super::url::{Login, Url};
use crate::host::{self, Lock};
use crate::net::client::Dialer;
use crate::net::client::tls::provider;
use crate::{Error, ErrorKind, Result};

const IDLE_CONNECTIONS: usize = 64;
/// The addresses of so many hosts are kept for so long. ureq asks for them at each request, even on an open connection.
const HOSTS_KEPT: usize = 64;
const ADDRESS_LIFE: Duration = Duration::from_secs(10);

/// For http and for https, each without and with the scheme's proxy.
#[derive(Default)]
pub(super) struct Agents([[OnceLock<Result<Agent>>; 2]; 2]);

impl Agents {
    pub(super) fn request(
        &self,
        url: &Url,
        proxy: Option<&Proxy>,
        dialer: &Dialer,
    ) -> Result<RequestBuilder<WithoutBody>> {
        // Many proxies allow CONNECT only to port 443, and only a request that they can read is cached.
        let forwarder = proxy.filter(|proxy| !url.is_secure() && !proxy.is_socks());
        let agent = self.0[usize::from(url.is_secure())][usize::from(proxy.is_some())].get_or_init(|| {
            let needs_tls = url.is_secure() || proxy.is_some_and(|proxy| proxy.uri.scheme_str() == Some("https"));
            let config = config(dialer, needs_tls, proxy.filter(|_| forwarder.is_none()))?;
            let addresses = Addresses { instead: forwarder.map(|proxy| proxy.uri.clone()), known: Lock::default() };
            Ok(match forwarder {
                Some(proxy) => Agent::with_parts(config, Forwarder(proxy.uri.clone()), addresses),
                None => Agent::with_parts(config, DefaultConnector::new(), addresses),
            })
        });
        let mut request = agent.as_ref().map_err(Error::clone)?.get(&url.uri);
        let proxy_login = forwarder.and_then(|proxy| proxy.login.as_ref());
        for (field, login) in [(AUTHORIZATION, url.login.as_ref()), (PROXY_AUTHORIZATION, proxy_login)] {
            if let Some(login) = login {
                request = request.header(field, login.basic());
            }
        }
        Ok(request)
    }
}

fn config(dialer: &Dialer, needs_tls: bool, tunnel: Option<&Proxy>) -> Result<Config> {
    let roots = if needs_tls { dialer.trust.roots()? } else { Vec::new() };
    let roots: Vec<_> = roots.iter().map(|root| Certificate::from_der(root).to_owned()).collect();
    let tls = TlsConfig::builder().unversioned_rustls_crypto_provider(provider());
    let timeout = Some(dialer.timeout);
    Ok(Agent::config_builder()
        .tls_config(tls.root_certs(RootCerts::new_with_certs(&roots)).build())
        .proxy(tunnel.map(tunnel_through).transpose()?)
        .max_redirects(0)
        .http_status_as_error(false)
        .user_agent(concat!("texod/", env!("CARGO_PKG_VERSION")))
        .accept_encoding("identity")
        .max_idle_connections(IDLE_CONNECTIONS)
        .max_idle_connections_per_host(IDLE_CONNECTIONS)
        .timeout_resolve(Some(dialer.timeout * PATIENCE))
        .timeout_connect(timeout)
        .timeout_per_read(timeout)
        .timeout_per_write(timeout)
        .timeout_recv_response(Some(dialer.timeout * PATIENCE))
        .build())
}

fn tunnel_through(proxy: &Proxy) -> Result<ureq::Proxy> {
    let written = |Login { user, password }: &Login| {
        format!("://{}:{}@", percent_encode(user, NON_ALPHANUMERIC), percent_encode(password, NON_ALPHANUMERIC))
    };
    let url = proxy.uri.to_string().replacen("://", &proxy.login.as_ref().map_or("://".into(), written), 1);
    ureq::Proxy::new(&url).map_err(|_| Error::new(ErrorKind::Denied, format_args!("{proxy}: its login is not UTF-8")))
}

/// Looks hosts up. ureq's own starts a thread for each request, and panics if it cannot.
#[derive(Debug)]
struct Addresses {
    /// The proxy that every connection goes to.
    instead: Option<Uri>,
    known: Lock<Vec<(String, std::time::Instant, Vec<SocketAddr>)>>,
}

impl Addresses {
    fn of(&self, host: String, timeout: NextTimeout) -> Option<Vec<SocketAddr>> {
        let mut known = self.known.lock();
        known.retain(|(_, since, _)| since.elapsed() < ADDRESS_LIFE);
        if let Some((.., addresses)) = known.iter().find(|(name, ..)| *name == host) {
            return Some(addresses.clone());
        }
        drop(known);
        let ((send, answer), name) = (mpsc::channel(), host.clone());
        let addresses = match host::spawn("texod-resolve", move || send.send(name.to_socket_addrs()).ok()) {
            Ok(_) => answer.recv_timeout(*timeout.after).ok()?,
            Err(_) => host.to_socket_addrs(),
        };
        let (addresses, mut known) = (Vec::from_iter(addresses.ok()?), self.known.lock());
        if known.len() < HOSTS_KEPT {
            known.push((host, std::time::Instant::now(), addresses.clone()));
        }
        Some(addresses)
    }
}

impl Resolver for Addresses {
    fn resolve(&self, uri: &Uri, _: &Config, timeout: NextTimeout) -> Result<ResolvedSocketAddrs, ureq::Error> {
        let uri = self.instead.as_ref().unwrap_or(uri);
        let host =
            uri.scheme().zip(uri.authority()).and_then(|(scheme, at)| DefaultResolver::host_and_port(scheme, at));
        let found = host.and_then(|host| host.parse().map_or_else(|_| self.of(host, timeout), |one| Some(vec![one])));
        let mut addresses = self.empty();
        // ureq's list has room for 16.
        found.into_iter().flatten().take(16).for_each(|address| addresses.push(address));
        if addresses.is_empty() { Err(ureq::Error::HostNotFound) } else { Ok(addresses) }
    }
}

/// Connects to a proxy in place of each server. ureq itself can only tunnel.
#[derive(Debug)]
struct Forwarder(Uri);

impl Connector for Forwarder {
    type Out = Forwarded;

    fn connect(&self, details: &ConnectionDetails, _: Option<()>) -> Result<Option<Forwarded>, ureq::Error> {
        let to_proxy = ConnectionDetails {
            uri: &self.0,
            addrs: details.addrs.clone(),
            current_time: details.current_time.clone(),
            run_connector: details.run_connector.clone(),
            register_shutdown: details.register_shutdown.clone(),
            ..*details
        };
        let start = format!("GET http://{}", details.uri.authority().map_or("", |authority| authority.as_str()));
        Ok(DefaultConnector::new().connect(&to_proxy, None)?.map(|proxy| Forwarded { proxy, start }))
    }
}

/// A connection that names the whole URL in each request, as a proxy needs.
#[derive(Debug)]
struct Forwarded {
    proxy: Box<dyn Transport>,
    /// What goes before a request's path.
    start: String,
}

impl Transport for Forwarded {
    fn buffers(&mut self) -> &mut dyn Buffers {
        self.proxy.buffers()
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), ureq::Error> {
        let output = self.proxy.buffers().output();
        // ureq writes whole lines, and no request has a body, so only a request line begins like this.
        let Some(rest) = output[..amount].strip_prefix(b"GET ") else {
            return self.proxy.transmit_output(amount, timeout);
        };
        let (head, room) = ([self.start.as_bytes(), rest].concat(), output.len());
        head.chunks(room).try_for_each(|part| {
            self.proxy.buffers().output()[..part.len()].copy_from_slice(part);
            self.proxy.transmit_output(part.len(), timeout)
        })
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, ureq::Error> {
        self.proxy.await_input(timeout)
    }

    fn is_open(&mut self) -> bool {
        self.proxy.is_open()
    }
}
