//! What is served, and to whom.

use std::io::{Read, Write};
use std::net::TcpStream;

use super::*;

#[test]
fn only_its_own_host_and_page_are_answered() {
    let folder = tempfile::tempdir().unwrap();
    write_texture(&folder.path().join("a.tod"), [8, 8], pattern);
    let viewer = Viewer::texture(&folder.path().join("a.tod"), settings(1 << 20)).unwrap();
    let cases = [
        ("GET / HTTP/1.1\r\nHost: localhost:9000", 200),
        ("GET / HTTP/1.1\r\nhost: 127.0.0.1:1\r\nSec-Fetch-Site: cross-site", 200),
        ("GET /about HTTP/1.1\r\nHost: [::1]:80\r\nSec-Fetch-Site: same-origin", 200),
        ("POST /bandwidth?bytes=9 HTTP/1.1\r\nHost: localhost:80\r\nOrigin: http://localhost:80", 200),
        ("GET / HTTP/1.1\r\nHost: elsewhere.example", 403),
        ("GET /about HTTP/1.1\r\nHost: localhost.example:80", 403),
        ("GET /about HTTP/1.1\r\nHost: 127.0.0.1.example", 403),
        ("GET /about HTTP/1.1\r\nHost: 192.0.2.1", 403),
        ("GET /about HTTP/1.1\r\nHost: localhost\r\nHost: elsewhere.example", 403),
        ("GET /about HTTP/1.0", 403),
        ("GET /picture HTTP/1.1\r\nHost: localhost\r\nSec-Fetch-Site: same-site", 403),
        ("POST /bandwidth?bytes=1 HTTP/1.1\r\nHost: localhost\r\nOrigin: http://elsewhere.example", 403),
        ("GET /bandwidth?bytes=1 HTTP/1.1\r\nHost: localhost", 404),
        ("GET /a.tod HTTP/1.1\r\nHost: localhost", 404),
        ("PUT / HTTP/1.1\r\nHost: localhost", 501),
        ("GET /picture?zoom=NaN HTTP/1.1\r\nHost: localhost", 400),
        ("GET /picture?width=0 HTTP/1.1\r\nHost: localhost", 400),
        ("GET /picture?width=8000&height=8000 HTTP/1.1\r\nHost: localhost", 400),
        (
            "GET /picture?width=17&height=1&tilt=89&zoom=1e9&x=-1e12&channel=9&s=31&repeat=1 HTTP/1.1\r\nHost: localhost",
            200,
        ),
        ("hello", 400),
    ];
    with_viewer(&viewer, |listener| {
        for (head, status) in cases {
            assert_eq!(Client::connect(listener.address()).send(head).0, status, "{head}");
        }
        assert_eq!(json(&mut Client::connect(listener.address()), "/residency")["bandwidth"], 9);
    });
}

#[test]
fn what_is_past_a_limit_is_told_which() {
    let folder = tempfile::tempdir().unwrap();
    write_texture(&folder.path().join("a.tod"), [8, 8], pattern);
    let viewer = Viewer::texture(&folder.path().join("a.tod"), settings(1 << 20)).unwrap();
    let head = "GET /about HTTP/1.1\r\nHost: localhost";
    let refusal =
        |listener: &Listener, head: &str| String::from_utf8(Client::connect(listener.address()).send(head).1).unwrap();
    with_viewer(&viewer, |listener| {
        assert!(refusal(listener, &format!("{head}{}", "\r\nA: b".repeat(64))).contains("limit of 64 headers"));
        assert!(refusal(listener, &format!("{head}\r\nA: {}", "b".repeat(16384))).contains("limit of 16384 bytes"));
    });
    with_viewer(&viewer, |listener| {
        let mut seated: Vec<_> = (0..64).map(|_| Client::connect(listener.address())).collect();
        assert!(refusal(listener, head).contains("limit of 64 connections"));
        assert!(seated.iter_mut().all(|client| client.send(head).0 == 200));
    });
    with_viewer(&viewer, |listener| {
        // The sheet is out of sight, so the picture of 64 MB is soon drawn.
        let vast = "GET /picture?width=4096&height=4096&zoom=1&y=1e6 HTTP/1.1\r\nHost: localhost";
        let mut deaf = TcpStream::connect(listener.address()).unwrap();
        write!(deaf, "{vast}\r\n\r\n").and_then(|()| deaf.read_exact(&mut [0])).unwrap();
        assert!(refusal(listener, vast).contains("limit of 134217728 bytes of unsent pictures"));
        assert_eq!(Client::connect(listener.address()).picture("").pixels.len(), 4 * 960 * 540);
    });
}

#[test]
fn a_silent_connection_is_closed() {
    let folder = tempfile::tempdir().unwrap();
    write_texture(&folder.path().join("a.tod"), [8, 8], pattern);
    let viewer = Viewer::texture(&folder.path().join("a.tod"), settings(1 << 20)).unwrap();
    with_idle_timeout(&viewer, Some(Duration::from_millis(10)), |listener| {
        assert_eq!(TcpStream::connect(listener.address()).unwrap().read(&mut [0]).unwrap(), 0);
    });
}

#[test]
fn the_page_holds_no_name_and_refers_to_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("oak & 'ash'.tod");
    write_texture(&path, [8, 8], pattern);
    with_client(&Viewer::texture(&path, settings(1 << 20)).unwrap(), |client| {
        assert_eq!(json(client, "/about")["name"], path.to_str().unwrap());
        let page = String::from_utf8(client.get("/")).unwrap();
        for absent in ["oak", "src=", "url(", "import", "innerHTML", "https:"] {
            assert!(!page.replace("!important", "").contains(absent), "{absent}");
        }
    });
}

#[test]
fn what_cannot_be_opened_is_named() {
    for open in [Viewer::texture, Viewer::scene] {
        let error = open("absent".as_ref(), settings(1 << 20)).err().unwrap();
        assert_eq!(error.to_string(), "absent: no such file");
    }
}
