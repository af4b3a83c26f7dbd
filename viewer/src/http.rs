//! As much HTTP/1.1 as the page needs: requests without bodies, on connections that stay open.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, Read, Write};

use crate::limits::{HEAD_BYTES, HEADERS};

/// The page can load nothing and reach nobody but its own server, and no other site can embed what it serves.
const POLICY: &str = "Content-Security-Policy: default-src 'none'; script-src 'unsafe-inline'; \
    style-src 'unsafe-inline'; img-src data:; connect-src 'self'; base-uri 'none'; form-action 'none'; \
    frame-ancestors 'none'\r\n\
    Cross-Origin-Resource-Policy: same-origin\r\nX-Content-Type-Options: nosniff\r\nCache-Control: no-store\r\n";

pub(crate) struct Request {
    pub method: String,
    pub path: String,
    pub query: String,
    /// With names in lower case.
    headers: Vec<(String, String)>,
    is_old: bool,
}

impl Request {
    /// The next request of a connection, whose unread bytes are in `input`; `None` at its end.
    pub fn read(connection: &mut impl Read, input: &mut Vec<u8>) -> io::Result<Option<Self>> {
        let invalid = |why| io::Error::new(io::ErrorKind::InvalidData, why);
        loop {
            let mut headers = [httparse::EMPTY_HEADER; HEADERS];
            let mut head = httparse::Request::new(&mut headers);
            let parsed = head.parse(&input[..input.len().min(HEAD_BYTES)]).map_err(|cause| match cause {
                httparse::Error::TooManyHeaders => invalid(format!("a request past the limit of {HEADERS} headers")),
                _ => invalid(format!("not HTTP: {cause}")),
            })?;
            if let httparse::Status::Complete(len) = parsed {
                let request = Self::from_head(&head);
                input.drain(..len);
                return Ok(Some(request));
            } else if input.len() >= HEAD_BYTES {
                return Err(invalid(format!("a request past the limit of {HEAD_BYTES} bytes")));
            }
            let mut more = [0; 4096];
            match connection.read(&mut more)? {
                0 => return Ok(None),
                len => input.extend(&more[..len]),
            }
        }
    }

    fn from_head(head: &httparse::Request) -> Self {
        let target = head.path.unwrap_or_default();
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let header = |header: &httparse::Header| {
            (header.name.to_ascii_lowercase(), String::from_utf8_lossy(header.value).trim().to_owned())
        };
        Self {
            method: head.method.unwrap_or_default().into(),
            path: path.into(),
            query: query.into(),
            headers: head.headers.iter().map(header).collect(),
            is_old: head.version == Some(0),
        }
    }

    /// All the values that a header is given.
    pub fn values<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        self.headers.iter().filter(move |(own, _)| own == name).map(|(_, value)| value.as_str())
    }

    /// A body is not read, so it ends the connection too.
    pub fn is_last(&self) -> bool {
        self.is_old
            || self.values("connection").any(|value| value.eq_ignore_ascii_case("close"))
            || self.values("content-length").any(|len| len != "0")
            || self.values("transfer-encoding").next().is_some()
    }
}

/// Why a request is not met.
#[derive(Debug)]
pub(crate) struct Refusal {
    status: &'static str,
    pub why: String,
}

impl Refusal {
    pub fn new(status: &'static str, why: impl Display) -> Self {
        Self { status, why: why.to_string() }
    }

    pub fn bad_request(why: impl Display) -> Self {
        Self::new("400 Bad Request", why)
    }

    pub fn unavailable(why: impl Display) -> Self {
        Self::new("503 Service Unavailable", why)
    }
}

impl From<Refusal> for Response {
    fn from(Refusal { status, why }: Refusal) -> Self {
        Self { status, content_type: "text/plain; charset=utf-8", body: vec![(why + "\n").into_bytes().into()] }
    }
}

pub(crate) struct Response {
    status: &'static str,
    content_type: &'static str,
    /// In parts, so that pixels need not be copied behind their description.
    body: Vec<Cow<'static, [u8]>>,
}

impl Response {
    pub fn ok(content_type: &'static str, body: Vec<Cow<'static, [u8]>>) -> Self {
        Self { status: "200 OK", content_type, body }
    }

    pub fn json(value: &serde_json::Value) -> Self {
        Self::ok("application/json", vec![value.to_string().into_bytes().into()])
    }

    pub fn body_bytes(&self) -> usize {
        self.body.iter().map(|part| part.len()).sum()
    }

    pub fn write(&self, connection: &mut impl Write, request: Option<&Request>) -> io::Result<()> {
        let Self { status, content_type, body } = self;
        let len = self.body_bytes();
        let close = if request.is_none_or(Request::is_last) { "Connection: close\r\n" } else { "" };
        let head = format!("HTTP/1.1 {status}\r\nContent-Type: {content_type}\r\nContent-Length: {len}\r\n");
        connection.write_all(format!("{head}{POLICY}{close}\r\n").as_bytes())?;
        let is_wanted = request.is_none_or(|request| request.method != "HEAD");
        body.iter().filter(|_| is_wanted).try_for_each(|part| connection.write_all(part))
    }
}
