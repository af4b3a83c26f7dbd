//! What is served, and to whom.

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
