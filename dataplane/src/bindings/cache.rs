//! What this replica knows, and for how long it may rely on it.
//!
//! While the change stream is live, every entry is current, because every change is pushed. While
//! it is not, an entry is current for a second after Redis or the control plane confirmed it.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

use arc_swap::ArcSwap;
use parking_lot::Mutex;
use sentinel_proto as proto;
use sentinel_shared::binding::Binding;
use sentinel_shared::config::describe_enforcement;
use sentinel_shared::key::KeyId;
use sentinel_shared::ops::Readiness;
use sentinel_shared::policy::Policy;
use sentinel_shared::version::Version;

use crate::control::KeyState;

/// Five missed heartbeats. With `CONFIRMATION_LASTS`, this bounds how late a ban can arrive.
pub const STREAM_SILENCE: Duration = Duration::from_millis(2500);
const CONFIRMATION_LASTS: Duration = Duration::from_secs(1);
/// Random values get a cache of their own, so that they cannot push bindings out.
const UNBOUND_CAPACITY: usize = 10_000;
const WAITING_FOR: &str = "settings from the control plane or Redis";

#[derive(Clone)]
pub enum Lookup {
    Bound(Arc<Entry>),
    Unbound,
    /// Unconfirmed for longer than `MAX_STALE_SECONDS`: still good for refusing, not for allowing.
    Expired(Arc<Entry>),
    /// Nobody could say.
    Unknown,
}

impl Lookup {
    pub fn binding(&self) -> Option<&Binding> {
        match self {
            Self::Bound(entry) | Self::Expired(entry) => Some(&entry.binding),
            Self::Unbound | Self::Unknown => None,
        }
    }

    /// The binding, only the first time that this is asked of a cached copy.
    pub fn binding_once(&self) -> Option<&Binding> {
        let (Self::Bound(entry) | Self::Expired(entry)) = self else { return None };
        (!entry.was_seen.load(Relaxed) && !entry.was_seen.swap(true, Relaxed)).then_some(&entry.binding)
    }
}

/// Times are milliseconds since the cache was made, counted from 1; 0 is never.
pub struct Entry {
    pub binding: Binding,
    as_of: Version,
    /// The version at which this binding was first seen as it is.
    since: Version,
    confirmed_at: u64,
    used_at: AtomicU64,
    was_seen: AtomicBool,
}

/// How far the change stream has come. Its lock is held for every write to the cache.
#[derive(Default)]
struct Progress {
    position: Option<proto::Position>,
    heard: Version,
    /// The last change that was not a first use. A binding as of this version is still right.
    superseded: Version,
    /// The highest version in any answer, which can be ahead of the stream.
    newest_answer: Version,
    policy_as_of: Version,
    /// The stream has been tried, and failed.
    has_failed: bool,
}

pub struct Cache {
    bound: quick_cache::sync::Cache<KeyId, Arc<Entry>>,
    unbound: quick_cache::sync::Cache<KeyId, Version>,
    policy: ArcSwap<Policy>,
    logged_monitor: Mutex<Option<bool>>,
    progress: Mutex<Progress>,
    changes: AtomicU64,
    connected: AtomicBool,
    has_policy: AtomicBool,
    heard_at: AtomicU64,
    created: Instant,
    max_stale: Duration,
    readiness: Readiness,
}

impl Cache {
    pub fn new(capacity: usize, max_stale: Duration, readiness: Readiness) -> Self {
        readiness.block(WAITING_FOR);
        Self {
            bound: quick_cache::sync::Cache::new(capacity),
            unbound: quick_cache::sync::Cache::new(UNBOUND_CAPACITY),
            policy: ArcSwap::default(),
            logged_monitor: Mutex::default(),
            progress: Mutex::default(),
            changes: 0.into(),
            connected: false.into(),
            has_policy: false.into(),
            heard_at: 0.into(),
            created: Instant::now(),
            max_stale,
            readiness,
        }
    }

    pub fn policy(&self) -> Arc<Policy> {
        self.policy.load_full()
    }

    pub fn has_policy(&self) -> bool {
        self.has_policy.load(Acquire)
    }

    pub fn has(&self, key: KeyId) -> bool {
        self.bound.contains_key(&key)
    }

    pub fn len(&self) -> usize {
        self.bound.len()
    }

    /// Rises with every change that could take away what was allowed before it.
    pub fn changes(&self) -> u64 {
        self.changes.load(Acquire)
    }

    /// Judged by the clock, so that a replica which was frozen does not trust what it knew.
    pub fn is_live(&self, now: Instant) -> bool {
        self.connected.load(Acquire) && self.age(self.heard_at.load(Acquire), now) < STREAM_SILENCE
    }

    pub fn current(&self, key: KeyId, now: Instant) -> Option<Lookup> {
        let live = self.is_live(now);
        let Some(entry) = self.bound.get(&key) else {
            return (live && self.unbound.get(&key).is_some()).then_some(Lookup::Unbound);
        };
        entry.used_at.store(self.clock(now), Relaxed);
        (live || self.age(entry.confirmed_at, now) < CONFIRMATION_LASTS).then_some(Lookup::Bound(entry))
    }

    /// What is left to go by when nobody answers.
    pub fn last_known(&self, key: KeyId) -> Lookup {
        let Some(entry) = self.bound.get(&key) else { return Lookup::Unknown };
        let (right_until, now) = (entry.confirmed_at.max(self.heard_at.load(Acquire)), Instant::now());
        if self.is_live(now) || self.age(right_until, now) < self.max_stale {
            Lookup::Bound(entry)
        } else {
            Lookup::Expired(entry)
        }
    }

