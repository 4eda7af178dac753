//! Parsing a response's head, and telling from it how the body is framed.

use std::mem::MaybeUninit;
use std::ops::Range;

use bytes::Bytes;
use http::StatusCode;
use httparse::{ParserConfig, Status};
use smallvec::SmallVec;

use super::{Broken, Framing, items};

const MAX_HEADERS: usize = 100;
const MALFORMED: Broken = Broken("its head is malformed");

type Span = Range<u32>;

pub struct ResponseHead {
    pub status: StatusCode,
    /// The `Content-Length`, however often it was written, unless a `Transfer-Encoding` overrides it.
    pub length: Option<u64>,
    /// The gateway keeps the connection, and no reader could frame this message in another way.
    pub(super) reusable: bool,
    chunked: bool,
    raw: Bytes,
    reason: Span,
    fields: SmallVec<[(Span, Span); 16]>,
}

impl ResponseHead {
    /// The head and its length in `input`. `None`: more must be read.
    pub(super) fn parse(input: &[u8]) -> Result<Option<(Self, usize)>, Broken> {
        Self::parse_as(input, false).or_else(|_| Self::parse_as(input, true))
    }

    /// RFC 9112 has a proxy mend a `sloppy` head: spaces before a colon, and folded lines.
    fn parse_as(input: &[u8], sloppy: bool) -> Result<Option<(Self, usize)>, Broken> {
        let mut headers = [const { MaybeUninit::uninit() }; MAX_HEADERS];
        let mut response = httparse::Response::new(&mut []);
        let parsed = ParserConfig::default()
            .allow_spaces_after_header_name_in_responses(sloppy)
            .allow_obsolete_multiline_headers_in_responses(sloppy)
            .allow_multiple_spaces_in_response_status_delimiters(sloppy)
            .parse_response_with_uninit_headers(&mut response, input, &mut headers);
        let Status::Complete(length) = parsed.map_err(|_| MALFORMED)? else { return Ok(None) };

        let span = |part: &[u8]| {
            let start = if part.is_empty() { 0 } else { part.as_ptr().addr() - input.as_ptr().addr() };
            start as u32..(start + part.len()) as u32
        };
        let fields = response.headers.iter().map(|field| (span(field.name.as_bytes()), span(field.value.trim_ascii())));
        let (fields, mut raw): (SmallVec<_>, _) = (fields.collect(), input[..length].to_vec());
        if sloppy {
            raw.iter_mut().filter(|byte| matches!(byte, b'\r' | b'\n')).for_each(|byte| *byte = b' ');
        }
        let mut head = Self {
            status: response.code.and_then(|code| StatusCode::from_u16(code).ok()).ok_or(MALFORMED)?,
            length: None,
            reusable: !sloppy,
            chunked: false,
            raw: raw.into(),
            reason: span(response.reason.unwrap_or_default().as_bytes()),
            fields,
        };
        head.read_framing(response.version == Some(1))?;
        Ok(Some((head, length)))
    }

    fn read_framing(&mut self, is_http_11: bool) -> Result<(), Broken> {
        let (codings, last) =
            self.items("transfer-encoding").fold((0_usize, None), |(count, _), last| (count + 1, Some(last)));
        let chunked = last.is_some_and(|last| last.eq_ignore_ascii_case(b"chunked"));
        let length = {
            let mut lengths = self.items("content-length").map(number);
            lengths.next().map(|first| first.filter(|_| lengths.all(|other| other == first)))
        };
        let asks_for = |option: &[u8]| self.items("connection").any(|item| item.eq_ignore_ascii_case(option));
        self.reusable &= !asks_for(b"close") && (is_http_11 || asks_for(b"keep-alive"));
        match (codings, length) {
            (1.., _) if !is_http_11 => return Err(Broken("it is HTTP/1.0 with a Transfer-Encoding")),
            // The header is hop-by-hop, so the client would get coded bytes with nothing to say so.
            (1.., _) if codings > 1 || !chunked => return Err(Broken("its Transfer-Encoding is not just chunked")),
            (1.., _) => (self.chunked, self.reusable) = (true, self.reusable && length.is_none()),
            (0, Some(None)) if self.has_body() => return Err(Broken("its Content-Length is not one number")),
            (0, length) => self.length = length.flatten(),
        }
        Ok(())
    }

    /// The status allows one. The request's method may still rule it out.
    pub fn has_body(&self) -> bool {
        !matches!(self.status.as_u16(), ..200 | 204 | 304)
    }

    /// How the body is framed, and whether the connection can serve again after it.
    pub(super) fn framing(&self, to_head_request: bool) -> (Framing, bool) {
        let announces_body = self.chunked || self.length.is_some_and(|length| length > 0);
        match self.length {
            _ if self.status == StatusCode::SWITCHING_PROTOCOLS => (Framing::EMPTY, false),
            // A server that announces a body with a 1xx or a 204 may well send one.
            _ if matches!(self.status.as_u16(), ..200 | 204) => (Framing::EMPTY, self.reusable && !announces_body),
            _ if to_head_request || !self.has_body() => (Framing::EMPTY, self.reusable),
            _ if self.chunked => (Framing::CHUNKED, self.reusable),
            Some(length) => (Framing::length(length), self.reusable),
            None => (Framing::UNTIL_CLOSE, false),
        }
    }

    pub fn reason(&self) -> &[u8] {
        self.part(&self.reason)
    }

    /// Each name as it was spelled, and its value.
    pub fn fields(&self) -> impl Iterator<Item = (&[u8], &[u8])> + Clone {
        self.fields.iter().map(|(name, value)| (self.part(name), self.part(value)))
    }

    /// A value from [`Self::fields`], without a copy.
    pub fn share(&self, value: &[u8]) -> Bytes {
        self.raw.slice_ref(value)
    }

    /// The items in all the lines of one header.
    pub fn items(&self, wanted: &str) -> impl Iterator<Item = &[u8]> {
        let lines = self.fields().filter(move |(name, _)| name.eq_ignore_ascii_case(wanted.as_bytes()));
        lines.flat_map(|(_, value)| items(value))
    }

    fn part(&self, span: &Span) -> &[u8] {
        &self.raw[span.start as usize..span.end as usize]
    }
}

/// hyper keeps the largest values for itself, and no body is that long.
fn number(digits: &[u8]) -> Option<u64> {
    let number: i64 = str::from_utf8(digits).ok()?.parse().ok()?;
    digits.iter().all(u8::is_ascii_digit).then_some(number.unsigned_abs())
}
