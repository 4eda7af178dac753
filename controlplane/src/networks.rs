//! Creating, changing and deleting named networks.

use ipnetwork::IpNetwork;
use sentinel_shared::network;
use sentinel_shared::rule::{Rule, Target};
use serde_json::{Value, json};

use crate::bindings::change::Change;
use crate::bindings::{Error, Result, STEP, edit};
use crate::model::{Action, Actor, Subject};
use crate::settings::NamedNetwork;
use crate::term::Term;
use crate::term::replicas::Confirmation;

/// Every replica holds all of them.
const MOST: usize = 256;

/// What is `None` stays.
pub struct Changes {
    pub name: Option<String>,
    pub addresses: Option<Vec<IpNetwork>>,
    pub everyone: Option<bool>,
}

pub fn checked_name(typed: &str) -> Result<String> {
    Target::name(typed).map_err(|cause| Error::Invalid("name", cause.to_string()))
}

pub fn checked_addresses(typed: &[String]) -> Result<Vec<IpNetwork>> {
    let addresses = network::parse_all(typed).map_err(|cause| Error::Invalid("addresses", cause.to_string()))?;
    if !(1..=Rule::MAX_NETWORKS as usize).contains(&addresses.len()) {
        return Err(Error::Invalid("addresses", format!("give 1 to {} addresses or networks", Rule::MAX_NETWORKS)));
    }
    Ok(addresses)
}

pub async fn create(term: &Term, actor: &Actor, new: &NamedNetwork) -> Result<Confirmation> {
    let mut transaction = term.store.begin(Some(actor)).await?;
    let all = transaction.networks().await?;
    if all.iter().any(|named| named.name == new.name) {
        return Err(Error::Conflict(format!("there is a network named {} already", new.value())));
    }
    if all.len() >= MOST {
        return Err(Error::Conflict(format!("there can be at most {MOST} named networks")));
    }
    transaction.put_network(new).await?;
    transaction.audit(Action::NetworkCreated, &new.value(), None, Some(audited(new)));
    Ok(term.commit(transaction).await?)
}

pub async fn update(term: &Term, actor: &Actor, name: &str, changes: Changes) -> Result<(NamedNetwork, Confirmation)> {
    if let Some(new_name) = changes.name.as_ref().filter(|new_name| *new_name != name) {
        announce_name(term, name, new_name).await?;
    }
    let mut change = Change::begin(term, Some(actor)).await?;
    let old = find(change.transaction.networks().await?, name)?;
    let mut new = NamedNetwork {
        name: changes.name.unwrap_or_else(|| old.name.clone()),
        addresses: changes.addresses.unwrap_or_else(|| old.addresses.clone()),
        everyone: changes.everyone.unwrap_or(old.everyone),
        alias: old.alias.clone(),
    };
    if new.name != old.name {
        rename_in_rules(&mut change, &old, &new).await?;
        new.alias = Some(old.name.clone());
    }
    if new != old {
        change.transaction.put_network(&new).await?;
        change.transaction.audit(Action::NetworkChanged, &new.value(), Some(audited(&old)), Some(audited(&new)));
    }
    Ok((new, change.confirm().await?))
}

/// Gives a network one more address, or creates it with that one.
pub async fn extend(term: &Term, actor: &Actor, name: &str, address: IpNetwork) -> Result<()> {
    let mut transaction = term.store.begin(Some(actor)).await?;
    let Ok(old) = find(transaction.networks().await?, name) else {
        drop(transaction);
        let new = NamedNetwork { name: name.into(), addresses: vec![address], ..NamedNetwork::default() };
        return create(term, actor, &new).await.map(drop);
    };
    if old.addresses.contains(&address) {
        return Ok(());
    }
    if old.addresses.len() >= Rule::MAX_NETWORKS as usize {
        return Err(Error::Conflict(format!("{} has {} addresses already", old.value(), Rule::MAX_NETWORKS)));
    }
    let new = NamedNetwork { addresses: [old.addresses.as_slice(), &[address]].concat(), ..old.clone() };
    transaction.put_network(&new).await?;
    transaction.audit(Action::NetworkChanged, &new.value(), Some(audited(&old)), Some(audited(&new)));
    Ok(term.commit(transaction).await.map(drop)?)
}

