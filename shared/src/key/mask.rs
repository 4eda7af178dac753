//! Showing enough of a key to recognise it, and keeping it out of other text.

use std::collections::BTreeSet;

use percent_encoding::percent_decode_str;

use super::{Gateway, Key};
use crate::pass;

const HIDDEN: &str = "[key]";

impl Key<'_> {
    /// At most the first and last four characters, and never more than a third of the key.
    pub fn display(&self) -> String {
        let proper = String::from_utf8_lossy(self.proper());
        let shown = (proper.len() / 6).min(4);
        let prefix = if self.spelling.starts_with(b"sk-") { "sk-" } else { "" };
        format!("{prefix}{}...{}", &proper[..shown], &proper[proper.len() - shown..])
    }

    /// `text` without this key, in any letter case or percent-encoding.
    pub fn redact(&self, text: &str) -> String {
        let needle = String::from_utf8_lossy(self.proper()).to_ascii_lowercase();
        // Shorter values are placeholders, and would match ordinary words.
        if needle.len() < 6 {
            return text.to_owned();
        }
        let mut clean = String::new();
        let mut from = 0;
        for (at, _) in text.to_ascii_lowercase().match_indices(&needle) {
            clean.extend([&text[from..at], HIDDEN]);
            from = at + needle.len();
        }
        clean.push_str(&text[from..]);
        let decoded = percent_decode_str(&clean).decode_utf8_lossy().to_ascii_lowercase();
        if decoded.contains(&needle) { HIDDEN.to_owned() } else { clean }
    }
}

/// The words of a text that could be keys of any shape, for a caller who can look them up. Gateways differ in what a
/// key may hold, so the text is cut in several ways.
pub fn possible_keys(text: &str, gateway: Gateway) -> Vec<Key<'static>> {
    const MIN_CHARS: usize = 8;
    // Ordinary words are not worth a look-up.
    let is_unusual = |word: &&str| word.len() >= 16 || (word.len() >= MIN_CHARS && word.contains(char::is_numeric));
    let (decoded, mut words) = (percent_decode_str(text).decode_utf8_lossy(), BTreeSet::new());
    for inside in ["", "-_", "-_.", "-_.+=", "-_.+=/", "-_.+=/:~!@#$%^&*|"] {
        for word in [text, &decoded]
            .into_iter()
            .flat_map(|text| text.split(|c: char| !c.is_ascii_alphanumeric() && !inside.contains(c)))
        {
            let bare = word.trim_matches(|c: char| !c.is_ascii_alphanumeric());
            words.extend([word, word.trim_end_matches(['.', '!', ':']), bare].into_iter().filter(is_unusual));
        }
    }
    let parts: Vec<_> = words.iter().flat_map(|word| parts_of(word)).collect();
    words.extend(parts);
    let lower_case: Vec<_> =
        words.iter().filter(|word| is_uuid(word.as_bytes())).map(|word| word.to_ascii_lowercase()).collect();
    words.extend(lower_case.iter().map(String::as_str));
    words.into_iter().filter_map(|word| Some(Key::parse(word.as_bytes(), gateway).ok()??.into_owned())).collect()
}

/// A key can be glued to a word: a UUID anywhere, and any other with up to two `-` or `_` on each side.
fn parts_of(word: &str) -> Vec<&str> {
    let marks = || word.match_indices(['-', '_']).map(|(at, _)| at);
    let (starts, ends) = (marks().map(|at| at + 1).take(2).chain([0]), || marks().rev().take(2).chain([word.len()]));
    let between_marks = starts.flat_map(|start| ends().filter_map(move |end| word.get(start..end)));
    let uuids = marks().filter_map(|at| word.get(at.checked_sub(8)?..at + 28)).filter(|part| is_uuid(part.as_bytes()));
    between_marks.filter(|part| part.len() >= 16).chain(uuids).collect()
}

fn is_uuid(text: &[u8]) -> bool {
    let fits =
        |(at, byte): (usize, &u8)| if [8, 13, 18, 23].contains(&at) { *byte == b'-' } else { byte.is_ascii_hexdigit() };
    text.len() == 36 && text.iter().enumerate().all(fits)
}

