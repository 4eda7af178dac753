//! One HTTP/1.1 connection to a gateway.
//!
//! It has no task of its own: the request that holds it drives it. That spares a switch between
//! tasks for every message, and when a client hangs up, dropping its request closes the connection.

use std::cell::Cell;
use std::task::{Context, Poll, ready};
use std::time::Instant;

use bytes::Bytes;
use hyper::body::Frame;

use super::{Stream, Upload};
use crate::http1::{Broken, Reader, ResponseHead};
use crate::refusal::Refusal;

pub struct GatewayConnection {
    reader: Reader<Stream>,
    pub(super) opened: Instant,
    /// Its place in `DOWNSTREAM_URL`.
    pub(super) gateway: usize,
}

impl GatewayConnection {
    pub(super) fn new(stream: Stream, gateway: usize) -> Box<Self> {
        Box::new(Self { reader: Reader::new(stream), opened: Instant::now(), gateway })
    }

    /// Sends what can be sent now. `moved` is set when some of the body has passed.
    pub fn send(&mut self, cx: &mut Context<'_>, upload: &mut Upload, moved: &Cell<bool>) -> Result<(), Refusal> {
        upload.send(cx, &mut self.reader.stream, moved)
    }

    /// Sends until the head of the answer has come, which may be before the upload has ended.
    pub fn poll_exchange(
        &mut self,
        cx: &mut Context<'_>,
        upload: &mut Upload,
        to_head_request: bool,
        moved: &Cell<bool>,
    ) -> Poll<Result<ResponseHead, Refusal>> {
        self.send(cx, upload, moved)?;
        Poll::Ready(ready!(self.reader.poll_head(cx, to_head_request)).map_err(|cause| {
            tracing::debug!(%cause, "no response from the gateway");
            Refusal::GatewayUnreachable
        }))
    }

    pub fn poll_frame(&mut self, cx: &mut Context<'_>) -> Poll<Option<Result<Frame<Bytes>, Broken>>> {
        self.reader.poll_frame(cx)
    }

    pub fn is_at_end(&self) -> bool {
        self.reader.is_at_end()
    }

    pub fn remaining(&self) -> Option<u64> {
        self.reader.remaining()
    }

    /// After a 101.
    pub fn into_stream(self) -> Stream {
        self.reader.stream
    }

    pub(super) fn is_reusable(&mut self) -> bool {
        self.reader.is_reusable()
    }
}
