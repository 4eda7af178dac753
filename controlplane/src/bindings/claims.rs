//! First uses of a key, an address or a device. Claims are decided one after another, so each key has one winner, and those that
//! arrive together share a transaction, so a rush of new keys costs few disk syncs.

use std::collections::{HashMap, HashSet};
use std::net::IpAddr;
use std::sync::Arc;

use metrics::counter;
use parking_lot::Mutex;
use sentinel_shared::decision::{Verdict, decide_for};
use sentinel_shared::device::{Device, Requester};
use sentinel_shared::key::KeyId;
use sentinel_shared::policy::Policy;
use sentinel_shared::unix_time;
use tokio::sync::{mpsc, oneshot};
use tokio::time::sleep_until;

use super::change::Change;
use super::slots::Opens;
use super::{Result, devices, edit, holder, references, roaming, travel};
use crate::model::{Action, Actor, Alert, BindingRow, Learned};
use crate::settings::Settings;
use crate::term::Term;
use crate::views::BindingState;

const PER_TRANSACTION: usize = 256;

const QUEUE: usize = 10_000;

#[derive(Clone)]
pub struct Claim {
    pub key: KeyId,
    pub address: IpAddr,
    pub device: Option<Device>,
    pub client: String,
    pub token_display: String,
    pub gateway_reference: Option<KeyId>,
}

impl Claim {
    fn verdict(&self, row: Option<&BindingRow>, policy: &Policy, now: i64) -> Result<Verdict> {
        let binding = row.map(BindingRow::enforced).transpose()?;
        Ok(decide_for(binding.as_ref(), Requester::new(self.address, self.device), policy, now))
    }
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
        let (revision, mut row) = match self.take_free_slots(term, claim.clone()).await {
            Some((revision, Some(row))) => (revision, row),
            unbound => return Ok(unbound),
        };
        // The rest is outside the queue, which must not wait while the replicas are asked.
        let (policy, before) = (term.feed.head().settings.policy(), row.revision);
        let verdict = |row: &BindingRow| claim.verdict(Some(row), &policy, unix_time::now());
        // A key that would still learn has found its owner's places taken.
        if let (Verdict::Travel(_) | Verdict::Learn(_), Some(device)) = (verdict(&row)?, claim.device)
            && row.policy(&policy).travel_days() > 0
            && row.enforced()?.slot_of(device).is_some()
        {
            row = travel::consider(term, row, claim.address, device).await?;
        }
        if matches!(verdict(&row)?, Verdict::Travel(_) | Verdict::Roam(_) | Verdict::Learn(_)) {
            row = roaming::consider(term, row, claim.address, claim.device).await?;
        }
        if row.revision != before && verdict(&row)? == Verdict::LearnDevice {
            return Ok(self.take_free_slots(term, claim).await);
        }
        Ok(Some((revision, Some(row))))
    }

    async fn take_free_slots(&self, term: &Term, claim: Claim) -> Option<(u64, Option<BindingRow>)> {
        let (reply, outcome) = oneshot::channel();
        let _ = self.sender.try_send(Pending(claim, reply));
        term.end.run_until_cancelled(outcome).await.and_then(Result::ok)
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
    let referred = |Pending(claim, _): &Pending| Some((claim.gateway_reference?.to_string(), claim.key));
    references::take_over_bans(&mut change, batch.iter().filter_map(referred).collect()).await?;
    let (mut rows, context) = (change.by_key(&key_ids).await?, change.context.clone());

    let mut new = HashMap::new();
    for (Pending(claim, _), key_id) in batch.iter().zip(&key_ids) {
        let is_unbound = !rows.contains_key(key_id) && !retired.lock().contains(&claim.key);
        if is_unbound && !matches!(claim.verdict(None, &context.policy, context.now)?, Verdict::Refuse(_)) {
            new.entry(key_id.clone()).or_insert_with(|| BindingRow {
                first_used_at: context.now,
                last_used_at: context.now,
                gateway_reference: claim.gateway_reference.map(|reference| reference.to_string()),
                ..BindingRow::new(claim.key, claim.token_display.clone(), context.now)
            });
        }
    }
    // Its group decides a new key's plan.
    let new = change.transaction.with_gateway_facts(new.into_values().collect()).await?;
    let mut new: HashMap<_, _> = new.into_iter().map(|row| (row.key_id.clone(), row)).collect();

    let mut learned = Vec::new();
    for (Pending(claim, _), key_id) in batch.iter().zip(key_ids) {
        let Some(before) = rows.get(&key_id).or(new.get(&key_id)).cloned() else { continue };
        let (mut others, owner) =
            (change.other_keys_of_owner(&before).await?, holder::owner_of(&before, &context.policy));
        let is_theirs = |row: &&BindingRow| {
            owner.is_some() && row.key_id != key_id && holder::owner_of(row, &context.policy) == owner
        };
        others.extend(new.values().filter(is_theirs).cloned());
        let after = with_free_slots(before.clone(), claim, &others, &change.settings, context.now)?;
        if after == before {
            continue;
        }
        if let Some(row) = new.get_mut(&key_id) {
            *row = after.clone();
        } else {
            let learn = |row| with_free_slots(row, claim, &others, &change.settings, context.now);
            let edited = context.edit(before.clone(), Opens::No, learn)?;
            rows.insert(key_id, change.save(Action::Learned, edited).await?);
        }
        learned.push((claim, before, after));
    }
    let created = new.len() as u64;
    let new = change.transaction.create_bindings(new.into_values().collect()).await?;
    rows.extend(new.into_iter().map(|row| (row.key_id.clone(), row)));
    let (mut networks, mut devices) = (0, 0);
    for (claim, before, after) in learned {
        let (id, first_use) = (rows[&after.key_id].id, before.id == 0 && before.allowed_ips.is_empty());
        let what =
            report(&mut change, claim, BindingRow { id, ..before }, BindingRow { id, ..after }, first_use).await?;
        (networks, devices) = (networks + u64::from(what.0 && !first_use), devices + u64::from(what.1));
    }
    let revision = change.commit().await?;
    counter!("sentinel_bindings_created_total", "by" => "first_use").increment(created);
    counter!("sentinel_networks_learned_total").increment(networks);
    counter!("sentinel_devices_learned_total").increment(devices);
    Ok((revision, rows))
}

