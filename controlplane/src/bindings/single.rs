//! An admin's changes to one binding.

use metrics::counter;
use sentinel_shared::key::KeyId;

use super::change::Change;
use super::slots::{Context, Opens};
use super::uses::RecentUses;
use super::{Changed, Error, Result, edit, fit};
use crate::model::{Action, Actor, Ban, BindingRow};
use crate::settings::{NamedNetwork, Roaming};
use crate::term::Term;
use crate::views::BindingState;

/// What a change is called in the audit log, whether it may free a slot, and the field to blame for an unknown `@name`.
pub struct Kind(pub Action, pub Opens, pub &'static str);

/// What is `None` stays.
#[derive(Default)]
pub struct Patch {
    pub owner: Option<String>,
    pub note: Option<String>,
    pub plan_id: Option<i64>,
    pub roaming: Option<Option<Roaming>>,
    pub max_ips: Option<Option<i32>>,
    pub rate_limit: Option<Option<i32>>,
    pub concurrency_limit: Option<Option<i32>>,
}

/// Commits one of the [`edit`]s.
pub async fn change(
    term: &Term,
    actor: &Actor,
    id: i64,
    Kind(action, opens, field): Kind,
    edit: impl FnOnce(BindingRow, &Context) -> Result<BindingRow>,
) -> Result<Changed> {
    let mut change = Change::begin(term, Some(actor)).await?;
    let (before, context) = (change.one(id).await?, change.context.clone());
    let edited = context.edit(before.clone(), opens, |row| edit(row, &context))?;
    if edited.after().allowed_ips != before.allowed_ips {
        change.check_names(field, edited.after().values()).await?;
    }
    let after = change.save(action, edited).await?;
    Changed::confirm(change, &before, after).await
}

pub async fn patch(term: &Term, actor: &Actor, id: i64, patch: Patch) -> Result<Changed> {
    let sets_slots = patch.max_ips.is_some();
    let regrouped = if patch.plan_id.is_some() || patch.owner.is_some() { term.store.binding(id).await? } else { None };
    let uses = if sets_slots { RecentUses::ask(term, &[id]).await } else { RecentUses::default() };
    let policy = term.feed.head().settings.policy();
    let edit = |row: BindingRow, context: &Context| {
        let row = BindingRow {
            owner: patch.owner.unwrap_or(row.owner),
            clashed_at: if patch.roaming.is_some() { 0 } else { row.clashed_at },
            roaming: patch.roaming.map_or(row.roaming, |mode| mode.map(|mode| mode.into_str().to_owned())),
            note: patch.note.unwrap_or(row.note),
            plan_id: patch.plan_id.unwrap_or(row.plan_id),
            max_ips: patch.max_ips.unwrap_or(row.max_ips),
            rate_limit: patch.rate_limit.unwrap_or(row.rate_limit),
            concurrency_limit: patch.concurrency_limit.unwrap_or(row.concurrency_limit),
            ..row
        };
        if sets_slots && row.used_slots()? > row.slots(&context.policy) {
            return edit::fit_slots(uses.noted_in(row, &policy, context.now)?, &context.policy);
        }
        Ok(row)
    };
    let opens = if sets_slots { Opens::Yes } else { Opens::No };
    let mut changed = change(term, actor, id, Kind(Action::BindingUpdated, opens, "id"), edit).await?;
    if let Some(before) = regrouped {
        fit::these_keys(term, std::slice::from_ref(&before)).await?;
        let after = term.store.binding(id).await?.ok_or(Error::NotFound("binding"))?;
        changed = Changed::new(&before, &after, &term.feed.head().settings, changed.replicas);
    }
    Ok(changed)
}

/// Binds a key before its first use.
pub async fn create(term: &Term, actor: &Actor, row: BindingRow) -> Result<Changed> {
    let change = Change::begin(term, Some(actor)).await?;
    change.check_names("allowed_ips", row.values()).await?;
    insert(change, Action::BindingCreated, row).await
}

/// Brings a binding back from the archive.
pub async fn restore(term: &Term, actor: &Actor, archive_id: i64) -> Result<Changed> {
    let change = Change::begin(term, Some(actor)).await?;
    let row = change.transaction.take_archived(archive_id).await?.ok_or(Error::NotFound("archived binding"))?;
    let (_, row) = change.context.edit(row, Opens::No, Ok)?.into_rows();
    NamedNetwork::check_names(&change.transaction.networks().await?, row.values())
        .map_err(|problem| Error::Conflict(format!("{problem}: create it first")))?;
    // Or the next run of the job would archive it again.
    let row = BindingRow { last_noticed_at: change.context.now, ..row };
    insert(change, Action::Restored, row).await
}

/// Bans a key under each of its ids, the present one first. Without a binding under that, it gets one, for which it
/// needs a display form. Returns how many bindings changed, and the revision.
pub async fn ban_key(
    term: &Term,
    actor: &Actor,
    ids: &[KeyId],
    display: Result<String>,
    ban: &Ban,
) -> Result<(usize, u64)> {
    let mut change = Change::begin(term, Some(actor)).await?;
    let new = display.map(|display| BindingRow::new(ids[0], display, change.context.now));
    let affected = ban_within(&mut change, ids, new, ban).await?;
    Ok((affected, change.commit().await?))
}

/// `new` is the binding for a key that has none, not even in the archive.
pub async fn ban_within(change: &mut Change<'_>, ids: &[KeyId], new: Result<BindingRow>, ban: &Ban) -> Result<usize> {
    let key_ids: Vec<_> = ids.iter().map(KeyId::to_string).collect();
    let bound = change.by_key(&key_ids).await?;
    let binding_ids: Vec<_> = bound.values().map(|row| row.id).collect();
    let mut affected = change.edit_all(Action::Banned, &binding_ids, |row| Ok(row.with_ban(ban))).await?.len();
    if !bound.contains_key(&key_ids[0]) {
        // An archived key comes back, or lifting the ban would leave it open to anybody.
        let archived = match change.transaction.archive_id_of(&key_ids[0]).await? {
            Some(id) => change.transaction.take_archived(id).await?,
            None => None,
        };
        let row = BindingRow { last_noticed_at: change.context.now, ..archived.map_or(new, Ok)? }.with_ban(ban);
        create_audited(change, Action::Banned, row).await?;
        affected += 1;
    }
    Ok(affected)
}

async fn insert(mut change: Change<'_>, action: Action, row: BindingRow) -> Result<Changed> {
    if let Some(bound) = change.by_key(std::slice::from_ref(&row.key_id)).await?.remove(&row.key_id) {
        return Err(Error::Conflict(format!("this key is bound already, as binding {}", bound.id)));
    }
    let row = create_audited(&mut change, action, row).await?;
    Changed::confirm(change, &BindingRow::default(), row).await
}

pub async fn create_audited(change: &mut Change<'_>, action: Action, row: BindingRow) -> Result<BindingRow> {
    let row = change.transaction.create_bindings(vec![row]).await?.pop().ok_or(Error::NotFound("binding"))?;
    change.transaction.audit(action, &row.token_display, None, Some(BindingState::from(&row)));
    counter!("sentinel_bindings_created_total", "by" => "admin").increment(1);
    Ok(row)
}
