//! Emptying the outbox: into JetStream, or else over gRPC.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Context;
use arc_swap::ArcSwapOption;
use async_nats::jetstream;
use metrics::{Counter, counter};
use prost::Message;
use sentinel_proto as proto;
use sentinel_shared::backoff::Backoff;
use sentinel_shared::config::Common;
use sentinel_shared::dependency::Dependency;
use sentinel_shared::nats::{self, NatsConfig};
use tokio::time::{sleep, timeout};

use super::Outbox;
use super::outbox::Batch;
use crate::bindings::Cache;
use crate::control::ControlPlane;

const NATS_TIMEOUT: Duration = Duration::from_secs(1);
const NATS_PROBE_EVERY: Duration = Duration::from_secs(1);
const GRPC_TIMEOUT: Duration = Duration::from_secs(5);
/// How long a reachable control plane gets to read a batch from JetStream before it is sent a copy.
const CONFIRMATION_WAIT: Duration = Duration::from_secs(5);

struct Sender {
    outbox: Arc<Outbox>,
    control: Arc<ControlPlane>,
    /// Empty while NATS is down, lacks the stream, or is not configured.
    jetstream: ArcSwapOption<jetstream::Context>,
    subject: String,
    by_nats: Counter,
    by_grpc: Counter,
}

pub fn start(common: &Common, outbox: Arc<Outbox>, control: Arc<ControlPlane>, cache: Arc<Cache>) {
    let sent = |transport| counter!("sentinel_event_batches_sent_total", "transport" => transport);
    let sender = Arc::new(Sender {
        outbox,
        control,
        jetstream: ArcSwapOption::empty(),
        subject: nats::subject(&common.identity),
        by_nats: sent("nats"),
        by_grpc: sent("grpc"),
    });
    if let Some(config) = common.nats.clone() {
        tokio::spawn(Arc::clone(&sender).keep_connected(config, nats::stream_name(&common.identity)));
    }
    tokio::spawn(Arc::clone(&sender).resend_unconfirmed(cache));
    tokio::spawn(sender.send_waiting());
}

impl Sender {
    async fn send_waiting(self: Arc<Self>) {
        let mut backoff = Backoff::reconnect();
        loop {
            match self.outbox.oldest_waiting() {
                None => self.outbox.arrived.notified().await,
                Some(batch) if self.publish(&batch).await || self.deliver(&batch).await => backoff.reset(),
                Some(_) => backoff.wait().await,
            }
        }
    }

    async fn resend_unconfirmed(self: Arc<Self>, cache: Arc<Cache>) {
        let mut reachable_since = Instant::now();
        loop {
            if !cache.is_live(Instant::now()) {
                reachable_since = Instant::now();
            }
            let overdue = |(at, _): &(Instant, Batch)| reachable_since.max(*at).elapsed() > CONFIRMATION_WAIT;
            match self.outbox.oldest_handed_over().filter(overdue) {
                Some((_, batch)) if self.deliver(&batch).await => {}
                _ => sleep(Duration::from_millis(500)).await,
            }
        }
    }

    async fn publish(&self, batch: &Batch) -> bool {
        let Some(jetstream) = self.jetstream.load_full() else { return false };
        // The first wait only queues the message, and has no time limit of its own.
        let stored = async { jetstream.publish(self.subject.clone(), batch.encoded.clone()).await?.await };
        let taken = matches!(timeout(NATS_TIMEOUT, stored).await, Ok(Ok(_)));
        if taken {
            self.by_nats.increment(1);
            self.outbox.hand_over(&batch.id);
        } else {
            self.jetstream.store(None);
        }
        taken
    }

    async fn deliver(&self, batch: &Batch) -> bool {
        let events = proto::EventBatch::decode(batch.encoded.clone()).expect("the outbox encoded it");
        let stored = self.control.store_events(events, GRPC_TIMEOUT).await;
        match &stored {
            Ok(()) => {
                self.by_grpc.increment(1);
                self.outbox.remove(&batch.id);
            }
            Err(cause) => tracing::debug!(%cause, "events were not stored"),
        }
        stored.is_ok()
    }

    async fn keep_connected(self: Arc<Self>, config: NatsConfig, stream: String) {
        let health = Dependency::new("nats");
        let mut backoff = Backoff::reconnect();
        loop {
            let Err(cause) = self.stay_connected(&config, &stream, &health).await;
            self.jetstream.store(None);
            health.down(cause);
            backoff.wait().await;
        }
    }

    async fn stay_connected(
        &self,
        config: &NatsConfig,
        stream: &str,
        health: &Dependency,
    ) -> anyhow::Result<std::convert::Infallible> {
        let jetstream = Arc::new(jetstream::new(config.connect().await?));
        loop {
            let found = timeout(NATS_TIMEOUT, jetstream.get_stream(stream)).await.ok().context("no answer")?;
            found.map_err(|cause| anyhow::anyhow!("no event stream, which the control plane creates: {cause}"))?;
            self.jetstream.store(Some(Arc::clone(&jetstream)));
            health.up();
            sleep(NATS_PROBE_EVERY).await;
        }
    }
}
