//! Finding what sent a request: its `software`, and its device, from a header or from the `body_end`.
//!
//! An id is a secret like a key. It is hashed here, and goes no further.

mod body_end;
mod software;

use std::borrow::Cow;

use http::request::Parts;
use http::{HeaderName, Method};
use sentinel_shared::device::{Device, DeviceKind, SentDevice};
use sentinel_shared::key::Identity;
use serde::Deserialize;

pub use body_end::BodyEnd;
pub use software::Software;

use crate::keys::Route;

/// Ours, and so not forwarded.
pub const HEADER: &str = "x-sentinel-device";
const ID_BYTES: std::ops::RangeInclusive<usize> = 16..=200;
/// Claude Code's own calls beside a conversation. They have no id, and run no model.
const SIDE_CALLS: [&str; 3] =
    ["/v1/messages/count_tokens", "/anthropic/v1/messages/count_tokens", "/api/event_logging/batch"];

/// One header, which counts only if it came once.
#[derive(Clone, Copy, Default)]
struct Once<'a>(Option<Option<&'a [u8]>>);

impl<'a> Once<'a> {
    fn note(&mut self, value: &'a [u8]) {
        self.0 = Some(self.0.is_none_or(|earlier| earlier == Some(value)).then_some(value));
    }

    fn value(self) -> Option<&'a [u8]> {
        self.0.flatten()
    }
}

/// `extra` is `DEVICE_HEADERS`.
pub fn read(head: &Parts, route: Route, extra: &[HeaderName], identity: &Identity) -> (Software, SentDevice) {
    let [mut agent, mut system, mut ours, mut theirs, mut codex, mut gemini] = [Once::default(); 6];
    for (name, value) in &head.headers {
        let header = match name.as_str() {
            "user-agent" => &mut agent,
            "x-stainless-os" => &mut system,
            HEADER => &mut ours,
            "x-codex-turn-metadata" => &mut codex,
            "x-gemini-api-privileged-user-id" => &mut gemini,
            _ if extra.contains(name) => &mut theirs,
            _ => continue,
        };
        header.note(value.as_bytes());
    }
    let software = Software::of(agent.value().unwrap_or_default(), system.value());
    let in_header = |kind, header: Once<'_>| device(identity, kind, header.value()?);
    let found = in_header(software.device_kind(), ours)
        .or_else(|| in_header(software.device_kind(), theirs))
        .or_else(|| device(identity, DeviceKind::Codex, installation_id(codex.value()?)?.as_bytes()))
        .or_else(|| in_header(DeviceKind::GeminiCli, gemini));
    let path = head.uri.path();
    let sent = match found {
        _ if route == Route::OpenReading => SentDevice::SideCall,
        Some(device) => SentDevice::Id(device),
        None if route == Route::Reading || SIDE_CALLS.contains(&path) => SentDevice::SideCall,
        None if head.method == Method::POST && path.ends_with("/v1/messages") => SentDevice::InBody,
        None => SentDevice::Missing,
    };
    (software, sent)
}

/// `None`: the body did not come to its end.
pub fn in_body(end: Option<&BodyEnd>, identity: &Identity) -> SentDevice {
    let found = end.and_then(BodyEnd::device_id).and_then(|id| device(identity, DeviceKind::ClaudeCode, id.as_bytes()));
    found.map_or(SentDevice::Missing, SentDevice::Id)
}

fn device(identity: &Identity, kind: DeviceKind, id: &[u8]) -> Option<Device> {
    (ID_BYTES.contains(&id.len()) && id.iter().all(u8::is_ascii_graphic)).then(|| identity.device(kind, id))
}

fn installation_id(json: &[u8]) -> Option<Cow<'_, str>> {
    #[derive(Deserialize)]
    struct Turn<'a> {
        #[serde(borrow)]
        installation_id: Cow<'a, str>,
    }
    serde_json::from_slice::<Turn<'_>>(json).ok().map(|turn| turn.installation_id)
}
