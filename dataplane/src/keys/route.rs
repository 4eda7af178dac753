//! What a request and its answer can prove about a key.

use std::borrow::Cow;

use http::header::{CONNECTION, UPGRADE};
use http::request::Parts;
use http::{Method, StatusCode, Version};
use percent_encoding::percent_decode_str;
use sentinel_shared::key::Gateway;

use crate::http1::{ResponseHead, items};
use crate::path;

const MAX_OPEN_PATHS: usize = 64;
/// Its OAuth logins. They are no prefixes, since models run below some of them.
const LITELLM_KEYLESS: [&str; 12] = [
    "/register",
    "/*/register",
    "/token",
    "/*/token",
    "/revoke",
    "/authorize/complete",
    "/claude_code_gateway/oauth/device_authorization",
    "/claude_code_gateway/oauth/token",
    "/claude_code_gateway/oauth/revoke",
    "/v1/mcp/oauth/authorize",
    "/v1/mcp/oauth/token",
    "/moyai/connect/exchange",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Route {
    /// It only reads, under an open prefix, as a look at a key's balance does. A bound key is enforced,
    /// and nothing is bound.
    OpenReading,
    /// Any other request under an open prefix. It is most likely the console's, so its success proves
    /// nothing. But a plugin can serve a model there, so the key check still binds.
    Open,
    /// Many such requests succeed with no key, so a success proves nothing.
    Reading,
    /// It could run a model, so its success proves a credential.
    Working,
    /// A working request under an open prefix that is not open. A model may answer it, or the console.
    Ambiguous,
}

impl Route {
    pub fn may_run_a_model(self) -> bool {
        matches!(self, Self::Working | Self::Ambiguous)
    }
}

/// `OPEN_PATHS`.
#[derive(Default)]
pub struct OpenPaths {
    prefixes: Vec<String>,
    /// The gateway has routes that begin with a wildcard, such as New API's `/:mode/mj/`. These
    /// segments mark them.
    paid_segments: &'static [&'static str],
    /// Routes that the gateway serves to anybody. A leading `/*` stands for any one segment.
    keyless_routes: &'static [&'static str],
}

impl OpenPaths {
    pub fn default_for(gateway: Gateway) -> &'static str {
        match gateway {
            Gateway::NewApi => "/api/, /pg/",
            Gateway::LiteLlm => "/ui/, /login, /v2/login, /v3/login, /sso/, /onboarding/, /api/event_logging/",
            Gateway::Generic => "",
        }
    }

    pub fn parse(text: &str, gateway: Gateway) -> Result<Self, String> {
        let prefixes = text.split([',', ' ']).filter(|prefix| !prefix.is_empty() && *prefix != "none");
        let prefixes: Vec<_> = prefixes.map(String::from).collect();
        let (paid_segments, keyless_routes): (&[&str], &[&str]) = match gateway {
            Gateway::NewApi => (&["mj"], &[]),
            Gateway::LiteLlm => (&["v1", "mcp"], &LITELLM_KEYLESS),
            Gateway::Generic => (&[], &[]),
        };
        match prefixes
            .iter()
            .find(|prefix| !prefix.starts_with('/') || prefix.contains('*') || "/v1/".starts_with(*prefix))
        {
            Some(prefix) if "/v1/".starts_with(prefix) => {
                Err(format!("has {prefix}, under which no key would be bound"))
            }
            Some(prefix) => Err(format!("has \"{prefix}\", which is not the start of a path, such as /api/")),
            None if prefixes.len() > MAX_OPEN_PATHS => Err(format!("may have at most {MAX_OPEN_PATHS} entries")),
            None => Ok(Self { prefixes, paid_segments, keyless_routes }),
        }
    }

    pub fn route(&self, head: &Parts) -> Route {
        // Routers decode a path, so `/%61pi/` is the console too, where a success proves nothing.
        let path = Cow::from(percent_decode_str(head.uri.path()));
        let only_reads =
            matches!(head.method, Method::GET | Method::HEAD | Method::OPTIONS) && !asks_for_websocket(head);
        let has_open_prefix = self.prefixes.iter().any(|prefix| path.starts_with(prefix.as_bytes()));
        if has_open_prefix && self.stays_open(&path) {
            if only_reads { Route::OpenReading } else { Route::Open }
        } else if only_reads || self.is_keyless(&path) {
            Route::Reading
        } else if has_open_prefix {
            Route::Ambiguous
        } else {
            Route::Working
        }
    }

    fn is_keyless(&self, path: &[u8]) -> bool {
        let second = path.iter().skip(1).position(|byte| *byte == b'/').map(|at| &path[at + 1..]);
        self.keyless_routes.iter().any(|route| match route.strip_prefix("/*") {
            Some(rest) => second == Some(rest.as_bytes()),
            None => path == route.as_bytes(),
        })
    }

    fn stays_open(&self, path: &[u8]) -> bool {
        // The gateway may resolve a dot segment to a path that is not open.
        let is_dots = |segment: &[u8]| !segment.is_empty() && segment.iter().all(|byte| *byte == b'.');
        let is_paid =
            |segment: &[u8]| self.paid_segments.iter().any(|paid| segment.eq_ignore_ascii_case(paid.as_bytes()));
        // A prefix that has such a segment in it was chosen with that in mind.
        let mut rests = self.prefixes.iter().filter_map(|prefix| path.strip_prefix(prefix.as_bytes()));
        rests.any(|rest| !path::has_segment(rest, is_paid)) && !path::has_segment(path, is_dots)
    }
}

