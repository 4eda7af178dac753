//! Batches of events that the control plane has not yet said it stored.
//!
//! A batch that JetStream has taken is kept too, while there is room, because NATS can come back
//! with an empty store before the control plane has read it.

use std::collections::VecDeque;
use std::time::Instant;

use bytes::Bytes;
use metrics::{Counter, Gauge, counter, gauge};
use parking_lot::Mutex;
use prost::Message;
use sentinel_proto as proto;
use tokio::sync::Notify;

pub const MAX_BYTES: usize = 64 << 20;

#[derive(Clone)]
pub struct Batch {
    pub id: String,
    pub encoded: Bytes,
    /// Intercepts by their count, and one for each used key.
    events: u64,
    /// None of its events is older.
    since: Instant,
    /// It may have been stored, even if no answer came.
    was_sent: bool,
}

#[derive(Default)]
struct Queues {
    waiting: VecDeque<Batch>,
    /// With the time at which JetStream took each.
    handed_over: VecDeque<(Instant, Batch)>,
    bytes: usize,
    backlog: u64,
    dropped: u64,
}

pub struct Outbox {
    queues: Mutex<Queues>,
    max_bytes: usize,
    pub arrived: Notify,
    backlog: Gauge,
    dropped: Counter,
}

impl Outbox {
    pub fn new(max_bytes: usize) -> Self {
        Self {
            queues: Mutex::default(),
            max_bytes,
            arrived: Notify::new(),
            backlog: gauge!("sentinel_event_backlog"),
            dropped: counter!("sentinel_events_dropped_total"),
        }
    }

    /// Events that nobody has taken yet.
    pub fn backlog(&self) -> u64 {
        self.queues.lock().backlog
    }

    pub fn dropped(&self) -> u64 {
        self.queues.lock().dropped
    }

    pub fn count_dropped(&self, events: u64) {
        self.change(|queues| queues.dropped += events);
    }

    pub fn push(&self, batch: &proto::EventBatch, since: Instant) {
        let refusals: u64 = batch.intercepts.iter().map(|intercept| u64::from(intercept.count)).sum();
        let events = (refusals + batch.uses.len().max(batch.activity.len()) as u64).max(1);
        let batch =
            Batch { id: batch.id.clone(), encoded: batch.encode_to_vec().into(), events, since, was_sent: false };
        self.change(|queues| {
            queues.bytes += batch.encoded.len();
            queues.backlog += batch.events;
            queues.waiting.push_back(batch);
            while queues.bytes > self.max_bytes {
                if let Some((_, spare)) = queues.handed_over.pop_front() {
                    queues.bytes -= spare.encoded.len();
                } else if let Some(lost) = queues.take_oldest_unsent() {
                    queues.bytes -= lost.encoded.len();
                    queues.dropped += lost.events;
                } else {
                    break;
                }
            }
        });
        self.arrived.notify_one();
    }

    /// The one to send next.
    pub fn oldest_waiting(&self) -> Option<Batch> {
        let mut queues = self.queues.lock();
        let oldest = queues.waiting.front_mut()?;
        oldest.was_sent = true;
        Some(oldest.clone())
    }

    /// The oldest batch that JetStream took, and when.
    pub fn oldest_handed_over(&self) -> Option<(Instant, Batch)> {
        self.queues.lock().handed_over.front().cloned()
    }

    /// Every batch that is not known to be stored. `None`: there are more than `most`.
    pub fn unstored(&self, most: usize) -> Option<Vec<Bytes>> {
        let queues = self.queues.lock();
        let batches = queues.waiting.iter().chain(queues.handed_over.iter().map(|(_, batch)| batch));
        (queues.waiting.len() + queues.handed_over.len() <= most)
            .then(|| batches.map(|batch| batch.encoded.clone()).collect())
    }

    /// No event in a batch that is not known to be stored is older.
    pub fn unstored_since(&self) -> Option<Instant> {
        let queues = self.queues.lock();
        let oldest = queues.waiting.front().into_iter().chain(queues.handed_over.front().map(|(_, batch)| batch));
        oldest.map(|batch| batch.since).min()
    }

    pub fn hand_over(&self, id: &str) {
        self.change(|queues| {
            let batch = queues.take_waiting_by_id(id);
            queues.handed_over.extend(batch.map(|batch| (Instant::now(), batch)));
        });
    }

    /// The batch is committed.
    pub fn remove(&self, id: &str) {
        self.change(|queues| {
            let batch = match queues.handed_over.iter().position(|(_, batch)| batch.id == id) {
                Some(index) => queues.handed_over.remove(index).map(|(_, batch)| batch),
                None => queues.take_waiting_by_id(id),
            };
            queues.bytes -= batch.map_or(0, |batch| batch.encoded.len());
        });
    }

    fn change(&self, change: impl FnOnce(&mut Queues)) {
        let mut queues = self.queues.lock();
        change(&mut queues);
        self.backlog.set(queues.backlog as f64);
        self.dropped.absolute(queues.dropped);
    }
}

impl Queues {
    fn take_waiting(&mut self, index: usize) -> Option<Batch> {
        self.waiting.remove(index).inspect(|batch| self.backlog -= batch.events)
    }

    fn take_oldest_unsent(&mut self) -> Option<Batch> {
        self.take_waiting(self.waiting.iter().position(|batch| !batch.was_sent)?)
    }

    fn take_waiting_by_id(&mut self, id: &str) -> Option<Batch> {
        self.take_waiting(self.waiting.iter().position(|batch| batch.id == id)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn batch(id: &str, count: u32) -> proto::EventBatch {
        let intercept = proto::Intercept { count, path: "p".repeat(100), ..proto::Intercept::default() };
        proto::EventBatch { id: id.into(), intercepts: vec![intercept], ..proto::EventBatch::default() }
    }

    #[test]
    fn overflow_takes_spare_copies_first_and_counts_only_real_losses() {
        let outbox = Outbox::new(250);
        outbox.push(&batch("a", 1), Instant::now());
        outbox.hand_over("a");
        outbox.push(&batch("b", 20), Instant::now());
        outbox.push(&batch("c", 300), Instant::now());
        assert_eq!((outbox.backlog(), outbox.dropped()), (320, 0));
        assert!(outbox.oldest_handed_over().is_none());
        outbox.push(&batch("d", 4000), Instant::now());
        assert_eq!((outbox.backlog(), outbox.dropped()), (4300, 20));
    }

    #[test]
    fn a_batch_that_is_on_its_way_is_not_counted_as_dropped() {
        let outbox = Outbox::new(250);
        outbox.push(&batch("a", 1), Instant::now());
        outbox.oldest_waiting();
        outbox.push(&batch("b", 20), Instant::now());
        outbox.push(&batch("c", 300), Instant::now());
        outbox.remove("a");
        assert_eq!((outbox.backlog(), outbox.dropped()), (300, 20));
    }

    #[test]
    fn a_batch_that_is_stored_before_jetstream_answers_is_not_kept() {
        let outbox = Outbox::new(250);
        outbox.push(&batch("a", 1), Instant::now());
        outbox.remove("a");
        outbox.hand_over("a");
        assert!(outbox.oldest_waiting().is_none() && outbox.oldest_handed_over().is_none());
    }
}
