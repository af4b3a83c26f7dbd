//! Servers that misbehave on purpose.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::thread;

use parking_lot::Mutex;

/// Runs `talk` for each connection to a new port on loopback, for as long as the tests run.
pub fn listen(talk: impl Fn(TcpStream) + Send + Sync + 'static) -> SocketAddr {
    let (listener, talk) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(talk));
    let address = listener.local_addr().unwrap();
    thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let talk = Arc::clone(&talk);
            thread::spawn(move || talk(stream));
        }
    });
    address
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    None,
    /// Connections end as soon as they are used.
    Dead,
    /// Connections stay, and nothing comes back.
    Hung,
    /// A bit of every long reply is flipped.
    Noisy,
}

/// Stands before a server, and keeps its port whatever befalls it.
pub struct Proxy {
    pub address: SocketAddr,
    state: Arc<Mutex<(SocketAddr, Fault)>>,
}

impl Proxy {
    pub fn before(server: SocketAddr) -> Self {
        let state = Arc::new(Mutex::new((server, Fault::None)));
        let shared = Arc::clone(&state);
        let address = listen(move |client| {
            let (target, fault) = *shared.lock();
            if fault != Fault::Dead {
                join(&client, &TcpStream::connect(target).unwrap(), || shared.lock().1);
            }
        });
        Self { address, state }
    }

    pub fn set(&self, fault: Fault) {
        self.state.lock().1 = fault;
    }

    /// New connections go to another server.
    pub fn redirect(&self, server: SocketAddr) {
        self.state.lock().0 = server;
    }
}

/// Passes bytes both ways, and the server's as the fault has them.
pub fn join(client: &TcpStream, server: &TcpStream, fault: impl Fn() -> Fault) {
    thread::scope(|scope| {
        scope.spawn(|| relay(client, server, || Fault::None));
        relay(server, client, fault);
    });
}

fn relay(mut from: &TcpStream, mut to: &TcpStream, fault: impl Fn() -> Fault) {
    let mut buffer = vec![0; 1 << 16];
    to.set_nodelay(true).ok();
    while let Ok(len @ 1..) = from.read(&mut buffer) {
        match fault() {
            Fault::Dead => break,
            Fault::Hung => continue,
            Fault::Noisy if len > 2000 => buffer[1000] ^= 1,
            _ => {}
        }
        if to.write_all(&buffer[..len]).is_err() {
            break;
        }
    }
    to.shutdown(Shutdown::Both).ok();
}
