//! What the gateway has said of values that have no binding, and how many of them each address has sent.

use std::net::IpAddr;
use std::time::{Duration, Instant};

use quick_cache::sync::GuardResult;
use sentinel_shared::key::KeyId;

use crate::per_minute::PerMinute;

const REJECTION_LASTS: Duration = Duration::from_secs(60);
/// A value that is forgotten only costs another question to the gateway.
const SPELLINGS: usize = 10_000;

/// How the gateway answered a key check.
#[derive(Clone, Copy, PartialEq)]
pub enum CheckResult {
    Accepted,
    /// 401.
    Rejected,
    /// LiteLLM's 403: it knows the key, and limits it to other routes.
    Limited,
    /// 400 or 403, with which some gateways reject a guess.
    Declined,
    /// Any other status, as in an outage.
    Failed,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CachedCheck {
    /// 401, within the last minute.
    NotAKey,
    /// 401 earlier, and no success since. It is asked about again.
    FormerlyNotAKey,
    /// It was served, and then could not be bound.
    Key,
    /// Nothing that can be relied on now. The value is no new guess, though.
    Nothing,
}

pub struct KeyCheckCache {
    /// What was said of each spelling, and when.
    spellings: quick_cache::sync::Cache<KeyId, (CachedCheck, Instant)>,
    guesses: PerMinute,
}

impl Default for KeyCheckCache {
    fn default() -> Self {
        Self { spellings: quick_cache::sync::Cache::new(SPELLINGS), guesses: PerMinute::default() }
    }
}

impl KeyCheckCache {
    /// `None`: the value is new.
    pub fn get(&self, spelling: KeyId, now: Instant) -> Option<CachedCheck> {
        let (cached, at) = self.spellings.get(&spelling)?;
        Some(if cached == CachedCheck::NotAKey && now >= at + REJECTION_LASTS {
            CachedCheck::FormerlyNotAKey
        } else {
            cached
        })
    }

    /// A new value counts as a guess by its `sender`, if one is given.
    pub fn insert(&self, spelling: KeyId, cached: CachedCheck, sender: Option<IpAddr>, now: Instant) {
        // A placeholder is no new guess, however often it comes.
        let is_new = match self.spellings.get_value_or_guard(&spelling, None) {
            GuardResult::Guard(first) => first.insert((cached, now)).is_ok(),
            _ => self.spellings.replace(spelling, (cached, now), false).is_err(),
        };
        if let Some(sender) = sender.filter(|_| is_new) {
            self.guesses.add(sender, now);
        }
    }

    pub fn record(&self, spelling: KeyId, result: CheckResult, sender: IpAddr, now: Instant) {
        let (cached, sender) = match (result, self.get(spelling, now)) {
            (CheckResult::Rejected, _) => (CachedCheck::NotAKey, Some(sender)),
            (CheckResult::Accepted, Some(CachedCheck::NotAKey | CachedCheck::FormerlyNotAKey)) => {
                (CachedCheck::Nothing, None)
            }
            (_, Some(CachedCheck::NotAKey | CachedCheck::FormerlyNotAKey)) => (CachedCheck::FormerlyNotAKey, None),
            (CheckResult::Limited | CheckResult::Declined, None) => (CachedCheck::Nothing, Some(sender)),
            _ => return,
        };
        self.insert(spelling, cached, sender, now);
    }

    /// How long `sender` must wait, if it has used up its `limit` for this minute.
    pub fn wait_for(&self, sender: IpAddr, limit: u32, now: Instant) -> Option<Duration> {
        self.guesses.wait_for(sender, limit, now).filter(|_| limit > 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::per_minute::MINUTE;

    #[test]
    fn distinct_values_count_per_64_and_for_a_minute() {
        let (key_checks, now) = (KeyCheckCache::default(), Instant::now());
        let value = |byte| KeyId::try_from([byte; 32].as_slice()).unwrap();
        let address = |text: &str| text.parse().unwrap();
        key_checks.insert(value(1), CachedCheck::NotAKey, Some(address("2001:db8::1")), now);
        key_checks.insert(value(1), CachedCheck::NotAKey, Some(address("2001:db8::1")), now);
        assert_eq!(key_checks.wait_for(address("2001:db8::1"), 2, now), None);
        key_checks.insert(value(2), CachedCheck::NotAKey, Some(address("2001:db8::2")), now);
        assert_eq!(key_checks.wait_for(address("2001:db8::3"), 2, now), Some(MINUTE));
        assert_eq!(key_checks.wait_for(address("2001:db8::3"), 0, now), None);
        assert_eq!(key_checks.wait_for(address("2001:db8::3"), 2, now + MINUTE), None);
        assert_eq!(
            [now, now + MINUTE].map(|at| key_checks.get(value(1), at)),
            [Some(CachedCheck::NotAKey), Some(CachedCheck::FormerlyNotAKey)]
        );
        key_checks.insert(value(1), CachedCheck::NotAKey, Some(address("192.0.2.1")), now + MINUTE);
        assert_eq!(key_checks.wait_for(address("192.0.2.1"), 1, now + MINUTE), None);
    }
}
