//! Listening sockets, and the small HTTP server behind the ops and admin ports.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use axum::Router;
use axum::body::Body;
use http::Request;
use http_body_util::BodyExt;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use nix::sys::resource::{Resource, getrlimit};
use socket2::{Domain, Socket, Type};
use tokio::net::{TcpListener, TcpStream};

use crate::connection_limit::ConnectionLimit;

const BACKLOG: i32 = 4096;
const HEADER_TIMEOUT: Duration = Duration::from_secs(30);

/// The address that a connection came from, as a request extension.
#[derive(Clone, Copy)]
pub struct Peer(pub IpAddr);

/// How the limit on open files is shared out, so that idle connections to one port cannot stop the others.
#[derive(Clone, Copy)]
pub struct FileBudget {
    pub total: usize,
}

impl FileBudget {
    pub fn of_process() -> Self {
        let limit = getrlimit(Resource::RLIMIT_NOFILE).map_or(1024, |(soft, _)| soft);
        Self { total: usize::try_from(limit).unwrap_or(usize::MAX) }
    }

    /// Connections to each of the ops, admin and gRPC ports.
    pub fn for_side_port(self) -> usize {
        (self.total / 16).clamp(4, 1024)
    }

    /// What is left beside those three, and the links to the other servers.
    pub fn for_main_port(self) -> usize {
        self.total.saturating_sub(3 * self.for_side_port() + (self.total / 8).min(128))
    }
}

/// Without a host, listens on all IPv4 and IPv6 addresses. `setting` names the port in errors.
pub fn bind(host: Option<IpAddr>, port: u16, setting: &str) -> anyhow::Result<TcpListener> {
    let listener = match host {
        Some(host) => bind_to((host, port).into()),
        None => bind_to((Ipv6Addr::UNSPECIFIED, port).into()).or_else(|error| match error.kind() {
            io::ErrorKind::AddrInUse => Err(error),
            // The host has no IPv6.
            _ => bind_to((Ipv4Addr::UNSPECIFIED, port).into()),
        }),
    };
    listener.map_err(|error| match error.kind() {
        io::ErrorKind::AddrInUse => {
            anyhow::anyhow!("port {port} is taken: stop what listens there, or set {setting} to another port")
        }
        _ => anyhow::anyhow!("cannot listen on port {port} ({setting}): {error}"),
    })
}

fn bind_to(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    if address.is_ipv6() {
        socket.set_only_v6(false)?;
    }
    socket.set_reuse_address(true)?;
    socket.set_nonblocking(true)?;
    socket.bind(&address.into())?;
    socket.listen(BACKLOG)?;
    TcpListener::from_std(socket.into())
}

/// The next connection. When file descriptors run out, it backs off until some are free.
pub async fn accept(listener: &TcpListener) -> (TcpStream, IpAddr) {
    let mut reported = false;
    loop {
        match listener.accept().await {
            Ok((stream, peer)) => {
                // Fails only on a socket that is already dead, which its first read will show.
                let _ = stream.set_nodelay(true);
                return (stream, peer.ip().to_canonical());
            }
            Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
            Err(error) => {
                if !std::mem::replace(&mut reported, true) {
                    tracing::warn!(%error, "cannot accept connections, backing off");
                }
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        }
    }
}

/// Serves until dropped, with a bound on connections and on the wait for a request's head.
pub async fn serve(listener: TcpListener, router: Router) {
    let mut connections = ConnectionLimit::new(FileBudget::of_process().for_side_port());
    loop {
        connections.wait_for_evicted().await;
        let (stream, peer) = accept(&listener).await;
        let (connection, router) = (connections.admit(peer), TowerToHyperService::new(router.clone()));
        let evicted = connection.evicted.clone();
        let service = service_fn(move |mut request: Request<Incoming>| {
            request.extensions_mut().insert(Peer(peer));
            let (busy, answer) = (connection.begin_request(), router.call(request));
            async move {
                // An export is still at work while its body streams. Unlike `map_frame`, this keeps the length.
                let keep_busy = move |error: axum::Error| {
                    let _held = &busy;
                    error
                };
                answer.await.map(|response| response.map(|body| Body::new(body.map_err(keep_busy))))
            }
        });
        tokio::spawn(async move {
            let mut builder = http1::Builder::new();
            // A probe from a shell closes its sending side before it reads the answer.
            builder.timer(TokioTimer::new()).header_read_timeout(HEADER_TIMEOUT).half_close(true);
            let serving = builder.serve_connection(TokioIo::new(stream), service);
            if let Some(Err(error)) = evicted.run_until_cancelled(serving).await {
                tracing::debug!(%error, "connection ended");
            }
        });
    }
}
