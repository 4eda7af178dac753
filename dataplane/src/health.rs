//! `HEALTH_PATH` on the proxy's port, for whatever asks.

use std::io;
use std::time::Duration;

use bytes::Bytes;
use http::header::CONTENT_TYPE;
use http::request::Parts;
use http::{HeaderValue, Method, Response};
use sentinel_shared::key::Gateway;
use tokio::io::AsyncWriteExt;
use tokio::time::timeout;

use crate::config::Config;
use crate::keys::PresentedKeys;
use crate::refusal::{Refusal, cors};
use crate::socket::Socket;

const BODY: &str = r#"{"status":"ok"}"#;
/// How long a probe that has sent its first line gets to send the rest of a proper head.
const REST_OF_HEAD: Duration = Duration::from_millis(300);
const MAX_PROBE_BYTES: usize = 4096;

pub fn answer(config: &Config, head: &Parts, found: &Result<PresentedKeys<'_>, Refusal>) -> Option<Response<Bytes>> {
    let is_probe =
        config.health_path.as_ref()?.path() == head.uri.path() && matches!(head.method, Method::GET | Method::HEAD);
    // With a key, this is LiteLLM's own check of its models.
    let is_gateways =
        config.common.identity.gateway() == Gateway::LiteLlm && !found.as_ref().is_ok_and(PresentedKeys::is_empty);
    (is_probe && !is_gateways).then(|| {
        let mut response = Response::new(Bytes::from_static(BODY.as_bytes()));
        response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
        cors::allow(&head.headers, response.headers_mut());
        response
    })
}

/// Whether a connection's first bytes ask for the health path.
pub fn begins_probe(config: &Config, start: &[u8]) -> bool {
    let target = start.strip_prefix(b"GET ").or_else(|| start.strip_prefix(b"HEAD "));
    let rest =
        target.zip(config.health_path.as_ref()).and_then(|(target, path)| target.strip_prefix(path.path().as_bytes()));
    rest.is_some_and(|rest| rest.first().is_none_or(|byte| b" ?\r\n".contains(byte)))
}

/// Answers a probe that hyper would not: one without a version or a blank line, as a shell one-liner
/// or an old load balancer sends it. `always` answers a proper one too. Returns whether it answered.
pub async fn answer_minimal_probe(socket: &mut Socket, always: bool) -> io::Result<bool> {
    let is_head = socket.peek(1).await?.starts_with(b"HEAD");
    let is_proper = async {
        let mut length = 0;
        while let Ok(start) = socket.peek(length + 1).await {
            length = start.len();
            match httparse::Request::new(&mut [httparse::EMPTY_HEADER; 100]).parse(start) {
                Ok(status) if status.is_partial() && length < MAX_PROBE_BYTES => {}
                parsed => return parsed.is_ok(),
            }
        }
        false
    };
    if timeout(REST_OF_HEAD, is_proper).await == Ok(true) && !always {
        return Ok(false);
    }
    let head = format!("HTTP/1.0 200 OK\r\ncontent-type: application/json\r\ncontent-length: {}\r\n\r\n", BODY.len());
    socket.write_all([head.as_str(), if is_head { "" } else { BODY }].concat().as_bytes()).await.map(|()| true)
}
