//! A key's activity, as it is stored.

use std::collections::{BTreeSet, HashMap, HashSet};

use sentinel_shared::device::Device;

pub type ActivitySource = super::tables::activity_source::Model;
pub type ActivityCounts = super::tables::activity::Model;

/// The network and the client of what found no row of its own.
pub const OTHERS: &str = "others";

/// Takes the devices that were served on one key, each with an hour. Returns those that had company of their kind.
pub fn shared_devices<'a>(served: impl Iterator<Item = (i64, &'a str)>) -> BTreeSet<(i64, &'a str)> {
    let mut by_kind = HashMap::<_, HashSet<_>>::new();
    for (hour, text) in served {
        if let Ok(device) = text.parse::<Device>() {
            by_kind.entry((hour, device.kind())).or_default().insert(text);
        }
    }
    let shared = by_kind.into_iter().filter(|(_, devices)| devices.len() > 1);
    shared.flat_map(|((hour, _), devices)| devices.into_iter().map(move |device| (hour, device))).collect()
}
