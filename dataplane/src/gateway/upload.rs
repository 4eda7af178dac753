//! A request on its way to the gateway: its head, and then its body as it arrives.

use std::cell::Cell;
use std::io;
use std::mem::replace;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::buf::Chain;
use bytes::{Buf, Bytes};
use hyper::body::{Body, Incoming};
use tokio::io::AsyncWrite;
use tokio_util::io::poll_write_buf;

use crate::devices::BodyEnd;
use crate::refusal::{BadRequestKind, Refusal};

const BROKE_OFF: Refusal = Refusal::BadRequest(BadRequestKind::Body);
const CHUNK_END: &[u8] = b"\r\n";
/// The same, and then the end of the body.
const LAST_CHUNK: &[u8] = b"\r\n0\r\n\r\n";

/// Data, with a chunk's size before it and its line end after it.
type Piece = Chain<Chain<Bytes, Bytes>, &'static [u8]>;

fn plain(data: Bytes) -> Piece {
    Bytes::new().chain(data).chain(b"".as_slice())
}

fn chunk(data: Bytes, end: &'static [u8]) -> Piece {
    Bytes::from(format!("{:x}\r\n", data.len())).chain(data).chain(end)
}

pub struct Upload {
    /// Gone once all of it has been read.
    body: Option<Incoming>,
    /// What the head announces. `None`: chunks.
    length: Option<u64>,
    read: u64,
    limit: u64,
    unsent: Piece,
    state: State,
    watch: Option<Box<Watch>>,
}

/// For a body whose end may name its device.
#[derive(Default)]
struct Watch {
    end: BodyEnd,
    /// The last piece is not sent until [`Upload::release`], so that no model can run before.
    is_holding: bool,
    /// The latest chunk of a body whose length is not known, which may turn out to be its last.
    held_chunk: Bytes,
    /// The gateway has closed. The rest is still read, to find out who may see its answer.
    is_unwanted: bool,
}

#[derive(PartialEq)]
enum State {
    Sending,
    Sent,
    /// A gateway that refuses an upload answers and closes, and that answer is still to be read.
    Refused,
}

impl Upload {
    pub fn new(body: Option<Incoming>, limit: u64) -> Self {
        let body = body.filter(|body| !body.is_end_stream());
        let length = body.as_ref().map_or(Some(0), |body| body.size_hint().exact());
        Self { body, length, read: 0, limit, unsent: plain(Bytes::new()), state: State::Sending, watch: None }
    }

    pub fn watch_end(&mut self, is_holding: bool) {
        self.watch = Some(Box::new(Watch { is_holding, ..Watch::default() }));
    }

    /// All of the body has been read, and its end waits.
    pub fn is_held(&self) -> bool {
        self.body.is_none() && self.watch.as_ref().is_some_and(|watch| watch.is_holding)
    }

    /// Lets the end go, and returns it if it has been read.
    pub fn release(&mut self) -> Option<BodyEnd> {
        let watch = self.watch.take()?;
        if watch.is_unwanted {
            self.state = State::Refused;
        }
        self.body.is_none().then_some(watch.end)
    }

    /// What the head must announce. `None`: chunks.
    pub fn length(&self) -> Option<u64> {
        self.length
    }

    pub fn begin(&mut self, head: Vec<u8>) {
        self.unsent = plain(head.into());
    }

    /// The client has more of its body to send.
    pub fn is_unread(&self) -> bool {
        self.body.is_some()
    }

    pub fn is_sent(&self) -> bool {
        self.state == State::Sent
    }

    /// Goes as far as it can, and has the task woken when it can go on. An error is the client's doing.
    pub(super) fn send(
        &mut self,
        cx: &mut Context<'_>,
        to: &mut (impl AsyncWrite + Unpin),
        moved: &Cell<bool>,
    ) -> Result<(), Refusal> {
        while self.state == State::Sending && !self.is_held() {
            let mut written = Poll::Ready(Ok(()));
            if self.watch.as_ref().is_none_or(|watch| !watch.is_unwanted) {
                written = self.poll_write(cx, to);
            }
            if let (Poll::Ready(Err(_)), Some(watch)) = (&written, self.watch.as_mut().filter(|watch| watch.is_holding))
            {
                (watch.is_unwanted, written) = (true, Poll::Ready(Ok(())));
            }
            match written {
                Poll::Pending => break,
                Poll::Ready(Err(_)) => self.state = State::Refused,
                Poll::Ready(Ok(())) if self.body.is_none() => self.state = State::Sent,
                Poll::Ready(Ok(())) if self.poll_read(cx)?.is_ready() => moved.set(true),
                Poll::Ready(Ok(())) => break,
            }
        }
        Ok(())
    }

    fn poll_write(&mut self, cx: &mut Context<'_>, to: &mut (impl AsyncWrite + Unpin)) -> Poll<io::Result<()>> {
        while self.unsent.has_remaining() {
            if ready!(poll_write_buf(Pin::new(&mut *to), cx, &mut self.unsent))? == 0 {
                return Poll::Ready(Err(io::ErrorKind::WriteZero.into()));
            }
        }
        // Letting go of the last piece lets hyper read the next into the same buffer.
        self.unsent = plain(Bytes::new());
        Pin::new(to).poll_flush(cx)
    }

    fn poll_read(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), Refusal>> {
        let Some(body) = &mut self.body else { return Poll::Ready(Ok(())) };
        let frame = ready!(Pin::new(&mut *body).poll_frame(cx)).transpose().map_err(|_| BROKE_OFF)?;
        // Trailers are dropped: some servers merge them into the headers, where they could carry an
        // unchecked key or a forged address.
        let data = frame.and_then(|frame| frame.into_data().ok());
        self.read += data.as_ref().map_or(0, |data| data.len() as u64);
        if self.read > self.limit {
            return Poll::Ready(Err(Refusal::BodyTooLarge(self.limit)));
        }
        let ended = data.is_none() || self.length == Some(self.read);
        if let (Some(watch), Some(data)) = (&mut self.watch, &data) {
            watch.end.push(data, self.length.map(|length| length.saturating_sub(self.read)));
        }
        let holding = self.watch.as_mut().filter(|watch| watch.is_holding);
        self.unsent = match (self.length, data) {
            (Some(length), Some(data)) if self.read <= length => plain(data),
            (Some(_), _) => return Poll::Ready(Err(BROKE_OFF)),
            (None, Some(data)) if data.is_empty() => plain(data),
            (None, data) => match holding.map(|watch| replace(&mut watch.held_chunk, data.clone().unwrap_or_default()))
            {
                Some(earlier) if earlier.is_empty() && !ended => plain(earlier),
                Some(earlier) if !earlier.is_empty() => chunk(earlier, if ended { LAST_CHUNK } else { CHUNK_END }),
                _ => chunk(data.unwrap_or_default(), CHUNK_END),
            },
        };
        if ended {
            self.body = None;
        }
        Poll::Ready(Ok(()))
    }
}
