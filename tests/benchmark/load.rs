//! Generating load, always to loopback and for a fixed time or count.

use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::future::join_all;
use futures_util::stream::FuturesUnordered;
use sentinel_tests::admin::Admin;
use sentinel_tests::client::{OWNER, connect};
use sentinel_tests::wait::PATIENCE;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep_until, timeout};
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;
use tokio_util::either::Either;

use crate::backend::read_message;

pub const CONNECTIONS: u32 = 64;

pub type Stream = Either<TcpStream, TlsStream<TcpStream>>;

pub fn key(number: u64) -> String {
    format!("sk-{:016x}{number:032}", number.wrapping_mul(0x9e37_79b9_7f4a_7c15))
}

/// Binds the keys to the load's address. Replicas learn them from the change stream.
pub async fn bind(admin: &Admin, keys: Range<u64>) {
    let sheet: String = keys.map(|number| format!("{},127.0.0.{OWNER},note {number}\n", key(number))).collect();
    admin
        .prepare("POST /bindings/import")
        .body(format!("key,ip,note\n{sheet}"))
        .try_send(admin.port)
        .await
        .unwrap()
        .expect(200);
}

/// With the 13 headers that OpenAI's Python SDK sends, beside `Host` and the length.
fn head(path: &str, key: &str, body_bytes: usize, connection: &str, extra: &str) -> String {
    format!(
        "POST {path} HTTP/1.1\r\nHost: sentinel.test\r\nAccept-Encoding: gzip, deflate\r\nConnection: {connection}\r\n\
         Accept: application/json\r\nContent-Type: application/json\r\nUser-Agent: OpenAI/Python 2.8.1\r\n\
         X-Stainless-Lang: python\r\nX-Stainless-Package-Version: 2.8.1\r\nX-Stainless-OS: Linux\r\nX-Stainless-Arch: x64\r\n\
         X-Stainless-Runtime: CPython\r\nX-Stainless-Runtime-Version: 3.11.7\r\nAuthorization: Bearer {key}\r\n\
         x-stainless-retry-count: 0\r\n{extra}Content-Length: {body_bytes}\r\n\r\n"
    )
}

/// A request whose head is written anew for each key. The prompt stays, and goes in the same write.
struct Request(Vec<u8>);

impl Request {
    fn new(head: &str, body_bytes: usize) -> Self {
        let end = format!(r#""}}],"metadata":{{"user_id":"{{\"device_id\":\"{:064}\"}}"}},"stream":true}}"#, 7);
        let start = r#"{"messages":[{"content":""#;
        Self([head, start, &" ".repeat(body_bytes - start.len() - end.len()), &end].concat().into_bytes())
    }

    fn with_head(&mut self, head: &str) -> &[u8] {
        self.0[..head.len()].copy_from_slice(head.as_bytes());
        &self.0
    }
}

#[derive(Clone)]
pub struct Load {
    pub port: u16,
    pub from: u8,
    /// Used in turn. The start moves on, so that successive runs reach all of them.
    pub keys: Range<u64>,
    pub status: &'static str,
    /// Requests a second. `None`: as many as are answered.
    pub rate: Option<u32>,
    pub prompt_bytes: usize,
    /// A new connection for each request.
    pub reconnects: bool,
    pub tls: Option<TlsConnector>,
    /// So many clients are named in turn in `x-real-ip`, up to 65,536. 0: none is.
    pub clients: u64,
    /// The prompt goes to the Messages route, and ends with a device's id as Claude Code's does.
    pub names_device: bool,
}

impl Load {
    pub fn new(port: u16, keys: Range<u64>) -> Self {
        Self {
            port,
            from: OWNER,
            keys,
            status: "200",
            rate: None,
            prompt_bytes: 1024,
            reconnects: false,
            tls: None,
            clients: 0,
            names_device: false,
        }
    }

