//! One client connection: PROXY header, TLS, then HTTP/1.1 or HTTP/2.

use std::cell::Cell;
use std::convert::Infallible;
use std::future::poll_fn;
use std::io;
use std::net::IpAddr;
use std::pin::{Pin, pin};
use std::rc::Rc;
use std::task::Poll;
use std::time::Duration;

use futures_util::FutureExt;
use http::{Request, Response};
use hyper::body::Incoming;
use hyper::server::conn::{http1, http2};
use hyper::service::Service;
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncBufRead, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;

use super::acceptor::ConnectionGuard;
use super::head_recorder::{HeadRecorder, Position};
use super::proxy_protocol;
use super::repoller::Repoller;
use crate::http1::HeaderCase;
use crate::relay::{Reply, Tunnel};
use crate::socket::Socket;
use crate::worker::{ClientConnection, ConnectionState, Order, Phase, Worker, spawn_stream};
use crate::{health, request};

const MAX_HEAD_BYTES: usize = 64 << 10;
/// What is held for a client that reads slowly.
const MAX_BUFFERED_BYTES: usize = 128 << 10;
const MAX_HTTP2_STREAMS: u32 = 256;
const LINGER: Duration = Duration::from_secs(30);
const LINGER_SILENCE: Duration = Duration::from_secs(2);

pub async fn serve(
    worker: Rc<Worker>,
    stream: TcpStream,
    peer: IpAddr,
    tls: Option<TlsAcceptor>,
    _guard: ConnectionGuard,
) {
    let (connection_state, _watched) = worker.watch_connection();
    let socket = Socket::new(stream, &worker.sends);
    let closer = socket.closer();
    let mut serving = pin!(negotiate(&worker, socket, peer, tls, &connection_state));
    let task = poll_fn(|cx| Poll::Ready(cx.waker().clone())).await;
    connection_state.wake_by(task.clone());
    let repoller = Repoller::new(task);
    let outcome = poll_fn(|_| match connection_state.order() {
        Order::Abort => Poll::Ready(Ok(())),
        _ => repoller.poll(|cx| serving.as_mut().poll(cx)),
    });
    if let Err(cause) = outcome.await {
        tracing::debug!(%peer, %cause, "a connection failed");
    }
    if connection_state.close_is_error.get() {
        closer.reset();
    }
}

/// All but plain HTTP/1.1 is boxed, so that its state is not part of every connection's size.
async fn negotiate(
    worker: &Rc<Worker>,
    mut socket: Socket,
    peer: IpAddr,
    tls: Option<TlsAcceptor>,
    connection_state: &Rc<ConnectionState>,
) -> io::Result<()> {
    let config = &worker.services.config;
    let owes_proxy_header = config.proxy_protocol && config.common.proxies.trusts(peer);
    if health::begins_probe(config, socket.peek(1).await?)
        && Box::pin(health::answer_minimal_probe(&mut socket, owes_proxy_header || tls.is_some())).await?
    {
        return Box::pin(linger(socket, connection_state)).await;
    }
    let source = if owes_proxy_header { Box::pin(proxy_protocol::read(&mut socket)).await? } else { Some(peer) };
    let client =
        Rc::new(ClientConnection::new(Rc::clone(worker), source, peer, tls.is_some(), Rc::clone(connection_state)));
    match tls {
        Some(tls) => {
            let secured = async {
                let stream = tls.accept(socket).await?;
                match stream.get_ref().1.alpn_protocol() {
                    Some(b"h2") => serve_http2(stream, client).await,
                    _ => serve_http1(stream, client).await,
                }
            };
            Box::pin(secured).await
        }
        None if socket.peek(4).await?.starts_with(b"PRI ") => Box::pin(serve_http2(socket, client)).await,
        None => serve_http1(socket, client).await,
    }
}

