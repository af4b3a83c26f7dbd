//! What a request's failure means, and whether another try may mend it.

use std::fmt::Display;
use std::io::{self, Read};
use std::time::{Duration, SystemTime};

use ureq::Timeout;
use ureq::http::header::{DATE, RETRY_AFTER};
use ureq::http::response::Parts;
use ureq::http::{HeaderMap, HeaderName, StatusCode};

use super::field;
use super::proxy::Proxy;
use crate::net::client::tls::denied;
use crate::{Error, ErrorKind};

/// So much of an error's body is searched for its cause, and so much of each thing found there is repeated.
const EXPLANATION_BYTES: u64 = 8 << 10;
const REPEATED_LETTERS: usize = 200;

pub(super) enum Fault {
    Lasting(Error),
    Passing(Setback),
}

pub(super) struct Setback {
    pub kind: SetbackKind,
    pub cause: String,
    pub retry_after: Option<Duration>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum SetbackKind {
    /// The server asks for patience.
    Busy,
    /// This request failed, which says nothing of the host's other objects.
    Failed,
    /// No connection could be made.
    Unreachable,
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Lasting(error)
    }
}

/// A body that broke off.
impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        of_transport(error.into(), None)
    }
}

/// For a server that does what no further try will mend.
pub(super) fn unusable(what_it_does: impl Display) -> Error {
    Error::new(ErrorKind::Denied, format_args!("the HTTP server {what_it_does}"))
}

pub(super) fn by_proxy(proxy: &Proxy, status: impl Display) -> Fault {
    Error::new(ErrorKind::Denied, format_args!("{proxy} says {status}")).into()
}

pub(super) fn of_transport(error: ureq::Error, proxy: Option<&Proxy>) -> Fault {
    use io::ErrorKind::{ConnectionRefused, HostUnreachable, NetworkDown, NetworkUnreachable};
    use ureq::Error as E;
    let kind = match (&error, proxy) {
        (E::Io(io), _) if io.get_ref().is_some_and(|inner| inner.is::<rustls::Error>()) => return denied(io).into(),
        (E::Rustls(_) | E::Tls(_), _) => return denied(error).into(),
        (E::ConnectProxyFailed(why), Some(proxy)) => {
            let status = why.rsplit('/').next().and_then(|code| code.parse::<StatusCode>().ok());
            match status.map(|status| (status, passing(status))) {
                Some((status, None)) => return by_proxy(proxy, status),
                status => status.and_then(|(_, kind)| kind).unwrap_or(SetbackKind::Failed),
            }
        }
        (E::Io(io), _)
            if matches!(io.kind(), ConnectionRefused | HostUnreachable | NetworkUnreachable | NetworkDown) =>
        {
            SetbackKind::Unreachable
        }
        (E::HostNotFound | E::ConnectionFailed | E::Timeout(Timeout::Connect), _) => SetbackKind::Unreachable,
        _ => SetbackKind::Failed,
    };
    let why = if let E::Io(io) = &error { io.to_string() } else { error.to_string() };
    let way = proxy.map(|proxy| format!(" through {proxy}")).unwrap_or_default();
    Fault::Passing(Setback { kind, cause: format!("does not answer{way}: {why}"), retry_after: None })
}

fn passing(status: StatusCode) -> Option<SetbackKind> {
    match status.as_u16() {
        429 | 503 => Some(SetbackKind::Busy),
        501 | 505 | 511 => None,
        408 | 421 | 425 | 500..=599 => Some(SetbackKind::Failed),
        _ => None,
    }
}

/// For a reply that neither holds bytes of the file nor redirects.
pub(super) fn of_status(head: &Parts, body: impl Read) -> Fault {
    let mut text = Vec::new();
    // The status is reason enough if the rest does not come.
    body.take(EXPLANATION_BYTES).read_to_end(&mut text).ok();
    let text = String::from_utf8_lossy(&text);
    // S3, Google Cloud Storage and Azure all name the cause in XML with these two elements.
    let code = element(&text, "Code").or_else(|| field(&head.headers, HeaderName::from_static("x-ms-error-code")));
    let region = field(&head.headers, HeaderName::from_static("x-amz-bucket-region"));

    let mut cause = format!("says {}", head.status).replace(" <unknown status code>", "");
    if head.status.is_redirection() && head.status != StatusCode::NOT_MODIFIED {
        cause += " without a Location to follow";
    }
    let region = region.filter(|_| matches!(head.status.as_u16(), 301 | 400));
    let details = [(": ", code), (": ", code.and(element(&text, "Message"))), ("; the bucket is in ", region)];
    for (lead, detail) in details.into_iter().filter_map(|(lead, detail)| Some((lead, detail?))) {
        let line = detail.trim().lines().next().unwrap_or_default().trim_end_matches('.');
        cause.extend(lead.chars().chain(line.chars().filter(|letter| !letter.is_control()).take(REPEATED_LETTERS)));
    }

    let retry_after = retry_after(&head.headers, SystemTime::now());
    // S3 gives this one the status 400.
    match passing(head.status).or((code == Some("RequestTimeout")).then_some(SetbackKind::Failed)) {
        Some(kind) => {
            Fault::Passing(Setback { kind: retry_after.map_or(kind, |_| SetbackKind::Busy), cause, retry_after })
        }
        None if matches!(head.status, StatusCode::NOT_FOUND | StatusCode::GONE) => {
            Error::new(ErrorKind::NotFound, format_args!("the HTTP server {cause}")).into()
        }
        None => unusable(cause).into(),
    }
}

fn element<'a>(xml: &'a str, name: &str) -> Option<&'a str> {
    Some(xml.split_once(&format!("<{name}>"))?.1.split_once(&format!("</{name}>"))?.0)
}

/// A date is counted from the reply's own, as the two machines' clocks may differ.
fn retry_after(headers: &HeaderMap, now: SystemTime) -> Option<Duration> {
    let text = field(headers, RETRY_AFTER).filter(|text| !text.is_empty())?;
    if text.bytes().all(|byte| byte.is_ascii_digit()) {
        return Some(Duration::from_secs(text.parse().unwrap_or(u32::MAX).into()));
    }
    let now = field(headers, DATE).and_then(|date| httpdate::parse_http_date(date).ok()).unwrap_or(now);
    Some(httpdate::parse_http_date(text).ok()?.duration_since(now).unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_seconds_or_a_date_in_any_of_the_three_forms() {
        let now = httpdate::parse_http_date("Tue, 02 Jan 2001 10:00:00 GMT").unwrap();
        for (text, date, seconds) in [
            ("7", None, Some(7)),
            ("99999999999999999999999", None, Some(u32::MAX.into())),
            ("Tue, 02 Jan 2001 10:00:09 GMT", None, Some(9)),
            ("Tuesday, 02-Jan-01 10:01:00 GMT", None, Some(60)),
            ("Tue Jan  2 09:00:02 2001", None, Some(0)),
            ("Tue Jan  2 09:00:02 2001", Some("Tue, 02 Jan 2001 09:00:00 GMT"), Some(2)),
            ("-1", None, None),
            ("soon", None, None),
        ] {
            let fields = [(RETRY_AFTER, text)].into_iter().chain(date.map(|date| (DATE, date)));
            let headers = fields.map(|(name, value)| (name, value.parse().unwrap())).collect();
            assert_eq!(retry_after(&headers, now), seconds.map(Duration::from_secs), "{text}");
        }
    }
}