pub fn asks_for_websocket(head: &Parts) -> bool {
    let mut options = head.headers.get_all(CONNECTION).into_iter().flat_map(|line| items(line.as_bytes()));
    head.method == Method::GET
        && head.version == Version::HTTP_11
        && head.headers.get(UPGRADE).is_some_and(|protocol| protocol.as_bytes().eq_ignore_ascii_case(b"websocket"))
        && options.any(|option| option.eq_ignore_ascii_case(b"upgrade"))
}

/// Gateways answer paths that they do not know with their console's page.
pub fn is_success(head: &ResponseHead) -> bool {
    let is_html = |kind: &[u8]| kind.get(..9).is_some_and(|start| start.eq_ignore_ascii_case(b"text/html"));
    head.status == StatusCode::SWITCHING_PROTOCOLS
        || (head.status.is_success() && !head.items("content-type").next().is_some_and(is_html))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn route_at(gateway: Gateway, path: &str) -> Route {
        let open = OpenPaths::parse(OpenPaths::default_for(gateway), gateway).unwrap();
        open.route(&http::Request::post(path).body(()).unwrap().into_parts().0)
    }

    #[test]
    fn a_paid_route_that_begins_with_a_wildcard_is_never_open() {
        for path in ["/pg/mj/submit/imagine", "/api/%6dj/submit/imagine", "/api%2fmj/submit"] {
            assert_eq!(route_at(Gateway::NewApi, path), Route::Ambiguous, "{path}");
        }
        for path in ["/ui/v1/batches", "/login/v1/files", "/loginx/v1/batches", "/sso/mcp"] {
            assert_eq!(route_at(Gateway::LiteLlm, path), Route::Ambiguous, "{path}");
        }
        assert_eq!(route_at(Gateway::LiteLlm, "/v2/login"), Route::Open);
        assert_eq!(route_at(Gateway::NewApi, "/%61pi/user/login"), Route::Open);
    }

    #[test]
    fn a_path_with_a_dot_segment_is_never_open() {
        let route = |path| route_at(Gateway::NewApi, path);
        assert_eq!(["/api/usage/token/", "/pg/chat", "/api/a..b/.c"].map(route), [Route::Open; 3]);
        for path in [
            "/api/../v1",
            "/api/%2e%2E/v1",
            "/api/..%2fv1",
            "/api/..;x/v1",
            "/api/%252e%252e/v1",
            "/api/..%5cv1",
            "/api/./x",
        ] {
            assert_eq!(route(path), Route::Ambiguous, "{path}");
        }
        assert_eq!(route("/v1/api/"), Route::Working);
    }

    #[test]
    fn a_success_on_litellm_s_keyless_routes_proves_nothing() {
        for path in
            ["/register", "/any/register", "/any/%72egister", "/token", "/revoke", "/claude_code_gateway/oauth/token"]
        {
            assert_eq!(route_at(Gateway::LiteLlm, path), Route::Reading, "{path}");
        }
        assert_eq!(route_at(Gateway::LiteLlm, "/api/event_logging/batch"), Route::Open);
        for path in ["/anthropic/v1/register", "/anthropic/revoke", "/revoke/mcp", "/claude_code_gateway/v1/messages"] {
            assert_eq!(route_at(Gateway::LiteLlm, path), Route::Working, "{path}");
        }
    }

    #[test]
    fn a_prefix_that_opens_the_models_is_refused() {
        for text in ["/", "/v1", "/api/,/v1/", "api/", "/api/*"] {
            assert!(OpenPaths::parse(text, Gateway::NewApi).is_err(), "{text}");
        }
    }
}
