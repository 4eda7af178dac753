//! Which place gives way to a new one, with `roaming=at_once` or among an owner's keys. This is pure.
//!
//! Here there is no right of return and no clash, so nothing ever waits for an admin.

use std::net::IpAddr;

use sentinel_shared::decision::{Verdict, decide};
use sentinel_shared::network;
use sentinel_shared::unix_time::SECOND;

use super::plan::{Denial, Facts};
use crate::bindings::holder::{self, Place};
use crate::bindings::{Result, edit};
use crate::model::{BindingRow, MoveKind};
use crate::settings::Roaming;

pub struct Replacement {
    /// The key's own row, and then those of the others, in their order.
    pub rows: Vec<BindingRow>,
    pub kind: MoveKind,
    pub from: String,
    pub to: String,
}

/// `others` are the owner's other keys. `open` are the addresses with an open request, if that is known.
pub fn plan(
    row: &BindingRow,
    others: &[BindingRow],
    open: Option<&[IpAddr]>,
    facts: &Facts<'_>,
    provider: impl Fn(IpAddr) -> Option<u32>,
) -> Result<Result<Replacement, Denial>> {
    let (mode, settings) = (row.roaming(facts.settings), row.settings(facts.settings));
    let verdict = decide(Some(&row.enforced()?), facts.address, facts.policy, facts.now);
    let (Verdict::Roam(new) | Verdict::Learn(new), false) = (verdict, mode == Roaming::Off || row.clashed_at != 0)
    else {
        return Ok(Err(Denial::NotRoaming));
    };
    // If the owner has room, it is only this key that is full.
    let sharing = if holder::has_room_for_place(row, others, facts.address, facts.settings)? { &[] } else { others };
    let is_pinned = |place: &Place| {
        let has_it = |other: &&BindingRow| other.values().any(|value| value == place.entry.value);
        sharing.iter().filter(has_it).any(|other| other.roaming(facts.settings) == Roaming::Off)
    };
    let is_reachable = |place: &Place| {
        let theirs = || network::parse(&place.entry.value).ok().and_then(|network| provider(network.ip()));
        mode != Roaming::Provider || (theirs().is_some() && theirs() == provider(facts.address))
    };
    let mut places = holder::rivals(row, sharing, facts.address, facts.settings)?;
    places.retain(|place| place.is_learned && !is_pinned(place) && is_reachable(place));
    let is_busy = |place: &Place| open.into_iter().flatten().any(|address| place.entry.covers(*address, facts.policy));
    let Some(place) = places.iter().find(|place| !is_busy(place)) else {
        return Ok(Err(if places.is_empty() { Denial::Provider } else { Denial::NotQuiet }));
    };

    let quiet_since = facts.now - i64::from(settings.roaming_quiet_seconds) * SECOND;
    let is_quiet = place.entry.last_used_at <= quiet_since;
    let kind = match (mode, is_quiet && facts.unknown_until <= quiet_since) {
        (Roaming::AtOnce, true) => MoveKind::Switched,
        (Roaming::AtOnce, false) if open.is_some() => MoveKind::Handover,
        (_, true) => MoveKind::Roamed,
        _ => return Ok(Err(if is_quiet || mode == Roaming::AtOnce { Denial::UnknownUse } else { Denial::NotQuiet })),
    };
    if kind != MoveKind::Switched && facts.moves_spent >= u64::from(settings.moves_per_day) {
        return Ok(Err(Denial::Limit));
    }
    let from = place.entry.value.clone();
    let without = |row: &BindingRow| edit::without(row.clone(), |entry| entry.uses_slot() && entry.value == from);
    let own = without(row)?;
    if !own.enforced()?.has_slot_for(facts.address, facts.policy) && own == *row {
        return Ok(Err(Denial::NotRoaming));
    }
    let mut rows = vec![edit::learn(own, new, facts.now)?];
    for other in others {
        rows.push(if sharing.is_empty() { other.clone() } else { without(other)? });
    }
    Ok(Ok(Replacement { rows, kind, from, to: network::to_text(&new) }))
}
