//! Taking connections, and telling the tile protocol from HTTP.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use texod::{Error, ErrorKind, Result};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::watch;
use tokio::time::{Instant, timeout_at};

use crate::connection::Connection;
use crate::{Config, Shared, http};

const BACKLOG: u32 = 4096;
/// Open files that are neither clients nor textures: parents, peers, the disk cache and the runtime's own.
#[cfg(unix)]
const OTHER_FILES: usize = 384;
/// The pause after the system has refused to give a connection, which it does when it is short of something.
const ACCEPT_PAUSE: Duration = Duration::from_millis(50);

pub(crate) fn bind(address: SocketAddr) -> Result<TcpListener> {
    let listen = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        // A server that is restarted gets its port back at once.
        socket.set_reuseaddr(cfg!(unix))?;
        socket.bind(address)?;
        socket.listen(BACKLOG)
    };
    listen().map_err(|error| Error::new(ErrorKind::Io, format_args!("cannot listen on {address}: {error}")))
}

/// Raises the process's limit on open files as far as the connections need, and says how many of them it then allows.
#[cfg(unix)]
pub(crate) fn connections_allowed(config: &Config) -> usize {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    let (wanted, others) =
        (config.limits.connections, config.service.library.max_open_files.saturating_add(OTHER_FILES));
    let (Rlimit { current, maximum }, needed) = (getrlimit(Resource::Nofile), wanted.saturating_add(others) as u64);
    if current.is_some_and(|current| current < needed) {
        // Whatever comes of it is read back below.
        setrlimit(Resource::Nofile, Rlimit { current: Some(needed.min(maximum.unwrap_or(needed))), maximum }).ok();
    }
    let files = getrlimit(Resource::Nofile).current.map_or(usize::MAX, |files| files as usize);
    let allowed = files.saturating_sub(others).max(files / 4).min(wanted);
    if allowed < wanted {
        log::warn!("the limit of {files} open files leaves room for only {allowed} connections");
    }
    allowed
}

#[cfg(not(unix))]
pub(crate) fn connections_allowed(config: &Config) -> usize {
    config.limits.connections
}

pub(crate) async fn accept_all(listener: TcpListener, shared: Arc<Shared>, mut stopping: watch::Receiver<bool>) {
    loop {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            _ = stopping.changed() => return,
        };
        match accepted {
            Ok((stream, address)) => {
                welcome(stream, Client { address, shared: Arc::clone(&shared), stopping: stopping.clone() })
            }
            Err(error) => {
                shared.log.warn(format_args!("cannot take a connection: {error}"));
                tokio::time::sleep(ACCEPT_PAUSE).await;
            }
        }
    }
}

/// Who is at the other end, and the server that it has reached.
pub(crate) struct Client {
    pub address: SocketAddr,
    pub shared: Arc<Shared>,
    pub stopping: watch::Receiver<bool>,
}

fn welcome(stream: TcpStream, client: Client) {
    let (address, shared) = (client.address, Arc::clone(&client.shared));
    let seat = match shared.admission.admit(address.ip()) {
        Ok(seat) => seat,
        Err(limit) => {
            shared.traffic.refused.inc();
            shared.log.warn(format_args!("{address} is refused: {limit}"));
            if shared.tls.is_none() {
                let mut notice = Vec::new();
                shared.service.session(address.ip()).refuse(&Error::new(ErrorKind::Limit, limit), &mut notice);
                // A courtesy that must cost no waiting.
                stream.into_std().and_then(|mut stream| io::Write::write(&mut stream, &notice)).ok();
            }
            return;
        }
    };
    shared.traffic.accepted.inc();
    tokio::spawn(async move {
        log::debug!("{address} has connected");
        match secure(stream, client).await {
            Err(error) if !is_departure(&error) => {
                shared.traffic.dropped.inc();
                shared.log.warn(format_args!("{address} is dropped: {error}"));
            }
            _ => log::debug!("{address} has gone"),
        }
        drop(seat);
    });
}

/// A render that ends, or is killed, does not say goodbye.
fn is_departure(error: &io::Error) -> bool {
    use io::ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, NotConnected, UnexpectedEof};
    matches!(error.kind(), BrokenPipe | ConnectionAborted | ConnectionReset | NotConnected | UnexpectedEof)
}

async fn secure(stream: TcpStream, client: Client) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let deadline = Instant::now() + client.shared.limits.stall_timeout;
    match client.shared.tls.clone() {
        // On the heap, so that plain connections do not carry room for a TLS session.
        Some(tls) => {
            Box::pin(async {
                let accepted = timeout_at(deadline, tls.accept(stream)).await;
                serve(accepted.map_err(|_| client.shared.limits.stalled("greet"))??, client, deadline).await
            })
            .await
        }
        None => serve(stream, client, deadline).await,
    }
}

async fn serve(
    mut stream: impl AsyncRead + AsyncWrite + Unpin,
    mut client: Client,
    deadline: Instant,
) -> io::Result<()> {
    let (mut start, limits) = (Vec::with_capacity(64), &client.shared.limits);
    tokio::select! {
        read = timeout_at(deadline, stream.read_buf(&mut start)) => drop(read.map_err(|_| limits.stalled("greet"))??),
        _ = client.stopping.changed() => {}
    }
    match start.first() {
        None => Ok(()),
        Some(b'A'..=b'Z') => {
            let answered = timeout_at(deadline, http::answer(stream, start, &client.shared)).await;
            answered.map_err(|_| limits.stalled("finish an HTTP request"))?
        }
        Some(_) => Connection::new(stream, start, client, deadline).run().await,
    }
}
