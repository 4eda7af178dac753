//! Where a request came from and what it was addressed to, as the gateway is told.

use http::header::HOST;
use http::request::Parts;
use http::{HeaderName, HeaderValue};
use sentinel_shared::config::parse;

use super::RequestContext;
use crate::gateway::Target;
use crate::http1::write_field;

static X_FORWARDED_HOST: HeaderName = HeaderName::from_static("x-forwarded-host");
static X_FORWARDED_PROTO: HeaderName = HeaderName::from_static("x-forwarded-proto");

pub struct ForwardedHeaders {
    address: HeaderValue,
    pub proto: HeaderValue,
    /// As it reached us.
    host: Option<HeaderValue>,
    /// As it reached the first proxy.
    pub public_host: Option<HeaderValue>,
}

impl ForwardedHeaders {
    /// The gateway's own allow-lists and limits rest on these, so a client's copies never pass.
    pub const HEADERS: [&str; 5] =
        ["forwarded", "x-forwarded-for", "x-forwarded-host", "x-forwarded-proto", "x-real-ip"];

    pub fn of(head: &Parts, context: &RequestContext) -> Self {
        let client = &context.client;
        let from_proxy =
            |name| client.is_proxy.then(|| head.headers.get_all(name).iter().next_back().cloned()).flatten();
        let authority = head.uri.authority().and_then(|authority| authority.as_str().rsplit('@').next()?.parse().ok());
        let host = authority.or_else(|| head.headers.get(HOST).cloned());
        let proto = if client.is_tls {
            const { HeaderValue::from_static("https") }
        } else {
            const { HeaderValue::from_static("http") }
        };
        Self {
            address: client.address_header(context.address),
            proto: from_proxy(&X_FORWARDED_PROTO).unwrap_or(proto),
            public_host: from_proxy(&X_FORWARDED_HOST).or_else(|| host.clone()),
            host,
        }
    }

    /// What the client called us.
    pub fn base_url(&self) -> Option<String> {
        let is_secure = self.proto.as_bytes().starts_with(b"https") || self.proto.as_bytes().starts_with(b"wss");
        let host = self.public_host.as_ref()?.to_str().ok()?.split(',').next()?.trim();
        parse::base_url(&format!("{}://{host}", if is_secure { "https" } else { "http" })).ok()
    }

    /// The `Host` that a gateway gets.
    pub fn host_for<'a>(&'a self, target: &'a Target, preserve_host: bool) -> &'a HeaderValue {
        self.host.as_ref().filter(|_| preserve_host).unwrap_or(&target.authority)
    }

    pub fn write(&self, to: &mut Vec<u8>) {
        write_field(to, b"x-real-ip", self.address.as_bytes());
        write_field(to, b"x-forwarded-for", self.address.as_bytes());
        write_field(to, b"x-forwarded-proto", self.proto.as_bytes());
        if let Some(host) = &self.public_host {
            write_field(to, b"x-forwarded-host", host.as_bytes());
        }
    }
}
