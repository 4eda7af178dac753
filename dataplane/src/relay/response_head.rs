//! A response's head as the client gets it: less the hop-by-hop headers, and fit for HTTP/2.

use http::header::{CONNECTION, CONTENT_LENGTH, UPGRADE};
use http::{HeaderMap, HeaderName, HeaderValue, Response, StatusCode};
use hyper::ext::ReasonPhrase;
use smallvec::SmallVec;

use crate::http1::{ResponseHead, ResponseHeaderCases, is_hop_by_hop};

/// `headers` is only its allocation. `spellings` is absent for HTTP/2, which has none.
pub fn convert(
    head: &ResponseHead,
    mut headers: HeaderMap,
    header_cases: Option<&ResponseHeaderCases>,
) -> Response<()> {
    headers.clear();
    let options: SmallVec<[_; 2]> = head.items("connection").collect();
    for (name, value) in head.fields() {
        // The parser has checked both.
        let (Ok(name), Ok(value)) = (HeaderName::from_bytes(name), HeaderValue::from_maybe_shared(head.share(value)))
        else {
            continue;
        };
        if name == CONTENT_LENGTH {
            // One number, and none where no body can follow: HTTP/2 clients fail on anything else.
            if let Some(length) = head.length.filter(|_| head.has_body()) {
                let is_plain = value == itoa::Buffer::new().format(length);
                headers.insert(name, if is_plain { value } else { length.into() });
            }
        } else if !is_hop_by_hop(name.as_str())
            && !options.iter().any(|option| option.eq_ignore_ascii_case(name.as_ref()))
        {
            headers.append(name, value);
        }
    }
    if head.status == StatusCode::SWITCHING_PROTOCOLS {
        headers.insert(CONNECTION, HeaderValue::from_static("Upgrade"));
        headers.insert(UPGRADE, HeaderValue::from_static("websocket"));
    }

    let mut response = Response::new(());
    (*response.status_mut(), *response.headers_mut()) = (head.status, headers);
    if let Some(header_cases) = header_cases {
        *response.extensions_mut() = header_cases.of(head);
        if head.status.canonical_reason().map(str::as_bytes) != Some(head.reason())
            && let Ok(reason) = ReasonPhrase::try_from(head.reason())
        {
            response.extensions_mut().insert(reason);
        }
    }
    response
}
