//! One entry of a rule, as it is stored and exported.

use std::net::IpAddr;

use sentinel_proto as proto;
use sentinel_shared::policy::Policy;
use sentinel_shared::rule::Target;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use utoipa::ToSchema;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = EntrySource)]
pub enum Source {
    /// From use. It has a slot, and a move may replace it.
    Learned,
    /// From an admin's list or an import. It has a slot.
    Listed,
    /// Allowed beside the slots.
    Added,
    /// Where a travelling device is. It has no slot, and ends an hour after that device's last use.
    Device,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Entry {
    /// A [`Target`] as it displays, and only once in its rule.
    pub value: String,
    pub source: Source,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub label: String,
    #[serde(default, skip_serializing_if = "is_never")]
    pub expires_at: i64,
    #[serde(default, skip_serializing_if = "is_never")]
    pub last_used_at: i64,
    /// Those that held this slot before and may take it back, the earliest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub displaced: Vec<Displaced>,
    /// Whose it is, if its source is a device.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub device: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Displaced {
    pub value: String,
    pub until: i64,
}

fn is_never(time: &i64) -> bool {
    *time == 0
}

impl Entry {
    /// Forgetting one could lock the owner out, so a slot that has so many moves no further.
    pub const MAX_DISPLACED: usize = 256;
    pub fn new(value: String, source: Source) -> Self {
        Self {
            value,
            source,
            label: String::new(),
            expires_at: 0,
            last_used_at: 0,
            displaced: Vec::new(),
            device: String::new(),
        }
    }

    /// Its first use counts as one, so it is not quiet before its events arrive.
    pub fn learned(value: String, now: i64) -> Self {
        Self { last_used_at: now, ..Self::new(value, Source::Learned) }
    }

    /// From the value, so that an id read before a move never names the entry that took its place.
    /// 48 bits are exact in JavaScript.
    pub fn id(&self) -> i64 {
        Sha256::digest(self.value.as_bytes()).iter().take(6).fold(0, |id, byte| (id << 8) | i64::from(*byte))
    }

    pub fn uses_slot(&self) -> bool {
        matches!(self.source, Source::Learned | Source::Listed)
    }

    pub fn covers(&self, address: IpAddr, policy: &Policy) -> bool {
        self.value.parse::<Target>().is_ok_and(|target| target.contains(address, policy))
    }

    pub fn has_family_of(&self, address: IpAddr) -> bool {
        self.value.parse::<Target>().is_ok_and(|target| target.has_family_of(address))
    }

    /// For comparing: one that lasts ends after all others.
    pub fn end(&self) -> i64 {
        if self.expires_at == 0 { i64::MAX } else { self.expires_at }
    }

    pub fn is_live(&self, now: i64) -> bool {
        now < self.end()
    }

    /// Notes a replica's report in the entries that it concerns. A use from an address that the replica
    /// does not name counts for every entry that could move, so that none looks quieter than it is.
    pub fn note_use(entries: &mut [Self], used: &proto::KeyUse, policy: &Policy, now: i64) {
        let named = used.addresses.iter().map(|seen| (address_of(seen), seen.last_at));
        let uses: Vec<_> = named.chain(used.addresses.is_empty().then_some((None, used.last_at))).collect();
        let is_alone = entries.len() == 1;
        for entry in entries {
            let Ok(target) = entry.value.parse::<Target>() else { continue };
            for (address, at) in &uses {
                let in_doubt = is_alone || entry.source == Source::Learned;
                if address.map_or(in_doubt, |address| target.contains(address, policy)) {
                    entry.last_used_at = entry.last_used_at.max(now.min(*at));
                }
            }
        }
    }
}

pub fn address_of(seen: &proto::AddressUse) -> Option<IpAddr> {
    let bytes = seen.address.as_slice();
    <[u8; 4]>::try_from(bytes).map(IpAddr::from).or_else(|_| <[u8; 16]>::try_from(bytes).map(IpAddr::from)).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_use_counts_for_the_entries_that_hold_its_address_or_else_for_all_that_could_move() {
        let seen = |address: &[u8], last_at| proto::AddressUse { address: address.into(), last_at, device: 0 };
        for (addresses, expected) in [
            (vec![seen(&[192, 0, 2, 1], 5)], [5, 0, 5]),
            (vec![seen(&[192, 0, 2, 9], 99)], [0, 0, 10]),
            (vec![seen(&[], 6)], [6, 6, 0]),
            (vec![], [7, 7, 0]),
        ] {
            let mut entries =
                [("192.0.2.1", Source::Learned), ("192.0.2.2", Source::Learned), ("192.0.2.0/24", Source::Added)]
                    .map(|(value, source)| Entry::new(value.into(), source));
            let used = proto::KeyUse { binding_id: 1, count: 1, last_at: 7, addresses };
            Entry::note_use(&mut entries, &used, &Policy::default(), 10);
            assert_eq!(entries.map(|entry| entry.last_used_at), expected);
        }
    }
}
