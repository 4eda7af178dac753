//! A key as the gateway lists it.

use sentinel_shared::key::{Key, KeyId, mask_keys};
use sha2::{Digest, Sha256};

use crate::model::{GatewayFacts, GatewayKey};

const MAX_NAME_CHARS: usize = 200;

pub struct ListedKey {
    pub reference: KeyId,
    pub token_display: String,
    pub user_id: String,
    pub facts: GatewayFacts,
    /// What the gateway has charged it so far, in its own unit.
    pub spent: f64,
}

impl ListedKey {
    /// Never 0.
    pub fn fingerprint(&self) -> i64 {
        let GatewayFacts { user, email, group, key_name, state } = &self.facts;
        let digest = Sha256::digest([&self.user_id, user, email, group, key_name, state.into_str()].join("\0"));
        digest.iter().take(7).fold(1, |number, byte| (number << 8) | i64::from(*byte))
    }

    pub fn to_row(&self) -> GatewayKey {
        let facts = self.facts.clone();
        GatewayKey {
            reference: self.reference.to_string(),
            fingerprint: self.fingerprint(),
            token_display: self.token_display.clone(),
            user_id: self.user_id.clone(),
            user_name: facts.user,
            email: facts.email,
            user_group: facts.group,
            key_name: facts.key_name,
            state: facts.state.into_str().into(),
        }
    }
}

/// A holder's text, fit to be stored: on one line, bounded, and with no key in it.
pub fn name(text: &str, key: Option<&Key<'_>>) -> String {
    let line = text.replace(char::is_control, " ");
    let masked = mask_keys(&key.map_or_else(|| line.clone(), |key| key.redact(&line)));
    masked.trim().chars().take(MAX_NAME_CHARS).collect::<String>().trim_end().into()
}
