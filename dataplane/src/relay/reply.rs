//! A response's body: a few bytes of our own, or the gateway's, relayed piece by piece.

use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use http::Version;
use hyper::body::{Body, Frame, SizeHint};

use super::Tunnel;
use crate::gateway::{GatewayConnection, Upload};
use crate::worker::InFlightRequest;

/// Makes hyper abort the response, so that the client never takes a part for the whole.
#[derive(Debug, thiserror::Error)]
#[error("the response was cut short")]
pub struct CutShort;

pub enum Reply {
    Own(Bytes),
    Relayed(Relay),
    /// No body. The connection takes this out, and runs it once hyper lets go of the socket.
    Tunnel(Tunnel),
}

pub struct Relay {
    /// Gone once the body has ended or failed. Dropping it closes the gateway's connection.
    connection: Option<Box<GatewayConnection>>,
    /// A request that was answered before it was sent whole.
    upload: Option<Box<Upload>>,
    failed: bool,
    in_flight: Rc<InFlightRequest>,
}

impl Reply {
    pub(super) fn relay(
        connection: Box<GatewayConnection>,
        upload: Upload,
        in_flight: Rc<InFlightRequest>,
        version: Version,
    ) -> Self {
        if version == Version::HTTP_10 {
            in_flight.context.client.connection_state.close_is_error.set(true);
        }
        let upload = (!upload.is_sent()).then(|| Box::new(upload));
        let mut relay = Relay { connection: Some(connection), upload, failed: false, in_flight };
        relay.finish_at_end();
        Self::Relayed(relay)
    }
}

impl Relay {
    fn poll_frame(&mut self, cx: &mut Context<'_>) -> Poll<Option<Result<Frame<Bytes>, CutShort>>> {
        let Some(connection) = &mut self.connection else { return Poll::Ready(self.failed.then_some(Err(CutShort))) };
        let may_go_on = self.in_flight.check_cut(cx).is_ok()
            && self.upload.as_mut().is_none_or(|upload| connection.send(cx, upload, &self.in_flight.moved).is_ok());
        let frame = if may_go_on { ready!(connection.poll_frame(cx)).transpose().ok() } else { None };
        let Some(frame) = frame else {
            (self.connection, self.failed) = (None, true);
            // An error would make hyper drop what it has not yet written. One more turn sends that.
            cx.waker().wake_by_ref();
            return Poll::Pending;
        };
        self.in_flight.moved.set(true);
        self.finish_at_end();
        Poll::Ready(frame.map(Ok))
    }

    /// hyper asks for nothing after the last byte of a known length, or after trailers.
    fn finish_at_end(&mut self) {
        let Some(connection) = self.connection.take_if(|connection| connection.is_at_end()) else { return };
        self.in_flight.context.client.connection_state.close_is_error.set(false);
        if self.upload.as_ref().is_none_or(|upload| upload.is_sent()) {
            self.in_flight.context.worker().pool.give_back(connection);
        }
    }
}

impl Body for Reply {
    type Data = Bytes;
    type Error = CutShort;

    fn poll_frame(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Result<Frame<Bytes>, CutShort>>> {
        match self.get_mut() {
            Self::Own(body) => Poll::Ready((!body.is_empty()).then(|| Ok(Frame::data(std::mem::take(body))))),
            Self::Relayed(relay) => relay.poll_frame(cx),
            Self::Tunnel(_) => Poll::Ready(None),
        }
    }

    fn is_end_stream(&self) -> bool {
        match self {
            Self::Own(body) => body.is_empty(),
            Self::Relayed(relay) => relay.connection.is_none() && !relay.failed,
            Self::Tunnel(_) => true,
        }
    }

    fn size_hint(&self) -> SizeHint {
        let length = match self {
            Self::Own(body) => Some(body.len() as u64),
            Self::Relayed(Relay { connection: Some(connection), .. }) => connection.remaining(),
            _ => self.is_end_stream().then_some(0),
        };
        length.map(SizeHint::with_exact).unwrap_or_default()
    }
}
