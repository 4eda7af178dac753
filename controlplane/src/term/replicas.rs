//! The replicas that this control plane knows, and what each has confirmed.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicI64, AtomicU64};
use std::time::Duration;

use chrono::{DateTime, Utc};
use metrics::gauge;
use parking_lot::Mutex;
use sentinel_proto as proto;
use sentinel_proto::control_message::Kind;
use sentinel_proto::replica_message::Kind as FromReplica;
use sentinel_shared::notice::Notice;
use sentinel_shared::unix_time::{self, MINUTE, SECOND};
use serde::Serialize;
use tokio::sync::{mpsc, watch};
use tokio::time::{Instant, timeout_at};
use utoipa::ToSchema;

/// A replica whose stream broke may still be serving, so it counts as unconfirmed for this long.
const REMEMBERED: i64 = 2 * MINUTE;
/// And for this long it is worth waiting for.
const EXPECTED_BACK: i64 = 5 * SECOND;
/// Three missed heartbeats.
const SILENT: i64 = 1500;

pub type Outgoing = mpsc::Sender<Kind>;

struct ReplicaState {
    hello: proto::Hello,
    /// Gone when its stream has ended.
    outgoing: Option<Outgoing>,
    /// None until it has applied the first update of its present stream.
    applied: Option<proto::Applied>,
    connected_at: i64,
    last_seen_at: i64,
    expected_until: i64,
}

impl ReplicaState {
    fn has_applied(&self, revision: u64) -> bool {
        self.outgoing.is_some() && self.applied.as_ref().is_some_and(|applied| applied.revision >= revision)
    }
}

#[derive(Clone, Copy, Serialize, ToSchema)]
pub struct Confirmation {
    /// Replicas that have applied the change.
    confirmed: usize,
    total: usize,
}

#[derive(Serialize, ToSchema)]
pub struct Replica {
    pub name: String,
    version: String,
    /// False once its change stream has ended or fallen silent.
    pub connected: bool,
    /// Changes that it has not confirmed.
    pub behind: u64,
    connected_at: DateTime<Utc>,
    last_seen_at: DateTime<Utc>,
    cached_keys: u64,
    open_requests: u64,
    pub event_backlog: u64,
    /// These two are totals since the replica started.
    pub events_dropped: u64,
    pub failed_open: u64,
    /// Its `TRUSTED_PROXY_IPS` covers every address.
    pub trusts_everyone: bool,
}

/// Outlives terms, so that a replica which has not yet reconnected is missed.
pub struct ReplicaRegistry {
    replicas: Mutex<HashMap<u64, ReplicaState>>,
    /// Where the answers to each open question go.
    questions: Mutex<HashMap<u64, mpsc::Sender<FromReplica>>>,
    changed: watch::Sender<()>,
    /// The revision of a moment ago. A change that is still on its way puts nobody behind.
    settled_revision: AtomicU64,
    /// When a replica last served what its events may never show.
    events_lost_at: AtomicI64,
}

impl ReplicaRegistry {
    pub fn new() -> Self {
        let replicas = Self {
            replicas: Mutex::default(),
            questions: Mutex::default(),
            changed: watch::Sender::default(),
            settled_revision: 0.into(),
            events_lost_at: 0.into(),
        };
        // Its gauges are there from the start.
        replicas.refresh(0);
        replicas
    }

    pub fn join(&self, hello: proto::Hello, outgoing: Outgoing) {
        let now = unix_time::now();
        // The same name, no longer connected: this replica before it was restarted.
        self.edit(|replicas| {
            replicas.retain(|id, other| {
                other.outgoing.is_some() || other.hello.name != hello.name || *id == hello.replica_id
            });
        });
        self.edit(|replicas| {
            let replica_state = ReplicaState {
                hello,
                outgoing: Some(outgoing),
                applied: None,
                connected_at: now,
                last_seen_at: now,
                expected_until: 0,
            };
            replicas.insert(replica_state.hello.replica_id, replica_state);
        });
    }

    pub fn record_applied(&self, replica: u64, stream: &Outgoing, applied: proto::Applied) {
        self.edit_replica(replica, stream, |replica_state| {
            let unreported = |applied: &proto::Applied| applied.events_dropped + applied.failed_open;
            if unreported(&applied) > replica_state.applied.as_ref().map_or(0, unreported) {
                self.events_lost_at.store(unix_time::now(), Relaxed);
            }
            (replica_state.applied, replica_state.last_seen_at) = (Some(applied), unix_time::now());
        });
    }