/// Tells the replicas the coming name, so that no key is refused while they hear of the rename. Nobody else sees it.
async fn announce_name(term: &Term, name: &str, new_name: &str) -> Result<()> {
    let mut change = Change::begin(term, None).await?;
    let old = find(change.transaction.networks().await?, name)?;
    refuse_rename(&change, &old, new_name).await?;
    for mut named in change.transaction.networks().await? {
        let alias = if named.name == name {
            Some(new_name.into())
        } else {
            named.alias.clone().filter(|alias| alias != new_name)
        };
        if std::mem::replace(&mut named.alias, alias) != named.alias {
            change.transaction.put_network(&named).await?;
        }
    }
    change.confirm().await.map(drop)
}

/// All in the caller's one write, so that a rename is whole or has not happened.
async fn rename_in_rules(change: &mut Change<'_>, old: &NamedNetwork, new: &NamedNetwork) -> Result<()> {
    refuse_rename(change, old, &new.name).await?;
    let (from, to) = (old.value(), new.value());
    let replace = |row| edit::replace(row, &from, &to);
    // No rule changes its meaning, so the audit log gets one entry.
    let (actor, mut after_id) = (change.transaction.act_as(None), 0);
    while let ids @ [.., last] = change.transaction.ids_with_value(&from, after_id, STEP).await?.as_slice() {
        change.edit_all(Action::RuleChanged, ids, replace).await?;
        after_id = *last;
    }
    change.transaction.act_as(actor);
    change.edit_archived(&from, replace).await?;
    change.transaction.hand_on_pass(Subject::Network(old.name.clone()), Subject::Network(new.name.clone())).await?;
    Ok(change.transaction.delete_network(&old.name).await?)
}

async fn refuse_rename(change: &Change<'_>, old: &NamedNetwork, new_name: &str) -> Result<()> {
    if change.transaction.networks().await?.iter().any(|named| named.name == new_name) {
        return Err(Error::Conflict(format!("there is a network named @{new_name} already")));
    }
    refuse_if_needed_elsewhere(change, old)
}

/// Archived rules lose the name, or a later network of that name would be theirs.
pub async fn delete(term: &Term, actor: &Actor, name: &str) -> Result<Confirmation> {
    let mut change = Change::begin(term, Some(actor)).await?;
    let old = find(change.transaction.networks().await?, name)?;
    let (uses, value) = (change.transaction.network_uses(&old).await?, old.value());
    if uses > 0 {
        let rules = if uses == 1 { "rule" } else { "rules" };
        return Err(Error::Conflict(format!("{value} is in {uses} {rules}: replace or remove it there first")));
    }
    refuse_if_needed_elsewhere(&change, &old)?;
    change.edit_archived(&value, |row| edit::without(row, |entry| entry.value == value)).await?;
    change.transaction.delete_network(name).await?;
    change.transaction.delete_passes(&[Subject::Network(old.name.clone())]).await?;
    change.transaction.audit(Action::NetworkDeleted, &value, Some(audited(&old)), None);
    change.confirm().await
}

pub fn find(all: Vec<NamedNetwork>, name: &str) -> Result<NamedNetwork> {
    all.into_iter().find(|named| named.name == name).ok_or(Error::NotFound("network"))
}

fn refuse_if_needed_elsewhere(change: &Change<'_>, named: &NamedNetwork) -> Result<()> {
    if change.transaction.importer().is_some() {
        return Err(Error::Conflict("an import that may use it is being applied: try again when that is done".into()));
    }
    if change.settings.and_plans().any(|settings| settings.first_use_networks.contains(&named.value())) {
        return Err(Error::Conflict(format!(
            "{} is in first_use_networks, or in a plan's: remove it there first",
            named.value()
        )));
    }
    Ok(())
}

pub fn audited(named: &NamedNetwork) -> Value {
    let addresses: Vec<_> = named.addresses.iter().map(network::to_text).collect();
    json!({ "name": named.name, "addresses": addresses, "everyone": named.everyone })
}
