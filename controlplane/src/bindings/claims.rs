//! First uses. Claims are decided one after another, so each key has one winner, and those that
//! arrive together share a transaction, so a rush of new keys costs few disk syncs.

use std::collections::{HashMap, HashSet};
use std::net::IpAddr;
use std::sync::Arc;

use metrics::counter;
use parking_lot::Mutex;
use sentinel_shared::decision::{Verdict, decide};
use sentinel_shared::key::KeyId;
use tokio::sync::{mpsc, oneshot};
use tokio::time::sleep_until;

use super::change::Change;
use super::slots::Opens;
use super::{Result, edit, roaming};
use crate::model::{Action, BindingRow};
use crate::term::Term;

const PER_TRANSACTION: usize = 256;

const QUEUE: usize = 10_000;

pub struct Claim {
    pub key: KeyId,
    pub address: IpAddr,
    pub token_display: String,
    pub gateway_reference: Option<KeyId>,
}

/// With where to send a revision, and the key's binding as of then.
struct Pending(Claim, oneshot::Sender<(u64, Option<BindingRow>)>);

pub struct Claims {
    sender: mpsc::Sender<Pending>,
    /// Held by the present term's job.
    queue: tokio::sync::Mutex<mpsc::Receiver<Pending>>,
    /// Ids that their bindings have left, so at most one for each binding of release 0.1. A claim for
    /// one may be on its way, and must not give the key a second binding.
    retired: Mutex<HashSet<KeyId>>,
}

impl Default for Claims {
    fn default() -> Self {
        let (sender, queue) = mpsc::channel(QUEUE);
        Self { sender, queue: queue.into(), retired: Mutex::default() }
    }
}

impl Claims {
    /// A revision, and the key's binding as of then. `None`: the queue is full, or the database failed.
    pub async fn decide(&self, term: &Term, claim: Claim) -> Result<Option<(u64, Option<BindingRow>)>> {
        let (address, (reply, outcome)) = (claim.address, oneshot::channel());
        let _ = self.sender.try_send(Pending(claim, reply));
        Ok(match term.end.run_until_cancelled(outcome).await.and_then(Result::ok) {
            // Outside the queue, which must not wait while the replicas are asked.
            Some((revision, Some(row))) => Some((revision, Some(roaming::consider(term, row, address).await?))),
            unbound => unbound,
        })
    }

    /// Gives a binding its key's present id. Not while a replica of release 0.1 may be serving: it knows
    /// only the former id, and would bind that anew to whoever came next.
    pub async fn rename(&self, term: &Term, former: KeyId, present: KeyId) -> Result<()> {
        sleep_until(term.reconnected_by).await;
        if term.replicas.has_release_0_1() {
            return Ok(());
        }
        let mut change = Change::begin(term, None).await?;
        let mut rows = change.by_key(&[former, present].map(|key| key.to_string())).await?;
        if let Some(row) = rows.remove(&former.to_string()).filter(|_| rows.is_empty()) {
            change.transaction.rename_key(&row, present).await?;
            self.retired.lock().insert(former);
        }
        change.commit().await.map(drop)
    }

    pub async fn run(self: Arc<Self>, term: Arc<Term>) {
        let (mut queue, mut batch) = (self.queue.lock().await, Vec::new());
        self.retired.lock().clear();
        while queue.recv_many(&mut batch, PER_TRANSACTION).await > 0 {
            // Nobody is forwarded for a claim whose replica has given up.
            batch.retain(|Pending(_, reply)| !reply.is_closed());
            match commit(&term, &batch, &self.retired).await {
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
}

async fn commit(
    term: &Term,
    batch: &[Pending],
    retired: &Mutex<HashSet<KeyId>>,
) -> Result<(u64, HashMap<String, BindingRow>)> {
    let key_ids: Vec<_> = batch.iter().map(|Pending(claim, _)| claim.key.to_string()).collect();
    let mut change = Change::begin(term, None).await?;
    take_over_bans(&mut change, batch).await?;
    let (mut rows, context) = (change.by_key(&key_ids).await?, change.context);
    let (mut new, mut learned) = (HashMap::<String, BindingRow>::new(), 0);
    for (Pending(claim, _), key_id) in batch.iter().zip(key_ids) {
        let binding = rows.get(&key_id).or(new.get(&key_id)).map(BindingRow::enforced).transpose()?;
        if binding.is_none() && retired.lock().contains(&claim.key) {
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
            gateway_reference: claim.gateway_reference.map(|reference| reference.to_string()),
            ..BindingRow::new(claim.key, claim.token_display.clone(), context.now)
        });
        new.insert(key_id, learn(row)?);
    }

    let created = new.len() as u64;
    let new = change.transaction.create_bindings(new.into_values().collect()).await?;
    rows.extend(new.into_iter().map(|row| (row.key_id.clone(), row)));
    let revision = change.commit().await?;
    counter!("sentinel_bindings_created_total", "by" => "first_use").increment(created);
    counter!("sentinel_networks_learned_total").increment(learned);
    Ok((revision, rows))
}

/// A key of LiteLLM that was banned before its first use is bound under its reference, since nobody knew its id.
async fn take_over_bans(change: &mut Change<'_>, batch: &[Pending]) -> Result<()> {
    let ids = |Pending(claim, _): &Pending| Some((claim.gateway_reference?.to_string(), claim.key));
    let ids: HashMap<_, _> = batch.iter().filter_map(ids).collect();
    for (reference, row) in change.transaction.bindings_by_key(&Vec::from_iter(ids.keys().cloned())).await? {
        let key = ids[&reference];
        if change.by_key(&[key.to_string()]).await?.is_empty() {
            change.transaction.rename_key(&row, key).await?;
        }
    }
    Ok(())
}
