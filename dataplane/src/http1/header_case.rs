//! The letter case of header names, which hyper's `HeaderMap` forgets.

use std::cell::{Cell, RefCell};
use std::convert::Infallible;
use std::future::pending;
use std::pin::pin;

use futures_util::FutureExt;
use http::{Extensions, Request, Response};
use http_body_util::Empty;
use hyper::body::{Bytes, Incoming};
use hyper::server::conn::http1::Builder;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use smallvec::SmallVec;

use super::ResponseHead;

/// A gateway has a few sets of response headers, one for each kind of route and provider.
const NAME_SETS: usize = 128;

/// A request's head as it arrived. It is only asked how to spell a name that hyper has parsed, so
/// nothing in it can change what the gateway is told.
#[derive(Default)]
pub struct HeaderCase {
    head: Vec<u8>,
    /// Names are mostly asked for in their order, so the search starts after the last one.
    cursor: usize,
}

impl HeaderCase {
    pub fn new(head: Vec<u8>) -> Self {
        Self { head, cursor: 0 }
    }

    pub fn of<'a>(&'a mut self, name: &'a str) -> &'a [u8] {
        let is_name = |start: &usize| {
            self.head.get(start + name.len()) == Some(&b':')
                && self.head[*start..][..name.len()].eq_ignore_ascii_case(name.as_bytes())
        };
        let search = |from: usize| memchr::memchr_iter(b'\n', &self.head[from..]).map(|at| from + at + 1).find(is_name);
        let Some(start) = search(self.cursor).or_else(|| search(0)) else { return name.as_bytes() };
        self.cursor = start + name.len();
        &self.head[start..self.cursor]
    }
}

/// hyper spells a response's names by a private extension, which only its own parser can make. So
/// it is shown a request with the same names, once for each set of them.
pub struct ResponseHeaderCases(RefCell<quick_cache::unsync::Cache<Vec<u8>, Extensions>>);

impl Default for ResponseHeaderCases {
    fn default() -> Self {
        Self(quick_cache::unsync::Cache::new(NAME_SETS).into())
    }
}

impl ResponseHeaderCases {
    pub fn of(&self, head: &ResponseHead) -> Extensions {
        let mut names = SmallVec::<[u8; 512]>::new();
        for (name, _) in head.fields() {
            names.extend_from_slice(name);
            names.push(b':');
        }
        if !names.iter().any(u8::is_ascii_uppercase) {
            return Extensions::new();
        }
        let mut known = self.0.borrow_mut();
        if let Some(extensions) = known.get(names.as_slice()) {
            return extensions.clone();
        }
        let extensions = parse_with_hyper(&names);
        known.insert(names.into_vec(), extensions.clone());
        extensions
    }
}

fn parse_with_hyper(names: &[u8]) -> Extensions {
    let mut request = b"GET / HTTP/1.1\r\n".to_vec();
    for name in names.split_inclusive(|&byte| byte == b':') {
        let value: &[u8] = if name.eq_ignore_ascii_case(b"transfer-encoding:") { b"chunked\r\n" } else { b"0\r\n" };
        request.extend([name, value].concat());
    }
    request.extend(b"\r\n");
    let extensions = Cell::new(Extensions::new());
    let service = service_fn(|request: Request<Incoming>| {
        extensions.set(request.into_parts().0.extensions);
        pending::<Result<Response<Empty<Bytes>>, Infallible>>()
    });
    let io = TokioIo::new(tokio::io::join(request.as_slice(), tokio::io::sink()));
    let _ = pin!(Builder::new().preserve_header_case(true).serve_connection(io, service)).now_or_never();
    extensions.take()
}
