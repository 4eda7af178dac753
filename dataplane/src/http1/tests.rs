//! Our reader against hyper's client, on the same bytes, however they are split.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::io;
use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use bytes::{Buf, Bytes};
use futures_util::FutureExt;
use http::Request;
use http_body_util::{BodyExt, Empty};
use hyper_util::rt::TokioIo;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use tokio::io::{AsyncBufRead, AsyncRead, AsyncWrite, ReadBuf};

use super::*;

/// Each with whether the connection may serve again.
const RESPONSES: &[(&str, bool)] = &[
    ("HTTP/1.1 200 OK\r\nContent-Length: 5\r\nX-A: 1\r\nx-a:  2 \r\nEmpty:\r\n\r\nhello", true),
    ("HTTP/1.1 200\nContent-Length: 002\n\nhi", true),
    ("HTTP/1.1 200 OK\r\nContent-Length: 2, 2\r\nContent-Length: 2\r\n\r\nhi", true),
    ("HTTP/1.1 200 OK\r\nTransfer-Encoding: Chunked\r\n\r\n5\r\nhello\r\nA ;a=b\r\n0123456789\r\n0\r\n\r\n", true),
    ("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\n\r\r\n0\r\nX-Sum: 1\r\n\r\n", true),
    ("HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Early\r\nLink: a\r\n\r\nHTTP/1.1 204 None\r\n\r\n", true),
    ("HTTP/1.1 304 Same\r\nContent-Length: 9\r\n\r\n", true),
    ("HTTP/1.0 200 OK\r\nConnection: Keep-Alive\r\nContent-Length: 0\r\n\r\n", true),
    ("HTTP/1.0 200 OK\r\nContent-Length: 0\r\n\r\n", false),
    ("HTTP/1.1 200 OK\r\nConnection: a, close\r\nContent-Length: 0\r\n\r\n", false),
    ("HTTP/1.1 200 OK\r\n\r\nuntil the close", false),
    ("HTTP/1.1 200 OK\r\nContent-Length: 3\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n0\r\n\r\n", false),
    ("HTTP/1.1 200 OK\r\nContent-Length : 1\r\nFolded: a\r\n b\r\n\r\na", false),
    ("HTTP/1.1 103 Early\r\nLink : a\r\n\r\nHTTP/1.1 204 None\r\n\r\n", false),
    ("HTTP/1.1 100 Continue\r\nContent-Length: 2\r\n\r\nHTTP/1.1 204 None\r\n\r\n", false),
    ("HTTP/1.1 204 None\r\nContent-Length: 2\r\n\r\n", false),
    ("HTTP/1.1 200 OK\r\nContent-Length: 1\r\n\r\naHTTP/1.1 200 OK\r\n\r\n", false),
    ("HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nshort", false),
    ("HTTP/1.1 200 OK\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\nab", false),
    ("HTTP/1.1 200 OK\r\nContent-Length: +1\r\n\r\na", false),
    ("HTTP/1.0 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n", false),
    ("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\nab\r\n0\r\n\r\n", false),
    ("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1;a\nb\r\na\r\n0\r\n\r\n", false),
    ("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n10000000000000001\r\na\r\n0\r\n\r\n", false),
    ("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n\r\n\r\n", false),
    ("SSH-2.0\r\n\r\n", false),
];

/// Gives its pieces once it has been written to, and then closes or stays silent.
struct Script {
    pieces: VecDeque<Bytes>,
    closes: bool,
    asked: bool,
}

impl Script {
    fn new<'a>(pieces: impl IntoIterator<Item = &'a [u8]>, closes: bool, asked: bool) -> Self {
        let pieces = pieces.into_iter().filter(|piece| !piece.is_empty()).map(Bytes::copy_from_slice).collect();
        Self { pieces, closes, asked }
    }
}

