//! Moving a slot: by roaming, or because somebody with the right to says so.

#[cfg(test)]
mod model;
mod places;
mod plan;
#[cfg(test)]
mod users_model;

use std::net::IpAddr;

use metrics::counter;
use sentinel_shared::decision::{Verdict, decide, learned_network};
use sentinel_shared::device::Device;
use sentinel_shared::policy::Policy;
use sentinel_shared::{network, unix_time};

pub use plan::Denial;
use plan::{Facts, Planned, plan};

use super::change::Change;
use super::slots::Opens;
use super::uses::RecentUses;
use super::{Changed, Error, Result, devices, edit, fit, holder};
use crate::model::{Action, Actor, Alert, BindingRow, Clash, MoveKind, address_of, device_subject};
use crate::settings::Roaming;
use crate::term::Term;

/// Moves a slot to a refused address if the key may roam or return there. Returns the binding as it then is.
pub async fn consider(term: &Term, row: BindingRow, address: IpAddr, device: Option<Device>) -> Result<BindingRow> {
    let settings = term.feed.head().settings;
    let policy = settings.policy();
    let is_shared = holder::owner_of(&row, &policy).is_some();
    match decide(Some(&row.enforced()?), address, &policy, unix_time::now()) {
        Verdict::Roam(_) | Verdict::Learn(_) if is_shared => return replace_place(term, row, address, device).await,
        Verdict::Roam(_) if row.roaming(&settings) == Roaming::AtOnce => {
            return replace_place(term, row, address, device).await;
        }
        Verdict::Roam(_) => {}
        _ => return Ok(row),
    }
    let provider = |address: IpAddr| term.geo.lookup(address).and_then(|place| place.asn);
    let moves_spent = term.store.moves_spent(&[row.id]).await?;
    let facts =
        Facts { address, now: unix_time::now(), settings: &settings, policy: &policy, moves_spent, unknown_until: 0 };
    // What the database knows is enough for most refusals, and then nobody is asked.
    if let Err(denial) = plan(&row, &facts, provider)? {
        return Ok(denied(row, denial));
    }

    let uses = RecentUses::ask(term, &[row.id]).await;
    let mut change = Change::begin(term, Some(&Actor { name: "roaming".into(), address: Some(address) })).await?;
    let Some(before) = change.by_id(&[row.id]).await?.pop() else { return Ok(row) };
    let (context, moves_spent) = (change.context.clone(), change.transaction.moves_spent(&[row.id]).await?);
    let facts = Facts { now: context.now, moves_spent, unknown_until: uses.unknown_until(), ..facts };
    let Planned { row: after, kind, from, to } =
        match plan(&uses.noted_in(before.clone(), &policy, context.now)?, &facts, provider)? {
            Ok(planned) => planned,
            // Another request may just have made this very move.
            Err(denial) => return change.commit().await.map(|_| denied(before, denial)),
        };

    let action = if kind == MoveKind::Clash { Action::Clashed } else { Action::Moved };
    let after = change.save(action, context.edit(before, Opens::No, |_| Ok(after))?).await?;
    if kind == MoveKind::Clash {
        let clash = Clash { key: (&after).into(), returned: to.clone(), newcomer: from.clone() };
        change.transaction.queue_alert(&Alert::Clash(clash), &settings).await?;
    }
    change.transaction.log_move(&after, kind, Some(from), to).await?;
    change.commit().await?;
    counter!("sentinel_moves_total", "kind" => kind.into_str()).increment(1);
    Ok(after)
}

async fn replace_place(term: &Term, row: BindingRow, address: IpAddr, device: Option<Device>) -> Result<BindingRow> {
    let settings = term.feed.head().settings;
    let (policy, provider) = (settings.policy(), |address| term.geo.lookup(address).and_then(|place| place.asn));
    let mut others = fit::holders(term, std::slice::from_ref(&row), &settings).await?.concat();
    others.retain(|other| other.id != row.id);
    if !holder::has_room_for_device(&row, &others, device, &policy) {
        return Ok(row);
    }
    let ids: Vec<_> = others.iter().chain([&row]).map(|row| row.id).collect();
    let moves_spent = term.store.moves_spent(&ids).await?;
    let facts =
        Facts { address, now: unix_time::now(), settings: &settings, policy: &policy, moves_spent, unknown_until: 0 };
    if let Err(denial) = places::plan(&row, &others, Some(&[]), &facts, provider)? {
        return Ok(denied(row, denial));
    }

    let used: Vec<_> =
        others.iter().filter(|other| !other.allowed_ips.is_empty()).chain([&row]).map(|row| row.id).collect();
    let uses = RecentUses::ask(term, &used).await;
    let mut change = Change::begin(term, Some(&Actor { name: "roaming".into(), address: Some(address) })).await?;
    let Some(own) = change.by_id(&[row.id]).await?.pop() else { return Ok(row) };
    let (context, others) = (change.context.clone(), change.other_keys_of_owner(&own).await?);
    let before: Vec<_> = [own].into_iter().chain(others).collect();
    let current =
        |row: &BindingRow| context.edit(row.clone(), Opens::No, |row| uses.noted_in(row, &policy, context.now));
    let noted = before.iter().map(|row| Ok(current(row)?.into_rows().1)).collect::<Result<Vec<_>>>()?;
    let open: Option<Vec<_>> = uses.open.as_ref().map(|open| open.iter().filter_map(address_of).collect());
    let moves_spent = change.moves_spent(&before[0]).await?;
    let facts = Facts { now: context.now, moves_spent, unknown_until: uses.unknown_until(), ..facts };
    let places::Replacement { rows, kind, from, to } =
        match places::plan(&noted[0], &noted[1..], open.as_deref(), &facts, provider)? {
            Ok(replacement) => replacement,
            Err(denial) => return Ok(denied(before[0].clone(), denial)),
        };
    let mut edits = Vec::new();
    for ((before, noted), after) in before.into_iter().zip(noted).zip(rows) {
        if noted != after {
            // A slot that another key loses stays the owner's, and this key has just filled it.
            edits.push(context.edit(before, Opens::Yes, |_| Ok(after))?);
        }
    }
    let after = change.save_all(Action::Moved, edits).await?.into_iter().next().unwrap_or(row);
    change.transaction.log_move(&after, kind, Some(from), to).await?;
    let revision = change.commit().await?;
    // The other keys' requests from the former place must have ended too.
    term.wait_until_replicated(revision).await;
    counter!("sentinel_moves_total", "kind" => kind.into_str()).increment(1);
    Ok(after)
}

