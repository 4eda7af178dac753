//! Finding every value in a request that a gateway might take for a key.
//!
//! Which one a gateway uses differs by version and path, so all of them count.

use std::borrow::Cow;

use http::HeaderName;
use http::header::{AUTHORIZATION, SEC_WEBSOCKET_PROTOCOL};
use http::request::Parts;
use percent_encoding::percent_decode_str;
use sentinel_shared::key::{Gateway, Key, Malformed};

use crate::refusal::{BadKeys, Refusal};

const MAX_KEYS: usize = 8;
const KEY_HEADERS: [&str; 9] = [
    "authorization",
    "x-api-key",
    "api-key",
    "x-goog-api-key",
    "mj-api-secret",
    "x-litellm-api-key",
    "ocp-apim-subscription-key",
    // On its pass-through routes, LiteLLM lets this replace any other key.
    "litellm_user_api_key",
    "x-bf-vk",
];
const KEY_PARAMETERS: [&str; 2] = ["key", "auth_token"];
/// On these routes LiteLLM's `key` names a record, or the key that an admin asks about.
const LITELLM_ARGUMENT_PATHS: [&str; 2] = ["/key/info", "/v1/memory"];
/// Where each kind of bit in [`PresentedKey::places`] begins.
const SCHEME_BITS: usize = 48;
const PARAMETER_BITS: usize = 96;
const AWS_SCHEME: &[u8] = b"AWS4-";
const SUBPROTOCOL_PREFIX: &[u8] = b"openai-insecure-api-key.";

pub struct PresentedKey<'a> {
    pub key: Key<'a>,
    /// A bit for each key header that it came in, other than `Authorization`; for each of
    /// `EXTRA_KEY_HEADERS` in which it had a scheme; and for each of `EXTRA_KEY_PARAMETERS`.
    pub places: u128,
}

pub type PresentedKeys<'a> = Vec<PresentedKey<'a>>;

pub struct Carriers {
    gateway: Gateway,
    names: Vec<HeaderName>,
    extra_parameters: Vec<String>,
}

impl Carriers {
    /// Of extra headers, and of extra parameters.
    pub const MAX_EXTRA: usize = 32;

    pub fn new(gateway: Gateway, extra_headers: Vec<HeaderName>, extra_parameters: Vec<String>) -> Self {
        let names = KEY_HEADERS.map(HeaderName::from_static).into_iter().chain(extra_headers).collect();
        Self { gateway, names, extra_parameters }
    }

    /// The headers among these places, and the scheme to put in each.
    pub fn headers(&self, places: u128) -> impl Iterator<Item = (&HeaderName, &'static str)> {
        let has = move |bit: usize| places & (1 << bit) != 0;
        let names = self.names.iter().enumerate().filter(move |(index, _)| has(*index));
        names.map(move |(index, name)| (name, if has(SCHEME_BITS + index) { "Bearer " } else { "" }))
    }

    /// The extra parameters among these places.
    pub fn parameters(&self, places: u128) -> impl Iterator<Item = &str> {
        let names = self.extra_parameters.iter().enumerate();
        names.filter(move |(index, _)| places & (1 << (PARAMETER_BITS + index)) != 0).map(|(_, name)| name.as_str())
    }

    pub fn reads(&self, name: &HeaderName) -> bool {
        name == SEC_WEBSOCKET_PROTOCOL || self.names.iter().any(|wanted| is_named(name, wanted.as_str()))
    }

