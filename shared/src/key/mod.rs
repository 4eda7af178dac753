//! A key as a client spelled it, and the one identity that all its spellings share.

mod id;
mod mask;

use std::borrow::Cow;

pub use id::{Identity, KeyId};
pub use mask::{mask_key_like, mask_keys, possible_keys};

/// Whose rules decide which spellings are the same key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum Gateway {
    #[strum(serialize = "new-api")]
    NewApi,
    LiteLlm,
    Generic,
}

impl Gateway {
    pub const ALL: [Self; 3] = [Self::NewApi, Self::LiteLlm, Self::Generic];

    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// Why a value can be neither bound nor let through.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Malformed {
    /// A MySQL collation would match such a value to a key whose id it does not share.
    #[error("contains a non-ASCII character, such as an accent, a full-width letter or an invisible space")]
    NonAscii,
    #[error("contains a control character")]
    Control,
}

/// A value that may be a key, less its scheme. It has no `Debug` or `Display`, so it cannot be logged.
#[derive(Clone)]
pub struct Key<'a> {
    spelling: Cow<'a, [u8]>,
    gateway: Gateway,
}

impl<'a> Key<'a> {
    /// Reads a value as it stands in a header or a decoded query. `None`: it cannot be a key.
    pub fn parse(value: &'a [u8], gateway: Gateway) -> Result<Option<Self>, Malformed> {
        let spelling = match gateway {
            Gateway::LiteLlm => litellm_spelling(value),
            Gateway::NewApi | Gateway::Generic => {
                let bare = std::iter::successors(Some(value.trim_ascii()), |value| strip_scheme(value)).last();
                Cow::Borrowed(bare.unwrap_or(value))
            }
        };
        let key = Self { spelling, gateway };
        let significant = key.significant();
        if significant.is_empty() || *key.spelling == *b"midjourney-proxy" {
            Ok(None)
        } else if !significant.is_ascii() {
            Err(Malformed::NonAscii)
        } else if significant.iter().any(u8::is_ascii_control) {
            Err(Malformed::Control)
        } else {
            Ok(Some(key))
        }
    }

    pub fn into_owned(self) -> Key<'static> {
        Key { spelling: Cow::Owned(self.spelling.into_owned()), gateway: self.gateway }
    }

    /// The secret itself, to send to the gateway and nowhere else.
    pub fn expose_spelling(&self) -> &[u8] {
        &self.spelling
    }

    /// What is left if all before it is a scheme, such as `DPoP`. `None`: the value is one word.
    pub fn last_word(&self) -> Option<&[u8]> {
        let space = self.spelling.iter().rposition(u8::is_ascii_whitespace)?;
        Some(&self.spelling[space + 1..])
    }

    /// Whether this is `other` behind a scheme, which would be a part of its id, or by New API's rules all of it.
    pub fn is_scheme_and(&self, other: &Key<'_>) -> bool {
        let hides_it = || !self.looks_like_a_key() && other.looks_like_a_key();
        self.last_word() == Some(&other.spelling) && (self.significant().contains(&b' ') || hides_it())
    }

    /// Whether it has the shape of a model key, which a console's login does not.
    pub fn looks_like_a_key(&self) -> bool {
        let proper = self.proper();
        (self.spelling.starts_with(b"sk-") && proper.len() >= 16)
            || (proper.len() == 48 && proper.iter().all(u8::is_ascii_alphanumeric))
    }

    /// The part by which the gateway looks the key up, in the client's letter case.
    fn significant(&self) -> &[u8] {
        match self.gateway {
            // What follows a dash, or in one-hub a `#`, picks a channel.
            Gateway::NewApi => self.cut_at(b"-#"),
            Gateway::LiteLlm | Gateway::Generic => &self.spelling,
        }
    }

    /// What release 0.1 took for [`Self::significant`], where that differs: it kept a `#` and what follows.
    fn formerly_significant(&self) -> Option<&[u8]> {
        let former = (self.gateway == Gateway::NewApi && self.spelling.contains(&b'#')).then(|| self.cut_at(b"-"))?;
        (former.contains(&b'#') && !former.contains(&0)).then_some(former)
    }

    fn cut_at(&self, marks: &[u8]) -> &[u8] {
        let rest = without_prefix(&self.spelling);
        rest.split(|byte| marks.contains(byte)).next().unwrap_or(rest).trim_ascii()
    }

    /// The secret part, without the `sk-` that most keys share.
    fn proper(&self) -> &[u8] {
        without_prefix(self.significant())
    }

    /// New API's keys have 48 characters. Under its rules, other gateways' keys (`sk-proj-…`)
    /// shrink to a short stem that many of them share.
    pub fn suggests_wrong_gateway(&self) -> bool {
        self.gateway == Gateway::NewApi && self.significant().len() < 16
    }
}

fn without_prefix(value: &[u8]) -> &[u8] {
    value.strip_prefix(b"sk-").unwrap_or(value)
}

