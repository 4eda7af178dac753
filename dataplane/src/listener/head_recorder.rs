//! Feeding an HTTP/1 client's bytes to hyper: in small pieces, so that its buffer stays small, and
//! one message at a time, so that each head can be kept as it was spelled.

use std::cell::RefCell;
use std::io::{self, IoSlice};
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, ready};

use hyper::body::{Body, Incoming};
use hyper::rt::{Read, ReadBufCursor, Write};
use tokio::io::{AsyncBufRead, AsyncWrite};

use crate::http1::{Framing, HeaderCase};
use crate::worker::ConnectionState;

/// hyper doubles its buffer whenever a read fills its first 8 KiB, and an open stream would hold on
/// to what its prompt grew. One byte less never triggers that, and unlike `max_buf_size` it does
/// not limit the size of a request's head.
const MAX_READ: usize = 8191;

/// Where in a message the next byte stands.
pub struct Position(RefCell<State>);

enum State {
    /// With what has come of it.
    Head(Vec<u8>),
    /// A whole head, which hyper has yet to parse.
    Parsing(Vec<u8>),
    Body(Framing),
    /// hyper has accepted chunks that we do not. All that it costs is the spelling of later heads.
    Lost,
}

impl Default for Position {
    fn default() -> Self {
        Self(State::Head(Vec::new()).into())
    }
}

impl Position {
    /// Call it for each request that hyper has parsed, before it reads on.
    pub fn take_header_case(&self, body: &Incoming) -> HeaderCase {
        let State::Parsing(head) = self.0.replace(State::Lost) else { return HeaderCase::default() };
        self.0.replace(State::Body(body.size_hint().exact().map_or(Framing::CHUNKED, Framing::length)));
        HeaderCase::new(head)
    }

    /// How many of these bytes belong to the present head or body.
    fn advance(&self, input: &[u8]) -> usize {
        let state = &mut *self.0.borrow_mut();
        if matches!(state, State::Body(framing) if framing.is_done()) {
            *state = State::Head(Vec::new());
        }
        let length = match state {
            State::Head(head) => {
                let end = end_of_head(head, input);
                head.extend_from_slice(&input[..end.unwrap_or(input.len())]);
                if end.is_some() {
                    *state = State::Parsing(std::mem::take(head));
                }
                Some(end.unwrap_or(input.len()))
            }
            State::Body(framing) => framing.feed(input, |_| {}).ok(),
            State::Parsing(_) | State::Lost => None,
        };
        length.unwrap_or_else(|| {
            *state = State::Lost;
            input.len()
        })
    }
}

/// Where the first blank line after some text ends in `input`, which continues `earlier`.
fn end_of_head(earlier: &[u8], input: &[u8]) -> Option<usize> {
    memchr::memchr_iter(b'\n', input).map(|at| at + 1).find(|end| {
        let mut before = earlier.iter().chain(&input[..end - 1]).rev().take(4).peekable();
        before.next_if_eq(&&b'\r');
        let ends_blank_line = before.next() == Some(&b'\n');
        before.next_if_eq(&&b'\r');
        ends_blank_line && before.next().is_some_and(|byte| *byte != b'\n')
    })
}

pub struct HeadRecorder<T> {
    pub io: T,
    position: Rc<Position>,
    connection_state: Rc<ConnectionState>,
    has_ended: bool,
}

impl<T> HeadRecorder<T> {
    pub fn new(io: T, position: Rc<Position>, connection_state: Rc<ConnectionState>) -> Self {
        Self { io, position, connection_state, has_ended: false }
    }
}

impl<T: AsyncBufRead + Unpin> Read for HeadRecorder<T> {
    fn poll_read(self: Pin<&mut Self>, cx: &mut Context<'_>, mut cursor: ReadBufCursor<'_>) -> Poll<io::Result<()>> {
        let recorder = self.get_mut();
        let input = ready!(Pin::new(&mut recorder.io).poll_fill_buf(cx))?;
        if input.is_empty() {
            // hyper takes a half-close for a hang-up. An answer that is ready gets one turn to leave.
            if std::mem::replace(&mut recorder.has_ended, true) {
                return Poll::Ready(Ok(()));
            }
            cx.waker().wake_by_ref();
            return Poll::Pending;
        }
        recorder.connection_state.received();
        let length = recorder.position.advance(&input[..input.len().min(MAX_READ).min(cursor.remaining())]);
        cursor.put_slice(&input[..length]);
        Pin::new(&mut recorder.io).consume(length);
        Poll::Ready(Ok(()))
    }
}

impl<T: AsyncWrite + Unpin> Write for HeadRecorder<T> {
    fn poll_write(mut self: Pin<&mut Self>, cx: &mut Context<'_>, data: &[u8]) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.io).poll_write(cx, data)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        data: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.io).poll_write_vectored(cx, data)
    }

    fn is_write_vectored(&self) -> bool {
        self.io.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.io).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.io).poll_shutdown(cx)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_head_ends_at_its_blank_line_wherever_it_is_split() {
        for head in ["GET / HTTP/1.1\r\nA: b\r\n\r\n", "\r\n\r\n\n\nGET / HTTP/1.1\nA:\n\n", "GET / HTTP/1.0\n\r\n"] {
            let message = [head, "body\r\n\r\n"].concat();
            for split in 0..head.len() {
                let (earlier, input) = message.as_bytes().split_at(split);
                assert_eq!(end_of_head(&[], earlier), None, "{head:?}");
                assert_eq!(end_of_head(earlier, input), Some(head.len() - split), "{head:?} at {split}");
            }
        }
    }
}
