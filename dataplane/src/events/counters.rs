//! A worker's counts since they were last collected.

use std::collections::BTreeMap;
use std::mem::take;
use std::net::IpAddr;

use foldhash::HashMap;
use sentinel_proto as proto;
use sentinel_shared::decision::Reason;
use sentinel_shared::device::Device;
use sentinel_shared::key::KeyId;
use sentinel_shared::unix_time;
use smallvec::SmallVec;

use super::activity::ActivityCounts;

/// So many addresses of one key are listed apart at once, and after that so many more with each collection.
/// Its other refusals share one intercept, so that a flood costs the control plane no more than a trickle.
const ADDRESSES_AT_ONCE: u32 = 500;
const ADDRESSES_PER_COLLECTION: u32 = 20;
/// Of all keys together, in one collection.
const MAX_LISTED: usize = 5000;
/// More than one worker can see between two collections.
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
    /// Only if it is the reason.
    pub device: Option<Device>,
}

type LastUse = (Option<IpAddr>, Option<Device>, i64);

#[derive(Default)]
struct Use {
    count: u32,
    last_at: i64,
    /// The last use from each address, by each device that holds a slot. `None` stands for all addresses that found no room.
    addresses: SmallVec<[LastUse; 1]>,
}

impl Use {
    fn note(&mut self, address: Option<IpAddr>, device: Option<Device>, at: i64) {
        let find = |address| self.addresses.iter().position(|known| (known.0, known.1) == (address, device));
        let address = address.filter(|_| self.addresses.len() < MAX_ADDRESSES || find(address).is_some());
        match find(address) {
            Some(index) => self.addresses[index].2 = at.max(self.addresses[index].2),
            None => self.addresses.push((address, device, at)),
        }
    }

    fn event(&self, binding_id: i64) -> proto::KeyUse {
        let addresses = self.addresses.iter().map(|&(address, device, at)| address_use(address, device, at));
        proto::KeyUse { binding_id, count: self.count, last_at: self.last_at, addresses: addresses.collect() }
    }
}

fn address_use(address: Option<IpAddr>, device: Option<Device>, last_at: i64) -> proto::AddressUse {
    let address = match address {
        Some(IpAddr::V4(address)) => address.octets().to_vec(),
        Some(IpAddr::V6(address)) => address.octets().to_vec(),
        None => Vec::new(),
    };
    proto::AddressUse { address, last_at, device: Device::number(device) }
}

/// A binding in use from an address, with the device if that holds one of its slots.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct UseKey {
    pub binding: i64,
    pub address: IpAddr,
    pub device: Option<Device>,
}

#[derive(Default)]
pub struct EventCounters {
    pub activity: ActivityCounts,
    /// How many requests are open now, of the keys for which the control plane may ask. These are never collected.
    open: BTreeMap<UseKey, u32>,
    intercepts: HashMap<InterceptKey, proto::Intercept>,
    /// By key, reason and whether it was blocked.
    mixed: HashMap<(KeyId, Reason, bool), proto::Intercept>,
    /// How much of `ADDRESSES_AT_ONCE` each key has used.
    listed: HashMap<KeyId, u32>,
    /// By binding.
    uses: HashMap<i64, Use>,
    /// By the quarter of an hour.
    allowed: BTreeMap<i64, u32>,
    references: Vec<proto::KeyReference>,
    /// Events that found no room.
    pub overflow: u64,
}

impl EventCounters {
    /// `sample` describes the request, and is called only for the first of its kind.
    pub fn intercepted(&mut self, intercept_key: InterceptKey, sample: impl FnOnce() -> proto::Intercept) {
        if let Some(same) = self.intercepts.get_mut(&intercept_key) {
            same.count += 1;
            return;
        }
        let InterceptKey { key, address, reason, blocked, device } = intercept_key;
        let new = |mixed| proto::Intercept {
            key_id: key.to_vec(),
            attempt_ip: address.to_string(),
            reason: reason.code().into(),
            blocked,
            count: 1,
            at: unix_time::now(),
            mixed,
            device: Device::number(device),
            ..sample()
        };
        let listed = self.listed.entry(key).or_default();
        if *listed == 0 || (*listed < ADDRESSES_AT_ONCE && self.intercepts.len() < MAX_LISTED) {
            *listed += 1;
            self.intercepts.insert(intercept_key, new(false));
        } else {
            self.mixed.entry((key, reason, blocked)).and_modify(|mixed| mixed.count += 1).or_insert_with(|| new(true));
        }
    }

    /// A request was forwarded with this binding. One with several keys is in the total only for its first.
    pub fn allowed(&mut self, use_key: UseKey, is_first: bool, at: i64) {
        *self.allowed.entry(at / QUARTER_MILLIS).or_default() += u32::from(is_first);
        self.used(use_key, 1, at);
    }

    /// A request is still open, which keeps its entry from being quiet. It was counted when it began.
    pub fn still_open(&mut self, use_key: UseKey, at: i64) {
        self.used(use_key, 0, at);
    }

    pub fn opened(&mut self, use_key: UseKey) {
        *self.open.entry(use_key).or_default() += 1;
    }

