//! Reporting what happened. Requests only count in memory; everything else happens here, later.

mod counters;
mod outbox;
mod sender;

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use prost::Message;
use sentinel_proto as proto;
use sentinel_shared::unix_time;

pub use counters::{EventCounters, InterceptKey};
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
/// With more batches unstored than this, events are behind, and are not searched.
const SEARCHED_BATCHES: usize = 32;

pub struct Reporter {
    replica_id: u64,
    /// One for each worker, so that workers never wait for each other.
    all_counters: Vec<Arc<Mutex<EventCounters>>>,
    outbox: Arc<Outbox>,
    /// When events were last dropped. It is locked while counts pass from the workers to the outbox.
    dropped_at: Mutex<i64>,
}

impl Reporter {
    pub fn start(config: &Config, replica_id: u64, control: Arc<ControlPlane>, cache: Arc<Cache>) -> Arc<Self> {
        let all_counters = (0..config.worker_threads).map(|_| Arc::default()).collect();
        let reporter = Arc::new(Self {
            replica_id,
            all_counters,
            outbox: Arc::new(Outbox::new(outbox::MAX_BYTES)),
            dropped_at: Mutex::new(0),
        });
        sender::start(&config.common, reporter.outbox(), control, cache);
        let collector = Arc::clone(&reporter);
        tokio::spawn(async move {
            for round in 1_u64.. {
                tokio::time::sleep(INTERCEPTS_EVERY).await;
                collector.collect(round.is_multiple_of(USES_EVERY));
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
        self.collect(true);
        while self.outbox.backlog() > 0 {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    }

    /// Each use is in a worker's counters, in the outbox or in the database, so this and the database hold them all.
    pub fn recent_use(&self, binding_id: i64) -> proto::RecentUse {
        let dropped_at = self.dropped_at.lock();
        let mut uses: Vec<_> =
            self.all_counters.iter().filter_map(|counters| counters.lock().use_of(binding_id)).collect();
        let unstored = self.outbox.unstored(SEARCHED_BATCHES);
        let unknown_until = if unstored.is_some() { *dropped_at } else { unix_time::now() };
        let batches = unstored.into_iter().flatten().filter_map(|encoded| proto::EventBatch::decode(encoded).ok());
        uses.extend(batches.flat_map(|batch| batch.uses).filter(|used| used.binding_id == binding_id));
        proto::RecentUse { question: 0, uses, unknown_until }
    }

    fn collect(&self, with_uses: bool) {
        let (mut dropped_at, dropped) = (self.dropped_at.lock(), self.outbox.dropped());
        let mut all = EventCounters::default();
        for counters in &self.all_counters {
            let taken = counters.lock().take(with_uses);
            all.absorb(taken);
        }
        self.outbox.count_dropped(all.overflow);
        let (mut intercepts, mut uses, mut allowed) = all.into_events();
        while !(intercepts.is_empty() && uses.is_empty() && allowed.is_empty()) {
            self.outbox.push(&proto::EventBatch {
                id: format!("{:032x}", rand::random::<u128>()),
                replica_id: self.replica_id,
                intercepts: intercepts.split_off(intercepts.len().saturating_sub(INTERCEPTS_PER_BATCH)),
                uses: uses.split_off(uses.len().saturating_sub(USES_PER_BATCH)),
                allowed: std::mem::take(&mut allowed),
            });
        }
        if self.outbox.dropped() > dropped {
            *dropped_at = unix_time::now();
        }
    }
}
