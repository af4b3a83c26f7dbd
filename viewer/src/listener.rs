//! The port: a thread for each connection, and the checks that keep other sites' pages out.

use std::collections::HashMap;
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use parking_lot::Mutex;
use texod::{Error, ErrorKind, Result};

use crate::http::{Request, Response};

const MOST_CONNECTIONS: usize = 64;
/// A connection that is silent or stalled for this long is closed. A browser just opens another.
const PATIENCE: Duration = Duration::from_secs(20);

/// The address at which a [`Viewer`](crate::Viewer) is served.
///
/// A request is refused unless its `Host` is `localhost`, a loopback address, the address that it came to, or the name
/// that was bound. So no other site can reach the viewer through a name of its own.
pub struct Listener {
    socket: TcpListener,
    address: SocketAddr,
    name: String,
    connections: Mutex<HashMap<SocketAddr, TcpStream>>,
    is_closed: AtomicBool,
}

impl Listener {
    /// Listens at `HOST:PORT`. Port 0 is any that is free.
    pub fn bind(address: &str) -> Result<Self> {
        let failed = |cause| Error::new(ErrorKind::Io, format_args!("cannot listen on {address}: {cause}"));
        let socket = TcpListener::bind(address).map_err(failed)?;
        let (name, address) = (host_of(address).to_owned(), socket.local_addr().map_err(failed)?);
        Ok(Self { socket, address, name, connections: Mutex::default(), is_closed: AtomicBool::new(false) })
    }

    /// An address at which this machine reaches it.
    pub fn address(&self) -> SocketAddr {
        match self.address {
            SocketAddr::V4(any) if any.ip().is_unspecified() => (Ipv4Addr::LOCALHOST, any.port()).into(),
            SocketAddr::V6(any) if any.ip().is_unspecified() => (Ipv6Addr::LOCALHOST, any.port()).into(),
            address => address,
        }
    }

    /// That of the page.
    pub fn url(&self) -> String {
        format!("http://{}/", self.address())
    }

    /// Whether only this machine can reach it.
    pub fn is_loopback(&self) -> bool {
        self.address.ip().is_loopback()
    }

    /// Ends [`Viewer::serve`](crate::Viewer::serve), from another thread.
    pub fn close(&self) {
        self.is_closed.store(true, SeqCst);
        // Only a connection ends the wait for one.
        TcpStream::connect(self.address()).ok();
    }

    pub(crate) fn serve(&self, answer: impl Fn(&Request) -> Response + Sync) {
        std::thread::scope(|scope| {
            while !self.is_closed.load(SeqCst) {
                let Ok((connection, peer)) = self.accept() else {
                    std::thread::sleep(Duration::from_millis(10));
                    continue;
                };
                let answer = &answer;
                let converse = move || {
                    self.converse(connection, answer).ok();
                    self.connections.lock().remove(&peer);
                };
                if std::thread::Builder::new().name("texod-view".into()).spawn_scoped(scope, converse).is_err() {
                    self.connections.lock().remove(&peer);
                }
            }
            self.connections.lock().values().for_each(|connection| drop(connection.shutdown(Shutdown::Both)));
        });
    }

    fn accept(&self) -> io::Result<(TcpStream, SocketAddr)> {
        let (connection, peer) = self.socket.accept()?;
        connection.set_nodelay(true)?;
        connection.set_read_timeout(Some(PATIENCE))?;
        connection.set_write_timeout(Some(PATIENCE))?;
        let mut connections = self.connections.lock();
        if connections.len() >= MOST_CONNECTIONS {
            return Err(io::Error::other("too many connections"));
        }
        connections.insert(peer, connection.try_clone()?);
        Ok((connection, peer))
    }

    fn converse(&self, mut connection: TcpStream, answer: impl Fn(&Request) -> Response) -> io::Result<()> {
        let (own, mut input) = (connection.local_addr()?.ip(), Vec::new());
        loop {
            let request = match Request::read(&mut connection, &mut input) {
                Ok(Some(request)) => request,
                Err(cause) if cause.kind() == io::ErrorKind::InvalidData => {
                    return Response::refusal("400 Bad Request", cause).write(&mut connection, None);
                }
                end => return end.map(drop),
            };
            let response = match self.objection(&request, own) {
                Some(why) => Response::refusal("403 Forbidden", why),
                None => answer(&request),
            };
            response.write(&mut connection, Some(&request))?;
            if request.is_last() {
                return Ok(());
            }
        }
    }

    /// Any port will do in `Host`, as a tunnel changes it.
    fn objection(&self, request: &Request, own: IpAddr) -> Option<&'static str> {
        let is_ours = |host: &str| {
            let is_own = |address: IpAddr| address.is_loopback() || address.to_canonical() == own.to_canonical();
            ["localhost", &self.name].iter().any(|name| host.eq_ignore_ascii_case(name))
                || host.parse().is_ok_and(is_own)
        };
        let host = match request.values("host").collect::<Vec<_>>()[..] {
            [host] if is_ours(host_of(host)) => host,
            _ => return Some("foreign Host: use localhost, this machine's address, or the name given to --listen"),
        };
        let is_foreign = request.values("origin").any(|origin| origin.strip_prefix("http://") != Some(host))
            || request.path != "/" && request.values("sec-fetch-site").any(|site| site.ends_with("-site"));
        is_foreign.then_some("another site's page may not use the viewer")
    }
}

/// Without its port, and an IPv6 address without its brackets.
fn host_of(authority: &str) -> &str {
    let host = authority.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok());
    let host = host.map_or(authority, |(host, _)| host);
    host.strip_prefix('[').and_then(|host| host.strip_suffix(']')).unwrap_or(host)
}
