//! A pass in the DynDNS protocol, which routers speak. `hostname` and `myip` are ignored: a pass says what moves,
//! and never names another address than its caller's.

use std::convert::identity;

use std::net::IpAddr;

use bytes::Bytes;
use http::header::{ACCEPT, AUTHORIZATION, USER_AGENT, WWW_AUTHENTICATE};
use http::request::Parts;
use http::{HeaderValue, Response};

use super::result::{SelfServiceResult, plain_text};
use super::{Caller, ControlCalls};
use crate::keys::basic_credentials;

pub async fn update(calls: &ControlCalls, caller: &Caller<'_>, head: &Parts) -> SelfServiceResult {
    if is_browser(head) {
        return SelfServiceResult::NotARouter;
    }
    let credentials = head.headers.get(AUTHORIZATION).and_then(basic_credentials).unwrap_or_default();
    let password = credentials.rsplit(|byte| *byte == b':').next().unwrap_or_default();
    calls.use_pass(caller.known_address(), password, None).await.map_or_else(identity, |(result, _)| result)
}

/// This is the one GET that changes something. A browser would send it for a link or an image, with a
/// password from the URL or from its memory. Over plain HTTP it has no `Sec-Fetch-Site`.
fn is_browser(head: &Parts) -> bool {
    let agent = head.headers.get(USER_AGENT).and_then(|agent| agent.to_str().ok()).unwrap_or_default().to_lowercase();
    let is_mozilla = agent.starts_with("mozilla/");
    let wants_page = head.headers.get(ACCEPT).is_some_and(|types| types.as_bytes().starts_with(b"text/html"));
    head.headers.contains_key("sec-fetch-site")
        // A chat service opens the links that are pasted into it.
        || ["bot", "preview", "externalhit"].iter().any(|mark| agent.contains(mark))
        || (is_mozilla && (wants_page || head.headers.contains_key("accept-language")))
}

pub fn reply(result: SelfServiceResult, caller: IpAddr) -> Response<Bytes> {
    let line = match result {
        SelfServiceResult::Moved => format!("good {caller}"),
        SelfServiceResult::Unchanged => format!("nochg {caller}"),
        SelfServiceResult::BadPass => "badauth".into(),
        SelfServiceResult::KeyBanned => "abuse".into(),
        SelfServiceResult::NotARouter => "badagent".into(),
        // A client gives up on the words above, and tries again after this one.
        _ => "911".into(),
    };
    let mut response = plain_text(result.status(), line);
    if result == SelfServiceResult::BadPass {
        response.headers_mut().insert(WWW_AUTHENTICATE, HeaderValue::from_static("Basic realm=\"Key-IP Sentinel\""));
    }
    response
}
