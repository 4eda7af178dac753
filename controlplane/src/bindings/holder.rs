//! The keys whose places and devices are counted together: one key, or with `slots_per=owner` all of an owner's.
//! This is pure.

use std::collections::BTreeMap;
use std::net::IpAddr;

use sentinel_shared::device::Device;
use sentinel_shared::network;
use sentinel_shared::policy::Policy;

use super::{Result, edit};
use crate::model::{BindingRow, Entry, KeyState, OwnerId, Source};
use crate::settings::{Roaming, Settings};

/// The owner whose slots the key shares, if it does. A key that can never work again holds none of them.
pub fn owner_of(row: &BindingRow, policy: &Policy) -> Option<OwnerId> {
    let is_deleted = row.gateway_state.as_deref() == Some(KeyState::Deleted.into_str());
    if !is_deleted && row.policy(policy).slots_per_owner { row.owner_id() } else { None }
}

/// A network that has a slot in one or more of the keys.
pub struct Place {
    /// With the latest use by any of them.
    pub entry: Entry,
    /// All of them have learned it, so it may give way.
    pub is_learned: bool,
}

/// The least recently used first.
pub fn places<'a>(rows: impl IntoIterator<Item = &'a BindingRow>) -> Result<Vec<Place>> {
    let mut places = BTreeMap::<String, Place>::new();
    for row in rows {
        for entry in row.entries()?.into_iter().filter(Entry::uses_slot) {
            let (last_used_at, is_learned) = (entry.last_used_at, entry.source == Source::Learned);
            let place = places.entry(entry.value.clone()).or_insert(Place { entry, is_learned });
            place.entry.last_used_at = place.entry.last_used_at.max(last_used_at);
            place.is_learned &= is_learned;
        }
    }
    let mut places: Vec<_> = places.into_values().collect();
    places.sort_by_key(|place| place.entry.last_used_at);
    Ok(places)
}

/// Those that a new address of this key competes with.
pub fn rivals(row: &BindingRow, others: &[BindingRow], address: IpAddr, settings: &Settings) -> Result<Vec<Place>> {
    let mut places = places(others.iter().chain([row]))?;
    places.retain(|place| row.roaming(settings) != Roaming::AtOnce || place.entry.has_family_of(address));
    Ok(places)
}

/// `others` are the owner's other keys.
pub fn has_room_for_place(
    row: &BindingRow,
    others: &[BindingRow],
    address: IpAddr,
    settings: &Settings,
) -> Result<bool> {
    let (places, policy) = (rivals(row, others, address, settings)?, settings.policy());
    Ok(places.len() < slots(others.iter().chain([row]), &policy)
        || places.iter().any(|place| place.entry.covers(address, &policy)))
}

/// A slot that an admin gives to one key is the owner's.
pub fn slots<'a>(rows: impl IntoIterator<Item = &'a BindingRow>, policy: &Policy) -> usize {
    rows.into_iter().map(|row| row.slots(policy)).max().unwrap_or(0) as usize
}

/// What an edit of one key means for all of its owner's: a place that a move displaced goes from each, and a slot that
/// left with its entry is free in none. `rows` are the edited key and then the others.
pub fn after_edit(before: &BindingRow, mut rows: Vec<BindingRow>, settings: &Settings) -> Result<Vec<BindingRow>> {
    let (policy, had, has) = (settings.policy(), places([before])?, places([&rows[0]])?);
    let is_among = |place: &Place, all: &[Place]| all.iter().any(|other| other.entry.value == place.entry.value);
    let gained = has.iter().find(|place| place.is_learned && !is_among(place, &had));
    if let Some(new) = gained.and_then(|place| network::parse(&place.entry.value).ok()) {
        let mut rivals = rivals(&rows[0], &rows[1..], new.ip(), settings)?;
        let is_over = rivals.len() > slots(&rows, &policy);
        rivals.retain(|place| is_over && place.is_learned && !place.entry.covers(new.ip(), &policy));
        let displaced = rivals.iter().find(|place| is_among(place, &had) && !is_among(place, &has));
        if let Some(lost) = displaced.or(rivals.first()) {
            let goes = |entry: &Entry| entry.uses_slot() && entry.value == lost.entry.value;
            rows = rows.into_iter().map(|row| edit::without(row, goes)).collect::<Result<_>>()?;
        }
    } else if rows[0].slots(&policy) < before.slots(&policy) {
        let earlier = || rows[1..].iter().chain([before]);
        let free = slots(earlier(), &policy).saturating_sub(places(earlier())?.len());
        let most = (places(&rows)?.len() + free) as u32;
        for row in rows.iter_mut().filter(|row| row.slots(&policy) > most) {
            row.max_ips = Some(most as i32);
        }
    }
    Ok(rows)
}

/// Each device that counts against the limit, with its latest use.
pub fn devices<'a>(rows: impl IntoIterator<Item = &'a BindingRow>) -> BTreeMap<Device, i64> {
    let mut devices = BTreeMap::new();
    for known in rows.into_iter().flat_map(BindingRow::devices).filter(|known| !known.added) {
        if let Some(device) = known.device() {
            devices
                .entry(device)
                .and_modify(|at: &mut i64| *at = known.last_used_at.max(*at))
                .or_insert(known.last_used_at);
        }
    }
    devices
}

pub fn has_room_for_device(row: &BindingRow, others: &[BindingRow], device: Option<Device>, policy: &Policy) -> bool {
    let (limit, rows) = (row.policy(policy).device_limit as usize, || others.iter().chain([row]));
    let Some(device) = device.filter(|_| limit > 0 && !others.is_empty()) else { return true };
    rows().flat_map(BindingRow::devices).any(|known| known.device() == Some(device))
        || devices(rows()).keys().filter(|other| other.kind() == device.kind()).count() < limit
}
