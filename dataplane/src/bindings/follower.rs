//! The replica's end of the change stream.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use metrics::gauge;
use sentinel_proto as proto;
use sentinel_proto::control_message::Kind as Incoming;
use sentinel_proto::replica_message::Kind as Outgoing;
use sentinel_shared::backoff::Backoff;
use sentinel_shared::dependency::Dependency;
use sentinel_shared::key::KeyId;
use tokio::sync::mpsc;
use tokio::time::timeout;
use tokio_stream::StreamExt;
use tokio_stream::wrappers::ReceiverStream;
use tokio_util::sync::CancellationToken;

use super::Cache;
use super::cache::STREAM_SILENCE;
use crate::control::{ControlPlane, describe};

/// Far longer than a use takes to reach the database, and than open requests go unchecked.
const IN_USE_FOR: Duration = Duration::from_secs(3600);
/// The first update may have to be read from the change log.
const FIRST_UPDATE_TIMEOUT: Duration = Duration::from_secs(5);
const GOODBYE_TIMEOUT: Duration = Duration::from_millis(300);

pub struct Follower {
    pub replica_id: u64,
    pub name: String,
    pub control: Arc<ControlPlane>,
    pub cache: Arc<Cache>,
    /// The figures that go with each acknowledgement.
    pub status: Box<dyn Fn() -> proto::Applied + Send + Sync>,
    /// Told the id of each batch of events that has been committed.
    pub on_stored: Box<dyn Fn(&str) + Send + Sync>,
    /// A binding's uses that the database may not have yet.
    pub recent_use: Box<dyn Fn(i64) -> proto::RecentUse + Send + Sync>,
}

impl Follower {
    pub async fn run(self, leave: CancellationToken) {
        let health = Dependency::new("controlplane");
        let mut backoff = Backoff::reconnect();
        self.measure(0);
        while let Err(cause) = self.follow(&health, &mut backoff, &leave).await {
            self.cache.disconnected();
            health.down(cause);
            self.control.reconnect();
            if leave.run_until_cancelled(backoff.wait()).await.is_none() {
                break;
            }
        }
    }

    fn measure(&self, revision: u64) -> proto::Applied {
        let cached_keys = self.cache.len() as u64;
        gauge!("sentinel_cached_keys").set(cached_keys as f64);
        gauge!("sentinel_applied_revision").set(revision as f64);
        proto::Applied { revision, cached_keys, ..(self.status)() }
    }

    /// Follows one stream until it fails, or until it is time to leave.
    async fn follow(
        &self,
        health: &Dependency,
        backoff: &mut Backoff,
        leave: &CancellationToken,
    ) -> anyhow::Result<()> {
        let (outgoing, queue) = mpsc::channel(1024);
        outgoing.try_send(Outgoing::Hello(proto::Hello {
            replica_id: self.replica_id,
            name: self.name.clone(),
            version: env!("CARGO_PKG_VERSION").into(),
            knows_passes: true,
            knows_plans: true,
            position: self.cache.resume_position(),
        }))?;
        let messages = ReceiverStream::new(queue).map(|kind| proto::ReplicaMessage { kind: Some(kind) });
        let opening = leave.run_until_cancelled(self.control.follow(messages, STREAM_SILENCE));
        let Some(mut incoming) = opening.await.transpose()? else { return Ok(()) };

        let mut patience = FIRST_UPDATE_TIMEOUT;
        while let Some(message) = leave.run_until_cancelled(timeout(patience, incoming.message())).await {
            let message = message.ok().context("no heartbeat")?.map_err(describe)?.context("the stream ended")?;
            let reply = match message.kind {
                Some(Incoming::Update(update)) => {
                    let applied = self.measure(self.cache.apply(update)?);
                    health.up();
                    backoff.reset();
                    patience = STREAM_SILENCE;
                    Outgoing::Applied(applied)
                }
                Some(Incoming::Question(mut usage)) => {
                    let in_use = |id: &[u8]| KeyId::try_from(id).is_ok_and(|id| self.cache.used_within(id, IN_USE_FOR));
                    usage.key_ids.retain(|id| in_use(id));
                    Outgoing::InUse(usage)
                }
                Some(Incoming::RecentUseQuestion(asked)) => Outgoing::RecentUse(proto::RecentUse {
                    question: asked.question,
                    ..(self.recent_use)(asked.binding_id)
                }),
                Some(Incoming::Stored(stored)) => {
                    (self.on_stored)(&stored.batch_id);
                    continue;
                }
                // From a newer control plane.
                None => continue,
            };
            outgoing.send_timeout(reply, STREAM_SILENCE).await.ok().context("the control plane is not reading")?;
        }

        outgoing.try_send(Outgoing::Goodbye(proto::Goodbye {}))?;
        // The control plane ends the stream once it has read the goodbye.
        let _ = timeout(GOODBYE_TIMEOUT, async { while let Ok(Some(_)) = incoming.message().await {} }).await;
        Ok(())
    }
}
