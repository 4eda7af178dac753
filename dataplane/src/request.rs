//! What happens to a request. [`handle`] has every step: `admission` decides, and `relay` carries.

use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use bytes::Bytes;
use http::header::{CONNECTION, CONTENT_LENGTH, EXPECT};
use http::request::Parts;
use http::{HeaderValue, Method, Request, Response, StatusCode, Version};
use http_body_util::BodyExt;
use hyper::body::{Body, Incoming};
use sentinel_shared::holder;

use crate::admission::{self, Admitted, Refused};
use crate::gateway::Upload;
use crate::health;
use crate::http1::HeaderCase;
use crate::keys::{is_success, without_passes};
use crate::limits::RateLimitStatus;
use crate::refusal::{Audience, Refusal, cors};
use crate::relay::{self, Reply};
use crate::self_service::{self, Caller};
use crate::services::Services;
use crate::worker::{ClientConnection, ForwardedHeaders, InFlightRequest, Outcome, RequestContext};

/// A refused body up to this size is read and dropped, so that the connection stays usable.
const MAX_DISCARDED_BYTES: u64 = 64 << 10;
const DISCARD_TIMEOUT: Duration = Duration::from_millis(200);

pub async fn handle(
    client: Rc<ClientConnection>,
    request: Request<Incoming>,
    header_case: HeaderCase,
) -> Response<Reply> {
    let (mut head, mut body) = request.into_parts();
    let found = client.worker.services.config.carriers.find(&head).and_then(|found| without_passes(&head, found));
    let context = RequestContext::begin(client, &head, found.as_deref().unwrap_or_default());
    let Services { config, bindings, self_service: calls, .. } = &*context.worker().services;
    if let Some(own) = health::answer(config, &head, &found).or_else(|| admission::comes_from_us(config, &head)) {
        return finish(&context, &head, with_own_body(&head, own), None, !body.is_end_stream());
    }
    if head.uri.path().starts_with(holder::PREFIX)
        && let policy = bindings.cache().policy()
        && policy.self_service
    {
        let own =
            Box::pin(async { self_service::serve(calls, &caller(&context, &head), &head, &mut body, &policy).await })
                .await;
        context.conclude(Outcome::SelfService, Some(own.status()));
        let unread = !Box::pin(discard(&head, body)).await;
        return finish(&context, &head, with_own_body(&head, own), None, unread);
    }

    let Admitted { grant, permit, rate_limit, pending_proof } =
        match admission::admit(&context, &head, &body, &found).await {
            Ok(admitted) => admitted,
            Err(Refused(refusal, rate_limit)) => {
                let unread = !Box::pin(discard(&head, body)).await;
                return finish(&context, &head, refuse(&context, &head, refusal), rate_limit, unread);
            }
        };

    let mut upload = Upload::new(Some(body), config.max_body_bytes);
    let in_flight = InFlightRequest::new(context, grant, permit);
    let mut from_gateway = relay::ask(&in_flight, &head, header_case, &mut upload).await;
    if let Some(pending_proof) =
        pending_proof.filter(|_| from_gateway.as_ref().is_ok_and(|from_gateway| is_success(&from_gateway.head)))
    {
        from_gateway = Box::pin(pending_proof.bind(&in_flight, &head)).await.and(from_gateway);
    }
    drop(found);
    let unread = upload.is_unread();
    let response = match from_gateway {
        Ok(from_gateway) => from_gateway.relay(&in_flight, &mut head, upload),
        Err(refusal) => refuse(&in_flight.context, &head, refusal),
    };
    in_flight.context.conclude(in_flight.grant.borrow().outcome, Some(response.status()));
    finish(&in_flight.context, &head, response, rate_limit, unread)
}

fn refuse(context: &RequestContext, head: &Parts, refusal: Refusal) -> Response<Reply> {
    let (outcome, response) = if cors::is_preflight(head) {
        (Outcome::Preflight, cors::preflight(&head.headers))
    } else {
        let policy = context.worker().services.bindings.cache().policy();
        let key = context.refused_key.get().filter(|_| policy.self_service);
        let help_url = key.and_then(|key| self_service::help_url(&caller(context, head), key, refusal));
        let audience = Audience { address: context.address, policy: &policy, help_url: help_url.as_deref() };
        (Outcome::Refused(refusal), refusal.response(&audience, context.id, &head.headers))
    };
    context.conclude(outcome, Some(response.status()));
    with_own_body(head, response)
}

fn caller<'a>(context: &'a RequestContext, head: &Parts) -> Caller<'a> {
    let common = &context.worker().services.config.common;
    Caller {
        address: context.address,
        address_known: context.address_known,
        unix_millis: context.unix_millis,
        base_url: common.public_url.clone().or_else(|| ForwardedHeaders::of(head, context).base_url()),
        identity: &common.identity,
    }
}

fn with_own_body(head: &Parts, mut response: Response<Bytes>) -> Response<Reply> {
    // Over HTTP/2, hyper would send the body.
    if head.method == Method::HEAD {
        let length = std::mem::take(response.body_mut()).len();
        response.headers_mut().insert(CONTENT_LENGTH, length.into());
    }
    response.map(Reply::Own)
}

/// The last step of every response, the gateway's or our own. `unread`: the client is still uploading.
fn finish(
    context: &RequestContext,
    head: &Parts,
    mut response: Response<Reply>,
    rate_limit: Option<RateLimitStatus>,
    unread: bool,
) -> Response<Reply> {
    if let Some(rate_limit) = rate_limit {
        rate_limit.write(response.headers_mut());
    }
    let services = &context.worker().services;
    let closing = unread || services.stopping.load(Relaxed) || services.crowded.load(Relaxed);
    if closing && head.version < Version::HTTP_2 && response.status() != StatusCode::SWITCHING_PROTOCOLS {
        context.client.left_unread.set(unread);
        response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
    }
    response
}

/// Whether the whole body was read. Reading would invite the upload of a client that waits for
/// `100 Continue`.
async fn discard(head: &Parts, mut body: Incoming) -> bool {
    let small = body.size_hint().upper().is_some_and(|length| length <= MAX_DISCARDED_BYTES);
    if body.is_end_stream() || !small || head.headers.contains_key(EXPECT) {
        return body.is_end_stream();
    }
    let reading = async { while !body.is_end_stream() && matches!(body.frame().await, Some(Ok(_))) {} };
    tokio::time::timeout(DISCARD_TIMEOUT, reading).await.is_ok()
}
