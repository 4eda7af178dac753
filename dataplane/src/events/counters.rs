//! A worker's counts since they were last collected.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;
use std::mem::take;
use std::net::IpAddr;

use foldhash::HashMap;
use sentinel_proto as proto;
use sentinel_shared::decision::Reason;
use sentinel_shared::key::KeyId;
use sentinel_shared::unix_time;
use smallvec::SmallVec;

/// Both are more than one worker can see between two collections.
const MAX_INTERCEPTS: usize = 100_000;
const MAX_USES: usize = 1_000_000;
/// Of one binding. A batch of uses that all have so many is still under a message's limit.
const MAX_ADDRESSES: usize = 8;
/// Every time zone's days begin on a quarter of an hour.
const QUARTER_MILLIS: i64 = 15 * 60_000;

/// What intercepts must share to be merged into one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct InterceptKey {
    pub key: KeyId,
    pub address: IpAddr,
    pub reason: Reason,
    pub blocked: bool,
}

#[derive(Default)]
struct Use {
    count: u32,
    last_at: i64,
    /// The last use from each address. `None` stands for all that found no room.
    addresses: SmallVec<[(Option<IpAddr>, i64); 1]>,
}

impl Use {
    fn note(&mut self, address: Option<IpAddr>, at: i64) {
        let has_room =
            self.addresses.len() < MAX_ADDRESSES || self.addresses.iter().any(|(known, _)| *known == address);
        let address = address.filter(|_| has_room);
        match self.addresses.iter().position(|(known, _)| *known == address) {
            Some(index) => self.addresses[index].1 = at.max(self.addresses[index].1),
            None => self.addresses.push((address, at)),
        }
    }

    fn event(&self, binding_id: i64) -> proto::KeyUse {
        let octets = |address: IpAddr| match address {
            IpAddr::V4(address) => address.octets().to_vec(),
            IpAddr::V6(address) => address.octets().to_vec(),
        };
        let addresses = self
            .addresses
            .iter()
            .map(|&(address, last_at)| proto::AddressUse { address: address.map(octets).unwrap_or_default(), last_at });
        proto::KeyUse { binding_id, count: self.count, last_at: self.last_at, addresses: addresses.collect() }
    }
}

#[derive(Default)]
pub struct EventCounters {
    intercepts: HashMap<InterceptKey, proto::Intercept>,
    /// By binding.
    uses: HashMap<i64, Use>,
    /// By the quarter of an hour.
    allowed: BTreeMap<i64, u32>,
    /// Events that found no room.
    pub overflow: u64,
}

impl EventCounters {
    /// `sample` describes the request, and is called only for the first of its kind.
    pub fn intercepted(&mut self, intercept_key: InterceptKey, sample: impl FnOnce() -> proto::Intercept) {
        let full = self.intercepts.len() >= MAX_INTERCEPTS;
        match self.intercepts.entry(intercept_key) {
            Entry::Occupied(merged) => merged.into_mut().count += 1,
            Entry::Vacant(_) if full => self.overflow += 1,
            Entry::Vacant(place) => {
                place.insert(proto::Intercept {
                    key_id: intercept_key.key.to_vec(),
                    attempt_ip: intercept_key.address.to_string(),
                    reason: intercept_key.reason.code().into(),
                    blocked: intercept_key.blocked,
                    count: 1,
                    at: unix_time::now(),
                    ..sample()
                });
            }
        }
    }

    /// A request was forwarded with this binding. One with several keys is in the total only for its first.
    pub fn allowed(&mut self, binding: i64, is_first: bool, address: IpAddr, at: i64) {
        *self.allowed.entry(at / QUARTER_MILLIS).or_default() += u32::from(is_first);
        self.used(binding, 1, address, at);
    }

    /// A request is still open, which keeps its entry from being quiet. It was counted when it began.
    pub fn still_open(&mut self, binding: i64, address: IpAddr, at: i64) {
        self.used(binding, 0, address, at);
    }

    fn used(&mut self, binding: i64, requests: u32, address: IpAddr, at: i64) {
        if self.uses.len() >= MAX_USES {
            self.overflow += 1;
            return;
        }
        let used = self.uses.entry(binding).or_default();
        used.count += requests;
        // Only a request's time, once there is one.
        if requests > 0 || used.count == 0 {
            used.last_at = at;
        }
        used.note(Some(address), at);
    }

    pub(super) fn use_of(&self, binding: i64) -> Option<proto::KeyUse> {
        self.uses.get(&binding).map(|used| used.event(binding))
    }

    pub(super) fn take(&mut self, with_uses: bool) -> Self {
        if with_uses {
            return take(self);
        }
        Self { intercepts: take(&mut self.intercepts), ..Self::default() }
    }

    pub(super) fn absorb(&mut self, other: Self) {
        for (intercept_key, intercept) in other.intercepts {
            let count = intercept.count;
            self.intercepts.entry(intercept_key).and_modify(|merged| merged.count += count).or_insert(intercept);
        }
        self.uses.reserve(other.uses.len());
        for (binding, used) in other.uses {
            let merged = self.uses.entry(binding).or_default();
            (merged.count, merged.last_at) = (merged.count + used.count, merged.last_at.max(used.last_at));
            used.addresses.into_iter().for_each(|(address, at)| merged.note(address, at));
        }
        for (quarter, count) in other.allowed {
            *self.allowed.entry(quarter).or_default() += count;
        }
        self.overflow += other.overflow;
    }

    pub(super) fn into_events(self) -> (Vec<proto::Intercept>, Vec<proto::KeyUse>, Vec<proto::AllowedCount>) {
        let counted = |(quarter, count)| proto::AllowedCount { at: quarter * QUARTER_MILLIS, count, by_quarter: true };
        (
            self.intercepts.into_values().collect(),
            self.uses.iter().map(|(binding, used)| used.event(*binding)).collect(),
            self.allowed.into_iter().map(counted).collect(),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_open_request_is_a_use_but_no_count_and_addresses_are_bounded() {
        let (mut counters, mut all) = (EventCounters::default(), EventCounters::default());
        let host = |last: u8| IpAddr::from([192, 0, 2, last]);
        for last in 0..100 {
            counters.allowed(7, true, host(last), 1000 + i64::from(last));
        }
        counters.still_open(7, host(0), 5000);
        all.absorb(counters);
        let used = all.use_of(7).unwrap();
        assert_eq!((used.count, used.last_at, used.addresses.len()), (100, 1099, MAX_ADDRESSES + 1));
        assert_eq!(used.addresses[0], proto::AddressUse { address: vec![192, 0, 2, 0], last_at: 5000 });
        assert_eq!(used.addresses[MAX_ADDRESSES], proto::AddressUse { address: Vec::new(), last_at: 1099 });
    }
}