    /// The distinct spellings in the request.
    pub fn find<'a>(&self, head: &'a Parts) -> Result<PresentedKeys<'a>, Refusal> {
        let mut found = PresentedKeys::new();
        for (name, sent) in &head.headers {
            // HTTP/2 can carry spaces around a value, which a gateway may or may not trim.
            let (sent, trimmed) = (sent.as_bytes(), sent.as_bytes().trim_ascii());
            let mut readings = [trimmed].into_iter().chain((sent.len() > trimmed.len()).then_some(sent));
            if name == SEC_WEBSOCKET_PROTOCOL {
                self.find_in_subprotocols(trimmed, &mut found)?;
            } else if let Some(index) = self.names.iter().position(|wanted| is_named(name, wanted.as_str())) {
                // LiteLLM's custom header overrides all others, and is not read without a scheme.
                let needs_scheme = index >= KEY_HEADERS.len() && trimmed.iter().any(u8::is_ascii_whitespace);
                let place = (u128::from(name != AUTHORIZATION) | u128::from(needs_scheme) << SCHEME_BITS) << index;
                readings.try_for_each(|value| self.read(value, place, &mut found))?;
            }
        }
        for (name, value) in head.uri.query().into_iter().flat_map(query_pairs) {
            if let Some(place) = self.place_of_parameter(&decode(name), head.uri.path()) {
                let (value, mut keys) = (decode(value), PresentedKeys::new());
                self.read(&value, place, &mut keys)?;
                keys.into_iter()
                    .try_for_each(|presented| add(&mut found, Ok(Some(presented.key.into_owned())), place))?;
            }
        }
        Ok(found)
    }

    /// A value is one key, unless it is an AWS4 signature. No list of schemes is ever complete, so of
    /// several words the last counts too, and comes first.
    fn read<'a>(&self, value: &'a [u8], place: u128, found: &mut PresentedKeys<'a>) -> Result<(), Refusal> {
        let whole = Key::parse(value, self.gateway);
        let parsed = whole.as_ref().ok().and_then(Option::as_ref);
        let mut add_part = |part| add(found, Key::parse(part, self.gateway).map(|key| key.map(Key::into_owned)), place);
        let mut is_signature = false;
        if value.contains(&b'=') {
            for text in [value.trim_ascii(), parsed.map_or(&[][..], Key::expose_spelling)] {
                for credential in aws_credentials(text) {
                    is_signature |= text.starts_with(AWS_SCHEME);
                    add_part(credential)?;
                }
            }
        }
        if is_signature {
            return Ok(());
        }
        parsed.and_then(Key::last_word).map(add_part).transpose()?;
        add(found, whole, place)
    }

    /// `None`: it carries no key.
    fn place_of_parameter(&self, name: &[u8], path: &str) -> Option<u128> {
        // Express and PHP read `key[]`, `key[0]` and `[key]` as `key`.
        let stem = name.split(|byte| b"[]".contains(byte)).find(|part| !part.is_empty())?;
        let is_wanted = |wanted: &str| [name, stem].contains(&wanted.as_bytes());
        if let Some(index) = self.extra_parameters.iter().position(|wanted| is_wanted(wanted)) {
            return Some(1 << (PARAMETER_BITS + index));
        }
        let is_argument = self.gateway == Gateway::LiteLlm && name == b"key" && LITELLM_ARGUMENT_PATHS.contains(&path);
        (KEY_PARAMETERS.into_iter().any(is_wanted) && !is_argument).then_some(0)
    }

    fn find_in_subprotocols<'a>(&self, line: &'a [u8], found: &mut PresentedKeys<'a>) -> Result<(), Refusal> {
        let items = || line.split(|&byte| byte == b',');
        // Go trims Unicode spaces too, so a key counts wherever its prefix stands in an item.
        for value in items().filter_map(|item| after(item, SUBPROTOCOL_PREFIX).next()) {
            self.read(value, 0, found)?;
        }
        if items().any(|item| item.trim_ascii().strip_prefix(SUBPROTOCOL_PREFIX).is_some_and(|key| !key.is_empty())) {
            return Ok(());
        }
        // Without a proper item, some New API versions take the whole line. LiteLLM never does, so
        // an ordinary list is not worth a question to it.
        if self.gateway == Gateway::LiteLlm && line.contains(&b' ') {
            return Ok(());
        }
        add(found, Key::parse(line, self.gateway), 0)
    }
}

/// CGI-style servers read `x_api_key` and `x-api-key` as one header.
pub fn is_named(name: &HeaderName, wanted: &str) -> bool {
    let fold = |byte| if byte == b'_' { b'-' } else { byte };
    name.as_str().len() == wanted.len() && name.as_str().bytes().map(fold).eq(wanted.bytes().map(fold))
}

fn add<'a>(
    found: &mut PresentedKeys<'a>,
    key: Result<Option<Key<'a>>, Malformed>,
    places: u128,
) -> Result<(), Refusal> {
    let Some(key) = key.map_err(|cause| Refusal::MalformedKey(BadKeys::One(cause)))? else { return Ok(()) };
    match found.iter().position(|other| other.key.expose_spelling() == key.expose_spelling()) {
        Some(index) => found[index].places |= places,
        None if found.len() == MAX_KEYS => return Err(Refusal::MalformedKey(BadKeys::MoreThan(MAX_KEYS))),
        None => found.push(PresentedKey { key, places }),
    }
    Ok(())
}

/// What follows each occurrence of `marker`.
fn after<'a>(text: &'a [u8], marker: &'static [u8]) -> impl Iterator<Item = &'a [u8]> {
    (0..text.len()).filter_map(move |at| text[at..].strip_prefix(marker))
}

/// LiteLLM reads a key from `Credential=KEY/…` or `Credential=Bearer KEY/…` in an AWS4 header.
fn aws_credentials(value: &[u8]) -> impl Iterator<Item = &[u8]> {
    let signed = after(value, AWS_SCHEME).next().unwrap_or_default();
    after(signed, b"Credential=").filter_map(|rest| {
        // Python's `\s` is wider than ASCII whitespace. What that leaves in front is malformed.
        let spaced = rest.strip_prefix(b"Bearer").filter(|rest| rest.first().is_some_and(u8::is_ascii_whitespace));
        spaced
            .unwrap_or(rest)
            .trim_ascii_start()
            .split(|byte| b"/,".contains(byte) || byte.is_ascii_whitespace())
            .next()
    })
}

