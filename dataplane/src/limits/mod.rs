//! Rate and concurrency limits: shared by the fleet through Redis, or else held per replica.

mod bucket;
mod fleet;
mod local;

use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use metrics::{Counter, counter};
use parking_lot::Mutex;
use sentinel_shared::binding::Binding;
use sentinel_shared::key::{Identity, KeyId};
use sentinel_shared::network::client_block;
use sentinel_shared::policy::Policy;
use sentinel_shared::redis_link::RedisLink;
use tokio::sync::Notify;

use bucket::Rate;
pub use bucket::RateLimitStatus;
use fleet::FleetLimits;
use local::LocalLimits;

use crate::refusal::Refusal;

/// A client that sends its next request the moment one ends can outrun the release of its permit.
const RELEASE_LAG: Duration = Duration::from_millis(30);
const RENEW_EVERY: Duration = Duration::from_secs(5);
const RETRY_EVERY: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Subject {
    Key(KeyId),
    Address(IpAddr),
}

/// Every limit that applies to one request. It gets all that it asks for, or nothing.
pub struct LimitRequest {
    rates: Vec<(Subject, Rate)>,
    /// Keys with a concurrency limit, and that limit.
    permits: Vec<(KeyId, u32)>,
}

impl LimitRequest {
    /// `None`: no limit applies, and nothing needs asking.
    pub fn of<'a>(
        keys: impl Iterator<Item = (KeyId, Option<&'a Binding>)>,
        address: IpAddr,
        policy: &Policy,
    ) -> Option<Self> {
        let rate = |limit, policy: &Policy| Rate {
            limit,
            window: Duration::from_secs(policy.rate_limit_window_seconds.into()),
        };
        let mut request = Self { rates: Vec::new(), permits: Vec::new() };
        for (key, binding) in keys {
            let policy = policy.of(binding);
            let requests = binding.and_then(|binding| binding.rate_limit).unwrap_or(policy.key_rate_limit);
            let open = binding.and_then(|binding| binding.concurrency_limit).unwrap_or(policy.key_concurrency_limit);
            request.rates.extend((requests > 0).then(|| (Subject::Key(key), rate(requests, policy))));
            request.permits.extend((open > 0).then_some((key, open)));
        }
        if policy.ip_rate_limit > 0 {
            request.rates.push((Subject::Address(client_block(address)), rate(policy.ip_rate_limit, policy)));
        }
        (!request.rates.is_empty() || !request.permits.is_empty()).then_some(request)
    }
}

/// What Redis or the local counters found. They charge only if every limit has room.
struct ChargeResult {
    charged: bool,
    /// Each rate's level before this request.
    levels: Vec<f64>,
}

pub struct LimitDecision {
    pub verdict: Result<Permit, Refusal>,
    /// Of the tightest rate limit.
    pub rate_limit: Option<RateLimitStatus>,
}

pub struct Limits {
    fleet: FleetLimits,
    local: Mutex<LocalLimits>,
    released: Notify,
    by_fleet: Counter,
    by_replica: Counter,
}

impl Limits {
    pub fn start(redis: Arc<RedisLink>, identity: &Identity) -> Arc<Self> {
        let checks = |scope| counter!("sentinel_limit_checks_total", "scope" => scope);
        let limits = Arc::new(Self {
            fleet: FleetLimits::new(redis, identity),
            local: Mutex::default(),
            released: Notify::new(),
            by_fleet: checks("fleet"),
            by_replica: checks("replica"),
        });
        tokio::spawn(Arc::clone(&limits).maintain_permits());
        limits
    }

    pub async fn acquire(self: &Arc<Self>, request: &LimitRequest) -> LimitDecision {
        let decision = self.try_acquire(request).await;
        if !matches!(decision.verdict, Err(Refusal::TooManyConcurrent)) {
            return decision;
        }
        tokio::time::sleep(RELEASE_LAG).await;
        self.try_acquire(request).await
    }

    async fn try_acquire(self: &Arc<Self>, request: &LimitRequest) -> LimitDecision {
        // Made first, so that it is released even if Redis grants it after the client has gone.
        let permit = Permit {
            limits: Arc::clone(self),
            id: rand::random(),
            keys: request.permits.iter().map(|(key, _)| *key).collect(),
        };
        let charge_result = match self.fleet.charge(request, permit.id).await {
            Ok(charge_result) => {
                self.by_fleet.increment(1);
                if charge_result.charged {
                    // Kept here as well, so that the limits go on from there if Redis fails.
                    self.local.lock().record(request, permit.id, Instant::now());
                }
                charge_result
            }
            Err(_) => {
                self.by_replica.increment(1);
                self.local.lock().charge(request, permit.id, Instant::now())
            }
        };
        let buckets = || request.rates.iter().map(|(_, rate)| rate).zip(&charge_result.levels);
        let verdict = match buckets().filter_map(|(rate, level)| rate.wait(*level)).max() {
            _ if charge_result.charged => Ok(permit),
            Some(wait) => Err(Refusal::RateLimited(wait)),
            None => Err(Refusal::TooManyConcurrent),
        };
        let statuses =
            buckets().map(|(rate, level)| rate.rate_limit(level + f64::from(u8::from(charge_result.charged))));
        LimitDecision { verdict, rate_limit: statuses.min_by_key(|rate_limit| rate_limit.remaining) }
    }

    /// For a replica that is about to exit.
    pub async fn release_all(&self) {
        self.local.lock().release_all();
        self.send_releases().await;
    }

    /// One task does both, so that a renewal never brings back a permit that was released.
    async fn maintain_permits(self: Arc<Self>) {
        let mut renew_at = Instant::now() + RENEW_EVERY;
        loop {
            let _ = tokio::time::timeout(RETRY_EVERY, self.released.notified()).await;
            let mut has_redis = self.send_releases().await;
            if has_redis && Instant::now() >= renew_at {
                let held = self.local.lock().held();
                has_redis = self.fleet.renew(&held).await.is_ok();
                renew_at = if has_redis { Instant::now() + RENEW_EVERY } else { renew_at };
            }
            // Or each release would try again, at a cost that grows with the open requests.
            if !has_redis {
                tokio::time::sleep(RETRY_EVERY).await;
            }
        }
    }

    /// `false`: Redis did not take them.
    async fn send_releases(&self) -> bool {
        let released = self.local.lock().take_released();
        let is_sent = self.fleet.release(&released).await.is_ok();
        if !is_sent {
            self.local.lock().keep_released(released);
        }
        is_sent
    }
}

/// An open request's permit under the concurrency limits of its keys, until it is dropped.
pub struct Permit {
    limits: Arc<Limits>,
    id: u64,
    keys: Vec<KeyId>,
}

impl Drop for Permit {
    fn drop(&mut self) {
        for key in &self.keys {
            self.limits.local.lock().release(*key, self.id);
            self.limits.released.notify_one();
        }
    }
}
