//! URLs as people write them, and as redirects give them.

use base64::Engine;
use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, percent_encode};
use ureq::http::Uri;

use super::refusal::unusable;
use crate::{Error, Result};

/// People write a URL's spaces and accents as they are, and so do some servers.
const ESCAPED: &AsciiSet =
    &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'\\').add(b'^').add(b'`').add(b'{').add(b'|').add(b'}');

#[derive(Clone, Debug)]
pub(super) struct Url {
    /// Without a user's name or password.
    pub uri: Uri,
    /// Those, decoded.
    pub login: Option<Login>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Login {
    pub user: Vec<u8>,
    pub password: Vec<u8>,
}

impl Login {
    /// The value of an `Authorization` or a `Proxy-Authorization` field.
    pub(super) fn basic(&self) -> String {
        format!("Basic {}", base64::prelude::BASE64_STANDARD.encode([&self.user[..], &self.password].join(&b':')))
    }
}

impl Url {
    /// The error never repeats the text, which may hold a secret.
    pub(super) fn parse(text: &[u8]) -> Result<Self> {
        let text = percent_encode(text, ESCAPED).to_string();
        let bad = |why: &dyn std::fmt::Display| Error::invalid(format_args!("not a URL: {why}"));
        let (scheme, rest) = text.split_once("://").ok_or_else(|| bad(&"it has no scheme"))?;
        let (authority, path) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
        let (login, host) = authority.rsplit_once('@').map_or((None, authority), |(login, host)| (Some(login), host));
        let uri: Uri = format!("{}://{host}{path}", scheme.to_ascii_lowercase()).parse().map_err(|why| bad(&why))?;
        let name = uri.host().filter(|name| !name.is_empty()).ok_or_else(|| bad(&"it has no host"))?;
        if uri.port().is_none() && host.len() > name.len() + 1 {
            return Err(bad(&"its port is not a number up to 65535"));
        }
        let login = login.map(|login| {
            let (user, password) = login.split_once(':').unwrap_or((login, ""));
            Login { user: percent_decode_str(user).collect(), password: percent_decode_str(password).collect() }
        });
        Ok(Self { uri, login })
    }

    pub(super) fn scheme(&self) -> &str {
        self.uri.scheme_str().unwrap_or_default()
    }

    pub(super) fn is_secure(&self) -> bool {
        self.scheme() == "https"
    }

    /// With the port, if it has one.
    pub(super) fn host(&self) -> &str {
        self.uri.authority().map_or("", |authority| authority.as_str())
    }

    /// Where a `Location` field leads. The login goes along only to the same server.
    pub(super) fn redirected(&self, location: &[u8]) -> Result<Self> {
        let target = Self::parse(self.resolved(&percent_encode(location, ESCAPED).to_string()).as_bytes());
        let target = target.map_err(|error| unusable(format_args!("redirects to what is {}", error.cause())))?;
        if !target.is_secure() && (self.is_secure() || target.scheme() != "http") {
            return Err(unusable(format_args!("redirects from {} to {}", self.scheme(), target.scheme())));
        }
        let is_same_server = (self.scheme(), self.host()) == (target.scheme(), target.host());
        Ok(Self { login: target.login.or_else(|| self.login.clone().filter(|_| is_same_server)), uri: target.uri })
    }

    /// A reference made absolute, as section 5.2 of RFC 3986 says.
    fn resolved(&self, reference: &str) -> String {
        let reference = reference.split('#').next().unwrap_or_default();
        let (path, query) = reference.split_at(reference.find('?').unwrap_or(reference.len()));
        let (scheme, host, own_path) = (self.scheme(), self.host(), self.uri.path());
        match path.find([':', '/']).map(|at| (at, &path[at..])) {
            Some((_, rest)) if rest.starts_with(':') => reference.to_owned(),
            Some((0, rest)) if rest.starts_with("//") => format!("{scheme}:{reference}"),
            Some((0, _)) => format!("{scheme}://{host}{}{query}", without_dots(path)),
            _ if reference.is_empty() => self.uri.to_string(),
            _ if path.is_empty() => format!("{scheme}://{host}{own_path}{query}"),
            _ => {
                let folder = own_path.rsplit_once('/').map_or("", |(folder, _)| folder);
                format!("{scheme}://{host}{}{query}", without_dots(&format!("{folder}/{path}")))
            }
        }
    }
}

/// An absolute path without its `.` and `..` segments.
fn without_dots(path: &str) -> String {
    let mut kept = Vec::new();
    for segment in path.split('/').skip(1) {
        match segment {
            "." => {}
            ".." => drop(kept.pop()),
            _ => kept.push(segment),
        }
    }
    kept.extend((path.ends_with("/.") || path.ends_with("/..")).then_some(""));
    format!("/{}", kept.join("/"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_location_is_read_from_the_url_that_gave_it() {
        let base = Url::parse(b"http://ann:p%40ss@store/show/maps/oak.tod?v=1").unwrap();
        assert_eq!(base.login.as_ref().unwrap().basic(), "Basic YW5uOnBAc3M=");
        for (location, expected) in [
            ("elm.tod", "http://store/show/maps/elm.tod"),
            ("../old elm.tod?at=1:2#top", "http://store/show/old%20elm.tod?at=1:2"),
            ("./a/../../../../b/.", "http://store/b/"),
            ("/elm.tod?from=http://x/y", "http://store/elm.tod?from=http://x/y"),
            ("?v=2", "http://store/show/maps/oak.tod?v=2"),
            ("//mirror:81/elm.tod", "http://mirror:81/elm.tod"),
            ("HTTPS://store/elm.tod", "https://store/elm.tod"),
        ] {
            let target = base.redirected(location.as_bytes()).unwrap();
            assert_eq!(target.uri.to_string(), expected);
            assert_eq!(target.login.is_some(), expected.starts_with("http://store/"), "{location}");
        }
    }

    #[test]
    fn a_redirect_leads_nowhere_less_safe() {
        let base = Url::parse(b"https://store/oak.tod").unwrap();
        for location in ["http://store/oak.tod", "ftp://store/oak.tod", "file:///oak.tod", "//store:99999/", "a:b"] {
            assert!(base.redirected(location.as_bytes()).is_err(), "{location}");
        }
    }
}
