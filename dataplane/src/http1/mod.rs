//! The part of HTTP/1.1 that is our own: reading a gateway's responses, and the spelling of header
//! names. Nothing here knows of sockets, keys or settings.

mod framing;
mod header_case;
mod reader;
mod response_head;

pub use framing::Framing;
pub use header_case::{HeaderCase, ResponseHeaderCases};
pub use reader::Reader;
pub use response_head::ResponseHead;

/// What makes a message unreadable. Nothing more is read from its connection.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Broken(pub &'static str);

/// The items of a header's comma-separated list.
pub fn items(value: &[u8]) -> impl Iterator<Item = &[u8]> {
    value.split(|&byte| byte == b',').map(<[u8]>::trim_ascii)
}

pub fn write_field(to: &mut Vec<u8>, name: &[u8], value: &[u8]) {
    for part in [name, b": ", value, b"\r\n"] {
        to.extend_from_slice(part);
    }
}

/// Whether a header, named in lower case, is about one connection and not about the message.
pub fn is_hop_by_hop(name: &str) -> bool {
    matches!(
        name,
        "connection"
            | "keep-alive"
            | "proxy-authenticate"
            | "proxy-authorization"
            | "proxy-connection"
            | "te"
            | "transfer-encoding"
            | "upgrade"
    )
}

#[cfg(test)]
mod tests;
