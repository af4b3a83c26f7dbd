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
        let authorization = request.headers.iter().find(|header| header.name.eq_ignore_ascii_case("authorization"));
        Ok(parsed.is_complete().then(|| Self {
            method: request.method.unwrap_or_default().into(),
            path: request.path.and_then(|path| path.split('?').next()).unwrap_or_default().into(),
            token: authorization
                .and_then(|header| Some(str::from_utf8(header.value).ok()?.strip_prefix("Bearer ")?.into())),
        }))
    }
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
    stream.write_all(format!("HTTP/1.1 {status}\r\n{head}\r\n{body}").as_bytes()).await?;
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
        ("GET" | "HEAD", "/metrics") if is_admitted => ("200 OK", metrics::CONTENT_TYPE, metrics::page(shared)?),
        ("GET" | "HEAD", "/metrics") => ("401 Unauthorized", TEXT, "the metrics need the token, as a bearer\n".into()),
        ("GET" | "HEAD", _) => ("404 Not Found", TEXT, "a texod tile server; see /health and /metrics\n".into()),
        _ => ("501 Not Implemented", TEXT, "only GET and HEAD\n".into()),
    })
}
