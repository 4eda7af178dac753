//! Changes to many bindings, a step at a time. One that is cut short has made some steps, and can be repeated.

use metrics::counter;
use sentinel_shared::key::{Gateway, KeyId};
use sentinel_shared::unix_time;
use serde_json::json;

use super::change::Change;
use super::slots::{Context, Opens};
use super::{Error, Result, STEP, edit, fit, single};
use crate::model::{Action, Actor, Ban, BindingRow, Subject};
use crate::settings::NamedNetwork;
use crate::term::Term;
use crate::term::replicas::Confirmation;

const PREVIEW_ROWS: usize = 20;

/// How many bindings changed, and who has applied that.
pub type Affected = (usize, Confirmation);

#[derive(Clone, Copy)]
pub enum Kind<'a> {
    Ban(&'a Ban),
    /// Gives them this plan; 0 leaves them that of their group.
    Plan(i64),
    Unban,
    /// Forgets the addresses and devices, and keeps the rest.
    Reset,
    /// Forgets the whole binding, with its pass. That would lift a ban, so one banned key refuses it all.
    Unbind,
}

/// Ids that do not exist are passed over.
pub async fn apply(term: &Term, actor: &Actor, kind: Kind<'_>, ids: &[i64]) -> Result<Affected> {
    if matches!(kind, Kind::Unbind) {
        refuse_banned(&term.store.bindings_by_id(ids).await?)?;
    }
    let (mut affected, mut revision) = (0, term.feed.head().position.revision);
    let replanned = if matches!(kind, Kind::Plan(_)) { term.store.bindings_by_id(ids).await? } else { Vec::new() };
    for (index, ids) in ids.chunks(STEP).enumerate().rev() {
        let mut change = Change::begin(term, Some(actor)).await?;
        affected += step(&mut change, kind, ids).await?.len();
        revision = change.commit_step(index == 0).await?;
    }
    fit::these_keys(term, &replanned).await?;
    Ok((affected, term.confirm(revision).await))
}

/// Gives a banned binding to each key of a gateway's user that has none. Returns how many that is.
pub async fn ban_unused(term: &Term, actor: &Actor, user: &str, ban: &Ban) -> Result<usize> {
    let mut banned = 0;
    loop {
        let keys = term.store.unused_keys_of(user, STEP).await?;
        let (mut change, is_last) = (Change::begin(term, Some(actor)).await?, keys.len() < STEP);
        for key in keys {
            let id: KeyId = key.reference.parse().map_err(|cause| Error::Conflict(format!("{cause}")))?;
            let is_hash = term.identity.gateway() == Gateway::LiteLlm;
            let new = BindingRow::new(id, key.token_display, change.context.now);
            let new = BindingRow { gateway_reference: is_hash.then_some(key.reference), ..new };
            banned += single::ban_within(&mut change, &[id], Ok(new), ban).await?;
        }
        change.commit_step(is_last).await?;
        if is_last {
            return Ok(banned);
        }
    }
}

async fn step(change: &mut Change<'_>, kind: Kind<'_>, ids: &[i64]) -> Result<Vec<BindingRow>> {
    match kind {
        Kind::Ban(ban) => change.edit_all(Action::Banned, ids, |row| Ok(row.with_ban(ban))).await,
        Kind::Unban => change.edit_all(Action::Unbanned, ids, |row| Ok(row.without_ban())).await,
        Kind::Plan(plan_id) => {
            change.edit_all(Action::BindingUpdated, ids, |row| Ok(BindingRow { plan_id, ..row })).await
        }
        Kind::Reset => {
            let rows = change.by_id(ids).await?.into_iter();
            let edits = rows.map(|row| change.context.edit(row, Opens::Yes, |row| Ok(edit::reset(row))));
            change.save_all(Action::AddressesReset, edits.collect::<Result<_>>()?).await
        }
        Kind::Unbind => {
            let rows = change.by_id(ids).await?;
            refuse_banned(&rows)?;
            change.transaction.delete_bindings(Action::Unbound, &rows).await?;
            change.transaction.delete_archived_passes(&rows).await?;
            change.transaction.delete_passes(&rows.iter().map(|row| Subject::Key(row.id)).collect::<Vec<_>>()).await?;
            Ok(rows)
        }
    }
}

