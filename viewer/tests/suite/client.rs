//! What the page does, without a browser.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::{Duration, Instant};

use serde_json::Value;

/// Only turns a hang into a failure. What the tests wait for takes seconds.
const HUNG: Duration = Duration::from_secs(600);

pub struct Client(BufReader<TcpStream>);

pub struct Picture {
    pub head: Value,
    pub coarseness: Vec<u8>,
    /// RGBA, of the rows that the head names.
    pub pixels: Vec<u8>,
}

impl Client {
    pub fn connect(address: SocketAddr) -> Self {
        Self(BufReader::new(TcpStream::connect(address).unwrap()))
    }

    /// The status and the body of the reply to a request's head.
    pub fn send(&mut self, head: &str) -> (u16, Vec<u8>) {
        self.0.get_mut().write_all(format!("{head}\r\n\r\n").as_bytes()).unwrap();
        let lines: Vec<_> = (&mut self.0).lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
        let len = lines.iter().find_map(|line| line.strip_prefix("Content-Length: ")).unwrap();
        let mut body = vec![0; len.parse().unwrap()];
        self.0.read_exact(&mut body).unwrap();
        (lines[0][9..12].parse().unwrap(), body)
    }

    pub fn get(&mut self, target: &str) -> Vec<u8> {
        let (status, body) = self.send(&format!("GET {target} HTTP/1.1\r\nHost: localhost"));
        assert_eq!(status, 200, "{}", String::from_utf8_lossy(&body));
        body
    }

    pub fn picture(&mut self, query: &str) -> Picture {
        let mut body = self.get(&format!("/picture?{query}"));
        let end = 4 + u32::from_le_bytes(*body.first_chunk().unwrap()) as usize;
        let head: Value = serde_json::from_slice(&body[4..end]).unwrap();
        let pixels = body.split_off(body.len() - 4 * (count(&head, "width") * count(&head, "rows")) as usize);
        Picture { head, coarseness: body.split_off(end), pixels }
    }

    /// Waits until the picture is exact, and gives all of it.
    ///
    /// Like the page, it names the version that it has, so that the viewer answers when there is news.
    pub fn settled(&mut self, query: &str) -> Picture {
        let (start, mut head) = (Instant::now(), self.picture(query).head);
        while head["exact"] != true {
            assert!(head["details"]["hasEnded"] != true, "the render has ended without a picture");
            assert!(start.elapsed() < HUNG, "it stays coarse");
            head = self.picture(&format!("{query}&have={}", head["version"])).head;
        }
        self.picture(query)
    }
}

pub fn count(head: &Value, name: &str) -> u64 {
    head[name].as_u64().unwrap()
}
