//! What each change does to one binding. These are pure, and none needs to think of the slot that an entry leaves
//! behind: [`super::slots`] closes it, and takes out the entries that have ended before an edit sees them.

use std::collections::HashMap;

use ipnetwork::IpNetwork;
use sentinel_shared::policy::Policy;
use sentinel_shared::rule::{Rule, Target};
use sentinel_shared::{network, unix_time};

use super::slots::Context;
use super::{Error, Result};
use crate::model::{BindingRow, Entry, Mode, Source};
use crate::settings::{Roaming, Settings};

const MOST: usize = Rule::MAX_NETWORKS as usize;

/// Checks a list as an admin typed it, and returns its values in their normal form.
pub fn checked_list(mode: Mode, typed: &[String]) -> Result<Vec<String>> {
    let invalid = |problem: String| Error::Invalid("allowed_ips", problem);
    let values = Target::normalise_all(typed).map_err(|cause| invalid(cause.to_string()))?;
    match (mode, values.len()) {
        (Mode::All, _) => Ok(Vec::new()),
        (_, 0) => Err(invalid("give at least one address or network, or use mode all".into())),
        (Mode::Single, 2..) => Err(invalid("mode single takes one address or network; use mode multiple".into())),
        (_, count) if count > MOST => Err(invalid(format!("at most {MOST} entries"))),
        _ => Ok(values),
    }
}

/// An admin's list is meant as it stands, so it has no free slot until `max_ips` is raised.
///
/// A value that stays keeps its label, its last use and its end: a client that reads the list and sends it
/// back must not make a hotel's address last.
pub fn list(row: BindingRow, mode: Mode, values: &[String]) -> Result<BindingRow> {
    let mut old: HashMap<_, _> = row.entries()?.into_iter().map(|entry| (entry.value.clone(), entry)).collect();
    let listed = |value: &String| old.remove(value).unwrap_or_else(|| Entry::new(value.clone(), Source::Listed));
    let mut entries: Vec<_> = values.iter().map(listed).collect();
    for entry in entries.iter_mut().filter(|entry| entry.uses_slot() || entry.expires_at == 0) {
        entry.source = Source::Listed;
    }
    Ok(fixed(row, mode, entries))
}

/// With just the slots that these entries use.
pub fn fixed(row: BindingRow, mode: Mode, entries: Vec<Entry>) -> BindingRow {
    let max_ips = if mode == Mode::All { row.max_ips } else { Some(slots_used(&entries) as i32) };
    BindingRow { max_ips, ..row.with_rule(mode, entries) }
}

/// Adds an entry beside the slots. One that was added before takes the new end, and the label if one is given.
/// A rule's first entry says where the key belongs, so it no longer waits to learn that.
pub fn allow(
    row: BindingRow,
    value: String,
    label: Option<String>,
    expires_at: Option<i64>,
    now: i64,
) -> Result<BindingRow> {
    if expires_at.is_some_and(|end| end <= now || end >= unix_time::YEAR_10000) {
        return Err(Error::Invalid("expires_at", "must be in the future, and before the year 10000".into()));
    }
    let mut entries = limited_entries(&row)?;
    let max_ips = if entries.is_empty() { Some(0) } else { row.max_ips };
    let index = entries.iter().position(|entry| entry.value == value).unwrap_or(entries.len());
    match entries.get(index) {
        Some(entry) if entry.uses_slot() && entry.expires_at == 0 => {
            return Err(Error::Conflict(format!("{value} is in the rule already")));
        }
        Some(entry) if entry.source == Source::Device => entries[index] = Entry::new(value, Source::Added),
        Some(_) => {}
        None => push(&mut entries, Entry::new(value, Source::Added))?,
    }
    entries[index].expires_at = expires_at.unwrap_or(0);
    if let Some(label) = label {
        entries[index].label = label;
    }
    Ok(BindingRow { max_ips, ..row.with_entries(entries) })
}

/// Puts a network that was used into a free slot.
pub fn learn(row: BindingRow, network: IpNetwork, now: i64) -> Result<BindingRow> {
    let mut entries = row.entries()?;
    entries.push(Entry::learned(network::to_text(&network), now));
    Ok(row.with_entries(entries))
}

