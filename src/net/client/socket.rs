//! A TCP connection, with TLS or without, that many threads write while one reads.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::time::Duration;

use rustls::ClientConnection;

use super::tls::{Trust, denied};
use super::unavailable;
use crate::Result;
use crate::host::Lock;
use crate::net::address::Address;

/// How many times a read wakes up within the timeout, to let its caller look at the clock.
const TICKS: u32 = 4;

pub(super) struct Socket {
    tcp: TcpStream,
    /// Never locked during I/O, so that a blocked write cannot keep the reader from making room.
    tls: Option<Lock<ClientConnection>>,
    writing: Lock<()>,
}

pub(super) struct Incoming {
    socket: Arc<Socket>,
    raw: BufReader<TcpStream>,
}

impl Socket {
    pub(super) fn connect(address: &Address, trust: &Trust, timeout: Duration) -> Result<(Arc<Self>, Incoming)> {
        let mut tls = address.tls.then(|| trust.connection(&address.host)).transpose()?;
        tls.iter_mut().for_each(|tls| tls.set_buffer_limit(None));
        let connect = || {
            let mut connected = Err(io::Error::other("the host has no address"));
            for each in (address.host.as_str(), address.port).to_socket_addrs()? {
                connected = connected.or_else(|_| TcpStream::connect_timeout(&each, timeout));
            }
            let tcp = connected?;
            tcp.set_nodelay(true)?;
            tcp.set_read_timeout(Some(timeout / TICKS))?;
            tcp.set_write_timeout(Some(timeout))?;
            io::Result::Ok((tcp.try_clone()?, tcp))
        };
        let (reading, tcp) = connect().map_err(unavailable)?;
        let socket = Arc::new(Self { tcp, tls: tls.map(Lock::new), writing: Lock::new(()) });
        Ok((Arc::clone(&socket), Incoming { socket, raw: BufReader::with_capacity(32 << 10, reading) }))
    }

    pub(super) fn send(&self, bytes: &[u8]) -> Result<()> {
        let _turn = self.writing.lock();
        let sent = match &self.tls {
            Some(tls) => encrypt(tls, bytes).and_then(|records| (&self.tcp).write_all(&records)),
            None => (&self.tcp).write_all(bytes),
        };
        sent.map_err(unavailable)
    }

    /// Ends any read or write that is waiting.
    pub(super) fn close(&self) {
        // It fails only if the connection has ended already.
        self.tcp.shutdown(Shutdown::Both).ok();
    }
}

fn encrypt(tls: &Lock<ClientConnection>, bytes: &[u8]) -> io::Result<Vec<u8>> {
    let (mut tls, mut records) = (tls.lock(), Vec::new());
    tls.writer().write_all(bytes)?;
    while tls.wants_write() {
        tls.write_tls(&mut records)?;
    }
    Ok(records)
}

impl Incoming {
    /// Fills `bytes`. `watch` is told after every read whether anything came, and ends the wait with its error.
    pub(super) fn fill(&mut self, mut bytes: &mut [u8], mut watch: impl FnMut(bool) -> Result<()>) -> Result<()> {
        use io::ErrorKind::{Interrupted, TimedOut, UnexpectedEof, WouldBlock};
        while !bytes.is_empty() {
            match self.read(bytes)? {
                Ok(len) if len > 0 => {
                    bytes = &mut bytes[len..];
                    watch(true)?;
                }
                Err(error) if matches!(error.kind(), Interrupted | TimedOut | WouldBlock) => watch(false)?,
                Err(error) if error.kind() != UnexpectedEof => return Err(unavailable(error)),
                _ => return Err(unavailable("it closed the connection")),
            }
        }
        Ok(())
    }

    /// The outer error is one of TLS.
    fn read(&mut self, bytes: &mut [u8]) -> Result<io::Result<usize>> {
        let Some(tls) = &self.socket.tls else { return Ok(self.raw.read(bytes)) };
        match tls.lock().reader().read(bytes) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
            read => return Ok(read),
        }
        let mut records = match self.raw.fill_buf() {
            Ok(records) => records,
            Err(error) => return Ok(Err(error)),
        };
        let mut session = tls.lock();
        let was_handshaking = session.is_handshaking();
        let taken = session.read_tls(&mut records).map_err(unavailable)?;
        self.raw.consume(taken);
        session
            .process_new_packets()
            .map_err(|error| if was_handshaking { denied(error) } else { unavailable(error) })?;
        let read = session.reader().read(bytes);
        drop(session);
        if was_handshaking && taken > 0 {
            self.socket.send(&[])?;
        }
        Ok(read)
    }
}
