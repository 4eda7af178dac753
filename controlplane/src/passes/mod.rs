//! Making, revoking and using passes.

mod router;

use std::collections::HashMap;
use std::net::IpAddr;

use sentinel_shared::device::Device;
use sentinel_shared::key::KeyId;
use sentinel_shared::{network, pass};
use serde_json::json;

use crate::bindings::change::Change;
use crate::bindings::roaming::{self, Outcome};
use crate::bindings::uses::RecentUses;
use crate::bindings::{Error, Result, fit};
use crate::model::{Action, Actor, BindingRow, MoveKind, RouterState, Subject};
use crate::networks;
use crate::store::Transaction;
use crate::term::Term;

/// Replaces the network's pass, if it has one.
pub async fn make_for_network(term: &Term, actor: &Actor, name: &str) -> Result<String> {
    let mut transaction = term.store.begin(Some(actor)).await?;
    let named = networks::find(transaction.networks().await?, name)?;
    let mut passes = make(term, &mut transaction, vec![(Subject::Network(name.into()), named.value())]).await?;
    transaction.commit().await?;
    passes.pop().ok_or(Error::NotFound("network"))
}

/// In one write, so that a call which fails has replaced none. Ids that do not exist are passed over, and so
/// are keys that have a pass, unless it is to be replaced.
pub async fn make_for_keys(
    term: &Term,
    actor: &Actor,
    ids: &[i64],
    replace: bool,
) -> Result<Vec<(BindingRow, String)>> {
    let mut transaction = term.store.begin(Some(actor)).await?;
    let mut rows = transaction.bindings_by_id(ids).await?;
    rows.sort_by_key(|row| row.id);
    rows.dedup_by_key(|row| row.id);
    if !replace {
        let subjects: Vec<_> = rows.iter().map(|row| Subject::Key(row.id)).collect();
        let having = transaction.having_passes(&subjects).await?;
        rows.retain(|row| !having.contains(&Subject::Key(row.id)));
    }
    let passes = make(term, &mut transaction, targets(&rows)).await?;
    transaction.delete_archived_passes(&rows).await?;
    transaction.notice_bindings(&rows.iter().map(|row| row.id).collect::<Vec<_>>()).await?;
    transaction.commit().await?;
    Ok(rows.into_iter().zip(passes).collect())
}

/// Returns how many there were, as does [`revoke_of_keys`].
pub async fn revoke_of_network(term: &Term, actor: &Actor, name: &str) -> Result<usize> {
    let transaction = term.store.begin(Some(actor)).await?;
    let named = networks::find(transaction.networks().await?, name)?;
    revoke(transaction, vec![(Subject::Network(name.into()), named.value())]).await
}

/// An archived key's pass waits under its binding's id, and is revoked too.
pub async fn revoke_of_keys(term: &Term, actor: &Actor, ids: &[i64]) -> Result<usize> {
    let transaction = term.store.begin(Some(actor)).await?;
    let rows = transaction.bindings_by_id(ids).await?;
    transaction.delete_archived_passes(&rows).await?;
    let mut shown: HashMap<_, _> = targets(&rows).into_iter().collect();
    let target = |id: &i64| shown.remove(&Subject::Key(*id)).unwrap_or_else(|| format!("binding {id}"));
    revoke(transaction, ids.iter().copied().map(Subject::Key).zip(ids.iter().map(target)).collect()).await
}

/// Subjects, each with its name in the audit log.
type Targets = Vec<(Subject, String)>;

fn targets(rows: &[BindingRow]) -> Targets {
    rows.iter().map(|row| (Subject::Key(row.id), row.token_display.clone())).collect()
}

async fn make(term: &Term, transaction: &mut Transaction, targets: Targets) -> Result<Vec<String>> {
    if let Some(name) = term.replicas.without_pass_support() {
        return Err(Error::Conflict(format!("replica {name} would forward a pass to the gateway: upgrade it first")));
    }
    let (mut passes, mut hashes) = (Vec::new(), Vec::new());
    for (subject, target) in targets {
        let pass = pass::generate();
        transaction.audit(Action::PassCreated, &target, None, Some(json!({ "pass_for": subject.to_string() })));
        hashes.push((subject, pass::hash(pass.as_bytes())));
        passes.push(pass);
    }
    transaction.put_passes(&hashes).await?;
    Ok(passes)
}