/// Hides what can hardly be anything but a key: `sk-` and 16 or more characters, or New API's
/// 48 letters and digits by themselves. A pass is hidden too.
pub fn mask_keys(text: &str) -> String {
    mask(text, |word| has_key_prefix(word) || word.split(['-', '_']).any(|run| run.len() == 48))
}

/// Also hides any 32 letters and digits in a row. For text that nobody wrote to be kept.
pub fn mask_key_like(text: &str) -> String {
    mask(text, |word| has_key_prefix(word) || word.split(['-', '_']).any(|run| run.len() >= 32))
}

fn has_key_prefix(word: &str) -> bool {
    let starts_here = |at: usize| at == 0 || word[..at].ends_with('_');
    word.match_indices("sk-").any(|(at, _)| starts_here(at) && word.len() - at >= 19)
}

fn mask(text: &str, is_key: impl Fn(&str) -> bool) -> String {
    let in_word = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
    let mut masked = String::with_capacity(text.len());
    for piece in text.split_inclusive(|c| !in_word(c)) {
        let word = piece.trim_end_matches(|c| !in_word(c));
        // In `Bearer%20sk-…`, the key's word would begin with the escape's digits.
        let is_escaped = masked.ends_with('%') && word.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
        let (escape, rest) = word.split_at(if is_escaped && !is_key(word) { 2 } else { 0 });
        let is_secret = is_key(rest) || pass::is_in(word.as_bytes());
        masked.extend([escape, if is_secret { HIDDEN } else { rest }, &piece[word.len()..]]);
    }
    masked
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key(value: &str) -> Key<'_> {
        Key::parse(value.as_bytes(), Gateway::NewApi).unwrap().unwrap()
    }

    #[test]
    fn the_display_form_shows_less_of_a_short_key() {
        assert_eq!(key("sk-ABCDefghijklmnopqrstuvwxYZ-9").display(), "sk-ABCD...wxYZ");
        assert_eq!(key("abcdefghijkl").display(), "ab...kl");
        assert_eq!(key("sk-abcde").display(), "sk-...");
    }

    #[test]
    fn redaction_finds_other_case_and_percent_encoding() {
        let key = key("sk-SecretValue1");
        assert_eq!(key.redact("/é/secretvalue1/b/SECRETVALUE1"), "/é/[key]/b/[key]");
        assert_eq!(key.redact("/%53ecretValue1"), "[key]");
        assert_eq!(key.redact("/v1/chat"), "/v1/chat");
    }

    #[test]
    fn a_key_of_any_shape_is_among_the_possible_ones() {
        for secret in ["3f2b8c1e-7a4d-4e9b-a1c2-5d6e7f8a9b0c", "team.7/Qw+x9==", "abcdefghijklmnop"] {
            for text in ["my key $ is refused", "密钥$被拒", "($).", "Bearer%20$", "key:\"$\"", "it is $."] {
                let found = possible_keys(&text.replace('$', secret), Gateway::Generic);
                assert!(found.iter().any(|key| key.expose_spelling() == secret.as_bytes()), "{secret} in {text}");
            }
        }
        assert!(possible_keys("the office's build server", Gateway::Generic).is_empty());
    }

    #[test]
    fn only_key_like_words_are_masked() {
        let long = "a1".repeat(24);
        assert_eq!(mask_key_like(&format!("旧 {long}, sk-proj-abc_def-ghi-jkl。")), "旧 [key], [key]。");
        let note = "task-0123456789abcdef at 0123456789abcdef0123456789abcdef01234567";
        assert_eq!(mask_keys(&format!("{note} {long} api_key_sk-0123456789abcdef")), format!("{note} [key] [key]"));
        assert_eq!(mask_keys("Bearer%20sk-0123456789abcdefghijkl%20x"), "Bearer%20[key]%20x");
        let plain = "/v1/models/gemini-2.5-flash-preview-native-audio-dialog:generateContent";
        assert_eq!(mask_key_like(plain), plain);
    }
}
