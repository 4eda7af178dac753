//! Connections to the gRPC port. There is a bound on them, past which one that is idle gives way.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use futures_util::Stream;
use sentinel_shared::connection_limit::{ConnectionLimit, OpenConnection};
use sentinel_shared::listen;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio_util::sync::WaitForCancellationFutureOwned;
use tonic::transport::server::{Connected, TcpConnectInfo};

pub struct Connection {
    stream: TcpStream,
    counted: Arc<OpenConnection>,
    evicted: Pin<Box<WaitForCancellationFutureOwned>>,
}

pub fn incoming(listener: TcpListener, most: usize) -> impl Stream<Item = io::Result<Connection>> {
    futures_util::stream::unfold((listener, ConnectionLimit::new(most)), |(listener, mut limit)| async move {
        limit.wait_for_evicted().await;
        let (stream, peer) = listen::accept(&listener).await;
        let counted = limit.admit(peer);
        let evicted = Box::pin(counted.evicted.clone().cancelled_owned());
        Some((Ok(Connection { stream, counted, evicted }), (listener, limit)))
    })
}

impl Connected for Connection {
    type ConnectInfo = TcpConnectInfo;

    fn connect_info(&self) -> TcpConnectInfo {
        self.stream.connect_info()
    }
}

impl AsyncRead for Connection {
    fn poll_read(mut self: Pin<&mut Self>, cx: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        if self.evicted.as_mut().poll(cx).is_ready() {
            return Poll::Ready(Err(io::ErrorKind::ConnectionAborted.into()));
        }
        let read = ready!(Pin::new(&mut self.stream).poll_read(cx, buffer));
        self.counted.note_activity();
        Poll::Ready(read)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(mut self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(cx, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(cx)
    }
}
