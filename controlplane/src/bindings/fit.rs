//! Dropping the places and devices for which a key no longer has room, the least recently used first.

use std::collections::{BTreeMap, HashSet};
use std::net::IpAddr;
use std::slice;

use sentinel_shared::device::Device;
use sentinel_shared::unix_time::{self, DAY};

use super::change::Change;
use super::slots::Opens;
use super::uses::RecentUses;
use super::{Result, STEP, edit, holder};
use crate::model::{Action, Actor, BindingRow, Source};
use crate::settings::{Roaming, Settings};
use crate::term::Term;

/// A device that has not been used for so long gives up its slot.
const DEVICE_IDLE: i64 = 30 * DAY;
/// For so many keys of a step, the replicas are asked for the uses of the last seconds.
const ASKED_KEYS: usize = 64;

/// Whether a key must give up places beyond its slots. Lowering the global `auto_bind_slots` only stops it learning.
pub fn is_capped(row: &BindingRow, settings: &Settings) -> bool {
    let by_plan =
        row.max_ips.is_none() && row.plan(settings).is_some_and(|plan| plan.overrides.contains_key("auto_bind_slots"));
    by_plan || holder::owner_of(row, &settings.policy()).is_some()
}

/// Call it once a change of the settings or of a plan is in force.
pub async fn after_new_settings(term: &Term, before: &Settings) -> Result<()> {
    let limits = |settings: &Settings| {
        let limits = |own: &Settings| {
            (own.auto_bind_slots, own.slots_per, own.roaming, own.device_limit, own.device_travel_days)
        };
        let groups: Vec<_> = settings.plans().map(|plan| plan.groups.clone()).collect();
        (settings.and_plans().map(limits).collect::<Vec<_>>(), groups)
    };
    if limits(before) == limits(&term.feed.head().settings) {
        return Ok(());
    }
    all_keys(term, |row| is_capped(row, before)).await
}

/// `was_capped` keys are fitted even if they have left their plan.
pub async fn all_keys(term: &Term, was_capped: impl Fn(&BindingRow) -> bool) -> Result<()> {
    let policy = term.feed.head().settings.policy();
    let per_owner = policy.slots_per_owner || policy.plans.iter().any(|plan| plan.policy.slots_per_owner);
    let (mut after_id, mut revision) = (0, None);
    while let rows @ [.., last] = term.store.bindings_with_several_slots(per_owner, after_id, STEP).await?.as_slice() {
        revision = step(term, rows, &was_capped).await?.or(revision);
        after_id = last.id;
    }
    confirm(term, revision).await
}

/// For keys whose plan, owner or places have just changed. `before` are their rows from before that.
pub async fn these_keys(term: &Term, before: &[BindingRow]) -> Result<()> {
    let (settings, mut revision) = (term.feed.head().settings, None);
    for before in before.chunks(STEP) {
        let rows = term.store.bindings_by_id(&before.iter().map(|row| row.id).collect::<Vec<_>>()).await?;
        let capped: HashSet<_> = before.iter().filter(|row| is_capped(row, &settings)).map(|row| row.id).collect();
        revision = step(term, &rows, &|row| capped.contains(&row.id)).await?.or(revision);
    }
    confirm(term, revision).await
}

async fn confirm(term: &Term, revision: Option<u64>) -> Result<()> {
    if let Some(revision) = revision {
        term.confirm(revision).await;
    }
    Ok(())
}

/// Each of the rows in the group of keys that it is counted with.
pub async fn holders(term: &Term, rows: &[BindingRow], settings: &Settings) -> Result<Vec<Vec<BindingRow>>> {
    let (policy, mut by_owner) = (settings.policy(), BTreeMap::<_, Vec<BindingRow>>::new());
    let owners: HashSet<_> = rows.iter().filter_map(|row| holder::owner_of(row, &policy)).collect();
    for row in term.store.bindings_of_owners(&Vec::from_iter(owners)).await? {
        if let Some(owner) = holder::owner_of(&row, &policy) {
            by_owner.entry(owner).or_default().push(row);
        }
    }
    let alone = rows.iter().filter(|row| holder::owner_of(row, &policy).is_none()).map(|row| vec![row.clone()]);
    Ok(alone.chain(by_owner.into_values()).collect())
}

