//! The bytes of version 1, which must stay as they are, and the pages for monitoring.

use std::io::{Read, Write};
use std::net::SocketAddr;

use texod::make::{self, MakeOptions};
use texod::{TexelType, image};

use crate::farm::*;
use crate::mock::{Fault, Proxy};
use crate::raw::{self, DONE, Raw, USUAL, WELCOME};

pub const FAILED: u32 = 130;

#[test]
fn versions_are_agreed_or_refused_by_name() {
    let folder = folder();
    let server = serve(&folder);
    let welcome = Raw::dial(server.address()).greet(&raw::greeting(1, 9));
    assert_eq!((welcome.id, welcome.kind, &welcome.body[..3], welcome.body.len()), (0, WELCOME, &[1, 0, 0][..], 35));
    let refusal = Raw::dial(server.address()).greet(&raw::greeting(2, 9));
    assert_eq!(
        (refusal.kind, &refusal.body[..]),
        (FAILED, &b"\x08it speaks version 1 of the protocol, not 2 to 9"[..])
    );
}

#[test]
fn a_tile_is_its_seal_its_codec_and_the_payload_in_the_file() {
    let folder = folder();
    let grey = image::Image::from_bytes(image::ImageSpec::new([8, 8], 1, TexelType::U8), vec![77; 64]).unwrap();
    make::texture(&grey, folder.path().join("grey.tod"), &MakeOptions::default()).unwrap();
    let server = serve(&folder);
    let mut raw = Raw::connect(server.address());
    for (name, codec) in [("wood.tod", 2), ("grey.tod", 1)] {
        let (content, file) = (raw.content_of(name), std::fs::read(folder.path().join(name)).unwrap());
        assert_eq!(content, file[32..48]);
        let reply = raw.ask(&raw::tiles(9, (name, content), &[1, 0, 1]));
        assert_eq!((reply.id, reply.kind, raw::answers(&reply.body).count()), (9, DONE, 3));
        for ((status, packed), number) in raw::answers(&reply.body).zip([1u32, 0, 1]) {
            let seed = xxhash_rust::xxh3::xxh3_64(&[&content[..], &number.to_le_bytes()].concat());
            assert_eq!(packed[..8], xxhash_rust::xxh3::xxh3_64_with_seed(&packed[8..], seed).to_le_bytes());
            assert_eq!((status, packed[8]), (0, codec));
            assert!(file.windows(packed.len() - 9).any(|stored| *stored == packed[9..]));
        }
    }
}

#[test]
fn a_listing_gives_cells_and_file_names() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.1012.tx"), "").unwrap();
    let server = serve(&folder);
    let request = raw::frame(5, 3, &[&USUAL.to_le_bytes()[..], &raw::names("a.<UDIM>.tx")].concat());
    let expected = [[1u32, 1, 1].map(u32::to_le_bytes).concat(), raw::text("a.1012.tx"), vec![0; 4]].concat();
    assert_eq!(Raw::connect(server.address()).ask(&request).body[8..], expected);
}

#[test]
fn far_more_requests_than_may_be_in_flight_are_all_answered() {
    let folder = folder();
    let server = serve_with(&folder, |config| (config.limits.requests_in_flight, config.limits.reply_bytes) = (3, 0));
    let mut raw = Raw::connect(server.address());
    let content = raw.content_of("wood.tod");
    let requests: Vec<_> = (1..=200).flat_map(|id| raw::tiles(id, ("wood.tod", content), &[id % 64])).collect();
    raw.0.write_all(&requests).unwrap();
    // It has said all that it will, and still gets every reply.
    raw.0.shutdown(std::net::Shutdown::Write).unwrap();
    let mut ids: Vec<_> = std::iter::from_fn(|| raw.reply(Vec::new()).ok()).map(|reply| reply.id).collect();
    ids.sort();
    assert_eq!(ids, (1..=200).collect::<Vec<_>>());
}

