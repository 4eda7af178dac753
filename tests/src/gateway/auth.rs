//! How each kind of gateway finds a key, modelled apart from Sentinel's own code, and as generously
//! as any of its versions.

use http::request::Parts;
use percent_encoding::percent_decode_str;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Flavor {
    #[default]
    NewApi,
    LiteLlm,
    Generic,
}

impl Flavor {
    pub fn setting(self) -> &'static str {
        ["new-api", "litellm", "generic"][self as usize]
    }

    /// What the gateway's database compares for a key that it issued.
    pub fn stored(self, key: &str) -> String {
        if self == Self::NewApi { collate(key.strip_prefix("sk-").unwrap_or(key)) } else { key.into() }
    }

    /// What it looks up for a request.
    pub fn presented(self, head: &Parts) -> Option<String> {
        match self {
            Self::NewApi => new_api(head),
            Self::LiteLlm => litellm(head),
            Self::Generic => header(head, "x-api-key")
                .or_else(|| Some(header(head, "authorization")?.strip_prefix("Bearer ")?.into())),
        }
    }
}

fn header(head: &Parts, name: &str) -> Option<String> {
    Some(String::from_utf8_lossy(head.headers.get(name)?.as_bytes()).into_owned()).filter(|value| !value.is_empty())
}

fn query_key(head: &Parts) -> Option<String> {
    let decode = |text: &str| percent_decode_str(&text.replace('+', " ")).decode_utf8_lossy().into_owned();
    let mut pairs = head.uri.query()?.split('&').filter_map(|pair| pair.split_once('='));
    pairs.find(|(name, _)| decode(name) == "key").map(|(_, value)| decode(value))
}

fn new_api(head: &Parts) -> Option<String> {
    let subprotocol = header(head, "sec-websocket-protocol").map(|line| {
        line.split(',')
            .find_map(|item| item.trim().strip_prefix("openai-insecure-api-key."))
            .unwrap_or(&line)
            .to_owned()
    });
    let preferred = header(head, "x-goog-api-key")
        .or_else(|| query_key(head))
        .or_else(|| header(head, "x-api-key"))
        .or(subprotocol);
    let unwrap = |value: String| {
        value.strip_prefix("Bearer ").or(value.strip_prefix("bearer ")).map_or(&*value, str::trim).to_owned()
    };
    let value = preferred.map(|key| format!("Bearer {key}")).or_else(|| header(head, "authorization")).map(unwrap);
    let value =
        value.filter(|value| value != "midjourney-proxy").or_else(|| header(head, "mj-api-secret").map(unwrap))?;
    Some(collate(value.strip_prefix("sk-").unwrap_or(&value).split(['-', '#']).next()?))
}

/// A MySQL collation ignores case, accents, width, trailing spaces and invisible characters.
fn collate(text: &str) -> String {
    let base = |c: char| match c {
        'à'..='å' => 'a',
        'Ａ'..='ｚ' => char::from_u32(c as u32 - 0xfee0).unwrap(),
        _ => c,
    };
    text.trim_end_matches(' ')
        .chars()
        .filter(|c| !c.is_control() && *c != '\u{200b}')
        .map(base)
        .collect::<String>()
        .to_lowercase()
}

fn litellm(head: &Parts) -> Option<String> {
    let names =
        ["x-litellm-api-key", "authorization", "api-key", "x-api-key", "x-goog-api-key", "ocp-apim-subscription-key"];
    let value = names.iter().find_map(|name| header(head, name)).or_else(|| query_key(head))?;
    if let Some((_, key)) = value.split_once(' ').filter(|(scheme, _)| scheme.eq_ignore_ascii_case("dpop")) {
        return Some(key.into());
    }
    if value.starts_with("AWS4-HMAC-SHA256") {
        let credential = value.split("Credential=").nth(1)?.trim_start_matches("Bearer ");
        return credential.split(['/', ',', ' ']).next().map(Into::into);
    }
    Some(value.replace("Bearer ", "").replace("bearer ", "").replace("Basic ", ""))
}