/// Returns the revision, if anything was dropped.
async fn step(term: &Term, rows: &[BindingRow], was_capped: &impl Fn(&BindingRow) -> bool) -> Result<Option<u64>> {
    let (settings, mut over) = (term.feed.head().settings, Vec::new());
    for rows in holders(term, rows, &settings).await? {
        if fitted(rows.clone(), was_capped, &settings, unix_time::now())? != rows {
            over.push(rows.iter().map(|row| row.id).collect::<Vec<_>>());
        }
    }
    let ids = over.concat();
    if ids.is_empty() {
        return Ok(None);
    }
    let uses = if ids.len() <= ASKED_KEYS { RecentUses::ask(term, &ids).await } else { RecentUses::default() };
    let mut change = Change::begin_in_background(term).await?;
    change.transaction.act_as(Some(Actor::job("slot limits")));
    let mut stored: BTreeMap<_, _> = change.by_id(&ids).await?.into_iter().map(|row| (row.id, row)).collect();
    let (context, mut edits) = (change.context.clone(), Vec::new());
    for ids in over {
        let before: Vec<_> = ids.iter().filter_map(|id| stored.remove(id)).collect();
        let noted = before.iter().map(|row| uses.noted_in(row.clone(), &context.policy, context.now));
        let noted = noted.collect::<Result<Vec<_>>>()?;
        let after = fitted(noted.clone(), was_capped, &change.settings, context.now)?;
        for ((before, noted), after) in before.into_iter().zip(noted).zip(after) {
            if noted != after {
                // Its slots stay those of its plan. What is dropped was beyond them, or beyond its owner's.
                edits.push(context.edit(before, Opens::Yes, |_| Ok(after))?);
            }
        }
    }
    change.save_all(Action::SlotsFitted, edits).await?;
    change.commit_step(false).await.map(Some)
}

/// Takes keys that are counted together.
pub fn fitted(
    rows: Vec<BindingRow>,
    was_capped: &impl Fn(&BindingRow) -> bool,
    settings: &Settings,
    now: i64,
) -> Result<Vec<BindingRow>> {
    let (mut lost_places, policy) = (HashSet::new(), settings.policy());
    if rows.iter().any(|row| is_capped(row, settings) || was_capped(row)) {
        let families = [IpAddr::from([0; 4]), IpAddr::from([0; 16])].map(Some);
        let is_at_once = rows.iter().any(|row| row.roaming(settings) == Roaming::AtOnce);
        for family in if is_at_once { families.as_slice() } else { slice::from_ref(&None) } {
            let mut places = holder::places(&rows)?;
            places.retain(|place| family.is_none_or(|address| place.entry.has_family_of(address)));
            let excess = places.len().saturating_sub(holder::slots(&rows, &policy));
            lost_places.extend(
                places.into_iter().filter(|place| place.is_learned).take(excess).map(|place| place.entry.value),
            );
        }
    }
    let limit = rows.iter().map(|row| row.policy(&policy).device_limit).max().unwrap_or(0) as usize;
    let devices = holder::devices(&rows);
    let has_room = |device: Device| {
        let is_later = |(other, at): &(&Device, &i64)| {
            other.kind() == device.kind() && (**at, **other) > (devices[&device], device)
        };
        limit == 0 || devices.iter().filter(is_later).count() < limit
    };
    let fit = |row: BindingRow| {
        let (mut kept, travels) = (row.devices(), row.policy(&policy).travel_days() > 0);
        kept.retain(|known| {
            now - known.last_used_at < DEVICE_IDLE && (known.added || known.device().is_some_and(has_room))
        });
        edit::without(row.with_devices(&kept)?, |entry| match entry.source {
            Source::Learned => lost_places.contains(&entry.value),
            Source::Device => !travels,
            Source::Listed | Source::Added => false,
        })
    };
    rows.iter().cloned().map(fit).collect()
}
