//! Asking the gateway whether a value is a key at all, so that placeholders, console logins and
//! random strings never become bindings.

use std::cell::Cell;
use std::future::poll_fn;
use std::rc::Rc;
use std::sync::Once;
use std::time::Duration;

use http::request::Parts;
use http::uri::PathAndQuery;
use http::{HeaderName, HeaderValue, Method, StatusCode};
use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use sentinel_shared::key::{Gateway, Malformed};
use sentinel_shared::notice::Notice;
use tokio::time::timeout;

use crate::config::Config;
use crate::gateway::{GatewayConnection, Target, Upload};
use crate::http1::{ResponseHead, write_field};
use crate::keys::{CheckResult, PresentedKey, is_success};
use crate::refusal::{BadKeys, BadRequestKind, Refusal};
use crate::worker::{ForwardedHeaders, RequestContext, Worker};

const TIMEOUT: Duration = Duration::from_secs(15);
/// Reading the list of models to its end saves the connection.
const DRAIN_TIMEOUT: Duration = Duration::from_secs(1);
/// Names the installation that asks, so that one which is its own gateway finds out.
static ASKED_BY: HeaderName = HeaderName::from_static("x-sentinel-check");

pub async fn ask(context: &RequestContext, head: &Parts, presented: &PresentedKey<'_>) -> Result<CheckResult, Refusal> {
    let worker = context.worker();
    let (config, metrics) = (&worker.services.config, &worker.metrics);
    let Some(path) = &config.key_check_path else { return Ok(CheckResult::Accepted) };
    let exchange = async {
        let mut connection = worker.pool.lease().await?;
        let target = worker.pool.target_of(&connection);
        let response =
            question(config, &mut connection, target, path, presented, Some(ForwardedHeaders::of(head, context)))
                .await?;
        if response.status == StatusCode::LOOP_DETECTED && response.items(ASKED_BY.as_str()).next().is_some() {
            worker.services.notices.raise(Notice::GatewayIsSentinel, target.to_string());
            return Err(Refusal::GatewayUnreachable);
        }
        tokio::task::spawn_local(timeout(DRAIN_TIMEOUT, drain(Rc::clone(worker), connection)));
        Ok(response)
    };
    let response = timeout(TIMEOUT, exchange).await.unwrap_or(Err(Refusal::GatewayUnreachable));
    let response = response.inspect_err(|_| metrics.key_checks_failed.increment(1))?;

    let result = match response.status {
        StatusCode::UNAUTHORIZED => CheckResult::Rejected,
        _ if is_success(&response) => CheckResult::Accepted,
        StatusCode::FORBIDDEN if config.common.identity.gateway() == Gateway::LiteLlm => CheckResult::Limited,
        StatusCode::BAD_REQUEST | StatusCode::FORBIDDEN => CheckResult::Declined,
        _ => CheckResult::Failed,
    };
    match result {
        CheckResult::Accepted => {
            metrics.keys.increment(1);
            warn_of_wrong_gateway(presented);
        }
        CheckResult::Rejected => metrics.not_keys.increment(1),
        _ => metrics.key_checks_unclear.increment(1),
    }
    Ok(result)
}

/// Sends the value alone: as a Bearer token, and in the other places that it came in.
pub async fn question(
    config: &Config,
    connection: &mut GatewayConnection,
    target: &Target,
    path: &PathAndQuery,
    presented: &PresentedKey<'_>,
    forwarded: Option<ForwardedHeaders>,
) -> Result<ResponseHead, Refusal> {
    let (value, mut request) = (presented.key.expose_spelling(), Vec::new());
    // A query can carry bytes that a header cannot.
    HeaderValue::from_bytes(value).map_err(|_| Refusal::MalformedKey(BadKeys::One(Malformed::Control)))?;
    let path = config.carriers.parameters(presented.places).fold(path.to_string(), |path, name| {
        format!(
            "{path}{}{name}={}",
            if path.contains('?') { '&' } else { '?' },
            percent_encode(value, NON_ALPHANUMERIC)
        )
    });
    let path = path.parse().map_err(|_| Refusal::BadRequest(BadRequestKind::LongKey))?;
    target.write_request_line(&Method::GET, &path, &mut request).map_err(Refusal::BadRequest)?;
    let host =
        forwarded.as_ref().map_or(&target.authority, |forwarded| forwarded.host_for(target, config.preserve_host));
    write_field(&mut request, b"host", host.as_bytes());
    write_field(&mut request, b"user-agent", concat!("key-ip-sentinel/", env!("CARGO_PKG_VERSION")).as_bytes());
    write_field(&mut request, ASKED_BY.as_ref(), config.common.identity.namespace().as_bytes());
    for (name, scheme) in
        [(&http::header::AUTHORIZATION, "Bearer ")].into_iter().chain(config.carriers.headers(presented.places))
    {
        write_field(&mut request, name.as_ref(), &[scheme.as_bytes(), value].concat());
    }
    forwarded.inspect(|forwarded| forwarded.write(&mut request));
    request.extend(b"\r\n");
    let mut upload = Upload::new(None, 0);
    upload.begin(request);
    poll_fn(|cx| connection.poll_exchange(cx, &mut upload, false, &Cell::new(false))).await
}

/// The answer to a question of this installation's own, which has come round in a circle.
pub fn comes_from_us(config: &Config, head: &Parts) -> Option<http::Response<bytes::Bytes>> {
    let asker = head.headers.get(&ASKED_BY).filter(|asker| **asker == config.common.identity.namespace())?;
    let answer = http::Response::builder().status(StatusCode::LOOP_DETECTED).header(&ASKED_BY, asker);
    answer.body(bytes::Bytes::new()).ok()
}

async fn drain(worker: Rc<Worker>, mut connection: Box<GatewayConnection>) {
    while let Some(Ok(_)) = poll_fn(|cx| connection.poll_frame(cx)).await {}
    worker.pool.give_back(connection);
}

fn warn_of_wrong_gateway(presented: &PresentedKey<'_>) {
    static WARNED: Once = Once::new();
    if presented.key.suggests_wrong_gateway() {
        WARNED.call_once(|| {
            tracing::warn!(
                "the gateway accepted a key that is under 16 characters by New API's rules, so different keys may \
                 share one binding: GATEWAY may be wrong (litellm and generic use the whole key)"
            );
        });
    }
}
