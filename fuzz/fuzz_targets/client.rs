//! What a tile server answers, to a texture system that looks up a texture and a UDIM set.
//!
//! The input is a list of answers, each a byte that says how to send it, a u16 length and the bytes: the welcome, the
//! reply to Open, the reply to List, and then the tiles by number. A server on loopback puts the ids and seals right.
//! A texture system does not share its tiles, so it never dials a peer that an answer names.
#![no_main]

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, LazyLock, Mutex};
use std::thread;
use std::time::Duration;

use texod::TextureSystem;
use texod_fuzz::textures::{look_up, offset_at, seal_header};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

libfuzzer_sys::fuzz_target!(|input: &[u8]| texod_fuzz::run(input, ask));

const OPEN: u32 = 2;
const LIST: u32 = 3;
const WELCOME: u32 = 128;
const DONE: u32 = 129;
/// How an answer is sent: sealed, or as it is and in place of its frame. Any other value gives its frame's kind, or a
/// tile's status.
const SEALED: u8 = 0;
const RAW: u8 = 255;
/// An Open, List or Tiles request has a limit on its reply before its own fields.
const LIMIT_BYTES: usize = 4;

type Answer = (u8, Vec<u8>);

static ANSWERS: Mutex<Option<Arc<[Answer]>>> = Mutex::new(None);
static SERVER: LazyLock<SocketAddr> = LazyLock::new(|| {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let answers = ANSWERS.lock().unwrap().clone().unwrap();
            thread::spawn(move || talk(stream, &answers));
        }
    });
    address
});

fn ask(mut input: &[u8]) {
    let mut answers = Vec::new();
    while let Some((&[how, low, high], rest)) = input.split_first_chunk() {
        let (bytes, rest) = rest.split_at(rest.len().min(u16::from_le_bytes([low, high]).into()));
        answers.push((how, bytes.to_vec()));
        input = rest;
    }
    if answers.len() < 4 {
        return;
    }
    *ANSWERS.lock().unwrap() = Some(answers.into());
    let mut settings = texod_fuzz::textures::settings();
    settings.network.servers = vec![SERVER.to_string()];
    (settings.network.timeout, settings.network.token) = (Some(Duration::from_millis(20)), Some("secret".into()));
    settings.network.read_ahead = Some(input.len() == 1);
    let system = TextureSystem::new(settings);
    for name in ["a.tod", "a.<UDIM>.tod"] {
        if let Ok(texture) = system.open(name) {
            look_up(&system, &texture);
        }
    }
}

fn talk(mut stream: TcpStream, answers: &[Answer]) -> io::Result<()> {
    stream.set_nodelay(true)?;
    stream.read_exact(&mut [0; 16])?;
    let welcome = match &answers[0] {
        (RAW, bytes) => return stream.write_all(bytes),
        (SEALED, body) => frame(0, WELCOME, body),
        (kind, body) => frame(0, u32::from(*kind), body),
    };
    stream.write_all(&[b"\x89TODNET\n", &welcome[..]].concat())?;
    loop {
        let mut head = [[0; 4]; 3];
        stream.read_exact(head.as_flattened_mut())?;
        let [len, id, kind] = head.map(u32::from_le_bytes);
        let mut request = vec![0; len as usize];
        stream.read_exact(&mut request)?;
        let reply = match (kind, answers.get(kind as usize - 1)) {
            _ if id == 0 => frame(0, DONE, &[]),
            (OPEN | LIST, Some((RAW, bytes))) => return stream.write_all(bytes),
            (OPEN | LIST, Some((SEALED, body))) => frame(id, DONE, &sealed(&[0; 20], &with_sealed_header(body))),
            (OPEN | LIST, Some((kind, body))) => frame(id, u32::from(*kind), body),
            _ => frame(id, DONE, &tiles(&request[LIMIT_BYTES..], &answers[3..])),
        };
        stream.write_all(&reply)?;
    }
}

/// A description is a counted name, and then a counted .tod header.
fn with_sealed_header(body: &[u8]) -> Vec<u8> {
    let mut body = body.to_vec();
    offset_at(&body, 0).and_then(|name| seal_header(body.get_mut(name.checked_add(16)?..)?));
    body
}

fn tiles(request: &[u8], answers: &[Answer]) -> Vec<u8> {
    let (content, name) = (&request[..16], offset_at(request, 19).unwrap());
    let answer = |number: &[u8; 4]| {
        let (status, bytes) = match &answers[u32::from_le_bytes(*number) as usize % answers.len()] {
            (RAW, bytes) => return bytes.clone(),
            (SEALED, body) => (SEALED, sealed(&[content, number].concat(), body)),
            other => other.clone(),
        };
        [&[status][..], &(bytes.len() as u32).to_le_bytes(), &bytes].concat()
    };
    request[27 + name + 4..].as_chunks().0.iter().flat_map(answer).collect()
}

/// A frame's length, id and kind, and its body.
fn frame(id: u32, kind: u32, body: &[u8]) -> Vec<u8> {
    [[body.len() as u32, id, kind].map(u32::to_le_bytes).as_flattened(), body].concat()
}

/// A body behind the seal that ties it to a key: a texture's content and a tile's number, or zeros.
fn sealed(key: &[u8], body: &[u8]) -> Vec<u8> {
    [&xxh3_64_with_seed(body, xxh3_64(key)).to_le_bytes(), body].concat()
}
