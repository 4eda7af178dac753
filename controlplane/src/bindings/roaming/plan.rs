//! Whether a refused address may have a slot, and whose. This is pure.

use std::net::IpAddr;

use sentinel_shared::decision::{Verdict, decide};
use sentinel_shared::network;
use sentinel_shared::policy::Policy;
use sentinel_shared::unix_time::{DAY, SECOND};

use crate::model::{BindingRow, Displaced, Entry, MoveKind, Source};
use crate::settings::{Roaming, Settings};
use crate::store;

const RIGHT_OF_RETURN: i64 = 30 * DAY;

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "snake_case", const_into_str)]
pub enum Denial {
    /// The key does not roam, or not to there.
    NotRoaming,
    /// No learned entry is known to be of the same provider.
    Provider,
    NotQuiet,
    Limit,
    /// A use may not have been heard of.
    #[strum(serialize = "doubt")]
    UnknownUse,
}

pub struct Facts<'a> {
    pub address: IpAddr,
    pub now: i64,
    pub settings: &'a Settings,
    pub policy: &'a Policy,
    /// In the last 24 hours.
    pub moves_spent: u64,
    /// Until then there may have been uses that the entries do not show.
    pub unknown_until: i64,
}

pub struct Planned {
    pub row: BindingRow,
    pub kind: MoveKind,
    pub from: String,
    pub to: String,
}

/// `provider` gives an address's autonomous system.
pub fn plan(
    row: &BindingRow,
    facts: &Facts<'_>,
    provider: impl Fn(IpAddr) -> Option<u32>,
) -> store::Result<Result<Planned, Denial>> {
    let Verdict::Roam(network) = decide(Some(&row.enforced()?), facts.address, facts.policy, facts.now) else {
        return Ok(Err(Denial::NotRoaming));
    };
    let mut entries = row.live_entries(facts.now)?;
    let quiet_since = facts.now - i64::from(row.settings(facts.settings).roaming_quiet_seconds) * SECOND;
    let step = match returning_slot(&entries, facts) {
        Some((slot, entry)) if entries[slot].last_used_at > quiet_since => Ok((slot, entry, MoveKind::Clash)),
        Some((slot, entry)) => Ok((slot, entry, MoveKind::Returned)),
        None => quiet_slot(row, &entries, quiet_since, facts, provider).map(|slot| {
            let mut displaced = entries[slot].displaced.clone();
            displaced.push(Displaced { value: entries[slot].value.clone(), until: facts.now + RIGHT_OF_RETURN });
            (slot, Entry { displaced, ..Entry::learned(network::to_text(&network), facts.now) }, MoveKind::Roamed)
        }),
    };
    Ok(step.map(|(slot, entry, kind)| {
        let to = entry.value.clone();
        let from = std::mem::replace(&mut entries[slot], entry).value;
        let clashed_at = if kind == MoveKind::Clash { facts.now } else { row.clashed_at };
        Planned { row: BindingRow { clashed_at, ..row.clone().with_entries(entries) }, kind, from, to }
    }))
}

/// The slot that the address was displaced from, and its entry again. Those that came after it lose their claim.
fn returning_slot(entries: &[Entry], facts: &Facts<'_>) -> Option<(usize, Entry)> {
    let holds =
        |earlier: &Displaced| network::parse(&earlier.value).is_ok_and(|network| network.contains(facts.address));
    entries.iter().enumerate().find_map(|(slot, entry)| {
        let place = entry.displaced.iter().position(holds)?;
        let back = Entry::learned(entry.displaced[place].value.clone(), facts.now);
        Some((slot, Entry { displaced: entry.displaced[..place].to_vec(), ..back }))
    })
}

/// The least recently used of the slots that the address may have.
fn quiet_slot(
    row: &BindingRow,
    entries: &[Entry],
    quiet_since: i64,
    facts: &Facts<'_>,
    provider: impl Fn(IpAddr) -> Option<u32>,
) -> Result<usize, Denial> {
    let theirs = provider(facts.address);
    let is_reachable = |entry: &Entry| match row.roaming(facts.settings) {
        Roaming::Off => false,
        Roaming::Provider => {
            theirs.is_some() && network::parse(&entry.value).is_ok_and(|network| provider(network.ip()) == theirs)
        }
        Roaming::Anywhere | Roaming::AtOnce => true,
    };
    let learned =
        entries.iter().enumerate().filter(|(_, entry)| entry.source == Source::Learned && is_reachable(entry));
    let (slot, entry) = learned.min_by_key(|(_, entry)| entry.last_used_at).ok_or(Denial::Provider)?;
    if entry.last_used_at > quiet_since {
        Err(Denial::NotQuiet)
    } else if facts.moves_spent >= u64::from(row.settings(facts.settings).moves_per_day)
        || entry.displaced.len() >= Entry::MAX_DISPLACED
    {
        Err(Denial::Limit)
    } else if facts.unknown_until > quiet_since {
        Err(Denial::UnknownUse)
    } else {
        Ok(slot)
    }
}