/// Moves those of the bindings that have not been used or noticed since then. Returns how many, and the revision.
pub async fn archive(term: &Term, actor: &Actor, ids: Vec<i64>, since: i64) -> Result<(u64, u64)> {
    let mut change = Change::begin(term, Some(actor)).await?;
    let ids = change.by_id(&ids).await?.iter().map(|row| row.id).collect();
    let count = change.transaction.archive_bindings(ids, since).await?;
    let revision = change.commit().await?;
    counter!("sentinel_bindings_archived_total").increment(count);
    Ok((count, revision))
}

fn refuse_banned(rows: &[BindingRow]) -> Result<()> {
    rows.iter().find(|row| row.banned).map_or(Ok(()), |row| {
        Err(Error::Conflict(format!(
            "{} (binding {}) is banned, and unbinding would lift the ban: unban it first",
            row.token_display, row.id
        )))
    })
}

/// How many rules [`replace`] would change, and the first of them, each with what it would become.
pub async fn preview_replacement(term: &Term, from: &str, to: &str) -> Result<(usize, Vec<(BindingRow, BindingRow)>)> {
    if from == to {
        return Err(Error::Invalid("to", "is the same as from".into()));
    }
    let networks = term.store.networks().await?;
    NamedNetwork::check_names(&networks, [to]).map_err(|problem| Error::Invalid("to", problem))?;
    let ids = term.store.ids_with_value(from, 0, PREVIEW_ROWS).await?;
    let rows = term.store.bindings_by_id(&ids).await?;
    let count = term.store.count_with_value(from).await? as usize;
    let context = Context { now: unix_time::now(), policy: term.feed.head().settings.policy() };
    let edited = |row| Ok(context.edit(row, Opens::No, |row| edit::replace(row, from, to))?.into_rows());
    Ok((count, rows.into_iter().map(edited).collect::<Result<_>>()?))
}

/// Replaces the entry whose value is exactly `from`, in every rule, the archived ones too.
pub async fn replace(term: &Term, actor: &Actor, from: &str, to: &str) -> Result<Affected> {
    let (mut affected, mut after_id, replace) = (0, 0, |row| edit::replace(row, from, to));
    loop {
        let mut change = Change::begin(term, Some(actor)).await?;
        change.check_names("to", [to].into_iter()).await?;
        let ids = change.transaction.ids_with_value(from, after_id, STEP).await?;
        affected += change.edit_all(Action::RuleChanged, &ids, replace).await?.len();
        if ids.len() < STEP {
            change.edit_archived(from, replace).await?;
            let outcome = json!({ "from": from, "to": to, "affected": affected });
            change.transaction.audit(Action::Replaced, from, None, Some(outcome));
            return Ok((affected, change.confirm().await?));
        }
        change.commit_step(false).await?;
        after_id = ids[STEP - 1];
    }
}

/// Replicas have stopped applying them already. This takes ended entries and bans out of the rows, and notes it in the audit log.
pub async fn remove_ended_entries(term: &Term) -> Result<()> {
    let ids = term.store.ids_with_ended_entries(unix_time::now(), STEP).await?;
    if ids.is_empty() {
        return Ok(());
    }
    let mut change = Change::begin(term, Some(&Actor { name: "expiry job".into(), address: None })).await?;
    let edits = change.by_id(&ids).await?.into_iter().map(|row| change.context.edit(row, Opens::No, Ok));
    let edits = edits.collect::<Result<Vec<_>>>()?;
    let ended: usize = edits.iter().map(|edit| edit.before().values().count() - edit.after().values().count()).sum();
    let (bans, entries) = edits.into_iter().partition(|edit| edit.before().banned != edit.after().banned);
    change.save_all(Action::BanEnded, bans).await?;
    change.save_all(Action::EntryExpired, entries).await?;
    change.commit_step(false).await?;
    counter!("sentinel_entries_expired_total").increment(ended as u64);
    Ok(())
}
