//! A small web server of the tests' own. server/tests/nginx.sh tries a real one.

use std::io::{BufRead, BufReader, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;

use crate::mock;

pub struct Web {
    pub url: String,
    /// The head of each request, line by line.
    pub requests: Arc<Mutex<Vec<Vec<String>>>>,
}

pub struct Request<'a> {
    /// As the request's line has it.
    pub target: &'a str,
    /// The file that the target's last part names, or nothing.
    pub file: &'a [u8],
    /// The part of the file that is asked for.
    pub range: Range<usize>,
    /// How many requests came before.
    pub number: usize,
}

impl Web {
    /// It closes the connection after a reply that says so, and after an empty one.
    pub fn start(folder: impl AsRef<Path>, answer: impl Fn(&Request) -> Vec<u8> + Send + Sync + 'static) -> Self {
        let (folder, requests) = (folder.as_ref().to_owned(), Arc::<Mutex<Vec<_>>>::default());
        let log = Arc::clone(&requests);
        let address = mock::listen(move |stream| {
            let mut lines = BufReader::new(&stream).lines().map_while(Result::ok).peekable();
            while lines.peek().is_some() {
                let head: Vec<_> = lines.by_ref().take_while(|line| !line.is_empty()).collect();
                let target = head[0].split(' ').nth(1).unwrap();
                let name = target.split('?').next().unwrap().rsplit('/').next().unwrap().replace("%20", " ");
                let file = std::fs::read(folder.join(name)).unwrap_or_default();
                let asked = head.iter().find_map(|line| line.strip_prefix("range: bytes=")?.split_once('-'));
                let [first, last] = asked.map_or([0, file.len()], |ends| [ends.0, ends.1].map(|n| n.parse().unwrap()));
                let number = {
                    let mut log = log.lock();
                    log.push(head.clone());
                    log.len() - 1
                };
                let reply = answer(&Request { target, file: &file, range: first..file.len().min(last + 1), number });
                let closes = String::from_utf8_lossy(&reply[..reply.len().min(200)]).contains("Connection: close");
                if (&stream).write_all(&reply).is_err() || closes || reply.is_empty() {
                    break;
                }
            }
        });
        Self { url: format!("http://{address}"), requests }
    }

    pub fn wood(&self) -> String {
        format!("{}/wood.tod", self.url)
    }

    pub fn count(&self) -> usize {
        self.requests.lock().len()
    }
}

/// `head` is the status, and any fields after it, between line ends.
pub fn reply(head: &str, body: &[u8]) -> Vec<u8> {
    unframed(&format!("{head}\nContent-Length: {}", body.len()), body)
}

pub fn unframed(head: &str, body: &[u8]) -> Vec<u8> {
    [format!("HTTP/1.1 {head}\n\n").replace('\n', "\r\n").as_bytes(), body].concat()
}

pub fn content_range(file: &[u8], range: &Range<usize>) -> String {
    format!("Content-Range: bytes {}-{}/{}", range.start, range.end - 1, file.len())
}

pub fn partial(file: &[u8], range: Range<usize>) -> Vec<u8> {
    match file.get(range.clone()).filter(|part| !part.is_empty()) {
        Some(part) => reply(&format!("206 OK\n{}", content_range(file, &range)), part),
        None => reply("416 No", b""),
    }
}

/// What most servers answer.
pub fn usual(request: &Request) -> Vec<u8> {
    if request.file.is_empty() { reply("404 Not Found", b"") } else { partial(request.file, request.range.clone()) }
}
