//! What each change does to a binding's devices. These are pure.

use sentinel_shared::device::Device;
use sentinel_shared::policy::Policy;

use super::{Error, Result};
use crate::model::{BindingRow, KnownDevice};

/// More than the highest limit allows of all kinds together.
const MOST: usize = 500;

/// `is_added`: it does not count against the limit.
pub fn add(row: BindingRow, device: Device, client: &str, is_added: bool, now: i64) -> Result<BindingRow> {
    let mut devices = row.devices();
    if devices.iter().any(|known| known.device() == Some(device)) {
        return Ok(row);
    }
    if devices.len() >= MOST {
        return Err(Error::Conflict(format!("a key has at most {MOST} devices")));
    }
    devices.push(KnownDevice { added: is_added, ..KnownDevice::new(device, client, now) });
    Ok(row.with_devices(&devices)?)
}

/// Puts it into a free slot, or else into that of the least recently used device of its kind.
pub fn move_to(row: BindingRow, device: Device, client: &str, policy: &Policy, now: i64) -> Result<BindingRow> {
    let (mut devices, enforced) = (row.devices(), row.enforced()?);
    if enforced.slot_of(device).is_none() && !enforced.has_room_for(device, policy) {
        let is_alike =
            |known: &KnownDevice| !known.added && known.device().is_some_and(|other| other.kind() == device.kind());
        let oldest = devices.iter().filter(|known| is_alike(known)).min_by_key(|known| known.last_used_at).cloned();
        devices.retain(|known| Some(known) != oldest.as_ref());
    }
    add(row.with_devices(&devices)?, device, client, false, now)
}

pub fn label(row: BindingRow, id: &str, label: String) -> Result<BindingRow> {
    let mut devices = row.devices();
    devices.iter_mut().find(|known| known.id == id).ok_or(Error::NotFound("device"))?.label = label;
    Ok(row.with_devices(&devices)?)
}

pub fn remove(row: BindingRow, id: &str) -> Result<BindingRow> {
    let mut devices = row.devices();
    devices.extract_if(.., |known| known.id == id).next().ok_or(Error::NotFound("device"))?;
    Ok(row.with_devices(&devices)?)
}
