//! Carrying an admitted request to the gateway, and its answer back.

mod frames;
mod location;
mod reply;
mod request_head;
mod response_head;
mod tunnel;

use std::future::poll_fn;
use std::pin::pin;
use std::rc::Rc;
use std::task::Poll;
use std::time::Instant;

use http::header::LOCATION;
use http::request::Parts;
use http::{Method, Response, StatusCode, Version};

pub use reply::Reply;
use request_head::RequestHead;
pub use tunnel::Tunnel;

use crate::gateway::{GatewayConnection, Upload};
use crate::http1::{HeaderCase, ResponseHead};
use crate::keys::asks_for_websocket;
use crate::refusal::Refusal;
use crate::worker::InFlightRequest;

/// The gateway's response, of which only the head has been read. Dropping it closes the connection.
pub struct GatewayResponse {
    pub head: ResponseHead,
    connection: Box<GatewayConnection>,
}

/// A request that has a connection to the gateway. Dropping it closes the connection.
pub struct Exchange {
    connection: Box<GatewayConnection>,
    is_websocket: bool,
    began: Instant,
}

impl Exchange {
    pub async fn begin(
        in_flight: &InFlightRequest,
        head: &Parts,
        header_case: HeaderCase,
        upload: &mut Upload,
    ) -> Result<Self, Refusal> {
        let (worker, began) = (in_flight.context.worker(), Instant::now());
        worker.metrics.added.record(began - in_flight.context.started);
        let websocket = upload.length() == Some(0) && asks_for_websocket(head);
        let connection = in_flight.unless_cut(pin!(worker.pool.lease())).await?;
        let request = RequestHead { head, header_case, length: upload.length(), websocket };
        upload.begin(request.encode(&in_flight.context, worker.pool.target_of(&connection))?);
        Ok(Self { connection, is_websocket: websocket, began })
    }

    /// Sends all but the end of a body that is held. Whatever the gateway answers meanwhile stays unread.
    pub async fn send_until_held(&mut self, in_flight: &InFlightRequest, upload: &mut Upload) -> Result<(), Refusal> {
        poll_fn(|cx| {
            in_flight.check_cut(cx)?;
            self.connection.send(cx, upload, &in_flight.moved)?;
            if upload.is_held() { Poll::Ready(Ok(())) } else { Poll::Pending }
        })
        .await
    }

    /// Sends the request once, and waits for the head of its response.
    pub async fn response(
        mut self,
        in_flight: &InFlightRequest,
        head: &Parts,
        upload: &mut Upload,
    ) -> Result<GatewayResponse, Refusal> {
        let response = poll_fn(|cx| {
            in_flight.check_cut(cx)?;
            self.connection.poll_exchange(cx, upload, head.method == Method::HEAD, &in_flight.moved)
        });
        let response = response.await?;
        in_flight.context.worker().metrics.gateway.record(self.began.elapsed());
        in_flight.moved.set(true);
        let is_websocket =
            || self.is_websocket && response.items("upgrade").map(<[u8]>::to_ascii_lowercase).eq([b"websocket"]);
        if response.status == StatusCode::SWITCHING_PROTOCOLS && !is_websocket() {
            return Err(Refusal::GatewayUnreachable);
        }
        Ok(GatewayResponse { head: response, connection: self.connection })
    }
}

impl GatewayResponse {
    /// It takes the request's headers, to fill their allocation again.
    pub fn relay(self, in_flight: &Rc<InFlightRequest>, request: &mut Parts, upload: Upload) -> Response<Reply> {
        let (Self { head, connection }, worker) = (self, in_flight.context.worker());
        let location = head.fields().find(|(name, _)| name.eq_ignore_ascii_case(b"location"));
        let location = location.and_then(|(_, value)| {
            location::rewrite(value, request, &in_flight.context, worker.pool.target_of(&connection))
        });
        let header_cases = (request.version < Version::HTTP_2).then_some(&worker.header_cases);
        let mut response = response_head::convert(&head, std::mem::take(&mut request.headers), header_cases);
        if let Some(location) = location {
            response.headers_mut().insert(LOCATION, location);
        }
        response.map(|()| match head.status {
            StatusCode::SWITCHING_PROTOCOLS => Reply::Tunnel(Tunnel::new(connection, Rc::clone(in_flight))),
            _ => Reply::relay(connection, upload, Rc::clone(in_flight), request.version),
        })
    }
}
