//! The proxy variables, as curl reads them.

use std::fmt;
use std::net::IpAddr;

use ureq::http::Uri;

use super::url::{Login, Url};
use crate::{Error, ErrorKind, Result};

/// The first that is set counts. `HTTP_PROXY` is left out, as a CGI program gets it from a request's `Proxy` field.
const FOR_HTTP: [&str; 3] = ["http_proxy", "all_proxy", "ALL_PROXY"];
const FOR_HTTPS: [&str; 4] = ["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"];
const EXCEPTIONS: [&str; 2] = ["no_proxy", "NO_PROXY"];

pub(super) struct Proxies {
    http: Option<Result<Proxy>>,
    https: Option<Result<Proxy>>,
    exceptions: String,
}

pub(super) struct Proxy {
    variable: &'static str,
    /// Its scheme, host and port.
    pub uri: Uri,
    pub login: Option<Login>,
}

impl Proxies {
    pub(super) fn read(variable: impl Fn(&str) -> Option<String>) -> Self {
        let first = |names: &[&'static str]| {
            names.iter().find_map(|&name| Some((name, variable(name).filter(|value| !value.is_empty())?)))
        };
        let proxy = |names| first(names).map(|(name, value)| Proxy::parse(name, value.trim()));
        let exceptions = first(&EXCEPTIONS).map(|(_, value)| value).unwrap_or_default();
        Self { http: proxy(&FOR_HTTP), https: proxy(&FOR_HTTPS), exceptions }
    }

    pub(super) fn for_url(&self, url: &Uri) -> Result<Option<&Proxy>> {
        let (host, proxy) = (host_of(url), if url.scheme_str() == Some("https") { &self.https } else { &self.http });
        let mut exceptions = self.exceptions.split([',', ' ', '\t']);
        if self.exceptions.trim() == "*" || exceptions.any(|exception| covers(exception, &host)) {
            return Ok(None);
        }
        match proxy {
            Some(Ok(proxy)) if !is_loopback(&host) || is_loopback(&host_of(&proxy.uri)) => Ok(Some(proxy)),
            Some(Err(error)) if !is_loopback(&host) => Err(error.clone()),
            // A proxy on another machine cannot reach this one's loopback.
            _ => Ok(None),
        }
    }
}

impl Proxy {
    fn parse(variable: &'static str, value: &str) -> Result<Self> {
        let bad = |why: &dyn fmt::Display| Error::new(ErrorKind::Denied, format_args!("{variable}: {why}"));
        let text = if value.contains("://") { value.to_owned() } else { format!("http://{value}") };
        let url = Url::parse(text.as_bytes()).map_err(|error| bad(&error))?;
        let (scheme, usual_port) = match url.scheme() {
            "https" => ("https", 443),
            "socks" => ("socks4", 1080),
            scheme @ ("http" | "socks4" | "socks4a" | "socks5" | "socks5h") => (scheme, 1080),
            scheme => return Err(bad(&format_args!("{scheme} is no scheme of a proxy"))),
        };
        let (host, port) = (url.uri.host().unwrap_or_default(), url.uri.port_u16().unwrap_or(usual_port));
        let uri = format!("{scheme}://{host}:{port}").parse().map_err(|error| bad(&error))?;
        Ok(Self { variable, uri, login: url.login })
    }

    pub(super) fn is_socks(&self) -> bool {
        self.uri.scheme_str().is_some_and(|scheme| scheme.starts_with("socks"))
    }
}

impl fmt::Display for Proxy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the proxy {} of {}", self.uri.authority().map_or("", |authority| authority.as_str()), self.variable)
    }
}

fn host_of(url: &Uri) -> String {
    url.host().unwrap_or_default().trim_matches(['[', ']']).trim_end_matches('.').to_ascii_lowercase()
}

fn is_loopback(host: &str) -> bool {
    host == "localhost" || host.parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
}

