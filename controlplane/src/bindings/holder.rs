//! The keys whose places and devices are counted together: one key, or with `slots_per=owner` all of an owner's.
//! This is pure.

use std::collections::BTreeMap;
use std::net::IpAddr;

use sentinel_shared::device::Device;
use sentinel_shared::policy::Policy;

use super::Result;
use crate::model::{BindingRow, Entry, KeyState, Source};
use crate::settings::{Roaming, Settings};

/// The owner whose slots the key shares, if it does. A key that can never work again holds none of them.
pub fn owner_of<'a>(row: &'a BindingRow, policy: &Policy) -> Option<&'a str> {
    let is_deleted = row.gateway_state.as_deref() == Some(KeyState::Deleted.into_str());
    Some(row.shown_owner()).filter(|owner| !owner.is_empty() && !is_deleted && row.policy(policy).slots_per_owner)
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