/// `others` are the owner's other keys. A device for which there is no room takes no address either.
fn with_free_slots(
    mut row: BindingRow,
    claim: &Claim,
    others: &[BindingRow],
    settings: &Settings,
    now: i64,
) -> Result<BindingRow> {
    let policy = settings.policy();
    if !holder::has_room_for_device(&row, others, claim.device, &policy) {
        return Ok(row);
    }
    if let Verdict::Learn(network) = claim.verdict(Some(&row), &policy, now)?
        && (others.is_empty() || holder::has_room_for_place(&row, others, claim.address, settings)?)
    {
        row = edit::learn(row, network, now)?;
    }
    match (claim.verdict(Some(&row), &policy, now)?, claim.device) {
        (Verdict::LearnDevice, Some(device)) => {
            Ok(devices::add(row.clone(), device, &claim.client, false, now).unwrap_or(row))
        }
        _ => Ok(row),
    }
}

/// A new binding is itself the record of its first address. Returns whether a network, and a device, was learned.
async fn report(
    change: &mut Change<'_>,
    claim: &Claim,
    before: BindingRow,
    after: BindingRow,
    first_use: bool,
) -> Result<(bool, bool)> {
    let network = after.values().find(|value| before.values().all(|old| old != *value)).map(String::from);
    let device = claim.device.filter(|_| after.devices != before.devices).map(|device| device.to_string());
    let learned = (network.is_some(), device.is_some());
    if !first_use || device.is_some() {
        change.transaction.act_as(Some(Actor { name: "first use".into(), address: Some(claim.address) }));
        let states = [&before, &after].map(|row| Some(BindingState::from(row)));
        let [before, after_state] = states;
        change.transaction.audit(Action::Learned, &after.token_display, before, after_state);
        change.transaction.act_as(None);
    }
    if change.settings.sends_alert("key.learned") {
        let (address, client) = (claim.address.to_string(), claim.client.clone());
        let alert = Alert::Learned(Learned { key: (&after).into(), address, network, device, client, first_use });
        change.transaction.queue_alert(&alert, &change.settings).await?;
    }
    Ok(learned)
}
