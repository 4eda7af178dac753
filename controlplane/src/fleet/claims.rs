//! First uses. Claims are decided one after another, so each key has one winner, and those that
//! arrive together share a transaction, so a rush of new keys costs few disk syncs.

use std::collections::HashMap;
use std::sync::Arc;

use metrics::counter;
use sentinel_shared::decision::{Verdict, decide};
use tokio::sync::mpsc;

use crate::rules::change::Change;
use crate::rules::slots::Opens;
use crate::rules::{Result, edit};
use crate::store::{Action, BindingRow};
use crate::term::Term;
use crate::term::claim_queue::Pending;

const PER_TRANSACTION: usize = 256;

pub async fn run(term: Arc<Term>, mut queue: mpsc::Receiver<Pending>) {
    let mut batch = Vec::new();
    while queue.recv_many(&mut batch, PER_TRANSACTION).await > 0 {
        // Nobody is forwarded for a claim whose replica has given up.
        batch.retain(|Pending(_, reply)| !reply.is_closed());
        match commit(&term, &batch).await {
            Ok((revision, rows)) => {
                for Pending(claim, reply) in batch.drain(..) {
                    let _ = reply.send((revision, rows.get(&claim.key.to_string()).cloned()));
                }
            }
            Err(cause) => {
                tracing::warn!(%cause, "claims were not stored");
                batch.clear();
            }
        }
    }
}

async fn commit(term: &Term, batch: &[Pending]) -> Result<(u64, HashMap<String, BindingRow>)> {
    let key_ids: Vec<_> = batch.iter().map(|Pending(claim, _)| claim.key.to_string()).collect();
    let mut change = Change::begin(term, None).await?;
    let (mut rows, context) = (change.by_key(&key_ids).await?, change.context);
    let (mut new, mut learned) = (HashMap::<String, BindingRow>::new(), 0);
    for (Pending(claim, _), key_id) in batch.iter().zip(key_ids) {
        let binding = rows.get(&key_id).or(new.get(&key_id)).map(BindingRow::enforced).transpose()?;
        if binding.is_none() && term.claims.is_retired(claim.key) {
            continue;
        }
        let network = match decide(binding.as_ref(), claim.address, &change.policy, context.now) {
            Verdict::Learn(network) => Some(network),
            Verdict::Enrol => None,
            Verdict::Allow | Verdict::Roam(_) | Verdict::Refuse(_) => continue,
        };
        learned += u64::from(binding.is_some());
        let learn = |row| if let Some(network) = network { edit::learn(row, network, context.now) } else { Ok(row) };
        if let Some(row) = rows.remove(&key_id) {
            rows.insert(key_id, change.save(Action::RuleChanged, context.edit(row, Opens::No, learn)?).await?);
            continue;
        }
        let row = new.remove(&key_id).unwrap_or_else(|| BindingRow {
            first_used_at: context.now,
            last_used_at: context.now,
            ..BindingRow::new(claim.key, claim.token_display.clone(), context.now)
        });
        new.insert(key_id, learn(row)?);
    }

    let created = new.len() as u64;
    let new = change.write.create_bindings(new.into_values().collect()).await?;
    rows.extend(new.into_iter().map(|row| (row.key_id.clone(), row)));
    let revision = change.commit().await?;
    counter!("sentinel_bindings_created_total", "by" => "first_use").increment(created);
    counter!("sentinel_networks_learned_total").increment(learned);
    Ok((revision, rows))
}
