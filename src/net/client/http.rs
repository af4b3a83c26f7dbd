//! Ranges of bytes from an HTTP server or an object store.

use std::io::Read;
use std::ops::Range;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use ureq::http::{Response, StatusCode, Uri};
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::{Agent, Body};

use super::tls::{denied, provider};
use super::{Dialer, unavailable};
use crate::{Error, ErrorKind, Result};

/// The pauses before a request that failed for a passing reason is made again.
const RETRY_PAUSES: [Duration; 2] = [Duration::from_millis(50), Duration::from_millis(500)];
/// A reply that keeps coming may take this many timeouts in all.
const PATIENCE: u32 = 12;
/// A host that failed every try is left alone for this many timeouts, so that a render's other lookups fail at once.
const REST: u32 = 6;
const IDLE_CONNECTIONS: usize = 64;

pub(super) struct HttpClient {
    pub dialer: Arc<Dialer>,
    /// For http, and for https.
    agents: [OnceLock<Result<Agent>>; 2],
    resting: Mutex<Vec<(String, Instant, Error)>>,
}

/// A part of a file.
pub(super) struct Part {
    pub bytes: Vec<u8>,
    pub file_len: u64,
}

impl HttpClient {
    pub(super) fn new(dialer: &Arc<Dialer>) -> Self {
        Self { dialer: Arc::clone(dialer), agents: Default::default(), resting: Mutex::default() }
    }

    /// The bytes in `range`, or those of them that the file has.
    pub(super) fn get(&self, url: &Uri, range: Range<u64>) -> Result<Part> {
        let host =
            format!("{}{}", url.host().unwrap_or_default(), url.port().map_or(String::new(), |p| format!(":{p}")));
        let mut resting = self.resting.lock();
        resting.retain(|&(_, until, _)| Instant::now() < until);
        resting.iter().find(|(resting, ..)| *resting == host).map_or(Ok(()), |(.., why)| Err(why.clone()))?;
        drop(resting);

        let mut pauses = RETRY_PAUSES.into_iter();
        loop {
            let why = match self.get_once(url, &range) {
                Err(why) if why.kind() == ErrorKind::Unavailable => why,
                result => return result,
            };
            let Some(pause) = pauses.next() else {
                let why = unavailable(format_args!("the HTTP server {host} does not answer: {why}"));
                self.resting.lock().push((host, Instant::now() + self.dialer.timeout * REST, why.clone()));
                return Err(why);
            };
            std::thread::sleep(pause);
        }
    }

    fn get_once(&self, url: &Uri, range: &Range<u64>) -> Result<Part> {
        let mut request = self.agent(url)?.get(url).header("Range", format!("bytes={}-{}", range.start, range.end - 1));
        if url.host().is_some_and(is_loopback) {
            request = request.config().proxy(None).build();
        }
        let response = request.call().map_err(failure)?;
        let file_len = file_len(&response, range)?;
        let mut bytes = vec![0; (range.end.min(file_len) - range.start) as usize];
        let mut body = response.into_body().into_reader();
        body.read_exact(&mut bytes).map_err(unavailable)?;
        // Meeting the end is what frees the connection for the next request.
        if body.read(&mut [0]).map_err(unavailable)? > 0 {
            return Err(Error::corrupt("the HTTP server sent more than the range that it was asked for"));
        }
        self.dialer.counters.count(|all| all.bytes_received += bytes.len() as u64);
        Ok(Part { bytes, file_len })
    }

    fn agent(&self, url: &Uri) -> Result<&Agent> {
        let secure = url.scheme_str() == Some("https");
        let agent = self.agents[usize::from(secure)].get_or_init(|| {
            let timeout = Some(self.dialer.timeout);
            let roots = self.dialer.trust.roots()?;
            let roots: Vec<_> = roots.iter().map(|root| Certificate::from_der(root).to_owned()).collect();
            let tls = TlsConfig::builder().unversioned_rustls_crypto_provider(provider());
            let config = Agent::config_builder()
                .tls_config(tls.root_certs(RootCerts::new_with_certs(&roots)).build())
                .https_only(secure)
                .http_status_as_error(false)
                .user_agent(concat!("texod/", env!("CARGO_PKG_VERSION")))
                .accept_encoding("identity")
                .max_idle_connections(IDLE_CONNECTIONS)
                .max_idle_connections_per_host(IDLE_CONNECTIONS)
                .timeout_connect(timeout)
                .timeout_per_read(timeout)
                .timeout_per_write(timeout)
                .timeout_global(timeout.map(|timeout| timeout * PATIENCE));
            Ok(config.build().new_agent())
        });
        agent.as_ref().map_err(Error::clone)
    }
}

fn is_loopback(host: &str) -> bool {
    host == "localhost" || host.trim_matches(['[', ']']).parse::<std::net::IpAddr>().is_ok_and(|ip| ip.is_loopback())
}

/// The length of the whole file, if the reply is the range that was asked for.
fn file_len(response: &Response<Body>, range: &Range<u64>) -> Result<u64> {
    let status = response.status();
    let said = format!("the HTTP server says {status}");
    let stated = || {
        let text = response.headers().get("Content-Range")?.to_str().ok()?.strip_prefix("bytes ")?;
        let (span, len) = text.split_once('/')?;
        let (first, last) = span.split_once('-')?;
        Some((first.trim().parse::<u64>().ok()?..last.parse::<u64>().ok()?.checked_add(1)?, len.parse::<u64>().ok()?))
    };
    match status {
        StatusCode::PARTIAL_CONTENT => match stated() {
            Some((sent, len)) if sent == (range.start..range.end.min(len)) && !sent.is_empty() => Ok(len),
            _ => Err(Error::corrupt("the HTTP server sent another range than it was asked for")),
        },
        StatusCode::OK => (response.body().content_length().filter(|&len| range.start == 0 && len <= range.end))
            .ok_or_else(|| Error::unsupported("the HTTP server does not honour Range")),
        StatusCode::RANGE_NOT_SATISFIABLE => Err(Error::corrupt("the file is truncated")),
        StatusCode::NOT_FOUND | StatusCode::GONE => Err(Error::new(ErrorKind::NotFound, said)),
        StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN => Err(Error::new(ErrorKind::Denied, said)),
        StatusCode::REQUEST_TIMEOUT | StatusCode::TOO_MANY_REQUESTS => Err(unavailable(said)),
        _ if status.is_server_error() => Err(unavailable(said)),
        _ => Err(Error::new(ErrorKind::Io, said)),
    }
}

fn failure(error: ureq::Error) -> Error {
    match &error {
        ureq::Error::Io(io) if io.get_ref().is_some_and(|inner| inner.is::<rustls::Error>()) => denied(io),
        ureq::Error::Rustls(_) | ureq::Error::Tls(_) | ureq::Error::RequireHttpsOnly(_) => denied(error),
        ureq::Error::Io(io) => unavailable(io),
        _ => unavailable(error),
    }
}