impl AsyncBufRead for Script {
    fn poll_fill_buf(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<&[u8]>> {
        let script = self.get_mut();
        let piece = script.pieces.front().map(|piece| &piece[..]).or(script.closes.then_some(&[]));
        piece.filter(|_| script.asked).map_or(Poll::Pending, |piece| Poll::Ready(Ok(piece)))
    }

    fn consume(mut self: Pin<&mut Self>, length: usize) {
        self.pieces.iter_mut().take(1).for_each(|piece| piece.advance(length));
        self.pieces.pop_front_if(|piece| piece.is_empty());
    }
}

impl AsyncRead for Script {
    fn poll_read(mut self: Pin<&mut Self>, cx: &mut Context<'_>, to: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        let piece = std::task::ready!(self.as_mut().poll_fill_buf(cx))?;
        let length = piece.len().min(to.remaining());
        to.put_slice(&piece[..length]);
        self.consume(length);
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Script {
    fn poll_write(mut self: Pin<&mut Self>, _: &mut Context<'_>, data: &[u8]) -> Poll<io::Result<usize>> {
        self.asked = true;
        Poll::Ready(Ok(data.len()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}

/// The status, the sorted headers and the body. `None`: it is broken.
type Read = Option<(u16, Vec<(Vec<u8>, Vec<u8>)>, Vec<u8>)>;

fn sorted<'a>(fields: impl Iterator<Item = (&'a [u8], &'a [u8])>) -> Vec<(Vec<u8>, Vec<u8>)> {
    // A fold may become any number of spaces.
    let words = |value: &[u8]| value.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).collect();
    let mut fields: Vec<(Vec<u8>, _)> = fields.map(|(name, value)| (name.to_ascii_lowercase(), words(value))).collect();
    // hyper drops a length beside chunks as it parses, and we as we relay.
    fields.retain(|(name, _)| name != b"content-length");
    fields.sort();
    fields
}

fn read(reader: &mut Reader<Script>, to_head_request: bool) -> Read {
    let head = poll_fn(|cx| reader.poll_head(cx, to_head_request)).now_or_never()?.ok()?;
    let mut body = Vec::new();
    while let Some(frame) = poll_fn(|cx| reader.poll_frame(cx)).now_or_never()? {
        body.extend(frame.ok()?.into_data().unwrap_or_default());
    }
    Some((head.status.as_u16(), sorted(head.fields()), body))
}

/// What is read before a close, and whether the connection would be kept without one.
fn by_us(pieces: &[&[u8]], to_head_request: bool) -> (Read, bool) {
    let [mut closed, mut kept] =
        [true, false].map(|closes| Reader::new(Script::new(pieces.iter().copied(), closes, true)));
    read(&mut kept, to_head_request);
    (read(&mut closed, to_head_request), kept.is_reusable())
}

fn by_hyper(bytes: &[u8], to_head_request: bool) -> Read {
    let mut builder = hyper::client::conn::http1::Builder::new();
    builder.allow_spaces_after_header_name_in_responses(true).allow_obsolete_multiline_headers_in_responses(true);
    let handshake = builder.handshake(TokioIo::new(Script::new([bytes], true, false)));
    let (mut sender, connection) = handshake.now_or_never().unwrap().unwrap();
    let request = Request::builder().method(if to_head_request { "HEAD" } else { "GET" });
    let mut exchange = pin!(async {
        let (head, body) = sender.send_request(request.body(Empty::<Bytes>::new()).unwrap()).await.ok()?.into_parts();
        let fields = sorted(head.headers.iter().map(|(name, value)| (name.as_ref(), value.as_bytes())));
        Some((head.status.as_u16(), fields, body.collect().await.ok()?.to_bytes().into()))
    });
    let (mut connection, mut cx) = (pin!(connection.fuse()), Context::from_waker(Waker::noop()));
    (0..1000)
        .find_map(|_| match exchange.as_mut().poll(&mut cx) {
            Poll::Ready(read) => Some(read),
            Poll::Pending => connection.as_mut().poll(&mut cx).is_ready().then_some(None).flatten(),
        })
        .flatten()
}

#[test]
fn responses_are_read_as_hyper_reads_them_wherever_they_are_split() {
    for (response, reusable) in RESPONSES {
        let bytes = response.as_bytes();
        let expected = (by_hyper(bytes, false), *reusable);
        for split in 0..=bytes.len() {
            assert_eq!(by_us(&[&bytes[..split], &bytes[split..]], false), expected, "{response:?} at {split}");
        }
        assert_eq!(by_us(&bytes.chunks(1).collect::<Vec<_>>(), false), expected, "{response:?}");
    }
    assert!(RESPONSES.iter().filter(|(response, _)| by_hyper(response.as_bytes(), false).is_some()).count() > 15);
}

#[test]
fn a_transfer_coding_that_the_client_would_not_be_told_of_is_broken() {
    for codings in ["gzip, chunked", "chunked, gzip", "gzip", "chunked\r\nTransfer-Encoding: chunked"] {
        let response = format!("HTTP/1.1 200 OK\r\nTransfer-Encoding: {codings}\r\n\r\n0\r\n\r\n");
        assert_eq!(by_us(&[response.as_bytes()], false), (None, false), "{codings}");
    }
}

#[test]
fn a_head_without_end_is_broken() {
    let head = ["HTTP/1.1 200 OK\r\nA: ", &"a".repeat(128 << 10)].concat();
    let mut reader = Reader::new(Script::new(head.as_bytes().chunks(4096), false, true));
    assert!(poll_fn(|cx| reader.poll_head(cx, false)).now_or_never().unwrap().is_err());
}

/// Whatever the bytes, splitting changes nothing, and a kept connection framed them as hyper does.
fn fuzz(seed: u64, mut goes_on: impl FnMut(usize) -> bool) -> usize {
    const WORDS: [&str; 10] =
        ["\r", "\n", "\r\n", " ", "0", "f", ";", ",", "Content-Length: 1\r\n", "Transfer-Encoding: chunked\r\n"];
    let (mut random, mut count) = (StdRng::seed_from_u64(seed), 0);
    while goes_on(count) {
        let mut bytes = RESPONSES.choose(&mut random).unwrap().0.as_bytes().to_vec();
        for _ in 0..random.random_range(1..5) {
            let start = random.random_range(0..=bytes.len());
            let insert = match random.random_range(0..4) {
                0 => vec![],
                1 => vec![random.random()],
                _ => WORDS.choose(&mut random).unwrap().as_bytes().to_vec(),
            };
            bytes.splice(start..bytes.len().min(start + random.random_range(0..3)), insert);
        }
        let (to_head_request, shown) = (random.random_bool(0.1), bytes.escape_ascii().to_string());
        let (ours, reusable) = by_us(&[&bytes], to_head_request);
        let pieces: Vec<_> = bytes.chunks(random.random_range(1..20)).collect();
        assert_eq!(by_us(&pieces, to_head_request), (ours.clone(), reusable), "{shown}");
        if let (Some(ours), Some(theirs)) = (&ours, by_hyper(&bytes, to_head_request)) {
            assert_eq!(*ours, theirs, "{shown}");
        } else {
            assert!(!reusable, "{shown}");
        }
        count += 1;
    }
    count
}

/// `FUZZ_SECONDS=600` runs it for that long, from a new seed.
#[test]
fn mutated_responses_are_read_as_hyper_reads_them_or_end_the_connection() {
    let Ok(seconds) = std::env::var("FUZZ_SECONDS") else {
        fuzz(1, |count| count < 5000);
        return;
    };
    let (seed, end) = (rand::random(), Instant::now() + Duration::from_secs(seconds.parse().unwrap()));
    println!("seed {seed}");
    println!("{} responses", fuzz(seed, |_| Instant::now() < end));
}

#[test]
fn names_keep_their_spelling() {
    let mut header_case = HeaderCase::new(b"GET / HTTP/1.1\r\nX-A: x-b:\r\nX-b: 2\r\nx-A: 3\r\n\r\n".into());
    let spelled =
        ["x-a", "x-a", "x-b", "x", "host"].map(|name| String::from_utf8_lossy(header_case.of(name)).into_owned());
    assert_eq!(spelled, ["X-A", "x-A", "X-b", "x", "host"]);
}
