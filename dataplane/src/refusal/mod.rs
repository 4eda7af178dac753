//! Every answer that Sentinel gives in the gateway's place.

pub mod cors;
mod response;
mod wording;

use std::net::IpAddr;
use std::time::Duration;

use http::StatusCode;
use sentinel_shared::binding::Binding;
use sentinel_shared::decision::Reason;
use sentinel_shared::key::Malformed;
use sentinel_shared::policy::Policy;
use strum::{IntoStaticStr, VariantNames};

/// A variant's name is its code, in the body and in the metrics.
#[derive(Clone, Copy, Debug, PartialEq, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "snake_case")]
pub enum Refusal {
    MalformedKey(BadKeys),
    ClientAddressUnknown,
    BadRequest(BadRequestKind),
    /// A holder's pass, which the gateway must not see.
    PassMisplaced,
    KeyRequired,
    IpNotAllowed,
    KeyBanned,
    FirstUseNotAllowed,
    DeviceNotAllowed,
    DeviceRequired,
    BodyTooLarge(u64),
    RateLimited(Duration),
    TooManyConcurrent,
    TooManyRejectedKeys(Duration),
    GatewayUnreachable,
    GatewayTimeout,
    BindingUnavailable,
    Overloaded,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BadKeys {
    One(Malformed),
    MoreThan(usize),
}

/// Why a request cannot be forwarded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BadRequestKind {
    Connect,
    TransferEncoding,
    Hosts,
    NoPath,
    DotSegment,
    AmbiguousPath,
    LongKey,
    Body,
}

/// Who is told of a refusal.
pub struct Audience<'a> {
    pub address: IpAddr,
    pub policy: &'a Policy,
    /// Where they can put it right. It needs no escaping in JSON.
    pub help_url: Option<&'a str>,
    /// The binding, if its ban is the refusal.
    pub banned: Option<&'a Binding>,
}

impl From<Reason> for Refusal {
    fn from(reason: Reason) -> Self {
        match reason {
            Reason::IpNotAllowed => Self::IpNotAllowed,
            Reason::KeyBanned => Self::KeyBanned,
            Reason::FirstUseNotAllowed => Self::FirstUseNotAllowed,
            Reason::DeviceNotAllowed => Self::DeviceNotAllowed,
            Reason::DeviceRequired => Self::DeviceRequired,
        }
    }
}

impl Refusal {
    pub fn code(self) -> &'static str {
        self.into()
    }

    fn status(self) -> StatusCode {
        match self {
            Self::MalformedKey(_) | Self::ClientAddressUnknown | Self::BadRequest(_) | Self::PassMisplaced => {
                StatusCode::BAD_REQUEST
            }
            Self::KeyRequired => StatusCode::UNAUTHORIZED,
            Self::IpNotAllowed | Self::KeyBanned | Self::FirstUseNotAllowed => StatusCode::FORBIDDEN,
            Self::DeviceNotAllowed | Self::DeviceRequired => StatusCode::FORBIDDEN,
            Self::BodyTooLarge(_) => StatusCode::PAYLOAD_TOO_LARGE,
            Self::RateLimited(_) | Self::TooManyConcurrent | Self::TooManyRejectedKeys(_) => {
                StatusCode::TOO_MANY_REQUESTS
            }
            Self::GatewayUnreachable => StatusCode::BAD_GATEWAY,
            Self::GatewayTimeout => StatusCode::GATEWAY_TIMEOUT,
            Self::BindingUnavailable | Self::Overloaded => StatusCode::SERVICE_UNAVAILABLE,
        }
    }

    /// In whole seconds.
    fn retry_after(self) -> Option<u64> {
        match self {
            Self::RateLimited(wait) | Self::TooManyRejectedKeys(wait) => Some(whole_seconds(wait).max(1)),
            Self::TooManyConcurrent | Self::BindingUnavailable | Self::Overloaded => Some(1),
            _ => None,
        }
    }
}

pub fn whole_seconds(time: Duration) -> u64 {
    time.as_secs_f64().ceil() as u64
}

/// Ties a refusal that a client saw to its row in the intercept log.
#[derive(Clone, Copy)]
pub struct RequestId(pub u64);

impl std::fmt::Display for RequestId {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "req_{:016x}", self.0)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use http::HeaderMap;
    use http::header::{RETRY_AFTER, USER_AGENT};
    use sentinel_shared::policy::Language;

    use super::*;

    fn audience(policy: &Policy) -> Audience<'_> {
        Audience { address: "192.0.2.1".parse().unwrap(), policy, help_url: None, banned: None }
    }

    #[test]
    fn a_contact_stays_text_and_the_link_ends_the_message() {
        let policy = Policy { self_service: true, contact: r#"IT "desk" \ 7"#.into(), ..Policy::default() };
        let linked = Audience { help_url: Some("https://example.com/_sentinel/?t=a"), ..audience(&policy) };
        let response = Refusal::IpNotAllowed.response(&linked, RequestId(1), &HeaderMap::new());
        let body: serde_json::Value = serde_json::from_slice(response.body()).unwrap();
        let (message, url) = (body["detail"].as_str().unwrap(), body["error"]["help_url"].as_str().unwrap());
        assert!(message.contains(&policy.contact) && message.ends_with(&format!(" {url}")), "{message}");
    }

    #[test]
    fn codex_gets_its_header_in_ascii_whatever_the_language() {
        let policy = Policy { language: Language::Chinese, ..Policy::default() };
        let request = HeaderMap::from_iter([(USER_AGENT, "codex_cli_rs/1".parse().unwrap())]);
        let response = Refusal::TooManyConcurrent.response(&audience(&policy), RequestId(1), &request);
        assert!(response.headers()["x-codex-promo-message"].as_bytes().is_ascii() && !response.body().is_ascii());
    }

    #[test]
    fn every_refusal_is_json_with_a_listed_code_and_the_address() {
        let wait = Duration::from_millis(1200);
        let mut refusals = vec![
            Refusal::MalformedKey(BadKeys::One(Malformed::NonAscii)),
            Refusal::MalformedKey(BadKeys::MoreThan(8)),
            Refusal::KeyRequired,
            Refusal::Overloaded,
            Refusal::DeviceNotAllowed,
            Refusal::DeviceRequired,
            Refusal::ClientAddressUnknown,
            Refusal::BadRequest(BadRequestKind::Hosts),
            Refusal::PassMisplaced,
            Refusal::BodyTooLarge(1),
            Refusal::RateLimited(wait),
            Refusal::TooManyConcurrent,
            Refusal::TooManyRejectedKeys(wait),
            Refusal::GatewayUnreachable,
            Refusal::GatewayTimeout,
            Refusal::BindingUnavailable,
        ];
        refusals.extend(Reason::ALL.map(Refusal::from));
        let mut codes = BTreeSet::new();
        for (refusal, language) in
            refusals.into_iter().flat_map(|it| [(it, Language::English), (it, Language::Chinese)])
        {
            let policy = Policy { language, ..Policy::default() };
            let response = refusal.response(&audience(&policy), RequestId(1), &HeaderMap::new());
            assert_eq!(response.body().is_ascii(), language == Language::English);
            let body: serde_json::Value = serde_json::from_slice(response.body()).unwrap();
            assert!(body["error"]["message"].as_str().unwrap().contains("192.0.2.1"));
            assert_eq!(body["error"]["code"], refusal.code());
            assert_eq!(response.headers().contains_key(RETRY_AFTER), [429, 503].contains(&response.status().as_u16()));
            codes.insert(refusal.code());
        }
        assert_eq!(codes, Refusal::VARIANTS.iter().copied().collect());
    }
}
