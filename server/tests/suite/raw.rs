//! A client written from docs/protocol.md alone, with none of the library's code.

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

pub const MAGIC: &[u8] = b"\x89TODNET\n";
pub const WELCOME: u32 = 128;
pub const DONE: u32 = 129;
/// A reply of this size is always allowed.
pub const USUAL: u32 = 256 << 10;

pub struct Raw(pub TcpStream);

#[derive(Debug)]
pub struct Reply {
    pub id: u32,
    pub kind: u32,
    pub body: Vec<u8>,
}

/// It asks for a sign of life only once a minute.
pub fn greeting(oldest: u16, newest: u16) -> Vec<u8> {
    [MAGIC, &oldest.to_le_bytes(), &newest.to_le_bytes(), &60_000u32.to_le_bytes()].concat()
}

pub fn frame(id: u32, kind: u32, body: &[u8]) -> Vec<u8> {
    [&(body.len() as u32).to_le_bytes(), &id.to_le_bytes(), &kind.to_le_bytes(), body].concat()
}

pub fn text(text: &str) -> Vec<u8> {
    [&(text.len() as u64).to_le_bytes(), text.as_bytes()].concat()
}

/// No hops, and one name.
pub fn names(name: &str) -> Vec<u8> {
    [&[0, 1, 0, 0, 0], &*text(name)].concat()
}

pub fn open(id: u32, limit: u32, name: &str) -> Vec<u8> {
    frame(id, 2, &[&limit.to_le_bytes()[..], &[0; 8], &names(name)].concat())
}

pub fn tiles(id: u32, (name, content): (&str, [u8; 16]), numbers: &[u32]) -> Vec<u8> {
    let counted: Vec<_> = [numbers.len() as u32].iter().chain(numbers).flat_map(|each| each.to_le_bytes()).collect();
    frame(id, 4, &[&USUAL.to_le_bytes()[..], &content, &[0; 3], &text(name), &counted].concat())
}

impl Raw {
    /// Without a greeting.
    pub fn dial(address: SocketAddr) -> Self {
        let stream = TcpStream::connect(address).unwrap();
        stream.set_nodelay(true).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(600))).unwrap();
        Self(stream)
    }

    pub fn connect(address: SocketAddr) -> Self {
        let mut raw = Self::dial(address);
        assert_eq!(raw.greet(&greeting(1, 1)).kind, WELCOME);
        raw
    }

    pub fn greet(&mut self, greeting: &[u8]) -> Reply {
        let mut magic = [0; 8];
        self.0.write_all(greeting).and_then(|()| self.0.read_exact(&mut magic)).unwrap();
        assert_eq!(magic, MAGIC);
        self.reply(Vec::new()).unwrap()
    }

    /// Reads into `body`, whose memory may serve many replies.
    pub fn reply(&mut self, mut body: Vec<u8>) -> io::Result<Reply> {
        let mut head = [[0; 4]; 3];
        self.0.read_exact(head.as_flattened_mut())?;
        let [len, id, kind] = head.map(u32::from_le_bytes);
        body.resize(len as usize, 0);
        self.0.read_exact(&mut body).map(|()| Reply { id, kind, body })
    }

    pub fn ask(&mut self, request: &[u8]) -> Reply {
        self.0.write_all(request).and_then(|()| self.reply(Vec::new())).unwrap()
    }

    /// The content hash in the .tod header that describes a texture.
    pub fn content_of(&mut self, name: &str) -> [u8; 16] {
        let reply = self.ask(&open(1, USUAL, name));
        assert_eq!((reply.id, reply.kind), (1, DONE));
        reply.body[8 + text(name).len() + 8 + 32..][..16].try_into().unwrap()
    }
}

/// The status and the bytes of each answer in a reply to a request for tiles.
pub fn answers(mut body: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        let head = body.split_off(..5)?;
        Some((head[0], body.split_off(..u32::from_le_bytes(head[1..].try_into().ok()?) as usize)?))
    })
}
