//! A request's head as the gateway gets it: hop-by-hop headers go, and the forwarding headers and
//! the framing are ours.

use http::header::{CONNECTION, CONTENT_LENGTH, COOKIE, HOST, TRAILER};
use http::request::Parts;
use http::{HeaderName, HeaderValue, Version};
use smallvec::SmallVec;

use crate::devices;
use crate::gateway::Target;
use crate::http1::{HeaderCase, is_hop_by_hop, items, write_field};
use crate::keys::is_named;
use crate::refusal::{BadRequestKind, Refusal};
use crate::worker::{ForwardedHeaders, RequestContext};

/// Room for an SDK's headers, and small enough for the allocator's fastest path.
const USUAL_BYTES: usize = 1000;

pub struct RequestHead<'a> {
    pub head: &'a Parts,
    pub header_case: HeaderCase,
    /// Of the body. `None`: chunks.
    pub length: Option<u64>,
    pub websocket: bool,
}

impl RequestHead<'_> {
    pub fn encode(self, context: &RequestContext, target: &Target) -> Result<Vec<u8>, Refusal> {
        let Self { head, mut header_case, length, websocket } = self;
        let (config, forwarded) = (&context.worker().services.config, ForwardedHeaders::of(head, context));
        let mut bytes = Vec::with_capacity(USUAL_BYTES);
        let path = head.uri.path_and_query().ok_or(Refusal::BadRequest(BadRequestKind::NoPath))?;
        target.write_request_line(&head.method, path, &mut bytes).map_err(Refusal::BadRequest)?;
        let mut write = |name: &str, value: &[u8]| write_field(&mut bytes, header_case.of(name), value);
        write("host", forwarded.host_for(target, config.preserve_host).as_bytes());

        let options = head.headers.get_all(CONNECTION).into_iter().flat_map(|line| items(line.as_bytes()));
        let options: SmallVec<[_; 2]> = options.collect();
        // HTTP/2 may split the cookies over several fields; HTTP/1.1 allows one.
        let joins_cookies = head.version == Version::HTTP_2;
        let is_dropped = |name: &HeaderName| {
            matches!(*name, HOST | CONTENT_LENGTH | TRAILER)
                || (joins_cookies && name == COOKIE)
                || is_hop_by_hop(name.as_str())
                || name.as_str() == devices::HEADER
                // The gateway must see each key that we saw, or a success on a cookie would prove it.
                || (options.iter().any(|option| option.eq_ignore_ascii_case(name.as_ref())) && !config.carriers.reads(name))
                || ForwardedHeaders::HEADERS.iter().any(|ours| is_named(name, ours))
                || (!context.client.is_proxy && is_named(name, config.common.proxies.header.as_str()))
        };
        for (name, value) in head.headers.iter().filter(|(name, _)| !is_dropped(name)) {
            write(name.as_str(), value.as_bytes());
        }
        if joins_cookies && head.headers.contains_key(COOKIE) {
            let crumbs: Vec<_> = head.headers.get_all(COOKIE).iter().map(HeaderValue::as_bytes).collect();
            write("cookie", &crumbs.join(b"; ".as_slice()));
        }
        match length {
            Some(0) if !head.headers.contains_key(CONTENT_LENGTH) => {}
            Some(length) => write("content-length", itoa::Buffer::new().format(length).as_bytes()),
            None => write("transfer-encoding", b"chunked"),
        }
        if websocket {
            write("connection", b"Upgrade");
            write("upgrade", b"websocket");
        }
        forwarded.write(&mut bytes);
        bytes.extend_from_slice(b"\r\n");
        Ok(bytes)
    }
}
