//! Stopping a holder's pass that was sent as a key, or to a path of the gateway's.

use base64::Engine;
use base64::prelude::BASE64_STANDARD_NO_PAD;
use http::HeaderValue;
use http::header::AUTHORIZATION;
use http::request::Parts;
use sentinel_shared::pass;

use super::PresentedKeys;
use crate::refusal::Refusal;

/// Call it before anything is done with the values. It holds with `self_service` off too, since routers go on calling.
pub fn without_passes<'a>(head: &Parts, found: PresentedKeys<'a>) -> Result<PresentedKeys<'a>, Refusal> {
    let mut basic = head.headers.get_all(AUTHORIZATION).iter().filter_map(basic_credentials);
    let has_pass = found.iter().any(|presented| pass::is_in(presented.key.expose_spelling()))
        || head.uri.path_and_query().is_some_and(|target| pass::is_in(target.as_str().as_bytes()))
        || basic.any(|credentials| pass::is_in(&credentials))
        || head.headers.values().any(|value| pass::is_in(value.as_bytes()));
    if has_pass { Err(Refusal::PassMisplaced) } else { Ok(found) }
}

/// `user:password`, if the header has that scheme.
pub fn basic_credentials(authorization: &HeaderValue) -> Option<Vec<u8>> {
    let (scheme, encoded) = authorization.as_bytes().trim_ascii().split_at_checked(6)?;
    let encoded = scheme.eq_ignore_ascii_case(b"basic ").then_some(encoded)?;
    BASE64_STANDARD_NO_PAD.decode(encoded.trim_ascii().split(|byte| *byte == b'=').next()?).ok()
}
