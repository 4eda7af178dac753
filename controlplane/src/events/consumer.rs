//! Reading batches of events from JetStream.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use async_nats::jetstream::consumer::{PullConsumer, pull};
use futures_util::StreamExt;
use metrics::gauge;
use parking_lot::Mutex;
use prost::Message;
use sentinel_proto as proto;
use sentinel_shared::backoff::Backoff;
use sentinel_shared::dependency::Dependency;
use sentinel_shared::event_stream::{CONSUMER, EventStream};
use sentinel_shared::key::Identity;
use sentinel_shared::nats::NatsConfig;
use tokio::time::{Instant, timeout};

use super::ingest;
use crate::term::Term;

const BATCHES_PER_PULL: usize = 16;

const PULL_WAIT: Duration = Duration::from_secs(1);

const NATS_TIMEOUT: Duration = Duration::from_secs(3);

const REPLICATE_EVERY: Duration = Duration::from_secs(10);

/// A batch that a dead control plane had taken comes back after this long.
const ACK_WAIT: Duration = Duration::from_secs(5);

/// Batches that JetStream holds and the database does not.
#[derive(Clone, Default)]
pub struct Backlog(Arc<Mutex<Option<u64>>>);

impl Backlog {
    /// `None` while NATS is away.
    pub fn batches(&self) -> Option<u64> {
        *self.0.lock()
    }

    pub fn set(&self, batches: Option<u64>) {
        *self.0.lock() = batches;
    }
}

pub async fn consume(term: Arc<Term>, backlog: Backlog, config: NatsConfig, identity: Identity) {
    let health = Dependency::new("nats");
    let mut backoff = Backoff::reconnect();
    loop {
        let Err(cause) = consume_until_failure(&term, &backlog, &config, &identity, &health).await;
        health.down(cause);
        backlog.set(None);
        backoff.wait().await;
    }
}

async fn consume_until_failure(
    term: &Term,
    backlog: &Backlog,
    config: &NatsConfig,
    identity: &Identity,
    health: &Dependency,
) -> anyhow::Result<Infallible> {
    let stream = EventStream::connect(config, identity).await?;
    let mut consumer = within(open(&stream)).await?;
    let (mut replicate_at, mut lacks_copies) = (Instant::now(), false);
    let pending_gauge = gauge!("sentinel_event_stream_pending");
    loop {
        if replicate_at <= Instant::now() {
            replicate_at = Instant::now() + REPLICATE_EVERY;
            let outcome = within(stream.replicate()).await;
            let has_warned = std::mem::replace(&mut lacks_copies, outcome.is_err());
            if let (Err(cause), false) = (outcome, has_warned) {
                tracing::warn!(%cause, "the event stream has fewer copies than it should");
            }
            consumer = within(open(&stream)).await?;
        }
        // This also notices a server that has come back with an empty store.
        let pending = within(consumer.info()).await?.num_pending;
        backlog.set(Some(pending));
        pending_gauge.set(pending as f64);
        health.up();

        let mut messages =
            within(consumer.batch().max_messages(BATCHES_PER_PULL).expires(PULL_WAIT).messages()).await?;
        while let Some(message) = timeout(NATS_TIMEOUT, messages.next()).await.ok().context("no answer")? {
            let message = message.map_err(anyhow::Error::from_boxed)?;
            match ingest(term, proto::EventBatch::decode(message.payload.clone())).await {
                Ok(()) => within(async { message.ack().await.map_err(anyhow::Error::from_boxed) }).await?,
                Err(cause) => tracing::warn!(%cause, "events were not stored, and will come again"),
            }
        }
    }
}

async fn open(stream: &EventStream) -> anyhow::Result<PullConsumer> {
    let config = pull::Config { durable_name: Some(CONSUMER.into()), ack_wait: ACK_WAIT, ..pull::Config::default() };
    Ok(stream.open().await?.get_or_create_consumer(CONSUMER, config).await?)
}

async fn within<T, E: Into<anyhow::Error>>(call: impl Future<Output = Result<T, E>>) -> anyhow::Result<T> {
    timeout(NATS_TIMEOUT, call).await.ok().context("no answer")?.map_err(Into::into)
}