/// Parsers disagree on whether `;` separates, so both readings count.
fn query_pairs(query: &str) -> impl Iterator<Item = (&str, &str)> {
    let pairs =
        query.split('&').flat_map(|pair| [pair].into_iter().chain(pair.split(';').filter(move |part| *part != pair)));
    pairs.filter_map(|pair| pair.split_once('='))
}

fn decode(text: &str) -> Cow<'_, [u8]> {
    if text.contains('+') {
        percent_decode_str(&text.replace('+', " ")).collect()
    } else {
        percent_decode_str(text).into()
    }
}

#[cfg(test)]
mod tests {
    use http::Request;

    use super::*;

    fn find(gateway: Gateway, uri: &str, headers: &[(&str, &str)]) -> Result<Vec<String>, Refusal> {
        let request = headers.iter().fold(Request::get(uri), |request, (name, value)| request.header(*name, *value));
        let (head, ()) = request.body(()).unwrap().into_parts();
        let found =
            Carriers::new(gateway, vec![HeaderName::from_static("x-team-key")], vec!["code".into()]).find(&head)?;
        Ok(found.iter().map(|presented| String::from_utf8_lossy(presented.key.expose_spelling()).into()).collect())
    }

    #[test]
    fn each_carrier_is_read() {
        for (uri, name, value, expected) in [
            ("/", "Authorization", "Basic K", &["K"][..]),
            ("/", "Authorization", "AWS4-HMAC-SHA256 Credential=K/2026/x, Signature=s", &["K"]),
            ("/", "x-litellm-api-key", "AWS4-HMAC-SHA256 Credential=A, Credential=Bearer  K/x", &["A", "K"]),
            ("/", "mj-api-secret", "Bearer K", &["K"]),
            ("/", "Authorization", "DPoP K", &["K", "DPoP K"]),
            ("/", "x-litellm-api-key", "Bearer Any-Scheme  KBearer L", &["KL", "Any-Scheme  KL"]),
            ("/?key=dpop+K", "accept", "*/*", &["K", "dpop K"]),
            ("/", "Sec-WebSocket-Protocol", "openai-insecure-api-key.DPoP K", &["K", "DPoP K"]),
            ("/", "api-key", "A AWS4-B Credential=K/x", &["K", "Credential=K/x", "A AWS4-B Credential=K/x"]),
            ("/", "X_API_KEY", "K", &["K"]),
            ("/", "X-Team-Key", "K", &["K"]),
            ("/", "Sec-WebSocket-Protocol", "realtime, openai-insecure-api-key.K , openai-beta.realtime-v1", &["K"]),
            ("/", "Sec-WebSocket-Protocol", "K", &["K"]),
            ("/", "Sec-WebSocket-Protocol", "K-openai-insecure-api-key.L", &["L", "K-openai-insecure-api-key.L"]),
            ("/", "Sec-WebSocket-Protocol", "chat, superchat", &[]),
            ("/?a=1&%6Bey=+%4B&key=L&monkey=M", "accept", "*/*", &["K", "L"]),
            ("/?key=K;key=L", "accept", "*/*", &["K;key=L", "K", "L"]),
            ("/?key=K", "api-key", "K", &["K"]),
            (
                "/?auth_token=A&key%5B%5D=B&key[0]=C&[key]=D&code=E&a[key]=F",
                "x-bf-vk",
                "G",
                &["G", "A", "B", "C", "D", "E"],
            ),
            ("/gemini/x?key=KBearer+", "accept", "*/*", &["K"]),
            ("/", "x-api-key", "KBearer ", &["KBearer", "K"]),
            ("/", "authorization", " AWS4-HMAC-SHA256 Credential=K/x", &["K"]),
            ("/", "x-litellm-api-key", "Bearer AWS4-HMAC-SHA256 Credential=K/x", &["K"]),
            ("/", "x-litellm-api-key", "Bearer AWBearer S4-HMAC-SHA256 Credential=KBearer L/x", &["KL"]),
            ("/gemini/x?key=AWS4-HMAC-SHA256+Credential=K/x", "accept", "*/*", &["K"]),
            ("/key/info?key=K&auth_token=L", "accept", "*/*", &["L"]),
            ("/key/info/../../gemini/x?key=K", "accept", "*/*", &["K"]),
        ] {
            assert_eq!(find(Gateway::LiteLlm, uri, &[(name, value)]).unwrap(), expected, "{uri} {value}");
        }
    }

    #[test]
    fn more_than_eight_values_are_refused() {
        let query = |count| (0..count).fold("/?".to_owned(), |query, n| format!("{query}key=k{n}&"));
        assert_eq!(find(Gateway::NewApi, &query(8), &[]).unwrap().len(), 8);
        assert_eq!(find(Gateway::NewApi, &query(9), &[]), Err(Refusal::MalformedKey(BadKeys::MoreThan(8))));
    }
}