    pub fn record_disconnection(&self, replica: u64, stream: &Outgoing) {
        self.edit_replica(replica, stream, |replica_state| {
            (replica_state.outgoing, replica_state.expected_until) = (None, unix_time::now() + EXPECTED_BACK)
        });
    }

    pub fn remove(&self, replica: u64) {
        self.edit(|replicas| drop(replicas.remove(&replica)));
    }

    /// Streams end with their term, so a new term expects everyone back.
    pub fn expect_all(&self) {
        self.edit(|replicas| {
            replicas
                .values_mut()
                .for_each(|replica_state| replica_state.expected_until = unix_time::now() + EXPECTED_BACK)
        });
    }

    /// Best effort: a replica that misses this sends its batch again.
    pub fn tell_stored(&self, replica: u64, batch_id: String) {
        if let Some(outgoing) =
            self.replicas.lock().get(&replica).and_then(|replica_state| replica_state.outgoing.as_ref())
        {
            let _ = outgoing.try_send(Kind::Stored(proto::Stored { batch_id }));
        }
    }

    /// Waits for every replica that could still confirm.
    pub async fn all_applied(&self, revision: u64) {
        self.until(|replica_state, now| {
            replica_state.has_applied(revision)
                || (replica_state.outgoing.is_none() && now > replica_state.expected_until)
        })
        .await;
    }

    /// Waits only for replicas that are answering.
    pub async fn responsive_applied(&self, revision: u64) {
        self.until(|replica_state, now| {
            replica_state.has_applied(revision)
                || replica_state.outgoing.is_none()
                || now - replica_state.last_seen_at > SILENT
        })
        .await;
    }

    /// The name of a connected replica that would forward a pass to the gateway.
    pub fn without_pass_support(&self) -> Option<String> {
        let replicas = self.replicas.lock();
        let ignorant = replicas
            .values()
            .find(|replica_state| replica_state.outgoing.is_some() && !replica_state.hello.knows_passes);
        ignorant.map(|replica_state| replica_state.hello.name.clone())
    }

    /// The names of the replicas that know neither plans nor devices.
    pub fn outdated(&self) -> Vec<String> {
        let replicas = self.replicas.lock();
        replicas
            .values()
            .filter(|replica| !replica.hello.knows_plans)
            .map(|replica| replica.hello.name.clone())
            .collect()
    }

    /// Whether a replica of release 0.1 is connected, or may be serving without its stream.
    pub fn has_release_0_1(&self) -> bool {
        self.replicas.lock().values().any(|replica_state| !replica_state.hello.knows_passes)
    }

    /// The times between which everything that the replicas served is stored. `None`: one of them does not tell.
    pub fn events_complete(&self) -> Option<Range<i64>> {
        let replicas = self.replicas.lock();
        let stored_until = |replica: &ReplicaState| {
            Some(replica.last_seen_at - i64::try_from(replica.applied.as_ref()?.unstored_for_millis?).ok()?)
        };
        Some(self.events_lost_at.load(Relaxed)..replicas.values().map(stored_until).min()??)
    }

    pub fn confirmation(&self, revision: u64) -> Confirmation {
        let replicas = self.replicas.lock();
        Confirmation {
            confirmed: replicas.values().filter(|replica_state| replica_state.has_applied(revision)).count(),
            total: replicas.len(),
        }
    }

    /// Which of the keys any replica has seen lately. `None`: not all of them answered.
    pub async fn keys_in_use(&self, key_ids: Vec<Vec<u8>>, patience: Duration) -> Option<HashSet<Vec<u8>>> {
        let question = |question| Kind::Question(proto::Usage { question, key_ids: key_ids.clone() });
        let answers = self.ask_all(question, patience).await?.into_iter();
        Some(
            answers
                .flat_map(|answer| if let FromReplica::InUse(usage) = answer { usage.key_ids } else { Vec::new() })
                .collect(),
        )
    }

    /// Every replica's uses of a binding that may not be stored yet. `None`: not all of them answered.
    pub async fn recent_uses(&self, binding_id: i64, patience: Duration) -> Option<Vec<proto::RecentUse>> {
        let question = |question| Kind::RecentUseQuestion(proto::RecentUseQuestion { question, binding_id });
        let answers = self.ask_all(question, patience).await?.into_iter();
        answers.map(|answer| if let FromReplica::RecentUse(uses) = answer { Some(uses) } else { None }).collect()
    }

