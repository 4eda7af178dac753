//! Taking keys out of free text. No rule of shape knows every gateway's keys, so each word is looked up by its id.

use std::collections::HashMap;

use sentinel_shared::key::{Key, KeyId, possible_keys};

use crate::store::Result;
use crate::term::Term;

/// Hides every key that is bound or archived, and any other that the caller knows for a key.
pub async fn known_keys(term: &Term, texts: Vec<&mut String>, is_key: impl Fn(KeyId) -> bool) -> Result<()> {
    let mut candidates = HashMap::<String, Vec<(String, Key<'_>)>>::new();
    for text in &texts {
        if !candidates.contains_key(text.as_str()) {
            let keys = possible_keys(text, term.identity.gateway()).into_iter();
            candidates.insert((*text).clone(), keys.map(|key| (term.identity.id(&key).to_string(), key)).collect());
        }
    }
    let ids: Vec<_> = candidates.values().flatten().map(|(id, _)| id.clone()).collect();
    let known = term.store.known_keys(&ids).await?;
    for text in texts {
        for (_, key) in
            candidates[text.as_str()].iter().filter(|(id, _)| known.contains(id) || id.parse().is_ok_and(&is_key))
        {
            *text = key.redact(text);
        }
    }
    Ok(())
}
