//! The port: a thread for each connection, and the checks that keep other sites' pages out.

use std::collections::HashMap;
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use parking_lot::Mutex;
use texod::{Error, ErrorKind, Result};

use crate::http::{Refusal, Request, Response};
use crate::limits::{CONNECTIONS, IDLE_TIMEOUT, UNSENT_BYTES};

/// A reply of this size is not counted among the unsent.
const SMALL_BYTES: usize = 256 << 10;

/// The address at which a [`Viewer`](crate::Viewer) is served.
///
/// A request is refused unless its `Host` is `localhost`, a loopback address, the address that it came to, or the name
/// that was bound. So no other site can reach the viewer through a name of its own.
pub struct Listener {
    socket: TcpListener,
    address: SocketAddr,
    name: String,
    idle_timeout: Option<Duration>,
    connections: Mutex<HashMap<SocketAddr, TcpStream>>,
    unsent_bytes: AtomicUsize,
    is_closed: AtomicBool,
}

impl Listener {
    /// Listens at `HOST:PORT`. Port 0 is any that is free.
    pub fn bind(address: &str) -> Result<Self> {
        let failed = |cause| Error::new(ErrorKind::Io, format_args!("cannot listen on {address}: {cause}"));
        let socket = TcpListener::bind(address).map_err(failed)?;
        let (name, address) = (host_of(address).to_owned(), socket.local_addr().map_err(failed)?);
        let (connections, unsent_bytes, is_closed) = Default::default();
        Ok(Self { socket, address, name, idle_timeout: Some(IDLE_TIMEOUT), connections, unsent_bytes, is_closed })
    }

    /// Sets how long a connection may be silent or stalled before it is closed: 20 seconds at first. With `None` or
    /// zero it stays open.
    pub fn set_idle_timeout(&mut self, timeout: Option<Duration>) {
        self.idle_timeout = timeout.filter(|timeout| !timeout.is_zero());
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

    pub(crate) fn serve(&self, answer: impl Fn(&Request) -> Result<Response, Refusal> + Sync) {
        std::thread::scope(|scope| {
            while !self.is_closed.load(SeqCst) {
                let Ok((mut connection, peer)) = self.accept() else {
                    // The system is short of something.
                    std::thread::sleep(Duration::from_millis(10));
                    continue;
                };
                let start = |own: TcpStream| {
                    let answer = &answer;
                    let converse = move || {
                        self.converse(own, answer).ok();
                        self.connections.lock().remove(&peer);
                    };
                    std::thread::Builder::new().name("texod-view".into()).spawn_scoped(scope, converse)
                };
                if let Err(why) = self.admit(&connection, peer).and_then(start) {
                    self.connections.lock().remove(&peer);
                    Response::from(Refusal::unavailable(why)).write(&mut connection, None).ok();
                }
            }
            self.connections.lock().values().for_each(|connection| drop(connection.shutdown(Shutdown::Both)));
        });
    }

    fn accept(&self) -> io::Result<(TcpStream, SocketAddr)> {
        let (connection, peer) = self.socket.accept()?;
        connection.set_nodelay(true)?;
        connection.set_read_timeout(self.idle_timeout)?;
        connection.set_write_timeout(self.idle_timeout)?;
        Ok((connection, peer))
    }

    /// Notes the connection, and gives its thread a handle of its own.
    fn admit(&self, connection: &TcpStream, peer: SocketAddr) -> io::Result<TcpStream> {
        let mut connections = self.connections.lock();
        if connections.len() >= CONNECTIONS {
            return Err(io::Error::other(format!("the viewer has reached its limit of {CONNECTIONS} connections")));
        }
        connections.insert(peer, connection.try_clone()?);
        connection.try_clone()
    }

    fn converse(
        &self,
        mut connection: TcpStream,
        answer: impl Fn(&Request) -> Result<Response, Refusal>,
    ) -> io::Result<()> {
        let (own, mut input) = (connection.local_addr()?.ip(), Vec::new());
        loop {
            let request = match Request::read(&mut connection, &mut input) {
                Ok(Some(request)) => request,
                Err(cause) if cause.kind() == io::ErrorKind::InvalidData => {
                    return Response::from(Refusal::bad_request(cause)).write(&mut connection, None);
                }
                end => return end.map(drop),
            };
            let response = match self.objection(&request, own) {
                Some(why) => Err(Refusal::new("403 Forbidden", why)),
                None => answer(&request),
            };
            self.send(response.unwrap_or_else(Response::from), &mut connection, &request)?;
            if request.is_last() {
                return Ok(());
            }
        }
    }

    /// Clients that do not take their pictures can hold only so much memory.
    fn send(&self, response: Response, connection: &mut TcpStream, request: &Request) -> io::Result<()> {
        let bytes = Some(response.body_bytes()).filter(|&bytes| bytes > SMALL_BYTES).unwrap_or(0);
        let add = |unsent| (unsent == 0 || bytes == 0 || unsent + bytes <= UNSENT_BYTES).then_some(unsent + bytes);
        if self.unsent_bytes.fetch_update(SeqCst, SeqCst, add).is_err() {
            drop(response);
            let why = format_args!("the viewer has reached its limit of {UNSENT_BYTES} bytes of unsent pictures");
            return Response::from(Refusal::unavailable(why)).write(connection, Some(request));
        }
        let sent = response.write(connection, Some(request));
        self.unsent_bytes.fetch_sub(bytes, SeqCst);
        sent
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
