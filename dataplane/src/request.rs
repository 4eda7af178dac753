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
use sentinel_shared::device::SentDevice;
use sentinel_shared::holder;

use crate::admission::{self, Admission, Admitted, PendingProof, Refused};
use crate::bindings::Lookup;
use crate::gateway::Upload;
use crate::http1::HeaderCase;
use crate::keys::{PresentedKeys, is_success, without_passes};
use crate::limits::RateLimitStatus;
use crate::refusal::{Audience, BadRequestKind, Refusal, cors};
use crate::relay::{Exchange, GatewayResponse, Reply};
use crate::self_service::{self, Caller};
use crate::services::Services;
use crate::worker::{ClientConnection, ForwardedHeaders, InFlightRequest, Outcome, RequestContext};
use crate::{devices, health};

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

    let admission = match admission::admit(&context, &head, body.size_hint().lower(), &found, context.started).await {
        Ok(admission) => admission,
        Err(Refused(refusal, rate_limit)) => {
            let unread = !Box::pin(discard(&head, body)).await;
            return finish(&context, &head, refuse(&context, &head, refusal), rate_limit, unread);
        }
    };

    let (mut upload, mut rate_limit) = (Upload::new(Some(body), config.max_body_bytes), None);
    let in_flight = InFlightRequest::new(context);
    let forwarding =
        Forwarding { in_flight: &in_flight, head: &head, upload: &mut upload, rate_limit: &mut rate_limit };
    let from_gateway = forwarding.run(admission, header_case, &found).await;
    drop(found);
    let unread = upload.is_unread();
    let response = match from_gateway {
        Ok(from_gateway) => from_gateway.relay(&in_flight, &mut head, upload),
        Err(refusal) => refuse(&in_flight.context, &head, refusal),
    };
    in_flight.context.conclude(in_flight.grant.borrow().outcome, Some(response.status()));
    finish(&in_flight.context, &head, response, rate_limit, unread)
}

/// From a request's admission to the head of the gateway's response.
struct Forwarding<'r> {
    in_flight: &'r InFlightRequest,
    head: &'r Parts,
    upload: &'r mut Upload,
    rate_limit: &'r mut Option<RateLimitStatus>,
}

impl Forwarding<'_> {
    async fn run<'a>(
        mut self,
        admission: Admission<'a>,
        header_case: HeaderCase,
        found: &'a Result<PresentedKeys<'a>, Refusal>,
    ) -> Result<GatewayResponse, Refusal> {
        let (in_flight, head) = (self.in_flight, self.head);
        let (mut pending_proof, time_for_body) = match admission {
            Admission::Admitted(admitted) => (self.take_on(admitted), None),
            Admission::NeedsBody(time) => (None, Some(time)),
        };
        if in_flight.context.device.get() == SentDevice::InBody {
            self.upload.watch_end(time_for_body.is_some());
        }
        let mut exchange = Exchange::begin(in_flight, head, header_case, self.upload).await?;
        if let Some(time) = time_for_body {
            pending_proof = Box::pin(self.admit_by_body(&mut exchange, time, found)).await?;
        }
        let response = exchange.response(in_flight, head, self.upload).await;
        self.read_device();
        let response = response?;
        if let Some(pending_proof) = pending_proof.filter(|_| is_success(&response.head)) {
            Box::pin(pending_proof.bind(in_flight, head)).await?;
        }
        Ok(response)
    }

    async fn admit_by_body<'a>(
        &mut self,
        exchange: &mut Exchange,
        time: Duration,
        found: &'a Result<PresentedKeys<'a>, Refusal>,
    ) -> Result<Option<Box<PendingProof<'a>>>, Refusal> {
        let sending = tokio::time::timeout(time, exchange.send_until_held(self.in_flight, self.upload));
        sending.await.map_err(|_| Refusal::BadRequest(BadRequestKind::Body))??;
        self.read_device();
        match admission::admit(&self.in_flight.context, self.head, 0, found, std::time::Instant::now()).await {
            Ok(Admission::Admitted(admitted)) => Ok(self.take_on(admitted)),
            Ok(Admission::NeedsBody(_)) => Err(Refusal::DeviceRequired),
            Err(Refused(refusal, rate_limit)) => {
                *self.rate_limit = rate_limit;
                Err(refusal)
            }
        }
    }

    fn take_on<'a>(&mut self, admitted: Admitted<'a>) -> Option<Box<PendingProof<'a>>> {
        (*self.in_flight.grant.borrow_mut(), *self.rate_limit) = (admitted.grant, admitted.rate_limit);
        admitted.pending_proof
    }

    fn read_device(&mut self) {
        let context = &self.in_flight.context;
        if context.device.get() == SentDevice::InBody {
            let identity = &context.worker().services.config.common.identity;
            context.found_device(devices::in_body(self.upload.release().as_ref(), identity));
        }
    }
}

fn refuse(context: &RequestContext, head: &Parts, refusal: Refusal) -> Response<Reply> {
    let (outcome, response) = if cors::is_preflight(head) {
        (Outcome::Preflight, cors::preflight(&head.headers))
    } else {
        let cache = context.worker().services.bindings.cache();
        let (policy, key) = (cache.policy(), context.refused_key.get());
        let help_url = key
            .filter(|_| policy.self_service)
            .and_then(|key| self_service::help_url(&caller(context, head), key, context.device.get().id(), refusal));
        let banned = key.filter(|_| refusal == Refusal::KeyBanned).map(|key| cache.last_known(key));
        let banned = banned.as_ref().and_then(Lookup::binding);
        let audience = Audience { address: context.address, policy: &policy, help_url: help_url.as_deref(), banned };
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
