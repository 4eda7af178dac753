//! Sending what a worker's tasks have written, once they have had their turn.
//!
//! The kernel's code for a send is long, and so is ours for a request. Taking turns, each pushes the
//! other out of the processor's caches. Nothing waits for a timer: a lone message leaves at once.

use std::cell::{Cell, RefCell};
use std::convert::Infallible;
use std::future::poll_fn;
use std::io;
use std::rc::Rc;
use std::task::{Context, Poll, Waker, ready};

use nix::libc::{MSG_MORE, MSG_NOSIGNAL};
use socket2::SockRef;
use tokio::net::TcpStream;
use tokio::task::{coop, spawn_local};
use tokio_util::task::AbortOnDropHandle;

use super::buffers::{Buffer, Buffers};

#[derive(Default)]
pub struct SendQueue {
    /// Strong references, so that a socket which is dropped meanwhile still says its last words.
    waiting: RefCell<Vec<Rc<RefCell<SendBuffer>>>>,
    sender: Cell<Option<Waker>>,
    pub(super) buffers: Buffers,
}

/// A stream, and what it has yet to send.
pub(super) struct SendBuffer {
    pub stream: TcpStream,
    /// While this holds bytes, it is waiting in the queue, or `retrying`.
    pub unsent: Buffer,
    /// Reported by the next write.
    failure: Option<io::ErrorKind>,
    writer: Option<Waker>,
    retrying: Option<AbortOnDropHandle<()>>,
}

impl SendQueue {
    /// The queue sends for as long as the current local runtime lasts.
    pub fn start() -> Rc<Self> {
        let queue = Rc::<Self>::default();
        let sender = Rc::clone(&queue);
        spawn_local(coop::unconstrained(poll_fn(move |cx| sender.poll_send_all(cx))));
        queue
    }

    pub(super) fn push(&self, send_buffer: Rc<RefCell<SendBuffer>>) {
        self.waiting.borrow_mut().push(send_buffer);
        if let Some(sender) = self.sender.take() {
            sender.wake();
        }
    }

    fn poll_send_all(&self, cx: &mut Context<'_>) -> Poll<Infallible> {
        for shared in self.waiting.borrow_mut().drain(..) {
            let mut send_buffer = shared.borrow_mut();
            if send_buffer.try_send() {
                self.buffers.reclaim_if_empty(&mut send_buffer.unsent);
            } else {
                // Weak, so that a peer which never reads cannot keep its socket open.
                let full = Rc::downgrade(&shared);
                let retry =
                    poll_fn(move |cx| full.upgrade().map_or(Poll::Ready(()), |full| full.borrow_mut().poll_send(cx)));
                send_buffer.retrying = Some(AbortOnDropHandle::new(spawn_local(retry)));
            }
        }
        self.sender.set(Some(cx.waker().clone()));
        Poll::Pending
    }
}

impl SendBuffer {
    pub fn new(stream: TcpStream) -> Self {
        Self { stream, unsent: Buffer::default(), failure: None, writer: None, retrying: None }
    }

    pub fn check(&self) -> io::Result<()> {
        self.failure.map_or(Ok(()), |kind| Err(kind.into()))
    }

    /// Sends now what the kernel takes, and leaves the rest to the queue.
    pub fn poll_sent(&mut self, cx: &Context<'_>) -> Poll<io::Result<()>> {
        if !self.try_send() {
            self.writer = Some(cx.waker().clone());
            return Poll::Pending;
        }
        Poll::Ready(self.check())
    }

    /// Before a shutdown. The kernel holds them for it, and so sends one packet in place of two.
    pub fn offer_last_bytes(&mut self) {
        if !self.unsent.is_empty() {
            let sent = SockRef::from(&self.stream).send_with_flags(self.unsent.unread(), MSG_MORE | MSG_NOSIGNAL);
            // What fails here fails again in the usual send, which reports it.
            self.unsent.advance(sent.unwrap_or(0));
        }
    }

    /// Whether nothing is left.
    fn try_send(&mut self) -> bool {
        while !self.unsent.is_empty() {
            match self.stream.try_write(self.unsent.unread()) {
                Ok(length) => self.unsent.advance(length),
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => return false,
                Err(error) => self.fail(&error),
            }
        }
        if let Some(writer) = self.writer.take() {
            writer.wake();
        }
        true
    }

    fn poll_send(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        while !self.try_send() {
            if let Err(error) = ready!(self.stream.poll_write_ready(cx)) {
                self.fail(&error);
            }
        }
        self.unsent = Buffer::default();
        Poll::Ready(())
    }

    fn fail(&mut self, error: &io::Error) {
        (self.failure, self.unsent) = (Some(error.kind()), Buffer::default());
    }
}