/// Whether an item of `no_proxy` is the host, a domain that it lies in, or a network that has its address.
fn covers(exception: &str, host: &str) -> bool {
    let Ok(address) = host.parse::<IpAddr>() else {
        let domain = exception.trim_matches('.').to_ascii_lowercase();
        return host.strip_suffix(&domain).is_some_and(|start| start.is_empty() || start.ends_with('.'));
    };
    let (network, bits) = exception.split_once('/').map_or((exception, None), |(network, bits)| (network, Some(bits)));
    let (differing, width) = match (address, network.trim_matches(['[', ']']).parse()) {
        (IpAddr::V4(own), Ok(IpAddr::V4(network))) => (u128::from(own.to_bits() ^ network.to_bits()) << 96, 32),
        (IpAddr::V6(own), Ok(IpAddr::V6(network))) => (own.to_bits() ^ network.to_bits(), 128),
        _ => return false,
    };
    bits.map_or(Ok(width), str::parse).is_ok_and(|bits| bits <= width && differing.leading_zeros() >= bits)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `variables` are `name=value` pairs between semicolons.
    fn proxy_for(variables: &str, url: &str) -> Result<String> {
        let value = |name: &str| Some(variables.split(';').find_map(|pair| pair.strip_prefix(name))?[1..].to_owned());
        let proxies = Proxies::read(value);
        Ok(proxies.for_url(&url.parse().unwrap())?.map(|proxy| proxy.uri.to_string()).unwrap_or_default())
    }

    #[test]
    fn the_scheme_and_the_case_choose_the_variable() {
        for (variables, for_http, for_https) in [
            ("http_proxy=a:1", "http://a:1/", ""),
            ("HTTP_PROXY=a:1", "", ""),
            ("HTTPS_PROXY=a", "", "http://a:1080/"),
            ("HTTPS_PROXY=a;https_proxy=HTTPS://b/", "", "https://b:443/"),
            ("ALL_PROXY=socks5h://a;http_proxy=b:2", "http://b:2/", "socks5h://a:1080/"),
            ("ALL_PROXY=a:1;all_proxy=u:p@[fd00::1]:2;https_proxy=", "http://[fd00::1]:2/", "http://[fd00::1]:2/"),
            ("all_proxy=a;NO_PROXY=store", "", ""),
            ("all_proxy=a:1;NO_PROXY=store;no_proxy=other", "http://a:1/", "http://a:1/"),
        ] {
            let chosen = ["http://store/", "https://store/"].map(|url| proxy_for(variables, url).unwrap());
            assert_eq!(chosen, [for_http, for_https], "{variables}");
        }
    }

    #[test]
    fn no_proxy_holds_domains_and_networks() {
        let is_direct = |list, host| {
            proxy_for(&format!("http_proxy=a;no_proxy={list}"), &format!("http://{host}:81/")).unwrap().is_empty()
        };
        for (list, direct, proxied) in [
            ("show.test", "maps.Show.test.", "myshow.test"),
            ("x, .SHOW.test. y", "show.test", "show.test.org"),
            ("*,store,", "store", "other"),
            ("192.0.2.0/25,2.200", "192.0.2.127", "192.0.2.200"),
            ("192.0.2.1,192.0.2.2/33", "192.0.2.1", "192.0.2.2"),
            ("2001:db8::/33", "[2001:db8:7fff::1]", "[2001:db8:8000::1]"),
            ("x", "localhost", "localhost.test"),
        ] {
            assert!(is_direct(list, direct) && !is_direct(list, proxied), "{list}");
        }
        assert!(is_direct("*", "store"));
    }

    #[test]
    fn a_bad_variable_is_named_without_its_password() {
        for value in ["ftp://u:secret@a", "u:secret@a:port", "http://u:secret@"] {
            let error = proxy_for(&format!("all_proxy={value}"), "http://store/").unwrap_err().to_string();
            assert!(error.starts_with("all_proxy: ") && !error.contains("secret"), "{error}");
        }
    }
}
