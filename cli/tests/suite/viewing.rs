//! `texod view`. The viewer's own tests cover its pictures and its page.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use crate::Shell;
use crate::serving::{node, serve, studio};

/// A viewer, which ends when this is dropped.
struct Viewing {
    url: String,
    child: Child,
}

impl Viewing {
    fn start(shell: &Shell, arguments: &str) -> Self {
        let mut child = shell.command(&format!("view {arguments}")).stdout(Stdio::piped()).spawn().unwrap();
        let url = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Self { url, child }
    }

    fn get(&self, path: &str) -> String {
        let (mut connection, mut reply) =
            (TcpStream::connect(self.url[7..].trim_end_matches('/')).unwrap(), Vec::new());
        write!(connection, "GET {path} HTTP/1.0\r\nHost: localhost\r\n\r\n").unwrap();
        connection.read_to_end(&mut reply).unwrap();
        String::from_utf8_lossy(&reply).into_owned()
    }

    /// The viewer answers when it has a newer version. The deadline only turns a hang into a failure.
    fn await_exact(&self) {
        let (start, mut have) = (Instant::now(), String::from("0"));
        loop {
            let reply = self.get(&format!("/picture?width=64&height=64&have={have}"));
            if reply.contains(r#""exact":true"#) {
                return;
            }
            assert!(!reply.contains(r#""hasEnded":true"#), "the render has ended without a picture");
            assert!(start.elapsed() < Duration::from_secs(600), "it stays coarse");
            have = reply.split(r#""version":"#).nth(1).unwrap().split(',').next().unwrap().into();
        }
    }
}

impl Drop for Viewing {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}

#[test]
fn a_texture_and_a_scene_are_viewed_through_a_server() {
    let (studio, node) = (studio(), node());
    let server = serve(&studio, "");
    let link = format!("--server {} --bandwidth 4MB/s", server.address);

    let texture = Viewing::start(&node, &format!("wall.<UDIM>.tx {link}"));
    assert!(texture.url.starts_with("http://127.0.0.1:") && texture.get("/about").contains(r#""udimTiles":2"#));
    assert!(texture.get("/residency").contains(r#""bandwidth":4194304"#));
    texture.await_exact();

    fs::rename(node.path("scene.rib"), node.path("shot")).unwrap();
    Viewing::start(&node, &format!("shot -o viewed.tif {link}")).await_exact();
    assert!(fs::read(node.path("viewed.tif")).unwrap() == fs::read(studio.path("local.tif")).unwrap());
}

#[test]
fn what_cannot_be_viewed_is_named() {
    let shell = Shell::new();
    shell.fail("view absent.tod", 1, "absent.tod: no such file");
    shell.fail("view absent.rib", 1, "absent.rib: no such file");
    shell.fail("view absent.tod --listen 127.0.0.1", 2, "expected HOST:PORT");
    shell.fail("view absent.tod --bandwidth 0", 2, "expected a rate");
}