pub fn remove(row: BindingRow, entry_id: i64) -> Result<BindingRow> {
    let after = without(row.clone(), |entry| entry.id() == entry_id)?;
    if after == row { Err(Error::NotFound("entry")) } else { Ok(after) }
}

pub fn without(row: BindingRow, goes: impl Fn(&Entry) -> bool) -> Result<BindingRow> {
    let mut entries = row.entries()?;
    entries.retain(|entry| !goes(entry));
    Ok(row.with_entries(entries))
}

/// Forgets every address and device, so that the key binds anew. Slots that an admin gave to learning stay; those of a list do not.
pub fn reset(row: BindingRow) -> BindingRow {
    let was_listed = row.entries().unwrap_or_default().iter().any(|entry| entry.source == Source::Listed);
    let max_ips = row.max_ips.filter(|slots| *slots > 0 && !was_listed);
    BindingRow { max_ips, clashed_at: 0, devices: String::new(), ..row.with_rule(Mode::Single, Vec::new()) }
}

/// Drops the least recently used learned entries that its slots no longer hold. What an admin listed stays.
pub fn fit_slots(row: BindingRow, policy: &Policy) -> Result<BindingRow> {
    let mut entries = row.entries()?;
    while slots_used(&entries) > row.slots(policy) as usize
        && let Some(oldest) = least_recently_used(&entries)
    {
        entries.remove(oldest);
    }
    Ok(row.with_entries(entries))
}

/// Where the rule has both values, they become one entry that lasts as long as either would.
pub fn replace(row: BindingRow, from: &str, to: &str) -> Result<BindingRow> {
    let mut entries = row.entries()?;
    let Some(index) = entries.iter().position(|entry| entry.value == from) else { return Ok(row) };
    let Some(twin) = entries.iter().position(|entry| entry.value == to) else {
        let entry = &mut entries[index];
        entry.value = to.into();
        // Nobody learned a name, and no move may take it.
        if to.starts_with('@') && entry.source == Source::Learned {
            entry.source = Source::Listed;
        }
        return Ok(row.with_entries(entries));
    };
    let (old, kept) = (entries[index].clone(), &mut entries[twin]);
    kept.expires_at = if kept.expires_at.min(old.expires_at) == 0 { 0 } else { kept.expires_at.max(old.expires_at) };
    if kept.source == Source::Device {
        (kept.source, kept.device) = (Source::Added, String::new());
    }
    if !kept.uses_slot() && old.uses_slot() {
        kept.source = Source::Listed;
    }
    entries.remove(index);
    Ok(row.with_entries(entries))
}

/// One more slot than the key has or uses. Without a network, it goes to whoever comes first.
pub fn give_slot(row: BindingRow, network: Option<IpNetwork>, context: &Context) -> Result<BindingRow> {
    let mut entries = limited_entries(&row)?;
    let slots = (row.slots(&context.policy) as usize).max(slots_used(&entries)) + 1;
    if slots > MOST {
        return Err(Error::Conflict(format!("a key has at most {MOST} slots")));
    }
    if let Some(value) = network.as_ref().map(network::to_text) {
        entries.retain(|entry| entry.source != Source::Device || entry.value != value);
        if entries.iter().any(|entry| entry.value == value) {
            return Err(Error::Conflict(format!("{value} is in the rule already")));
        }
        push(&mut entries, Entry::learned(value, context.now))?;
    }
    Ok(BindingRow { max_ips: Some(slots as i32), ..row.with_entries(entries) })
}