    pub fn closed(&mut self, use_key: UseKey) {
        if let Some(count) = self.open.remove(&use_key).filter(|count| *count > 1) {
            self.open.insert(use_key, count - 1);
        }
    }

    pub(super) fn open_of(&self, binding: i64) -> Vec<proto::AddressUse> {
        let first = UseKey { binding, address: IpAddr::from([0; 4]), device: None };
        let open = self.open.range(first..).map(|(open, _)| open).take_while(|open| open.binding == binding);
        open.map(|open| address_use(Some(open.address), open.device, unix_time::now())).collect()
    }

    pub fn referred(&mut self, binding_id: i64, reference: KeyId) {
        self.references.push(proto::KeyReference { binding_id, reference: reference.to_vec() });
    }

    fn used(&mut self, UseKey { binding, address, device }: UseKey, requests: u32, at: i64) {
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
        used.note(Some(address), device, at);
    }

    pub(super) fn use_of(&self, binding: i64) -> Option<proto::KeyUse> {
        self.uses.get(&binding).map(|used| used.event(binding))
    }

    pub(super) fn take(&mut self, with_uses: bool) -> Self {
        self.listed.retain(|_, listed| {
            *listed = listed.saturating_sub(ADDRESSES_PER_COLLECTION);
            *listed > 0
        });
        let taken = Self {
            intercepts: take(&mut self.intercepts),
            mixed: take(&mut self.mixed),
            references: take(&mut self.references),
            ..Self::default()
        };
        if !with_uses {
            return taken;
        }
        Self {
            uses: take(&mut self.uses),
            activity: take(&mut self.activity),
            allowed: take(&mut self.allowed),
            overflow: take(&mut self.overflow),
            ..taken
        }
    }

    pub(super) fn absorb(&mut self, other: Self) {
        for (intercept_key, intercept) in other.intercepts {
            let count = intercept.count;
            self.intercepts.entry(intercept_key).and_modify(|merged| merged.count += count).or_insert(intercept);
        }
        for (key, intercept) in other.mixed {
            let count = intercept.count;
            self.mixed.entry(key).and_modify(|merged| merged.count += count).or_insert(intercept);
        }
        self.uses.reserve(other.uses.len());
        for (binding, used) in other.uses {
            let merged = self.uses.entry(binding).or_default();
            (merged.count, merged.last_at) = (merged.count + used.count, merged.last_at.max(used.last_at));
            used.addresses.into_iter().for_each(|(address, device, at)| merged.note(address, device, at));
        }
        for (quarter, count) in other.allowed {
            *self.allowed.entry(quarter).or_default() += count;
        }
        self.references.extend(other.references);
        self.overflow += other.overflow;
    }

    pub(super) fn into_events(self) -> proto::EventBatch {
        let counted = |(quarter, count)| proto::AllowedCount { at: quarter * QUARTER_MILLIS, count, by_quarter: true };
        let mut uses: Vec<_> = self.uses.iter().map(|(binding, used)| used.event(*binding)).collect();
        // The control plane keeps neighbouring bindings' uses together.
        uses.sort_unstable_by_key(|used| used.binding_id);
        proto::EventBatch {
            intercepts: self.intercepts.into_values().chain(self.mixed.into_values()).collect(),
            uses,
            allowed: self.allowed.into_iter().map(counted).collect(),
            references: self.references,
            ..proto::EventBatch::default()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_takes_few_intercepts_and_neither_loses_a_count_nor_crowds_out_another_key() {
        let mut counters = EventCounters::default();
        for expected in [ADDRESSES_AT_ONCE, ADDRESSES_PER_COLLECTION] {
            for (key, host) in (0..20_000_u32).map(|host| (1, host)).chain([(2, 7)]) {
                let (key, address) = (KeyId::try_from([key; 32].as_slice()).unwrap(), host.to_be_bytes().into());
                counters.intercepted(
                    InterceptKey { key, address, reason: Reason::KeyBanned, blocked: true, device: None },
                    Default::default,
                );
            }
            let intercepts = counters.take(false).into_events().intercepts;
            assert_eq!(intercepts.len() as u32, expected + 2);
            assert_eq!(intercepts.iter().map(|intercept| intercept.count).sum::<u32>(), 20_001);
            assert!(intercepts.iter().any(|intercept| intercept.key_id[0] == 2 && !intercept.mixed));
        }
    }

    #[test]
    fn an_open_request_is_a_use_but_no_count_and_addresses_are_bounded() {
        let (mut counters, mut all) = (EventCounters::default(), EventCounters::default());
        let host = |last: u8| UseKey { binding: 7, address: IpAddr::from([192, 0, 2, last]), device: None };
        for last in 0..100 {
            counters.allowed(host(last), true, 1000 + i64::from(last));
        }
        counters.still_open(host(0), 5000);
        all.absorb(counters);
        let used = all.use_of(7).unwrap();
        assert_eq!((used.count, used.last_at, used.addresses.len()), (100, 1099, MAX_ADDRESSES + 1));
        assert_eq!(used.addresses[0], proto::AddressUse { address: vec![192, 0, 2, 0], last_at: 5000, device: 0 });
        assert_eq!(used.addresses[MAX_ADDRESSES], proto::AddressUse { address: Vec::new(), last_at: 1099, device: 0 });
    }
}