#[test]
fn requests_that_cannot_be_met_leave_the_connection_usable() {
    let folder = folder();
    let server = serve(&folder);
    let mut raw = Raw::connect(server.address());
    let content = raw.content_of("wood.tod");
    let mut error_of = |request: Vec<u8>| Some(raw.ask(&request)).filter(|reply| reply.kind == FAILED).unwrap().body[0];
    assert_eq!(error_of(raw::frame(2, 99, b"from the future")), 3);
    assert_eq!(error_of(raw::open(3, USUAL, "oak.tod")), 1);
    assert_eq!(error_of(raw::tiles(4, ("wood.tod", [9; 16]), &[0])), 4);
    assert_eq!(error_of(raw::tiles(5, ("wood.tod", content), &[u32::MAX])), 6);
    let too_many = raw.ask(&raw::tiles(6, ("wood.tod", content), &[0; 256]));
    assert_eq!((too_many.kind, too_many.body), (131, (256u32 * (14 + 64 * 64 * 3)).to_le_bytes().to_vec()));
    let needed = raw.ask(&raw::open(7, 10, "wood.tod")).body;
    let needed = u32::from_le_bytes(needed.try_into().unwrap());
    assert_eq!(raw.ask(&raw::open(8, needed, "wood.tod")).body.len(), needed as usize);
}

pub fn get(server: SocketAddr, path: &str, headers: &str) -> String {
    let (mut raw, mut page) = (Raw::dial(server), String::new());
    raw.0.write_all(format!("GET {path} HTTP/1.1\r\nHost: farm\r\n{headers}\r\n").as_bytes()).unwrap();
    // A request that is refused half read ends in a reset.
    raw.0.read_to_string(&mut page).ok();
    page
}

#[test]
fn metrics_count_what_was_served() {
    let folder = folder();
    let server = serve(&folder);
    let clients = [client_of(&server), client_of(&server)];
    clients.iter().for_each(|system| drop(texels(system, "wood.tod", 0..10).unwrap()));
    let page = get(server.address(), "/metrics", "");
    for line in ["texod_tiles_sent_total 20", "texod_tile_faults_total 10", "texod_connections 3", "# EOF"] {
        assert!(page.lines().any(|each| each == line), "{line} in {page}");
    }
    assert!(get(server.address(), "/wood.tod", "").starts_with("HTTP/1.1 404"));
}

#[test]
fn metrics_come_in_the_format_that_is_preferred() {
    let folder = tempfile::tempdir().unwrap();
    let server = serve(&folder);
    for (accept, is_text) in [
        ("*/*", false),
        ("Text/Plain", true),
        ("text/plain;version=0.0.4, */*", true),
        ("application/json", true),
        ("application/openmetrics-text;version=1.0.0;q=0.5,text/plain;version=0.0.4;q=0.4,*/*;q=0.1", false),
        ("application/openmetrics-text; q=0.3\r\nAccept: text/*; q=0.4", true),
        ("*/*, application/openmetrics-text;q=0", true),
    ] {
        let page = get(server.address(), "http://farm/metrics", &format!("Accept: {accept}\r\n"));
        let signs = ["Content-Type: text/plain; version=0.0.4", "# TYPE texod_errors_total counter\n"];
        assert_eq!(
            (signs.map(|sign| page.contains(sign)), page.ends_with("# EOF\n")),
            ([is_text; 2], !is_text),
            "{page}"
        );
        assert!(page.contains("\ntexod_errors_total 0\n") && page.contains("\ntexod_cache_bytes 0\n"), "{page}");
    }
}

#[test]
fn health_follows_the_folder_and_the_parents() {
    let folder = folder();
    let origin = serve(&folder);
    let parent = Proxy::before(origin.address());
    parent.set(Fault::Dead);
    let node = start(|config| config.service.library.network.servers = vec![parent.address.to_string()]);
    assert!(get(node.address(), "/health", "").starts_with("HTTP/1.1 503"));
    parent.set(Fault::None);
    eventually(|| get(node.address(), "/health", "").ends_with("\r\n\r\nok\n"));

    assert!(get(origin.address(), "/health", "").starts_with("HTTP/1.1 200"));
    drop(folder);
    assert!(get(origin.address(), "/health", "").contains("the folder cannot be read"));
}