/// Puts the network into a free slot, or else into that of the least recently used learned entry, or else
/// into a slot beyond the others. What gives way has no right of return, and is the second result.
/// An entry that allowed the network without a slot, or only for a time, hands on its label.
pub fn move_to(row: BindingRow, value: String, context: &Context) -> Result<(BindingRow, Option<String>)> {
    let mut entries = limited_entries(&row)?;
    let label = entries.extract_if(.., |entry| entry.value == value).map(|entry| entry.label).collect();
    let is_full = slots_used(&entries) >= row.slots(&context.policy) as usize;
    let oldest = least_recently_used(&entries).filter(|_| is_full);
    // A network that was displaced takes its own slot back, however busy the newcomer is.
    let its_own = entries.iter().position(|entry| entry.displaced.iter().any(|earlier| earlier.value == value));
    let from = its_own.or(oldest).map(|index| entries.remove(index).value);
    // A thief may hold a right of return, so each slot keeps only that of its first holder.
    entries.iter_mut().for_each(|entry| entry.displaced.truncate(1));
    push(&mut entries, Entry { label, ..Entry::learned(value, context.now) })?;
    Ok((row.with_entries(entries), from))
}

/// A listed key does not roam, and the learned entry that a move gives it must not start that.
pub fn as_pinned_as(before: &BindingRow, after: BindingRow, settings: &Settings) -> BindingRow {
    let entries = before.entries().unwrap_or_default();
    let has = |source| entries.iter().any(|entry| entry.source == source);
    let was_pinned = !has(Source::Learned) && before.free_slots(&settings.policy()) == 0;
    if was_pinned && after.roaming.is_none() && after.roaming(settings) != Roaming::Off {
        return BindingRow { roaming: Some(Roaming::Off.into_str().into()), ..after };
    }
    after
}

/// An admin's word on where a key belongs ends every right of return.
pub fn without_returns(row: BindingRow) -> Result<BindingRow> {
    let mut entries = row.entries()?;
    entries.iter_mut().for_each(|entry| entry.displaced.clear());
    Ok(row.with_entries(entries))
}

fn least_recently_used(entries: &[Entry]) -> Option<usize> {
    let learned = entries.iter().enumerate().filter(|(_, entry)| entry.source == Source::Learned);
    learned.min_by_key(|(_, entry)| entry.last_used_at).map(|(index, _)| index)
}

fn limited_entries(row: &BindingRow) -> Result<Vec<Entry>> {
    if row.mode() == Mode::All {
        return Err(Error::Conflict("this key is allowed from any address: give it a list of addresses first".into()));
    }
    Ok(row.entries()?)
}

pub(super) fn push(entries: &mut Vec<Entry>, entry: Entry) -> Result<()> {
    if entries.len() >= MOST {
        return Err(Error::Conflict(format!("a rule has at most {MOST} entries")));
    }
    entries.push(entry);
    Ok(())
}

