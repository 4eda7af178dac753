//! A device that holds one of a key's slots, as it is stored.

use sentinel_proto as proto;
use sentinel_shared::device::{Device, DeviceSlot};
use sentinel_shared::network;
use sentinel_shared::policy::Policy;
use sentinel_shared::unix_time::DAY;
use serde::{Deserialize, Serialize};

use super::entry::{Entry, Source, address_of};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct KnownDevice {
    /// A [`Device`] as it displays.
    pub id: String,
    pub client: String,
    pub label: String,
    /// An admin allowed it beside the limit.
    pub added: bool,
    pub first_used_at: i64,
    pub last_used_at: i64,
    /// Its last use from an allowed address.
    pub at_home_at: i64,
    /// When it was lately found in two places at once.
    pub overlaps: Vec<i64>,
    pub travel_stopped_at: i64,
}

impl KnownDevice {
    pub fn new(device: Device, client: &str, now: i64) -> Self {
        let (id, client) = (device.to_string(), client.into());
        Self { id, client, first_used_at: now, last_used_at: now, at_home_at: now, ..Self::default() }
    }

    pub fn device(&self) -> Option<Device> {
        self.id.parse().ok()
    }

    pub fn slot(&self) -> Option<DeviceSlot> {
        Some(DeviceSlot {
            device: self.device()?,
            is_added: self.added,
            at_home_at: self.at_home_at,
            is_travel_stopped: self.travel_stopped_at != 0,
        })
    }

    /// A damaged list is an empty one.
    pub fn decode(json: &str) -> Vec<Self> {
        if json.is_empty() { Vec::new() } else { serde_json::from_str(json).unwrap_or_default() }
    }

    pub fn encode(devices: &[Self]) -> String {
        if devices.is_empty() { String::new() } else { serde_json::json!(devices).to_string() }
    }

    /// Notes a replica's report. `entries` is `None` for a key that is allowed anywhere. Returns whether a device is at
    /// an allowed address for the first time that day.
    pub fn note_use(
        devices: &mut [Self],
        entries: Option<&[Entry]>,
        used: &proto::KeyUse,
        policy: &Policy,
        now: i64,
    ) -> bool {
        let is_home = |address| {
            let allows = |entry: &Entry| entry.source != Source::Device && entry.covers(address, policy);
            entries.is_none_or(|entries| entries.iter().any(allows))
                || network::any_contains(&policy.open_networks, address)
        };
        let mut is_new_day = false;
        for known in devices {
            let number = Device::number(known.device());
            for seen in used.addresses.iter().filter(|seen| seen.device == number) {
                let at = seen.last_at.min(now);
                known.last_used_at = known.last_used_at.max(at);
                if at > known.at_home_at && address_of(seen).is_some_and(is_home) {
                    is_new_day |= at / DAY > known.at_home_at / DAY;
                    known.at_home_at = at;
                }
            }
        }
        is_new_day
    }
}
