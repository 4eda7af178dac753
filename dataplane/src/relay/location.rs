//! Turning a redirect to the gateway's private address into one that the client can follow.

use http::HeaderValue;
use http::request::Parts;
use url::Url;

use crate::gateway::Target;
use crate::http1::items;
use crate::worker::{ForwardedHeaders, RequestContext};

/// `None`: it stays as it is.
pub fn rewrite(location: &[u8], request: &Parts, context: &RequestContext, asked: &Target) -> Option<HeaderValue> {
    let (config, forwarded) = (&context.worker().services.config, ForwardedHeaders::of(request, context));
    let text = |value: &HeaderValue| Some(String::from_utf8_lossy(items(value.as_bytes()).next()?).into_owned());
    // A proxy in front may have taken a prefix off.
    let prefix = request.headers.get("x-forwarded-prefix").filter(|_| context.client.is_proxy).and_then(text);
    let public = Public {
        forwarded: forwarded
            .public_host
            .as_ref()
            .and_then(text)
            .zip(text(&forwarded.proto))
            .map(|(host, proto)| format!("{proto}://{host}")),
        prefix: prefix.as_deref().filter(|prefix| prefix.starts_with('/')).unwrap_or_default().trim_end_matches('/'),
    };
    public.location(str::from_utf8(location).ok()?, asked, &config.gateways.targets)?.try_into().ok()
}

/// Where the client reached us.
struct Public<'a> {
    /// Unknown for a request without a `Host`.
    forwarded: Option<String>,
    prefix: &'a str,
}

impl Public<'_> {
    fn location(&self, location: &str, asked: &Target, targets: &[Target]) -> Option<String> {
        let (scheme, rest) = match location.split_once("//") {
            Some((scheme, rest)) if ["", "http:", "https:"].iter().any(|known| scheme.eq_ignore_ascii_case(known)) => {
                (if scheme.is_empty() { "http:" } else { scheme }, rest)
            }
            // With its prefix gone, `/base//elsewhere` would name another host.
            _ => {
                return self
                    .path(location, asked)
                    .filter(|path| location.starts_with('/') && !path[1..].starts_with(['/', '\\']));
            }
        };
        let (authority, path) = rest.split_at(rest.find(['/', '\\', '?', '#']).unwrap_or(rest.len()));
        let url = Url::parse(&format!("{scheme}//{authority}")).ok()?;
        let forwarded = self.forwarded.as_deref()?;
        // Under `PRESERVE_HOST` the gateway knows our name, but still adds its own prefix.
        if asked.has_prefix()
            && forwarded.split_once("//").is_some_and(|(_, host)| host.eq_ignore_ascii_case(authority))
        {
            return Some(format!("{forwarded}{}", self.path(path, asked)?));
        }
        let mut gateways = [asked].into_iter().chain(targets).filter(|target| target.is_host_of(&url));
        Some(format!("{forwarded}{}", gateways.find_map(|target| self.path(path, target))?))
    }

    /// `None`: it lies outside the gateway's prefix, where we cannot lead anyone.
    fn path(&self, path: &str, target: &Target) -> Option<String> {
        let rest = target.without_prefix(path)?;
        let prefix =
            if !self.prefix.is_empty() && rest.starts_with(&format!("{}/", self.prefix)) { "" } else { self.prefix };
        Some(format!("{prefix}{}{rest}", if rest.starts_with('/') { "" } else { "/" }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_gateways_own_addresses_are_rewritten() {
        let targets = ["http://gateway.test:3000/base", "http://second.test"].map(|url| Target::parse(url).unwrap());
        let public = |prefix| Public { forwarded: Some("https://public.test".into()), prefix };
        for (location, expected) in [
            ("http://gateway.test:3000/base/login?a=//b#c", Some("https://public.test/login?a=//b#c")),
            ("HTTP://Gateway.test:3000/base", Some("https://public.test/")),
            ("//second.test?x", Some("https://public.test/?x")),
            ("http://public.test/base/login", Some("https://public.test/login")),
            ("/base/login", Some("/login")),
            ("/base//elsewhere.test", None),
            ("/basement", None),
            ("login", None),
            ("", None),
            ("http://gateway.test:3001/base/login", None),
            ("http://gateway.test:3000@elsewhere.test/base/", None),
            ("https://elsewhere.test/?next=http://gateway.test:3000/base/", None),
        ] {
            assert_eq!(public("").location(location, &targets[0], &targets).as_deref(), expected, "{location}");
        }
        let behind_a_prefix = |location| public("/ai").location(location, &targets[1], &targets).unwrap();
        assert_eq!(["http://second.test/ui", "/ai/ui"].map(behind_a_prefix), ["https://public.test/ai/ui", "/ai/ui"]);
    }
}
