//! Finding a key's binding: in the local cache, then in Redis, then at the control plane.

mod cache;
mod follower;
mod mirror;
mod moves;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use metrics::{Counter, counter};
use parking_lot::Mutex;
use sentinel_shared::backoff::Backoff;
use sentinel_shared::decision::{Verdict, decide_for, learned_network};
use sentinel_shared::device::Requester;
use sentinel_shared::key::KeyId;
use sentinel_shared::ops::Readiness;
use sentinel_shared::redis_link::RedisLink;
use sentinel_shared::unix_time;
use tokio::sync::OnceCell;
use tokio::time::{sleep, sleep_until};

pub use cache::{Cache, Lookup};
pub use follower::Follower;
use mirror::Mirror;
use moves::Moves;

use crate::config::Config;
use crate::control::{Claim, ControlPlane};

/// Short enough to leave time for a claim, which answers the same question.
const RESOLVE_TIMEOUT: Duration = Duration::from_secs(1);
const CLAIM_TIMEOUT: Duration = Duration::from_secs(2);
const MIRROR_RETRY: Duration = Duration::from_millis(250);

/// Look-ups in flight are told apart by the cache's count of changes, so that a request which
/// arrives after a change never shares a look-up that began before it.
type InFlightLookups = Mutex<HashMap<(KeyId, u64), Arc<OnceCell<Lookup>>>>;

pub struct Bindings {
    cache: Arc<Cache>,
    mirror: Arc<Mirror>,
    control: Arc<ControlPlane>,
    in_flight: InFlightLookups,
    moves: Moves,
    tiers: Tiers,
}

struct Tiers {
    local: Counter,
    redis: Counter,
    control_plane: Counter,
    stale: Counter,
    unresolved: Counter,
}

impl Bindings {
    pub fn start(config: &Config, redis: Arc<RedisLink>, control: Arc<ControlPlane>, readiness: Readiness) -> Self {
        let cache = Arc::new(Cache::new(config.cache_capacity, config.max_stale, readiness));
        let mirror = Arc::new(Mirror::new(redis, &config.common.identity, Arc::clone(&cache)));
        tokio::spawn(Arc::clone(&mirror).poll_policy());
        let tier = |name| counter!("sentinel_lookups_total", "tier" => name);
        let tiers = Tiers {
            local: tier("local"),
            redis: tier("redis"),
            control_plane: tier("controlplane"),
            stale: tier("stale"),
            unresolved: tier("unresolved"),
        };
        Self { cache, mirror, control, in_flight: Mutex::default(), moves: Moves::default(), tiers }
    }

    pub fn cache(&self) -> &Arc<Cache> {
        &self.cache
    }

    /// The fast path: no network call, and no wait.
    pub fn local(&self, key: KeyId, now: Instant) -> Option<Lookup> {
        self.cache.current(key, now).inspect(|_| self.tiers.local.increment(1))
    }

    /// Concurrent look-ups of one key share one answer.
    pub async fn look_up(&self, key: KeyId) -> Lookup {
        let name = (key, self.cache.changes());
        let answer = Arc::clone(self.in_flight.lock().entry(name).or_default());
        let _guard = InFlightGuard { in_flight: &self.in_flight, name };
        answer.get_or_init(|| self.fetch(key, true)).await.clone()
    }

    /// For clients that may not cause work at the control plane.
    pub async fn look_up_in_caches(&self, key: KeyId) -> Lookup {
        self.fetch(key, false).await
    }

    async fn fetch(&self, key: KeyId, may_resolve: bool) -> Lookup {
        if let Some(state) = self.mirror.read(key).await {
            self.tiers.redis.increment(1);
            return self.cache.learn(key, state);
        }
        // A silent change stream means a silent control plane, and known keys must not wait for it.
        if may_resolve
            && self.cache.is_live(Instant::now())
            && let Ok(state) = self.control.resolve(key, RESOLVE_TIMEOUT).await
        {
            self.tiers.control_plane.increment(1);
            return self.cache.learn(key, state);
        }
        let lookup = self.cache.last_known(key);
        if matches!(lookup, Lookup::Bound(_)) { &self.tiers.stale } else { &self.tiers.unresolved }.increment(1);
        lookup
    }

    /// The committed state after the claim, whoever won. `None`: no answer by the deadline.
    pub async fn claim(&self, claim: &Claim, deadline: Instant) -> Option<Lookup> {
        let key = claim.key;
        let attempts = async {
            let mut backoff = Backoff::new(Duration::from_millis(50), Duration::from_millis(400));
            loop {
                match self.control.claim(claim, CLAIM_TIMEOUT).await {
                    Ok(state) => return self.cache.learn(key, state),
                    Err(cause) => tracing::debug!(%cause, "a claim failed"),
                }
                backoff.wait().await;
            }
        };
        tokio::select! {
            lookup = attempts => Some(lookup),
            lookup = self.settled_by_mirror(key, claim.requester) => Some(lookup),
            () = sleep_until(deadline.into()) => None,
        }
    }

    /// The state after asking for a slot to move here. `None`: nobody answered, so the key stays as it is.
    /// `is_accepted` is asked first, unless the address only returns, or a "no" is remembered.
    pub async fn ask_to_move(
        &self,
        claim: &Claim,
        lookup: &Lookup,
        is_accepted: impl AsyncFnOnce() -> bool,
    ) -> Option<Lookup> {
        let (key, address, policy) = (claim.key, claim.requester.address, self.cache.policy());
        let (network, is_return) =
            (learned_network(address, &policy), lookup.binding()?.may_return(address, &policy, unix_time::now()));
        // A silent change stream means a silent control plane, and a refusal must not wait for it.
        if !self.cache.is_live(Instant::now()) {
            return None;
        }
        let answer = self.moves.question(
            key,
            (network, claim.requester.device.id().filter(|_| policy.of(lookup.binding()).checks_devices())),
            is_return,
            self.cache.changes(),
            Instant::now(),
        )?;
        let ask = || async move {
            if !is_return && !is_accepted().await {
                return None;
            }
            let state = self.control.claim(claim, CLAIM_TIMEOUT).await;
            state.ok().map(|state| self.cache.learn(key, state))
        };
        answer.get_or_init(ask).await.clone()
    }

    /// Gives the binding that is stored under `former` the key's present id, and returns that id's state.
    pub async fn rename(&self, former: KeyId, key: KeyId) -> Option<Lookup> {
        let state = self.cache.is_live(Instant::now()).then(|| self.control.rename(former, key, CLAIM_TIMEOUT))?;
        Some(self.cache.learn(key, state.await.ok()?))
    }

    /// Redis may have missed one deadline, or been a moment behind. That must not cost a known key its
    /// request while the control plane is away.
    async fn settled_by_mirror(&self, key: KeyId, requester: Requester) -> Lookup {
        loop {
            sleep(MIRROR_RETRY).await;
            let Some(state) = self.mirror.read(key).await else { continue };
            let lookup = self.cache.learn(key, state);
            let verdict = decide_for(lookup.binding(), requester, &self.cache.policy(), unix_time::now());
            if !matches!(verdict, Verdict::Learn(_) | Verdict::Enrol | Verdict::LearnDevice) {
                self.tiers.redis.increment(1);
                return lookup;
            }
        }
    }
}

/// Forgets a look-up however it ends.
struct InFlightGuard<'a> {
    in_flight: &'a InFlightLookups,
    name: (KeyId, u64),
}

impl Drop for InFlightGuard<'_> {
    fn drop(&mut self) {
        self.in_flight.lock().remove(&self.name);
    }
}
