//! A TCP stream that reads ahead and gathers its writes, towards a client or a gateway.

mod buffers;
mod queue;

use std::cell::RefCell;
use std::future::poll_fn;
use std::io::{self, IoSlice};
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};
use tokio::io::{AsyncBufRead, AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio_util::io::poll_read_buf;

use buffers::{Buffer, CAPACITY};
use queue::SendBuffer;
pub use queue::SendQueue;

/// A larger write is worth a system call of its own, and goes to the kernel uncopied.
const MAX_COPIED: usize = 16 << 10;
/// Finds a peer that vanished within two minutes, and keeps NATs from forgetting a silent stream.
const KEEP_ALIVE: TcpKeepalive =
    TcpKeepalive::new().with_time(Duration::from_secs(60)).with_interval(Duration::from_secs(15)).with_retries(4);

/// Linux passes a listener's options on to the sockets that it accepts.
pub fn set_options(socket: &SockRef<'_>) -> io::Result<()> {
    socket.set_tcp_nodelay(true)?;
    socket.set_tcp_keepalive(&KEEP_ALIVE)
}

pub struct Socket {
    send_buffer: Rc<RefCell<SendBuffer>>,
    queue: Rc<SendQueue>,
    ahead: Buffer,
}

/// Keeps a socket open after its owner has dropped it, to choose how it closes.
pub struct Closer(Rc<RefCell<SendBuffer>>);

impl Closer {
    pub fn reset(self) {
        // Fails only on a socket that is already dead.
        let _ = self.0.borrow().stream.set_zero_linger();
    }
}

impl Socket {
    pub fn new(stream: TcpStream, queue: &Rc<SendQueue>) -> Self {
        Self { send_buffer: Rc::new(SendBuffer::new(stream).into()), queue: Rc::clone(queue), ahead: Buffer::default() }
    }

    pub fn closer(&self) -> Closer {
        Closer(Rc::clone(&self.send_buffer))
    }

    /// At least `length` bytes, which stay unread.
    pub async fn peek(&mut self, length: usize) -> io::Result<&[u8]> {
        while self.ahead.unread().len() < length {
            if poll_fn(|cx| self.poll_read_ahead(cx)).await? == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        Ok(self.ahead.unread())
    }

    pub fn skip(&mut self, length: usize) {
        self.ahead.advance(length);
        self.queue.buffers.reclaim_if_empty(&mut self.ahead);
    }

    fn poll_read_ahead(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<usize>> {
        self.queue.buffers.lend(&mut self.ahead);
        let read = poll_read_buf(Pin::new(&mut self.send_buffer.borrow_mut().stream), cx, &mut self.ahead.bytes);
        self.queue.buffers.reclaim_if_empty(&mut self.ahead);
        read
    }
}

impl AsyncBufRead for Socket {
    fn poll_fill_buf(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<&[u8]>> {
        let socket = self.get_mut();
        if socket.ahead.is_empty() {
            ready!(socket.poll_read_ahead(cx))?;
        }
        Poll::Ready(Ok(socket.ahead.unread()))
    }

    fn consume(mut self: Pin<&mut Self>, length: usize) {
        self.skip(length);
    }
}

impl AsyncRead for Socket {
    fn poll_read(mut self: Pin<&mut Self>, cx: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        let ahead = ready!(self.as_mut().poll_fill_buf(cx))?;
        let length = ahead.len().min(buffer.remaining());
        buffer.put_slice(&ahead[..length]);
        self.skip(length);
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Socket {
    fn poll_write(self: Pin<&mut Self>, cx: &mut Context<'_>, data: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[IoSlice::new(data)])
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        data: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let (mut send_buffer, length) =
            (self.send_buffer.borrow_mut(), data.iter().map(|slice| slice.len()).sum::<usize>());
        if length > MAX_COPIED || send_buffer.unsent.bytes.len() + length > CAPACITY {
            ready!(send_buffer.poll_sent(cx))?;
        }
        if length > MAX_COPIED {
            return Pin::new(&mut send_buffer.stream).poll_write_vectored(cx, data);
        }
        send_buffer.check()?;
        if send_buffer.unsent.is_empty() {
            self.queue.buffers.lend(&mut send_buffer.unsent);
            self.queue.push(Rc::clone(&self.send_buffer));
        }
        data.iter().for_each(|slice| send_buffer.unsent.bytes.extend_from_slice(slice));
        Poll::Ready(Ok(length))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    /// What is queued leaves without the writer's help, like what is in the kernel's buffer.
    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let mut send_buffer = self.send_buffer.borrow_mut();
        send_buffer.offer_last_bytes();
        ready!(send_buffer.poll_sent(cx))?;
        Pin::new(&mut send_buffer.stream).poll_shutdown(cx)
    }
}

#[cfg(test)]
mod tests;
