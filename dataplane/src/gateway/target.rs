//! One entry of `DOWNSTREAM_URL`.

use std::fmt;

use http::uri::PathAndQuery;
use http::{HeaderValue, Method};
use rustls::pki_types::ServerName;
use sentinel_shared::config::parse;
use url::{Position, Url};

use crate::path;
use crate::refusal::BadRequestKind;

#[derive(Clone)]
pub struct Target {
    pub host: String,
    pub port: u16,
    /// Present for https.
    pub tls_name: Option<ServerName<'static>>,
    /// The `Host` that the gateway gets.
    pub authority: HeaderValue,
    pub weight: u32,
    /// Without a trailing slash.
    prefix: String,
}

impl Target {
    pub fn parse(text: &str) -> Result<Self, String> {
        let url = parse::http_url(text).map_err(|problem| format!("{problem}, such as http://127.0.0.1:3000"))?;
        if !url.username().is_empty() || url.password().is_some() || url.query().is_some() || url.fragment().is_some() {
            return Err("may have a path, but no credentials, query or fragment".into());
        }
        let prefix = url.path().trim_end_matches('/').to_owned();
        if prefix.ends_with("/v1") {
            return Err("must not end in /v1: clients send that part themselves, so it would be doubled".into());
        }
        let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']).to_owned();
        let tls_name = (url.scheme() == "https").then(|| ServerName::try_from(host.clone())).transpose();
        Ok(Self {
            port: url.port_or_known_default().unwrap_or_default(),
            tls_name: tls_name.map_err(|_| "has a host name that TLS does not allow")?,
            authority: url[Position::BeforeHost..Position::AfterPort].parse().map_err(|_| "has a bad host name")?,
            host,
            weight: 1,
            prefix,
        })
    }

    /// Starts a request's head. The error continues "not forwarded because".
    pub fn write_request_line(
        &self,
        method: &Method,
        path: &PathAndQuery,
        to: &mut Vec<u8>,
    ) -> Result<(), BadRequestKind> {
        let prefix = if path == "*" { "" } else { &self.prefix };
        // The server behind the prefix may decode, and then resolve, `..` to one of its other sites.
        if !prefix.is_empty() && path::has_segment(path.path().as_bytes(), |segment| segment == b"..") {
            return Err(BadRequestKind::DotSegment);
        }
        let (mark, query) = path.query().map_or(("", ""), |query| ("?", query));
        for part in [method.as_str(), " ", prefix, path.path(), mark, query, " HTTP/1.1\r\n"] {
            to.extend_from_slice(part.as_bytes());
        }
        Ok(())
    }

    /// Whether a URL names this gateway's host and port. A gateway behind TLS may not know its own scheme.
    pub fn is_host_of(&self, url: &Url) -> bool {
        let is_default_port = url.port().is_none() && matches!(self.port, 80 | 443);
        url.host_str().is_some_and(|host| host.trim_matches(['[', ']']) == self.host)
            && (is_default_port || url.port_or_known_default() == Some(self.port))
    }

    pub fn has_prefix(&self) -> bool {
        !self.prefix.is_empty()
    }

    /// What follows the prefix in one of this gateway's paths. `None`: it lies outside.
    pub fn without_prefix<'a>(&self, path: &'a str) -> Option<&'a str> {
        path.strip_prefix(&self.prefix).filter(|rest| rest.is_empty() || rest.starts_with(['/', '?', '#']))
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scheme = if self.tls_name.is_some() { "https" } else { "http" };
        write!(f, "{scheme}://{}{}", self.authority.to_str().unwrap_or_default(), self.prefix)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_stays_under_the_prefix() {
        let target = Target::parse("http://[::1]:81/api/").unwrap();
        assert_eq!(
            (target.host.as_str(), target.port, target.to_string().as_str()),
            ("::1", 81, "http://[::1]:81/api")
        );
        let locate = |path: &str| {
            let mut line = Vec::new();
            target.write_request_line(&Method::GET, &path.parse().unwrap(), &mut line)?;
            Ok::<_, BadRequestKind>(String::from_utf8(line).unwrap().split(' ').nth(1).unwrap().to_owned())
        };
        assert_eq!(locate("//a%2Fb/..c?d=../e").unwrap(), "/api//a%2Fb/..c?d=../e");
        for path in ["/../x", "/a/%2e%2E/x", "/..%2fx", "/..%5cx", "/..;/x", "/.."] {
            assert!(locate(path).is_err(), "{path}");
        }
    }
}
