//! What is remembered of each of the gateway's keys between reads, so that an unchanged one costs the database nothing.

use std::collections::HashMap;

use sentinel_shared::key::KeyId;

use super::listed::ListedKey;

/// A read that finds more fails, which bounds the memory.
pub const MAX_KEYS: usize = 2_000_000;

struct Known {
    /// As it is stored. 0: the gateway no longer lists it.
    fingerprint: i64,
    spent: f64,
    /// When the last read that met it began. 0: none has.
    read_at: i64,
}

/// The gateway charged a key at some moment between these two.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Charge {
    pub after: i64,
    pub before: i64,
}

#[derive(Default)]
pub struct KnownKeys(HashMap<KeyId, Known>);

impl KnownKeys {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn listed(&self) -> u64 {
        self.0.values().filter(|known| known.fingerprint != 0).count() as u64
    }

    pub fn contains(&self, reference: KeyId) -> bool {
        self.0.contains_key(&reference)
    }

    pub fn insert_stored(&mut self, reference: KeyId, fingerprint: i64) {
        self.0.insert(reference, Known { fingerprint, spent: 0.0, read_at: 0 });
    }

    pub fn has_changed(&self, key: &ListedKey) -> bool {
        self.0.get(&key.reference).is_none_or(|known| known.fingerprint != key.fingerprint())
    }

    /// Call it once the key is stored. `since` is when a key that is new had not been charged yet, if that is known.
    pub fn note(&mut self, key: &ListedKey, since: Option<i64>, began: i64, now: i64) -> Option<Charge> {
        let known = Known { fingerprint: key.fingerprint(), spent: key.spent, read_at: began };
        let (spent, after) = match self.0.insert(key.reference, known) {
            Some(old) => (old.spent, Some(old.read_at).filter(|at| *at != 0)?),
            None => (0.0, since?),
        };
        (key.spent > spent).then_some(Charge { after, before: now })
    }

    /// Those that no read has met since then.
    pub fn missing_since(&self, at: i64) -> Vec<KeyId> {
        self.0.iter().filter(|(_, known)| known.read_at < at && known.fingerprint != 0).map(|(id, _)| *id).collect()
    }

    pub fn retire(&mut self, reference: KeyId, is_kept: bool) {
        self.0.remove(&reference);
        if is_kept {
            self.insert_stored(reference, 0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{GatewayFacts, KeyState};

    fn key(id: u8, spent: f64) -> ListedKey {
        let [user, email, group, key_name] = Default::default();
        let facts = GatewayFacts { user, email, group, key_name, state: KeyState::Active };
        ListedKey {
            reference: [id; 32].as_slice().try_into().unwrap(),
            token_display: String::new(),
            user_id: String::new(),
            facts,
            spent,
        }
    }

    #[test]
    fn only_a_rise_between_two_reads_is_a_charge() {
        let mut known = KnownKeys::default();
        known.insert_stored(key(1, 0.0).reference, 7);
        assert_eq!(known.note(&key(1, 50.0), Some(5), 10, 11), None, "the first read after a restart");
        assert_eq!(known.note(&key(2, 50.0), None, 10, 11), None, "the first read of all");
        assert_eq!(known.note(&key(1, 60.0), Some(10), 20, 21), Some(Charge { after: 10, before: 21 }));
        assert_eq!(known.note(&key(2, 40.0), Some(10), 20, 21), None, "a refund");
        assert_eq!(known.note(&key(3, 1.0), Some(10), 20, 21), Some(Charge { after: 10, before: 21 }), "a new key");
        assert_eq!(known.note(&key(4, 0.0), Some(10), 20, 21), None);
    }
}
