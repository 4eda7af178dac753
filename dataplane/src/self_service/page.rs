//! The page. It is one response with both languages in it, made from the link alone: it knows nothing of the binding.

use std::net::IpAddr;

use bytes::Bytes;
use http::header::{ACCEPT_LANGUAGE, CONTENT_SECURITY_POLICY};
use http::request::Parts;
use http::{HeaderValue, Response, StatusCode};
use sentinel_shared::decision::learned_network;
use sentinel_shared::holder::{MAX_MESSAGE_CHARS, PREFIX};
use sentinel_shared::policy::{Language, Policy};
use serde_json::{Value, json};
use strum::VariantArray;

use super::help_link::{self, HelpLink};
use super::result::{SelfServiceResult, with_type};
use super::{Caller, parameter};

const TEMPLATE: &str = include_str!("page.html");

pub fn render(caller: &Caller<'_>, head: &Parts, policy: &Policy) -> Response<Bytes> {
    // `Some(None)`: there is a link, and it cannot be read.
    let link = parameter(head, help_link::PARAMETER).map(|token| HelpLink::read(&token, caller));
    let refused = link.flatten().map(|link| link.address);
    let is_elsewhere = refused.is_some_and(|refused| !learned_network(caller.address, policy).contains(refused));
    let case = match link {
        None => "plain",
        Some(None) => "expired",
        Some(Some(link)) if link.is_first_use => "refused first-use",
        Some(Some(link)) if link.device.is_some() => "refused device",
        Some(Some(_)) => "refused bound",
    };
    let base = caller.base_url.clone().unwrap_or_default();
    // Only a device needs the link in the command. It was read, so it begins with nothing but a token's characters.
    let token =
        parameter(head, help_link::PARAMETER).filter(|_| link.flatten().is_some_and(|link| link.device.is_some()));
    let query =
        token.map(|token| format!("\\?{}={}", help_link::PARAMETER, help_link::bare(&token))).unwrap_or_default();
    let nonce = format!("{:032x}", rand::random::<u128>());
    let html = fill(|name| match name {
        "language" => language(head).unwrap_or(policy.language).code().into(),
        "nonce" => nonce.clone(),
        "style" => include_str!("page.css").into(),
        "script" => include_str!("page.js").into(),
        "words" => words().to_string(),
        "case" => format!("{case} {}", if is_elsewhere { "elsewhere" } else { "here" }),
        "refused" => refused.map(|address| address.to_string()).unwrap_or_default(),
        "caller" => caller.address.to_string(),
        "contact" => escape(&policy.contact),
        "command" => escape(&format!("curl {}-X POST {base}{PREFIX}api/allow{query}", family_option(refused))),
        "most" => MAX_MESSAGE_CHARS.to_string(),
        _ => String::new(),
    });
    let status = if link == Some(None) { SelfServiceResult::BadLink.status() } else { StatusCode::OK };
    let mut response = with_type("text/html; charset=utf-8", status, html);
    let rules = format!(
        "default-src 'none'; script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; connect-src 'self'; \
         img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    );
    let headers = response.headers_mut();
    headers.insert(CONTENT_SECURITY_POLICY, HeaderValue::try_from(rules).expect("it is ASCII"));
    // The gateway's console has the same origin, and must get no handle on a window that holds a pass.
    headers.insert("cross-origin-opener-policy", HeaderValue::from_static("same-origin"));
    response
}

/// In one pass, so that a value which looks like a placeholder stays text.
fn fill(value: impl Fn(&str) -> String) -> String {
    let mut html = String::new();
    for piece in TEMPLATE.split("{{") {
        let (filled, rest) = piece.split_once("}}").map_or((String::new(), piece), |(name, rest)| (value(name), rest));
        html.extend([filled.as_str(), rest]);
    }
    html
}

/// The first of ours that the browser lists.
fn language(head: &Parts) -> Option<Language> {
    let wanted = head.headers.get(ACCEPT_LANGUAGE)?.to_str().ok()?;
    wanted.split(',').find_map(|tag| Language::from_code(tag.trim().split(['-', ';']).next()?))
}

/// On a machine with both families, curl might not choose the one that was refused.
fn family_option(refused: Option<IpAddr>) -> &'static str {
    refused.map_or("", |address| if address.is_ipv4() { "-4 " } else { "-6 " })
}

fn words() -> Value {
    SelfServiceResult::VARIANTS.iter().map(|result| (result.code(), json!(result.words()))).collect()
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
