//! Keeping keys out of what is noted of a request.

use sentinel_shared::key::{Identity, mask_key_like, possible_keys};

use crate::bindings::Cache;
use crate::keys::PresentedKey;

const MAX_TEXT_BYTES: usize = 256;
/// Each word costs a hash, and a client chooses the length.
const MAX_SEARCHED_BYTES: usize = 2 * MAX_TEXT_BYTES;

/// Knows the keys of a request, those that this replica has cached, and the shape of others.
pub struct Redactor<'a> {
    pub found: &'a [PresentedKey<'a>],
    pub identity: &'a Identity,
    pub cache: &'a Cache,
}

impl Redactor<'_> {
    /// A client's text, fit to be stored. It is shortened last, which would otherwise split a key.
    pub fn clean(&self, text: &str) -> String {
        let mut text =
            mask_key_like(&self.found.iter().fold(text.to_owned(), |text, presented| presented.key.redact(&text)));
        text.truncate(text.floor_char_boundary(MAX_SEARCHED_BYTES));
        let cached = possible_keys(&text, self.identity.gateway()).into_iter();
        shorten(cached.filter(|key| self.cache.has(self.identity.id(key))).fold(text, |text, key| key.redact(&text)))
    }
}

pub fn shorten(mut text: String) -> String {
    if text.len() > MAX_TEXT_BYTES {
        text.truncate(text.floor_char_boundary(MAX_TEXT_BYTES - 3));
        text.push_str("...");
    }
    text
}
