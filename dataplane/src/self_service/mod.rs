//! What a refused holder can do under `/_sentinel/`: see why, ask an admin, or move the key with a pass.
//!
//! The key proves nothing here, since a thief has it too. A `help_link` lets its bearer read the `page` and ask; only a
//! pass changes a rule. `calls` puts both to the control plane.

mod caller;
mod calls;
mod dyndns;
mod help_link;
mod page;
mod result;

use std::time::Duration;

use bytes::Bytes;
use http::header::{ALLOW, AUTHORIZATION, CACHE_CONTROL, REFERRER_POLICY, X_CONTENT_TYPE_OPTIONS};
use http::request::Parts;
use http::{HeaderValue, Response, StatusCode};
use http_body_util::{BodyExt, Limited};
use hyper::body::Incoming;
use sentinel_shared::decision::learned_network;
use sentinel_shared::holder::{MAX_MESSAGE_CHARS, PREFIX};
use sentinel_shared::policy::Policy;
use serde_json::Value;
use tokio::time::timeout;
use url::form_urlencoded;

pub use caller::Caller;
pub use calls::ControlCalls;
use help_link::HelpLink;
pub use help_link::help_url;
use result::{SelfServiceResult, plain_text};

/// Room for the longest message with every character escaped.
const MAX_ASK_BYTES: usize = 4096;
const ASK_TIMEOUT: Duration = Duration::from_secs(10);

pub async fn serve(
    calls: &ControlCalls,
    caller: &Caller<'_>,
    head: &Parts,
    body: &mut Incoming,
    policy: &Policy,
) -> Response<Bytes> {
    let mut response = route(calls, caller, head, body, policy).await;
    let headers = response.headers_mut();
    headers.insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    headers.insert(REFERRER_POLICY, HeaderValue::from_static("no-referrer"));
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}

async fn route(
    calls: &ControlCalls,
    caller: &Caller<'_>,
    head: &Parts,
    body: &mut Incoming,
    policy: &Policy,
) -> Response<Bytes> {
    let in_json = |result: SelfServiceResult| calls.counted(result).in_json(caller.address, policy.language, "");
    let only = |methods: &'static str| {
        let mut response = in_json(SelfServiceResult::WrongMethod);
        response.headers_mut().insert(ALLOW, HeaderValue::from_static(methods));
        response
    };
    match (head.uri.path().strip_prefix(PREFIX).unwrap_or_default(), head.method.as_str()) {
        ("", "GET" | "HEAD") => page::render(caller, head, policy),
        ("ip", "GET" | "HEAD") if caller.address_known => plain_text(StatusCode::OK, caller.address),
        ("ip", "GET" | "HEAD") => in_json(SelfServiceResult::ClientAddressUnknown),
        ("" | "ip", _) => only("GET, HEAD"),
        ("api/allow", "POST") => match allow(calls, caller, head, policy).await {
            Ok((result, pass_for)) => calls.counted(result).in_json(caller.address, policy.language, &pass_for),
            Err(result) => in_json(result),
        },
        ("api/allow", _) => only("POST"),
        ("api/ask", "GET") => in_json(ask(calls, caller, head, None).await),
        ("api/ask", "POST") => match message(body).await {
            Some(message) => in_json(ask(calls, caller, head, Some(message)).await),
            None => in_json(SelfServiceResult::BadMessage),
        },
        ("api/ask", _) => only("GET, POST"),
        ("nic/update", "GET") => {
            dyndns::reply(calls.counted(dyndns::update(calls, caller, head).await), caller.address)
        }
        ("nic/update", _) => only("GET"),
        _ => in_json(SelfServiceResult::NotFound),
    }
}

async fn allow(
    calls: &ControlCalls,
    caller: &Caller<'_>,
    head: &Parts,
    policy: &Policy,
) -> Result<(SelfServiceResult, String), SelfServiceResult> {
    let link = parameter(head, help_link::PARAMETER).map(|token| HelpLink::read(&token, caller));
    let link = link.map(|link| link.ok_or(SelfServiceResult::BadLink)).transpose()?;
    // Or a thief could have the owner's pass let in a device anywhere, by sending them a link.
    if link.is_some_and(|link| link.device.is_some() && !learned_network(caller.address, policy).contains(link.address))
    {
        return Err(SelfServiceResult::Elsewhere);
    }
    calls.use_pass(caller.known_address(), bearer(head).unwrap_or_default(), link).await
}

async fn ask(calls: &ControlCalls, caller: &Caller<'_>, head: &Parts, message: Option<String>) -> SelfServiceResult {
    match parameter(head, help_link::PARAMETER).and_then(|token| HelpLink::read(&token, caller)) {
        Some(link) => calls.ask(caller.address, link, message).await,
        None => SelfServiceResult::BadLink,
    }
}

async fn message(body: &mut Incoming) -> Option<String> {
    let bytes = timeout(ASK_TIMEOUT, Limited::new(body, MAX_ASK_BYTES).collect()).await.ok()?.ok()?.to_bytes();
    let json: Value = serde_json::from_slice(&bytes).ok()?;
    let message = json["message"].as_str()?.trim();
    (1..=MAX_MESSAGE_CHARS).contains(&message.chars().count()).then(|| message.to_owned())
}

fn bearer(head: &Parts) -> Option<&[u8]> {
    let (scheme, token) = head.headers.get(AUTHORIZATION)?.as_bytes().split_at_checked(7)?;
    scheme.eq_ignore_ascii_case(b"bearer ").then_some(token)
}

fn parameter(head: &Parts, wanted: &str) -> Option<String> {
    let mut pairs = form_urlencoded::parse(head.uri.query()?.as_bytes());
    pairs.find(|(name, _)| name == wanted).map(|(_, value)| value.into_owned())
}