    /// `question` makes the message from the number that the answers will carry.
    async fn ask_all(&self, question: impl Fn(u64) -> Kind, patience: Duration) -> Option<Vec<FromReplica>> {
        let streams =
            self.replicas.lock().values().map(|replica| replica.outgoing.clone()).collect::<Option<Vec<_>>>()?;
        let (number, (sender, mut incoming)) = (rand::random::<u64>(), mpsc::channel(streams.len().max(1)));
        {
            let mut questions = self.questions.lock();
            questions.retain(|_, asker| !asker.is_closed());
            questions.insert(number, sender);
        }
        let (mut answers, deadline) = (Vec::new(), Instant::now() + patience);
        for stream in &streams {
            stream.try_send(question(number)).ok()?;
        }
        while answers.len() < streams.len() {
            answers.push(timeout_at(deadline, incoming.recv()).await.ok()??);
        }
        Some(answers)
    }

    pub fn record_answer(&self, question: u64, answer: FromReplica) {
        if let Some(asker) = self.questions.lock().get(&question) {
            let _ = asker.try_send(answer);
        }
    }

    /// Newest first.
    pub fn list(&self) -> Vec<Replica> {
        let (now, revision) = (unix_time::now(), self.settled_revision.load(Relaxed));
        let view = |replica_state: &ReplicaState| {
            let applied = replica_state.applied.clone().unwrap_or_default();
            Replica {
                name: replica_state.hello.name.clone(),
                version: replica_state.hello.version.clone(),
                connected: replica_state.outgoing.is_some() && now - replica_state.last_seen_at <= SILENT,
                behind: revision.saturating_sub(applied.revision),
                connected_at: unix_time::at(replica_state.connected_at),
                last_seen_at: unix_time::at(replica_state.last_seen_at),
                cached_keys: applied.cached_keys,
                open_requests: applied.open_requests,
                event_backlog: applied.event_backlog,
                events_dropped: applied.events_dropped,
                failed_open: applied.failed_open,
                trusts_everyone: applied.trusts_everyone,
            }
        };
        let mut replicas: Vec<_> = self.replicas.lock().values().map(view).collect();
        replicas.sort_by_key(|replica| std::cmp::Reverse(replica.connected_at));
        replicas
    }

    /// Each mistake that some replica sees in its traffic, with one subject.
    pub fn notices(&self) -> BTreeMap<Notice, String> {
        let replicas = self.replicas.lock();
        let notices = replicas
            .values()
            .filter_map(|replica_state| replica_state.applied.as_ref())
            .flat_map(|applied| &applied.notices);
        notices.filter_map(|notice| Some((notice.code.parse().ok()?, notice.subject.clone()))).collect()
    }

    /// Forgets replicas that are long gone, and counts the rest.
    pub fn refresh(&self, settled_revision: u64) {
        self.settled_revision.store(settled_revision, Relaxed);
        self.edit(|replicas| {
            replicas.retain(|_, replica_state| {
                replica_state.outgoing.is_some() || unix_time::now() - replica_state.last_seen_at < REMEMBERED
            })
        });
        let replicas = self.list();
        let state = |replica: &Replica| match (replica.connected, replica.behind) {
            (false, _) => "disconnected",
            (true, 0) => "current",
            (true, _) => "behind",
        };
        for name in ["current", "behind", "disconnected"] {
            gauge!("sentinel_replicas", "state" => name)
                .set(replicas.iter().filter(|replica| state(replica) == name).count() as f64);
        }
    }

    async fn until(&self, is_done: impl Fn(&ReplicaState, i64) -> bool) {
        let mut changed = self.changed.subscribe();
        while !self.replicas.lock().values().all(|replica_state| is_done(replica_state, unix_time::now())) {
            // The sender is in `self`, so this cannot fail.
            let _ = changed.changed().await;
        }
    }

    fn edit(&self, change: impl FnOnce(&mut HashMap<u64, ReplicaState>)) {
        {
            let mut replicas = self.replicas.lock();
            let count = replicas.len();
            change(&mut replicas);
            // A replica that is gone may have taken events along.
            if replicas.len() < count {
                self.events_lost_at.store(unix_time::now(), Relaxed);
            }
        }
        self.changed.send_replace(());
    }

    /// A stream that the replica has already replaced has no say.
    fn edit_replica(&self, replica: u64, stream: &Outgoing, change: impl FnOnce(&mut ReplicaState)) {
        let is_current = |replica_state: &&mut ReplicaState| {
            replica_state.outgoing.as_ref().is_some_and(|current| current.same_channel(stream))
        };
        self.edit(|replicas| replicas.get_mut(&replica).filter(is_current).map_or((), change));
    }
}
