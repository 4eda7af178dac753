//! A WebSocket after its 101: bytes copied both ways, unchanged.

use std::cell::Cell;
use std::future::poll_fn;
use std::io;
use std::pin::pin;
use std::rc::Rc;
use std::task::Poll;
use std::time::{Duration, Instant};

use bytes::Bytes;
use futures_util::future::{Either, select};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, split};

use super::frames::Frames;
use crate::gateway::GatewayConnection;
use crate::worker::InFlightRequest;

const BUFFER_BYTES: usize = 8 << 10;
/// Once one side has closed, how long the other gets for its last frames.
const CLOSING_TIME: Duration = Duration::from_millis(500);
/// During a drain, a WebSocket that has had no message for this long is closed. Pings do not count.
const IDLE_IN_A_DRAIN: Duration = Duration::from_secs(30);
/// A close frame with the code 1001, "going away". Towards a server it must be masked.
const FAREWELL_TO_CLIENT: &[u8] = &[0x88, 0x02, 0x03, 0xe9];
const FAREWELL_TO_GATEWAY: &[u8] = &[0x88, 0x82, 0, 0, 0, 0, 0x03, 0xe9];

pub struct Tunnel {
    connection: Box<GatewayConnection>,
    in_flight: Rc<InFlightRequest>,
}

/// What the two directions share.
struct Traffic<'a> {
    in_flight: &'a InFlightRequest,
    last_message: Cell<Instant>,
    leaving: Cell<bool>,
}

impl Tunnel {
    pub(super) fn new(connection: Box<GatewayConnection>, in_flight: Rc<InFlightRequest>) -> Self {
        Self { connection, in_flight }
    }

    /// A tunnel that is cut short just closes. With no close frame, that is an error to the client.
    pub async fn run(self, client: impl AsyncRead + AsyncWrite, from_client: Bytes) -> io::Result<()> {
        let traffic =
            Traffic { in_flight: &self.in_flight, last_message: Instant::now().into(), leaving: false.into() };
        let relay = async {
            let ((client_in, client_out), (gateway_in, gateway_out)) =
                (split(client), split(self.connection.into_stream()));
            let up = pin!(traffic.copy(from_client.as_ref().chain(client_in), gateway_out, FAREWELL_TO_GATEWAY));
            let down = pin!(traffic.copy(gateway_in, client_out, FAREWELL_TO_CLIENT));
            let (first, rest) = match select(up, down).await {
                Either::Left((first, down)) => (first, Either::Left(down)),
                Either::Right((first, up)) => (first, Either::Right(up)),
            };
            first?;
            tokio::time::timeout(CLOSING_TIME, rest).await?
        };
        self.in_flight.unless_cut(pin!(async { Ok(relay.await) })).await.unwrap_or(Ok(()))
    }
}

impl Traffic<'_> {
    async fn copy(
        &self,
        mut from: impl AsyncRead + Unpin,
        mut to: impl AsyncWrite + Unpin,
        farewell: &[u8],
    ) -> io::Result<()> {
        let (mut buffer, mut frames) = (Vec::with_capacity(BUFFER_BYTES), Frames::default());
        loop {
            buffer.clear();
            let read = tokio::select! {
                biased;
                () = self.time_to_leave(), if frames.is_between_frames() => break,
                read = from.read_buf(&mut buffer) => read,
            };
            // After a reset too, what was read before it is still delivered.
            if !matches!(read, Ok(1..)) {
                return to.shutdown().await;
            }
            self.in_flight.moved.set(true);
            if frames.feed(&buffer) {
                self.last_message.set(Instant::now());
            }
            to.write_all(&buffer).await?;
            to.flush().await?;
        }
        to.write_all(farewell).await?;
        to.flush().await?;
        // Closing over the peer's own close frame, or a ping before it, would reset the connection.
        let _ = tokio::time::timeout(CLOSING_TIME, tokio::io::copy(&mut from, &mut tokio::io::sink())).await;
        to.shutdown().await
    }

    /// It needs no waker: during a drain, the watchdog has the tunnel polled.
    fn time_to_leave(&self) -> impl Future<Output = ()> {
        poll_fn(|_| {
            let is_idle = self.in_flight.is_draining() && self.last_message.get().elapsed() >= IDLE_IN_A_DRAIN;
            self.leaving.update(|leaving| leaving || is_idle);
            if self.leaving.get() { Poll::Ready(()) } else { Poll::Pending }
        })
    }
}