async fn revoke(mut transaction: Transaction, targets: Targets) -> Result<usize> {
    let subjects: Vec<_> = targets.iter().map(|(subject, _)| subject.clone()).collect();
    let having = transaction.having_passes(&subjects).await?;
    for (subject, target) in targets {
        if having.contains(&subject) {
            transaction.audit(Action::PassRevoked, &target, Some(json!({ "pass_for": subject.to_string() })), None);
        }
    }
    match subjects.as_slice() {
        [network @ Subject::Network(_)] => {
            transaction.retire_pass(network, pass::hash(pass::generate().as_bytes())).await?
        }
        keys => transaction.delete_passes(keys).await?,
    }
    transaction.commit().await?;
    Ok(having.len())
}

/// What a refusal's link says: the key that was refused, and the device if it was that.
pub type Refused = Option<(KeyId, Option<Device>)>;

/// Moves what the pass is for, and waits until that is in force. Also returns its masked key or `@name`.
pub async fn use_pass(term: &Term, hash: &str, address: IpAddr, refused: Refused) -> Result<(Outcome, String)> {
    // A guess does not queue for the one writer.
    if !term.store.has_pass(hash).await? {
        return Err(Error::NotFound("pass"));
    }
    let mut change = Change::begin(term, Some(&Actor { name: "pass".into(), address: Some(address) })).await?;
    let (subject, mut state) = change.transaction.pass(hash).await?.ok_or(Error::NotFound("pass"))?;
    let (outcome, state, row) = match (&subject, refused) {
        (Subject::Key(id), _) => {
            let (row, uses) = (change.one(*id).await?, RecentUses::default());
            let outcome = match refused {
                Some((key, _)) if key.to_string() != row.key_id => return Ok((Outcome::OtherKey, row.token_display)),
                Some((_, Some(device))) => roaming::move_device(&mut change, row.clone(), device).await?,
                _ => roaming::move_within(&mut change, row.clone(), (address, MoveKind::Pass), &uses).await?.0,
            };
            change.transaction.notice_bindings(&[*id]).await?;
            (outcome, None, Some(row))
        }
        (Subject::Network(name), Some((key, device))) => {
            let row = change.by_key(&[key.to_string()]).await?.into_values().next();
            let named = networks::find(change.transaction.networks().await?, name)?;
            let has_it = named.everyone || row.is_none_or(|row| row.values().any(|value| value == named.value()));
            if device.is_some() || !has_it {
                return Ok((Outcome::OtherKey, named.value()));
            }
            (move_network(term, &mut change.transaction, name, &mut state, address).await?, Some(&state), None)
        }
        (Subject::Network(name), None) => {
            (move_network(term, &mut change.transaction, name, &mut state, address).await?, Some(&state), None)
        }
    };
    let name = row.as_ref().map_or_else(|| subject.to_string(), |row| row.token_display.clone());
    change.transaction.note_pass_use(subject, state).await?;
    change.confirm().await?;
    // Where the key shares its owner's slots, another key may have to give up a place or a device.
    fit::these_keys(term, row.as_slice()).await?;
    roaming::count(outcome, MoveKind::Pass);
    Ok((outcome, name))
}

async fn move_network(
    term: &Term,
    transaction: &mut Transaction,
    name: &str,
    state: &mut RouterState,
    address: IpAddr,
) -> Result<Outcome> {
    let settings = term.feed.head().settings;
    let old = networks::find(transaction.networks().await?, name)?;
    // A router reports each new address, so it needs no neighbours. Its IPv6 hosts have their own, in its network.
    let (mut new, to) = (old.clone(), network::learned(address, 32, settings.policy().bind_prefix_v6.max(64)));
    let outcome = router::follow(&mut new.addresses, state, (address, to), settings.moves_per_day, transaction.now)?;
    if outcome == Outcome::Moved {
        transaction.put_network(&new).await?;
        transaction.audit(
            Action::NetworkChanged,
            &new.value(),
            Some(networks::audited(&old)),
            Some(networks::audited(&new)),
        );
    }
    Ok(outcome)
}