    pub fn used_within(&self, key: KeyId, period: Duration) -> bool {
        let used_at = self.bound.peek(&key).map_or(0, |entry| entry.used_at.load(Relaxed));
        used_at != 0 && self.age(used_at, Instant::now()) < period
    }

    /// Whether bindings as of this version reflect every change that this replica has heard of.
    /// A new replica first gives the control plane its chance to say what those are.
    pub fn accepts(&self, as_of: Version) -> bool {
        let progress = self.progress.lock();
        as_of >= progress.superseded && (progress.position.is_some() || progress.has_failed)
    }

    /// Takes in the answer to a request's look-up, and returns it or whatever is newer.
    pub fn learn(&self, key: KeyId, state: KeyState) -> Lookup {
        let mut progress = self.progress.lock();
        progress.newest_answer = progress.newest_answer.max(state.as_of);
        // An older answer may have missed a change whose entry has been evicted since.
        let lasting = state.as_of >= if state.binding.is_some() { progress.superseded } else { progress.heard };
        let lookup = self.merge(key, state, lasting);
        if let Lookup::Bound(entry) = &lookup {
            entry.used_at.store(self.clock(Instant::now()), Relaxed);
        }
        lookup
    }

    pub fn learn_policy(&self, policy: Policy, as_of: Version) {
        let mut progress = self.progress.lock();
        if as_of >= progress.policy_as_of {
            progress.policy_as_of = as_of;
            self.set_policy(policy);
        }
    }

    pub fn resume_position(&self) -> Option<proto::Position> {
        self.progress.lock().position
    }

    /// Applies an update from the stream, whole or not at all, and returns its revision.
    pub fn apply(&self, update: proto::Update) -> anyhow::Result<u64> {
        let position = update.position.unwrap_or_default();
        let as_of = Version { term: update.term, revision: position.revision };
        let policy = update.policy.map(Policy::try_from).transpose()?;
        let mut changes = Vec::with_capacity(update.changes.len());
        for change in update.changes {
            let binding = change.binding.map(Binding::try_from).transpose()?;
            changes.push((KeyId::try_from(change.key_id.as_slice())?, KeyState { as_of, binding }));
        }

        let mut progress = self.progress.lock();
        if update.reset {
            self.bound.clear();
            self.unbound.clear();
        } else if update.term != progress.heard.term && progress.newest_answer > progress.heard {
            // The stream resumes where it stopped, and says nothing of an earlier term's answers from
            // beyond that point: the database may since have been restored to a time between the two.
            let is_sound = |since: Version, as_of: Version| since <= progress.heard || as_of.term == update.term;
            self.bound.retain(|_, entry| is_sound(entry.since, entry.as_of));
            self.unbound.retain(|_, as_of| is_sound(*as_of, *as_of));
        }
        for (key, state) in changes {
            self.merge(key, state, true);
        }
        if let Some(policy) = policy {
            self.set_policy(policy);
        }
        (progress.position, progress.heard, progress.policy_as_of) = (Some(position), as_of, as_of);
        if update.supersedes {
            progress.superseded = as_of;
            self.changes.fetch_add(1, Release);
        }
        self.heard_at.store(self.clock(Instant::now()), Release);
        self.connected.store(true, Release);
        Ok(position.revision)
    }

    pub fn disconnected(&self) {
        self.progress.lock().has_failed = true;
        self.connected.store(false, Release);
    }

    fn set_policy(&self, policy: Policy) {
        if self.logged_monitor.lock().replace(policy.monitor) != Some(policy.monitor) {
            tracing::info!("enforcement is {}", describe_enforcement(policy.monitor));
        }
        self.policy.store(Arc::new(policy));
        self.has_policy.store(true, Release);
        self.readiness.unblock(WAITING_FOR);
    }

    /// The newer of `state` and what is cached; `state` is cached only if it is `lasting`.
    fn merge(&self, key: KeyId, state: KeyState, lasting: bool) -> Lookup {
        let cached = self.bound.peek(&key);
        match &cached {
            Some(entry) if entry.as_of > state.as_of => return Lookup::Bound(Arc::clone(entry)),
            None if self.unbound.peek(&key).is_some_and(|as_of| as_of > state.as_of) => return Lookup::Unbound,
            _ => {}
        }
        let Some(binding) = state.binding else {
            if lasting {
                self.unbound.insert(key, state.as_of);
                self.bound.remove(&key);
            }
            return Lookup::Unbound;
        };
        let entry = Arc::new(Entry {
            as_of: state.as_of,
            used_at: cached.as_ref().map_or(0, |entry| entry.used_at.load(Relaxed)).into(),
            since: cached.filter(|entry| entry.binding == binding).map_or(state.as_of, |entry| entry.since),
            confirmed_at: self.clock(Instant::now()),
            was_seen: false.into(),
            binding,
        });
        if lasting {
            self.bound.insert(key, Arc::clone(&entry));
            self.unbound.remove(&key);
        }
        Lookup::Bound(entry)
    }

    fn clock(&self, now: Instant) -> u64 {
        now.saturating_duration_since(self.created).as_millis() as u64 + 1
    }

    fn age(&self, time: u64, now: Instant) -> Duration {
        Duration::from_millis(self.clock(now).saturating_sub(time))
    }
}

#[cfg(test)]
#[path = "cache_tests.rs"]
mod tests;