async fn serve_http1(
    io: impl AsyncBufRead + AsyncWrite + Unpin + 'static,
    client: Rc<ClientConnection>,
) -> io::Result<()> {
    let (position, tunnel) = (Rc::<Position>::default(), Rc::<Cell<Option<Tunnel>>>::default());
    let io = HeadRecorder::new(io, Rc::clone(&position), Rc::clone(&client.connection_state));
    let handler = Http1Handler { client: Rc::clone(&client), position, tunnel: Rc::clone(&tunnel) };
    let mut connection = http1::Builder::new()
        .auto_date_header(false)
        .max_header_size(MAX_HEAD_BYTES)
        .max_buf_size(MAX_BUFFERED_BYTES)
        .serve_connection(io, handler);
    let outcome = poll_fn(|cx| {
        if client.connection_state.take_order_to_finish() {
            Pin::new(&mut connection).graceful_shutdown();
        }
        connection.poll_without_shutdown(cx)
    });
    let outcome = outcome.await;
    let http1::Parts { io: HeadRecorder { mut io, .. }, read_buf, .. } = connection.into_parts();
    match (outcome, tunnel.take()) {
        (Ok(()), Some(tunnel)) => Box::pin(tunnel.run(io, read_buf)).await,
        (Ok(()), None) if client.left_unread.get() => Box::pin(linger(io, &client.connection_state)).await,
        (Ok(()), None) => io.shutdown().await,
        (Err(error), _) if error.is_parse() => Box::pin(linger(io, &client.connection_state)).await,
        (Err(error), _) => Err(io::Error::other(error)),
    }
}

/// Closing with bytes unread resets the connection, and a client that is still uploading would see
/// that in place of the refusal that it was sent.
async fn linger(mut io: impl AsyncRead + AsyncWrite + Unpin, connection_state: &ConnectionState) -> io::Result<()> {
    // These bytes are no request's head, and this has a time limit of its own.
    connection_state.enter(Phase::Busy);
    io.shutdown().await?;
    let mut waste = vec![0; 16 << 10];
    let discard = async { while let Ok(Ok(1..)) = timeout(LINGER_SILENCE, io.read(&mut waste)).await {} };
    Ok(timeout(LINGER, discard).await?)
}

async fn serve_http2(
    io: impl AsyncRead + AsyncWrite + Unpin + 'static,
    client: Rc<ClientConnection>,
) -> io::Result<()> {
    let connection = http2::Builder::new(SpawnLocal)
        .auto_date_header(false)
        .max_concurrent_streams(MAX_HTTP2_STREAMS)
        .max_header_list_size(MAX_HEAD_BYTES as u32)
        .max_send_buf_size(MAX_BUFFERED_BYTES)
        // Several times a stream's window, so that one stalled upload does not stop the others.
        .initial_stream_window_size(512 << 10)
        .initial_connection_window_size(4 << 20)
        .serve_connection(TokioIo::new(io), Http2Handler(Rc::clone(&client)));
    let mut connection = pin!(connection);
    let outcome = poll_fn(|cx| {
        if client.connection_state.take_order_to_finish() {
            connection.as_mut().graceful_shutdown();
        }
        connection.as_mut().poll(cx)
    });
    outcome.await.map_err(io::Error::other)
}

type Handling = Pin<Box<dyn Future<Output = Result<Response<Reply>, Infallible>>>>;

struct Http1Handler {
    client: Rc<ClientConnection>,
    position: Rc<Position>,
    /// Where a request that is answered with 101 leaves its tunnel.
    tunnel: Rc<Cell<Option<Tunnel>>>,
}

impl Service<Request<Incoming>> for Http1Handler {
    type Response = Response<Reply>;
    type Error = Infallible;
    type Future = Handling;

    fn call(&self, request: Request<Incoming>) -> Handling {
        let (header_case, place) = (self.position.take_header_case(request.body()), Rc::clone(&self.tunnel));
        let keep_tunnel = move |reply| match reply {
            Reply::Tunnel(tunnel) => {
                place.set(Some(tunnel));
                Reply::Own(Default::default())
            }
            body => body,
        };
        Box::pin(
            request::handle(Rc::clone(&self.client), request, header_case)
                .map(|response| Ok(response.map(keep_tunnel))),
        )
    }
}

struct Http2Handler(Rc<ClientConnection>);

impl Service<Request<Incoming>> for Http2Handler {
    type Response = Response<Reply>;
    type Error = Infallible;
    type Future = Handling;

    fn call(&self, request: Request<Incoming>) -> Handling {
        Box::pin(request::handle(Rc::clone(&self.0), request, HeaderCase::default()).map(Ok))
    }
}

#[derive(Clone)]
struct SpawnLocal;

impl<F: Future + 'static> hyper::rt::Executor<F> for SpawnLocal {
    fn execute(&self, stream: F) {
        spawn_stream(stream);
    }
}