/// LiteLLM deletes a scheme wherever it stands, before any trimming, and on some routes twice.
/// Deleting until none is left gives the same key as any of those ways.
fn litellm_spelling(value: &[u8]) -> Cow<'_, [u8]> {
    const SCHEMES: [&[u8]; 3] = [b"Bearer ", b"bearer ", b"Basic "];
    fn bare(value: &[u8]) -> &[u8] {
        strip_scheme(value.trim_ascii()).unwrap_or(value.trim_ascii())
    }
    let rest = SCHEMES.iter().find_map(|scheme| value.strip_prefix(*scheme)).unwrap_or(value);
    if !rest.contains(&b' ') {
        return Cow::Borrowed(bare(value));
    }
    let mut kept = Vec::with_capacity(rest.len());
    for byte in rest {
        kept.push(*byte);
        let scheme = SCHEMES.iter().find(|scheme| kept.ends_with(scheme));
        kept.truncate(kept.len() - scheme.map_or(0, |scheme| scheme.len()));
    }
    Cow::Owned(bare(&kept).to_vec())
}

fn strip_scheme(value: &[u8]) -> Option<&[u8]> {
    [b"bearer".as_slice(), b"basic"].into_iter().find_map(|scheme| {
        let (start, rest) = value.split_at_checked(scheme.len())?;
        let ends_here = rest.first().is_none_or(u8::is_ascii_whitespace);
        (ends_here && start.eq_ignore_ascii_case(scheme)).then(|| rest.trim_ascii())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn id(value: &str, gateway: Gateway) -> Result<Option<KeyId>, Malformed> {
        let identity = Identity::new(b"0123456789abcdef", gateway);
        Ok(Key::parse(value.as_bytes(), gateway)?.map(|key| identity.id(&key)))
    }

    #[test]
    fn new_api_spellings_share_one_id() {
        let plain = id("abc123", Gateway::NewApi);
        for spelling in [
            "sk-abc123",
            "Bearer sk-abc123",
            "bEARER \t sk-ABC123 ",
            "Bearer Bearer abc123",
            "sk-abc123-",
            "sk-abc123-7-é",
            "sk- abc123  -1",
            "sk-abc123#7",
            "abc123 #é-1",
        ] {
            assert_eq!(id(spelling, Gateway::NewApi), plain, "{spelling}");
        }
        assert_ne!(id("sk-sk-abc123", Gateway::NewApi), plain);
    }

    #[test]
    fn a_scheme_with_a_dash_is_no_key_of_its_own() {
        let key = format!("sk-{}", "a".repeat(48));
        let is_scheme = |before: &str| {
            let whole = format!("{before} {key}");
            let [whole, word] =
                [&whole, &key].map(|value| Key::parse(value.as_bytes(), Gateway::NewApi).unwrap().unwrap());
            whole.is_scheme_and(&word)
        };
        assert_eq!(["DPoP", "Api-Key", &format!("sk-{}-1", "b".repeat(48))].map(is_scheme), [true, true, false]);
    }

    #[test]
    fn other_gateways_keep_case_prefix_and_dashes() {
        for gateway in [Gateway::LiteLlm, Gateway::Generic] {
            assert_eq!(id("Basic sk-a-B", gateway), id("sk-a-B", gateway));
            for other in ["sk-a-b", "a-B", "sk-a-C"] {
                assert_ne!(id(other, gateway), id("sk-a-B", gateway), "{other}");
            }
        }
    }

    #[test]
    fn empty_values_and_the_midjourney_placeholder_are_no_keys() {
        for value in ["", "  ", "Bearer", "Bearer ", "sk-", "-abc", "Bearer midjourney-proxy"] {
            assert_eq!(id(value, Gateway::NewApi), Ok(None), "{value}");
        }
    }

    #[test]
    fn values_that_a_gateway_could_misread_are_malformed() {
        for (value, gateway, cause) in [
            ("sk-abç", Gateway::NewApi, Malformed::NonAscii),
            ("sk-ab\u{200b}c", Gateway::Generic, Malformed::NonAscii),
            ("\u{a0}sk-abc", Gateway::NewApi, Malformed::NonAscii),
            ("sk-ab\u{1}c", Gateway::NewApi, Malformed::Control),
        ] {
            assert_eq!(id(value, gateway), Err(cause), "{value}");
        }
    }

    #[test]
    fn litellm_spellings_share_one_id() {
        for spelling in [
            "sk-abcBearer ",
            "Bearer sk-aBearer bc",
            "Bearer Bearer sk-abc",
            "Basic sk-Basic abc",
            "sk-aBeaBearer rer bc",
            "BEARER\tsk-abc ",
        ] {
            assert_eq!(id(spelling, Gateway::LiteLlm), id("sk-abc", Gateway::LiteLlm), "{spelling}");
        }
        assert_ne!(id("sk-abcBearer", Gateway::LiteLlm), id("sk-abc", Gateway::LiteLlm));
        assert!(id("token abc", Gateway::LiteLlm).unwrap().is_some());
    }

    #[test]
    fn only_a_spelling_with_a_hash_has_a_former_id() {
        let identity = Identity::new(b"0123456789abcdef", Gateway::NewApi);
        let former = |value: &str| identity.former_id(&Key::parse(value.as_bytes(), Gateway::NewApi).unwrap().unwrap());
        assert_eq!(former("sk-ABC#7-1"), id("abc#7", Gateway::Generic).unwrap());
        assert_eq!([former("sk-abc"), former("sk-abc-1#7")], [None; 2]);
    }

    /// Stored bindings depend on this value. It is HMAC-SHA256 of `abc123`, computed with OpenSSL.
    #[test]
    fn key_ids_never_change() {
        let id = id("sk-ABC123-1", Gateway::NewApi).unwrap().unwrap();
        assert_eq!(id.to_string(), "86e055bb345989a665d423eed9a710a4923198601241e38fde191ff672ea7164");
    }
}