    async fn connect(&self) -> Stream {
        let stream = connect(self.from, self.port).await.unwrap();
        match &self.tls {
            Some(tls) => Either::Right(tls.connect("localhost".try_into().unwrap(), stream).await.unwrap()),
            None => Either::Left(stream),
        }
    }

    /// Each request's latency, in milliseconds.
    pub async fn run(&self, length: Duration) -> Vec<f64> {
        self.run_on(&mut self.open().await, length).await
    }

    pub async fn open(&self) -> Vec<Stream> {
        join_all((0..CONNECTIONS).map(|_| self.connect())).await
    }

    pub async fn run_on(&self, streams: &mut [Stream], length: Duration) -> Vec<f64> {
        static TURN: AtomicU64 = AtomicU64::new(0);
        let (began, latencies, started) = (Instant::now(), RefCell::new(Vec::new()), Cell::new(0));
        let option = if self.reconnects { "close" } else { "keep-alive" };
        let head_for = |turn: u64| {
            let client =
                turn.checked_rem(self.clients).map(|client| format!("x-real-ip: 2001:db8:{client:04x}::1\r\n"));
            let key = key(self.keys.start + turn % (self.keys.end - self.keys.start));
            head(
                if self.names_device { "/v1/messages" } else { "/v1/chat/completions" },
                &key,
                self.prompt_bytes,
                option,
                &client.unwrap_or_default(),
            )
        };
        let connection = async |stream: &mut Stream| {
            let (mut request, mut buffer) = (Request::new(&head_for(0), self.prompt_bytes), Vec::new());
            let pace = self.rate.map(|rate| Duration::from_secs(1) / rate);
            let mut due = began + pace.unwrap_or_default() * started.replace(started.get() + 1);
            while began.elapsed() < length {
                if let Some(pace) = pace {
                    sleep_until(due).await;
                    due += pace * CONNECTIONS;
                }
                let number = TURN.fetch_add(1, Relaxed);
                let sent = Instant::now();
                stream.write_all(request.with_head(&head_for(number))).await.unwrap();
                stream.flush().await.unwrap();
                let head = read_message(stream, &mut buffer).await.unwrap();
                latencies.borrow_mut().push(sent.elapsed().as_secs_f64() * 1e3);
                assert_eq!(&head[9..12], self.status, "{head}");
                if self.reconnects {
                    // The side that closes first keeps the port for a minute, and the load has too few.
                    assert_eq!(stream.read(&mut [0]).await.unwrap(), 0);
                    *stream = self.connect().await;
                }
            }
        };
        let all = streams.iter_mut().map(connection).collect::<FuturesUnordered<_>>().count();
        timeout(length + PATIENCE, all).await.expect("every request is answered");
        latencies.take()
    }
}

/// Open event streams, which close when this is dropped.
pub struct Streams {
    events: Arc<AtomicU64>,
    _readers: JoinSet<()>,
}

impl Streams {
    /// Each after a 64 KB prompt.
    pub async fn open(port: u16, keys: impl Iterator<Item = u64>) -> Self {
        let (events, mut readers) = (Arc::<AtomicU64>::default(), JoinSet::new());
        for number in keys {
            let mut stream = connect(OWNER, port).await.unwrap();
            stream
                .write_all(&Request::new(&head("/v1/stream", &key(number), 64_000, "keep-alive", ""), 64_000).0)
                .await
                .unwrap();
            assert!(read_message(&mut stream, &mut Vec::new()).await.unwrap().starts_with("HTTP/1.1 200"));
            let events = Arc::clone(&events);
            readers.spawn(async move {
                let mut buffer = [0; 2048];
                while let Ok(length @ 1..) = stream.read(&mut buffer).await {
                    events.fetch_add(buffer[..length].iter().filter(|byte| **byte == b'{').count() as u64, Relaxed);
                }
            });
        }
        Self { events, _readers: readers }
    }

    pub fn events(&self) -> u64 {
        self.events.load(Relaxed)
    }
}