fn denied(row: BindingRow, denial: Denial) -> BindingRow {
    counter!("sentinel_moves_denied_total", "cause" => denial.into_str()).increment(1);
    row
}

/// What came of a move that somebody asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Moved,
    /// The address is allowed already.
    Unchanged,
    Banned,
    /// Only a pass is held to `moves_per_day`.
    Limit,
    /// The pass is for another key than the one that was refused.
    OtherKey,
}

/// Moves a key to an address on the word of an admin. At an address that has a slot already, only rights of return end.
pub async fn move_key(term: &Term, actor: &Actor, id: i64, address: IpAddr) -> Result<Changed> {
    let uses = RecentUses::ask(term, &[id]).await;
    let mut change = Change::begin(term, Some(actor)).await?;
    let before = change.one(id).await?;
    let (outcome, after) = move_within(&mut change, before.clone(), (address, MoveKind::Admin), &uses).await?;
    if outcome == Outcome::Banned {
        return Err(Error::Conflict("this key is banned".into()));
    }
    let changed = Changed::confirm(change, &before, after).await?;
    count(outcome, MoveKind::Admin);
    Ok(changed)
}

/// The move itself, in a change that the caller commits and then [`count`]s.
pub async fn move_within(
    change: &mut Change<'_>,
    before: BindingRow,
    (address, kind): (IpAddr, MoveKind),
    uses: &RecentUses,
) -> Result<(Outcome, BindingRow)> {
    let (context, policy) = (change.context.clone(), &change.policy);
    if before.banned {
        return Ok((Outcome::Banned, before));
    }
    let end_returns = |row| if kind == MoveKind::Pass { Ok(row) } else { edit::without_returns(row) };
    if already_belongs(&before, address, kind, policy)? {
        return Ok((
            Outcome::Unchanged,
            change.save(Action::Moved, context.edit(before, Opens::No, end_returns)?).await?,
        ));
    }
    if kind == MoveKind::Pass && change.has_spent_moves(&before).await? {
        return Ok((Outcome::Limit, before));
    }
    let (to, mut from) = (network::to_text(&learned_network(address, before.policy(policy))), None);
    let edited = context.edit(before.clone(), Opens::No, |mut row| {
        (row, from) = edit::move_to(end_returns(uses.noted_in(row, policy, context.now)?)?, to.clone(), &context)?;
        Ok(edit::as_pinned_as(&before, row, &change.settings))
    })?;
    let after = change.save(Action::Moved, edited).await?;
    change.transaction.log_move(&after, kind, from, to).await?;
    Ok((Outcome::Moved, after))
}

/// Lets a device in on the word of a pass, in a change that the caller commits and then [`count`]s.
pub async fn move_device(change: &mut Change<'_>, before: BindingRow, device: Device) -> Result<Outcome> {
    let context = change.context.clone();
    if before.banned {
        return Ok(Outcome::Banned);
    }
    if before.policy(&context.policy).device_limit == 0 || before.enforced()?.slot_of(device).is_some() {
        return Ok(Outcome::Unchanged);
    }
    if change.has_spent_moves(&before).await? {
        return Ok(Outcome::Limit);
    }
    let subject = device_subject(Some(device));
    let case = change.transaction.case_rows(std::slice::from_ref(&before.key_id)).await?.remove(&before.key_id);
    let refused = case.into_iter().flat_map(|case| case.addresses).find(|refused| refused.address == subject);
    let client = refused.map(|refused| refused.client).unwrap_or_default();
    let edited =
        context.edit(before, Opens::No, |row| devices::move_to(row, device, &client, &context.policy, context.now))?;
    let after = change.save(Action::Moved, edited).await?;
    change.transaction.log_move(&after, MoveKind::Pass, None, subject).await?;
    Ok(Outcome::Moved)
}

/// An address that is allowed only for a time, or beside the slots, is not where the key is: a thief may hold its
/// slot. A holder who uses a pass at the office, though, does not mean to give up the address at home.
fn already_belongs(row: &BindingRow, address: IpAddr, kind: MoveKind, policy: &Policy) -> Result<bool> {
    let (rule, is_pass) = (row.enforced()?.rule, kind == MoveKind::Pass);
    let mut lasting = rule.entries().iter().filter(|entry| entry.expires_at == 0 && (entry.uses_slot || is_pass));
    Ok(rule.is_anywhere()
        || lasting.any(|entry| entry.target.contains(address, policy))
        || (is_pass && network::any_contains(&policy.open_networks, address)))
}

pub fn count(outcome: Outcome, kind: MoveKind) {
    match outcome {
        Outcome::Moved => counter!("sentinel_moves_total", "kind" => kind.into_str()).increment(1),
        Outcome::Limit => counter!("sentinel_moves_denied_total", "cause" => Denial::Limit.into_str()).increment(1),
        Outcome::Unchanged | Outcome::Banned | Outcome::OtherKey => {}
    }
}
