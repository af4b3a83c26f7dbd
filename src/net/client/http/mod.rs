//! Ranges of bytes from an HTTP server or an object store, by RFC 9110.
//!
//! ```text
//! file      one URL's bytes, from the server or from a copy     spool     copies of files that come only whole
//! mod       requests, until a range is complete                 retry     when to ask again, and when not to ask
//! ranges    what a successful reply holds                       refusal   what any other reply means
//! agents    connections, direct or through a proxy              proxy     the proxy variables
//! url       URLs as people write them, and redirects
//! ```

mod agents;
mod file;
mod proxy;
mod ranges;
mod refusal;
mod retry;
mod spool;
mod url;

use std::sync::Arc;

use ureq::Body;
use ureq::http::header::{LOCATION, RANGE};
use ureq::http::{HeaderMap, HeaderName, Response, StatusCode};

use super::Dialer;
use crate::host::PerProcess;
use crate::{NetworkSettings, Result};
use agents::Agents;
pub(super) use file::HttpFile;
use proxy::Proxies;
use ranges::{Metered, Wanted};
use refusal::Fault;
use retry::{Rests, Tries};
use spool::Spool;
use url::Url;

/// The head of a reply that keeps coming may take this many timeouts, and so may the start of its body.
const PATIENCE: u32 = 12;
const MOST_REDIRECTS: usize = 10;
/// A reply that broke off after bringing this much does not count among a request's tries.
const GOOD_PROGRESS_BYTES: u64 = 64 << 10;

pub(super) struct HttpClient {
    pub dialer: Arc<Dialer>,
    retry_for: std::time::Duration,
    proxies: Proxies,
    /// A connection must never be used by two processes.
    agents: PerProcess<Agents>,
    rests: Rests,
    spool: Spool,
}

impl HttpClient {
    pub(super) fn new(dialer: &Arc<Dialer>, settings: &NetworkSettings) -> Self {
        Self {
            dialer: Arc::clone(dialer),
            retry_for: settings.retry_for.unwrap_or(dialer.timeout * PATIENCE),
            proxies: Proxies::read(|name| Some(std::env::var_os(name)?.to_string_lossy().into_owned())),
            agents: PerProcess::new(),
            rests: Rests::new(dialer.timeout),
            spool: Spool::new(settings),
        }
    }

    /// Makes the next requests go out, whatever became of earlier ones.
    pub(super) fn forget_failures(&self) {
        self.rests.forget();
    }

    /// Asks until all that is wanted has come, or is known to lie past the end of the file.
    fn get(&self, url: &Url, wanted: &mut Wanted) -> Result<()> {
        let new_tries = || Tries::new(self.dialer.timeout, self.retry_for, self.rests.standing(url));
        let mut tries = new_tries();
        while wanted.missing_bytes() > 0 {
            self.rests.check(url)?;
            let (before, mut asked) = (wanted.missing_bytes(), url.clone());
            let outcome = self.get_once(&mut asked, wanted);
            if outcome.is_ok() || before - wanted.missing_bytes() >= GOOD_PROGRESS_BYTES {
                self.rests.answered(url);
                tries = new_tries();
            }
            match outcome {
                Ok(()) => {}
                Err(Fault::Lasting(error)) => return Err(error),
                Err(Fault::Passing(setback)) => match tries.pause_after(&setback) {
                    Some(pause) => std::thread::sleep(pause),
                    None => return Err(self.rests.give_up(url, &asked, setback.kind, tries.error(&asked, &setback))),
                },
            }
        }
        Ok(())
    }

    /// Leaves in `url` the one that the redirects led to.
    fn get_once(&self, url: &mut Url, wanted: &mut Wanted) -> Result<(), Fault> {
        for _ in 0..=MOST_REDIRECTS {
            let (head, body) = self.request(url, wanted)?.into_parts();
            let mut body = Metered::new(body, &self.dialer);
            match (head.status.as_u16(), head.headers.get(LOCATION)) {
                (200 | 203 | 206 | 416, _) => return wanted.take_reply(&head, body),
                (300..=303 | 307 | 308, Some(location)) => {
                    body.finish();
                    *url = url.redirected(location.as_bytes())?;
                }
                _ => return Err(refusal::of_status(&head, body)),
            }
        }
        Err(refusal::unusable(format_args!("redirects more than {MOST_REDIRECTS} times")).into())
    }

    fn request(&self, url: &Url, wanted: &Wanted) -> Result<Response<Body>, Fault> {
        let proxy = self.proxies.for_url(&url.uri)?;
        let mut request = self.agents.get().request(url, proxy, &self.dialer)?;
        if let Some(range) = wanted.range_to_ask_for() {
            request = request.header(RANGE, format!("bytes={}-{}", range.start, range.end - 1));
        }
        let response = request.call().map_err(|error| refusal::of_transport(error, proxy))?;
        match proxy.filter(|_| response.status() == StatusCode::PROXY_AUTHENTICATION_REQUIRED) {
            Some(proxy) => Err(refusal::by_proxy(proxy, response.status())),
            None => Ok(response),
        }
    }
}

fn field(headers: &HeaderMap, name: HeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}
