//! Taking in the replicas' events, from JetStream or from a gRPC call, and storing each batch exactly once.

mod batch;
pub mod consumer;
pub mod uses;

use std::collections::BTreeMap;

use metrics::counter;
use sentinel_proto as proto;

use batch::Events;

use crate::alerts::threshold;
use crate::bindings::change::Change;
use crate::bindings::{Result, references, suspension};
use crate::model::tables::intercept;
use crate::review::case::ReviewPolicy;
use crate::review::judging;
use crate::term::Term;
use crate::{activity, redact};

/// An error means that the batch should come again. One that can never be read is only counted.
pub async fn ingest(term: &Term, batch: Result<proto::EventBatch, prost::DecodeError>) -> Result<()> {
    let sender = batch.as_ref().ok().map(|batch| (batch.replica_id, batch.id.clone()));
    let result = match batch.map_err(anyhow::Error::from).and_then(Events::try_from) {
        Ok(events) => store(term, events).await?,
        Err(cause) => {
            tracing::warn!(%cause, "set aside an unreadable batch of events");
            "unreadable"
        }
    };
    counter!("sentinel_event_batches_received_total", "result" => result).increment(1);
    if let Some((replica, batch_id)) = sender {
        term.replicas.tell_stored(replica, batch_id);
    }
    Ok(())
}

async fn store(term: &Term, mut events: Events) -> Result<&'static str> {
    redact::known_keys(term, events.texts().collect(), |_| false).await?;
    let mut change = Change::begin_in_background(term).await?;
    if !change.transaction.record_batch(&events.id).await? {
        return Ok("repeated");
    }
    if !events.references.is_empty() {
        references::link(&mut change, events.references).await?;
    }
    change.transaction.count_requests(&events.allowed, &events.intercepts).await?;
    uses::store(&mut change, events.uses).await?;
    if change.policy.records_activity {
        activity::record::store(&change.transaction, events.activity).await?;
    }
    if !events.intercepts.is_empty() {
        log_intercepts(&mut change, &mut events.intercepts).await?;
    }
    change.commit().await.map(|_| "stored")
}

async fn log_intercepts(change: &mut Change<'_>, intercepts: &mut [intercept::Model]) -> Result<()> {
    let (transaction, mut latest) = (&change.transaction, BTreeMap::new());
    for row in intercepts.iter() {
        latest.entry(row.key_id.clone()).and_modify(|at: &mut i64| *at = row.at.max(*at)).or_insert(row.at);
    }
    let bindings = transaction.bindings_by_key(&latest.keys().cloned().collect::<Vec<_>>()).await?;
    for row in intercepts.iter_mut() {
        // A thief's spelling of the key must not give its rows another name.
        if let Some(binding) = bindings.get(&row.key_id) {
            row.token_display.clone_from(&binding.token_display);
        }
    }
    transaction.log_intercepts(intercepts, &latest).await?;
    judging::note_refusals(transaction, intercepts, &bindings, &ReviewPolicy::new(change.policy.clone())).await?;
    threshold::raise_alerts(transaction, &latest, &bindings, &change.settings).await?;
    for row in bindings.values() {
        suspension::consider(change, row).await?;
    }
    Ok(())
}
