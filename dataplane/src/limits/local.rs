//! This replica's own limit counters.

use std::collections::{HashMap, HashSet};
use std::time::Instant;

use sentinel_shared::key::KeyId;

use super::{ChargeResult, LimitRequest, Subject};

const MAX_BUCKETS: usize = 200_000;
/// Releases that Redis has not heard of. Past this, their permits there simply expire.
const MAX_RELEASED: usize = 10_000;

pub struct LocalLimits {
    /// Each subject's level, and when it had that level.
    buckets: quick_cache::unsync::Cache<Subject, (f64, Instant)>,
    permits: HashMap<KeyId, HashSet<u64>>,
    released: Vec<(KeyId, u64)>,
}

impl Default for LocalLimits {
    fn default() -> Self {
        Self { buckets: quick_cache::unsync::Cache::new(MAX_BUCKETS), permits: HashMap::new(), released: Vec::new() }
    }
}

impl LocalLimits {
    pub fn charge(&mut self, request: &LimitRequest, permit: u64, now: Instant) -> ChargeResult {
        let levels = self.levels(request, now);
        let charged = request.rates.iter().zip(&levels).all(|((_, rate), level)| rate.wait(*level).is_none())
            && request
                .permits
                .iter()
                .all(|(key, limit)| self.permits.get(key).map_or(0, HashSet::len) < *limit as usize);
        if charged {
            self.record(request, permit, now);
        }
        ChargeResult { charged, levels }
    }

    pub fn record(&mut self, request: &LimitRequest, permit: u64, now: Instant) {
        for ((subject, _), level) in request.rates.iter().zip(self.levels(request, now)) {
            self.buckets.insert(*subject, (level + 1.0, now));
        }
        for (key, _) in &request.permits {
            self.permits.entry(*key).or_default().insert(permit);
        }
    }

    fn levels(&self, request: &LimitRequest, now: Instant) -> Vec<f64> {
        let levels = request.rates.iter().map(|(subject, rate)| {
            self.buckets.get(subject).map_or(0.0, |(level, at)| rate.drain(*level, now.saturating_duration_since(*at)))
        });
        levels.collect()
    }

    pub fn held(&self) -> Vec<(KeyId, u64)> {
        self.permits.iter().flat_map(|(key, permits)| permits.iter().map(|permit| (*key, *permit))).collect()
    }

    pub fn release(&mut self, key: KeyId, permit: u64) {
        if let Some(permits) = self.permits.get_mut(&key) {
            permits.remove(&permit);
            if permits.is_empty() {
                self.permits.remove(&key);
            }
        }
        self.released.push((key, permit));
    }

    pub fn release_all(&mut self) {
        self.released.extend(self.held());
        self.permits.clear();
    }

    pub fn take_released(&mut self) -> Vec<(KeyId, u64)> {
        std::mem::take(&mut self.released)
    }

    /// The oldest are kept: those are the ones that Redis knew before it went away.
    pub fn keep_released(&mut self, mut released: Vec<(KeyId, u64)>) {
        released.append(&mut self.released);
        released.truncate(MAX_RELEASED);
        self.released = released;
    }
}
