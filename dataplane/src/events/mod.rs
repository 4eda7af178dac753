//! Reporting what happened. Requests only count in memory; everything else happens here, later.

mod activity;
mod counters;
mod outbox;
mod sender;

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use prost::Message;
use sentinel_proto as proto;
use sentinel_shared::unix_time;

use activity::ActivityCounts;
pub use activity::{ActivityKey, Handling};
pub use counters::{EventCounters, InterceptKey, UseKey};
pub use outbox::Outbox;

use crate::bindings::Cache;
use crate::config::Config;
use crate::control::ControlPlane;

const INTERCEPTS_EVERY: Duration = Duration::from_millis(500);
/// Uses leave with every tenth round of intercepts.
const USES_EVERY: u64 = 10;
/// These keep a batch well under NATS's default limit of 1 MB a message, and quick to store.
const INTERCEPTS_PER_BATCH: usize = 200;
const USES_PER_BATCH: usize = 1000;
/// A row of activity costs the control plane the most. Of more than a batch, this part leaves with each round of uses.
const ACTIVITY_PER_BATCH: usize = 500;
const ACTIVITY_PARTS: usize = 12;
/// With more batches unstored than this, events are behind, and are not searched.
const SEARCHED_BATCHES: usize = 32;

#[derive(Clone, Copy, PartialEq)]
enum Round {
    Intercepts,
    WithUses,
    Last,
}

pub struct Reporter {
    replica_id: u64,
    /// One for each worker, so that workers never wait for each other.
    all_counters: Vec<Arc<Mutex<EventCounters>>>,
    outbox: Arc<Outbox>,
    /// It is locked while counts pass from the workers to the outbox.
    collection: Mutex<Collection>,
}

struct Collection {
    /// When everything was last taken from the workers.
    emptied_at: Instant,
    /// When events were last dropped.
    dropped_at: i64,
    activity: ActivityCounts,
}

impl Reporter {
    pub fn start(config: &Config, replica_id: u64, control: Arc<ControlPlane>, cache: Arc<Cache>) -> Arc<Self> {
        let all_counters = (0..config.worker_threads).map(|_| Arc::default()).collect();
        let reporter = Arc::new(Self {
            replica_id,
            all_counters,
            outbox: Arc::new(Outbox::new(outbox::MAX_BYTES)),
            collection: Mutex::new(Collection {
                emptied_at: Instant::now(),
                dropped_at: 0,
                activity: ActivityCounts::default(),
            }),
        });
        sender::start(&config.common, reporter.outbox(), control, cache);
        let collector = Arc::clone(&reporter);
        tokio::spawn(async move {
            for round in 1_u64.. {
                tokio::time::sleep(INTERCEPTS_EVERY).await;
                collector.collect(if round.is_multiple_of(USES_EVERY) { Round::WithUses } else { Round::Intercepts });
            }
        });
        reporter
    }

    pub fn all_counters(&self) -> &[Arc<Mutex<EventCounters>>] {
        &self.all_counters
    }

    pub fn outbox(&self) -> Arc<Outbox> {
        Arc::clone(&self.outbox)
    }

    /// Returns when JetStream or the control plane has taken everything counted so far.
    pub async fn flush(&self) {
        self.collect(Round::Last);
        while self.outbox.backlog() > 0 {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    }

    /// Each use is in a worker's counters, in the outbox or in the database, so this and the database hold them all.
    pub fn recent_use(&self, binding_id: i64) -> proto::RecentUse {
        let collection = self.collection.lock();
        let mut uses: Vec<_> =
            self.all_counters.iter().filter_map(|counters| counters.lock().use_of(binding_id)).collect();
        let unstored = self.outbox.unstored(SEARCHED_BATCHES);
        let unknown_until = if unstored.is_some() { collection.dropped_at } else { unix_time::now() };
        let batches = unstored.into_iter().flatten().filter_map(|encoded| proto::EventBatch::decode(encoded).ok());
        uses.extend(batches.flat_map(|batch| batch.uses).filter(|used| used.binding_id == binding_id));
        let open = self.all_counters.iter().flat_map(|counters| counters.lock().open_of(binding_id)).collect();
        proto::RecentUse { question: 0, uses, unknown_until, open }
    }

    /// All events that are older than this are stored, or were dropped.
    pub fn unstored_for(&self) -> Duration {
        let collection = self.collection.lock();
        self.outbox.unstored_since().unwrap_or(collection.emptied_at).elapsed()
    }

    fn collect(&self, round: Round) {
        let with_uses = round != Round::Intercepts;
        let (mut collection, dropped) = (self.collection.lock(), self.outbox.dropped());
        let since = collection.emptied_at;
        if with_uses {
            collection.emptied_at = Instant::now();
        }
        let mut all = EventCounters::default();
        for counters in &self.all_counters {
            let mut taken = counters.lock().take(with_uses);
            collection.activity.absorb(std::mem::take(&mut taken.activity));
            all.absorb(taken);
        }
        self.outbox.count_dropped(all.overflow);
        let due = match round {
            Round::Intercepts => 0,
            Round::WithUses => ACTIVITY_PER_BATCH.max(collection.activity.len() / ACTIVITY_PARTS),
            Round::Last => usize::MAX,
        };
        let mut rest = proto::EventBatch { activity: collection.activity.take_oldest(due), ..all.into_events() };
        while rest != proto::EventBatch::default() {
            let batch = proto::EventBatch {
                id: format!("{:032x}", rand::random::<u128>()),
                replica_id: self.replica_id,
                intercepts: take_last(&mut rest.intercepts, INTERCEPTS_PER_BATCH),
                uses: take_last(&mut rest.uses, USES_PER_BATCH),
                references: take_last(&mut rest.references, USES_PER_BATCH),
                activity: take_last(&mut rest.activity, ACTIVITY_PER_BATCH),
                allowed: std::mem::take(&mut rest.allowed),
            };
            self.outbox.push(&batch, since);
        }
        if self.outbox.dropped() > dropped {
            collection.dropped_at = unix_time::now();
        }
    }
}

fn take_last<T>(items: &mut Vec<T>, most: usize) -> Vec<T> {
    items.split_off(items.len().saturating_sub(most))
}