fn slots_used(entries: &[Entry]) -> usize {
    entries.iter().filter(|entry| entry.uses_slot()).count()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bindings::slots::Opens;
    use crate::model::Displaced;
    use crate::model::Source::{Added, Learned, Listed};

    fn context(now: i64, auto_bind_slots: u32) -> Context {
        Context { now, policy: Policy { auto_bind_slots, ..Policy::default() }.into() }
    }

    fn row(max_ips: Option<i32>, entries: &[(&str, Source, i64)]) -> BindingRow {
        let entry = |&(value, source, expires_at): &(&str, Source, i64)| Entry {
            expires_at,
            ..Entry::new(value.into(), source)
        };
        BindingRow { max_ips, ..BindingRow::default() }
            .with_rule(Mode::for_count(entries.len()), entries.iter().map(entry).collect())
    }

    fn saved(before: BindingRow, edit: impl FnOnce(BindingRow) -> Result<BindingRow>) -> BindingRow {
        context(1, 1).edit(before, Opens::No, edit).unwrap().into_rows().1
    }

    fn removed(before: BindingRow, value: &str) -> BindingRow {
        saved(before, |row| remove(row, Entry::new(value.into(), Listed).id()))
    }

    #[test]
    fn sending_a_list_back_keeps_its_ends_and_frees_no_slot() {
        let before = row(None, &[("192.0.2.1", Learned, 0), ("192.0.2.2", Added, 9), ("192.0.2.3", Added, 0)]);
        let values: Vec<_> = before.values().map(String::from).collect();
        let after = row(Some(2), &[("192.0.2.1", Listed, 0), ("192.0.2.2", Added, 9), ("192.0.2.3", Listed, 0)]);
        assert_eq!(list(before, Mode::Multiple, &values).unwrap(), after);
    }

    #[test]
    fn a_listed_entry_takes_its_slot_along_and_the_last_leaves_a_rule_that_allows_nobody() {
        let one = removed(row(Some(2), &[("192.0.2.1", Listed, 0), ("192.0.2.2", Listed, 0)]), "192.0.2.2");
        assert_eq!(one, row(Some(1), &[("192.0.2.1", Listed, 0)]));
        let none = removed(one, "192.0.2.1");
        assert_eq!((none.bound_ip(), none.enforced().unwrap().rule), ("NONE", Rule::default()));
        assert_eq!(none.free_slots(&Policy::default()), 0);
    }

    #[test]
    fn removing_the_last_listed_entry_opens_no_slot_beside_added_ones() {
        for max_ips in [Some(1), None] {
            let before = row(max_ips, &[("192.0.2.1", Listed, 0), ("192.0.2.2", Added, 9), ("@office", Added, 0)]);
            assert_eq!(removed(before, "192.0.2.1"), row(Some(0), &[("192.0.2.2", Added, 9), ("@office", Added, 0)]));
        }
    }

    #[test]
    fn a_timed_entry_with_the_slot_can_be_extended_and_its_end_frees_nothing() {
        let later = allow(row(Some(1), &[("192.0.2.2", Listed, 9)]), "192.0.2.2".into(), None, Some(20), 1).unwrap();
        let both = allow(later, "@office".into(), None, None, 1).unwrap();
        assert_eq!(both, row(Some(1), &[("192.0.2.2", Listed, 20), ("@office", Added, 0)]));
        let ended = Context { now: 20, ..context(1, 1) }.edit(both, Opens::No, Ok).unwrap();
        assert_eq!(*ended.after(), row(Some(0), &[("@office", Added, 0)]));
    }

    #[test]
    fn a_move_takes_its_own_slot_back_and_leaves_only_the_first_holders_right() {
        let displaced = ["192.0.2.1", "192.0.2.2"].map(|value| Displaced { value: value.into(), until: 9 }).into();
        let thief = Entry { displaced, ..Entry::learned("192.0.2.66".into(), 5) };
        let before = row(None, &[]).with_entries(vec![thief, Entry::learned("192.0.2.4".into(), 0)]);
        let context = &context(6, 2);
        assert_eq!(move_to(before.clone(), "192.0.2.1".into(), context).unwrap().1.as_deref(), Some("192.0.2.66"));
        let (after, _) = move_to(before, "192.0.2.9".into(), context).unwrap();
        assert_eq!(after.enforced().unwrap().displaced.len(), 1);
        assert!(without_returns(after).unwrap().enforced().unwrap().displaced.is_empty());
    }

    #[test]
    fn replacing_merges_twins_without_opening_a_slot() {
        let office = row(Some(1), &[("@office", Listed, 0)]);
        for before in [
            row(Some(1), &[("192.0.2.1", Learned, 0)]),
            row(Some(1), &[("192.0.2.1", Learned, 0), ("@office", Added, 9)]),
            row(Some(2), &[("192.0.2.1", Listed, 0), ("@office", Listed, 0)]),
        ] {
            assert_eq!(saved(before, |row| replace(row, "192.0.2.1", "@office")), office);
        }
    }

    #[test]
    fn a_move_takes_a_free_slot_then_a_learned_one_and_never_a_listed_one() {
        let moved = |row, default_slots| {
            let (row, from) = move_to(row, "192.0.2.9".into(), &context(1, default_slots)).unwrap();
            (row.allowed_ips, from)
        };
        let learned = row(None, &[("192.0.2.1", Learned, 0)]);
        assert_eq!(moved(learned.clone(), 2), ("192.0.2.1, 192.0.2.9".into(), None));
        assert_eq!(moved(learned, 1), ("192.0.2.9".into(), Some("192.0.2.1".into())));
        assert_eq!(moved(row(Some(1), &[("192.0.2.1", Listed, 0)]), 1), ("192.0.2.1, 192.0.2.9".into(), None));
    }
}
