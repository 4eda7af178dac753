//! Refusing what hyper parses but the gateway could read differently, or that is not ours to carry.

use http::header::{HOST, TRANSFER_ENCODING};
use http::request::Parts;
use http::{Method, Version};

use crate::refusal::{BadRequestKind, Refusal};

pub fn well_formed(head: &Parts, has_keys: bool, is_address_known: bool) -> Result<(), Refusal> {
    let mut codings = head.headers.get_all(TRANSFER_ENCODING).iter();
    let plainly_framed =
        codings.next().is_none_or(|only| only.as_bytes().eq_ignore_ascii_case(b"chunked") && codings.next().is_none());
    if head.method == Method::CONNECT {
        Err(Refusal::BadRequest(BadRequestKind::Connect))
    } else if !plainly_framed {
        Err(Refusal::BadRequest(BadRequestKind::TransferEncoding))
    } else if !has_one_valid_host(head) {
        Err(Refusal::BadRequest(BadRequestKind::Hosts))
    } else if has_keys && !is_address_known {
        Err(Refusal::ClientAddressUnknown)
    } else {
        Ok(())
    }
}

/// Only HTTP/1.1 must send one, and a target in absolute form stands in for it.
fn has_one_valid_host(head: &Parts) -> bool {
    let mut hosts = head.headers.get_all(HOST).iter();
    let Some(host) = hosts.next().map(|host| host.as_bytes()) else {
        return head.version != Version::HTTP_11 || head.uri.authority().is_some();
    };
    let port = host.iter().rposition(|byte| *byte == b':').filter(|at| !host[*at..].contains(&b']'));
    let (name, port) = host.split_at(port.unwrap_or(host.len()));
    let literal = name.strip_prefix(b"[").and_then(|rest| rest.strip_suffix(b"]"));
    let fits = |byte: &u8| {
        byte.is_ascii_alphanumeric() || b".-_~%!$&'()*+,;=".contains(byte) || (*byte == b':' && literal.is_some())
    };
    hosts.next().is_none() && literal.unwrap_or(name).iter().all(fits) && port.iter().skip(1).all(u8::is_ascii_digit)
}
