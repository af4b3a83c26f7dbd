//! The two pages that the tile port answers over HTTP: the health check and the metrics.

use std::io;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

use crate::{Shared, metrics};

const HEAD_BYTES: usize = 8 << 10;
const HEADERS: usize = 64;
const TEXT: &str = "text/plain; charset=utf-8";

/// The status, the type and the body.
type Page = (&'static str, &'static str, String);

struct Request {
    method: String,
    path: String,
    token: Option<String>,
    /// The `Accept` fields, as one list.
    accept: String,
}

impl Request {
    /// `None` until the head is whole.
    fn parse(input: &[u8]) -> Result<Option<Self>, String> {
        let mut headers = [httparse::EMPTY_HEADER; HEADERS];
        let mut request = httparse::Request::new(&mut headers);
        let parsed = request.parse(&input[..input.len().min(HEAD_BYTES)]).map_err(|error| match error {
            httparse::Error::TooManyHeaders => format!("an HTTP request past the limit of {HEADERS} headers"),
            _ => format!("not HTTP: {error}"),
        })?;
        if parsed.is_partial() && input.len() >= HEAD_BYTES {
            return Err(format!("an HTTP request past the limit of {HEAD_BYTES} bytes"));
        }
        let values = |name: &'static str| {
            let named = request.headers.iter().filter(move |header| header.name.eq_ignore_ascii_case(name));
            named.filter_map(|header| str::from_utf8(header.value).ok())
        };
        let credentials = values("authorization").next().and_then(|value| value.split_once(' '));
        Ok(parsed.is_complete().then(|| Self {
            method: request.method.unwrap_or_default().into(),
            path: path_of(request.path.unwrap_or_default()).into(),
            token: credentials
                .and_then(|(scheme, token)| scheme.eq_ignore_ascii_case("bearer").then(|| token.trim().into())),
            accept: values("accept").collect::<Vec<_>>().join(","),
        }))
    }
}

/// A target may be a whole URL, as a proxy would be sent it.
fn path_of(target: &str) -> &str {
    let target = target.split('?').next().unwrap_or_default();
    let after_scheme = target.split_once("://").filter(|_| !target.starts_with('/'));
    after_scheme.map_or(target, |(_, rest)| rest.find('/').map_or("/", |at| &rest[at..]))
}

/// Answers one request, which starts with `input`, and closes.
pub(crate) async fn answer(
    mut stream: impl AsyncRead + AsyncWrite + Unpin,
    mut input: Vec<u8>,
    shared: &Shared,
) -> io::Result<()> {
    let request = loop {
        match Request::parse(&input) {
            Ok(Some(request)) => break request,
            Ok(None) if stream.read_buf(&mut input).await? == 0 => return Ok(()),
            Ok(None) => {}
            Err(why) => {
                send(stream, ("400 Bad Request", TEXT, format!("{why}\n")), true).await.ok();
                return Err(io::Error::other(why));
            }
        }
    };
    send(stream, page(&request, shared).await?, request.method != "HEAD").await
}

async fn send(
    mut stream: impl AsyncWrite + Unpin,
    (status, content_type, body): Page,
    has_body: bool,
) -> io::Result<()> {
    let challenge = if status.starts_with("401") { "WWW-Authenticate: Bearer\r\n" } else { "" };
    let (len, body) = (body.len(), if has_body { &body } else { "" });
    let head = format!("Content-Type: {content_type}\r\nContent-Length: {len}\r\nConnection: close\r\n{challenge}");
    stream.write_all(format!("HTTP/1.1 {status}\r\nCache-Control: no-store\r\n{head}\r\n{body}").as_bytes()).await?;
    stream.shutdown().await
}

async fn page(request: &Request, shared: &Shared) -> io::Result<Page> {
    let is_admitted = shared.service.admits(request.token.as_deref());
    Ok(match (request.method.as_str(), request.path.as_str()) {
        ("GET" | "HEAD", "/health") => {
            let service = shared.service.clone();
            match tokio::task::spawn_blocking(move || service.check_health()).await? {
                Ok(()) => ("200 OK", TEXT, "ok\n".into()),
                Err(why) if is_admitted => ("503 Service Unavailable", TEXT, format!("{why}\n")),
                Err(_) => ("503 Service Unavailable", TEXT, "not ok\n".into()),
            }
        }
        ("GET" | "HEAD", "/metrics") if is_admitted => {
            let format = metrics::Format::accepted(&request.accept);
            ("200 OK", format.content_type(), metrics::page(shared, format)?)
        }
        ("GET" | "HEAD", "/metrics") => ("401 Unauthorized", TEXT, "the metrics need the token, as a bearer\n".into()),
        ("GET" | "HEAD", _) => ("404 Not Found", TEXT, "a texod tile server; see /health and /metrics\n".into()),
        _ => ("501 Not Implemented", TEXT, "only GET and HEAD\n".into()),
    })
}
