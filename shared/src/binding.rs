//! A binding, as far as enforcing it goes.

use std::net::IpAddr;

use sentinel_proto as proto;

use crate::device::{Device, DeviceSlot};
use crate::network;
use crate::policy::Policy;
use crate::rule::{BadTarget, Entry, NOBODY, Rule, Target};
use crate::unix_time::DAY;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Binding {
    pub id: i64,
    pub banned: bool,
    /// In Unix milliseconds; 0 is never.
    pub banned_until: i64,
    /// Shown to whoever uses the key.
    pub ban_reason: Box<str>,
    pub rule: Rule,
    /// Networks that may take their slot back, each until it expires. They are not allowed before they have.
    pub displaced: Box<[Entry]>,
    /// These four override the policy when set.
    pub roaming: Option<bool>,
    pub max_ips: Option<u32>,
    pub rate_limit: Option<u32>,
    pub concurrency_limit: Option<u32>,
    /// Its own roaming is `at_once`.
    pub at_once: bool,
    pub devices: Box<[DeviceSlot]>,
    /// The plan that an admin gave it, or 0.
    pub plan_id: i64,
    /// Its user's group in the gateway.
    pub group: Box<str>,
}

impl Binding {
    pub fn is_banned(&self, now: i64) -> bool {
        self.banned && (self.banned_until == 0 || now < self.banned_until)
    }

    /// An entry that has ended keeps its slot, so that time opens nothing.
    pub fn has_free_slot(&self, policy: &Policy) -> bool {
        self.has_room_among(policy, |_| true)
    }

    /// With `roaming=at_once`, IPv4 and IPv6 count apart.
    pub fn has_slot_for(&self, address: IpAddr, policy: &Policy) -> bool {
        self.has_room_among(policy, |entry| !self.roams_at_once(policy) || entry.target.has_family_of(address))
    }

    fn has_room_among(&self, policy: &Policy, counts: impl Fn(&Entry) -> bool) -> bool {
        let (entries, slots) = (self.rule.entries(), self.max_ips.unwrap_or(policy.of(Some(self)).auto_bind_slots));
        let used = entries.iter().filter(|entry| entry.uses_slot && counts(entry)).count();
        used < slots as usize && entries.len() < Rule::MAX_NETWORKS as usize
    }

    pub fn roams_at_once(&self, policy: &Policy) -> bool {
        self.roaming.map_or_else(|| policy.of(Some(self)).at_once, |roams| roams && self.at_once)
    }

    /// Whether the address is allowed, and not only because a travelling device is there.
    pub fn is_home(&self, address: IpAddr, policy: &Policy, now: i64) -> bool {
        self.rule.is_anywhere()
            || self.rule.entries().iter().any(|entry| !entry.is_travel && entry.allows(address, policy, now))
            || network::any_contains(&policy.open_networks, address)
    }

    pub fn slot_of(&self, device: Device) -> Option<&DeviceSlot> {
        self.devices.iter().find(|slot| slot.device == device)
    }

    pub fn has_room_for(&self, device: Device, policy: &Policy) -> bool {
        let used = self.devices.iter().filter(|slot| !slot.is_added && slot.device.kind() == device.kind()).count();
        used < policy.of(Some(self)).device_limit as usize
    }

    /// Whether the device was at an allowed address recently enough.
    pub fn may_travel(&self, device: Device, policy: &Policy, now: i64) -> bool {
        let days = i64::from(policy.of(Some(self)).travel_days());
        self.slot_of(device)
            .is_some_and(|slot| days > 0 && !slot.is_travel_stopped && now < slot.at_home_at + days * DAY)
    }

    pub fn may_return(&self, address: IpAddr, policy: &Policy, now: i64) -> bool {
        self.displaced.iter().any(|entry| entry.allows(address, policy, now))
    }
}

impl Policy {
    /// That of the key's plan, or else this one.
    pub fn of(&self, binding: Option<&Binding>) -> &Self {
        let plan = binding.and_then(|binding| self.plan_index(binding.plan_id, &binding.group));
        plan.map_or(self, |index| &self.plans[index].policy)
    }
}

impl From<&Binding> for proto::Binding {
    fn from(binding: &Binding) -> Self {
        let entries = binding.rule.entries();
        let is_lasting = |entry: &&Entry| matches!(entry.target, Target::Network(_)) && entry.expires_at == 0;
        let mut networks: Vec<_> = entries.iter().filter(is_lasting).map(|entry| entry.target.to_string()).collect();
        let says_it_all =
            !networks.is_empty() && networks.len() == entries.len() && entries.iter().all(|entry| entry.uses_slot);
        let is_plain = says_it_all || binding.rule.is_anywhere();
        // A replica that reads only these must neither take none for all, nor count a slot as free.
        if !is_plain && networks.is_empty() {
            networks.push(NOBODY.to_string());
        }
        Self {
            id: binding.id,
            banned: binding.banned,
            networks,
            max_ips: if is_plain { binding.max_ips } else { Some(0) },
            rate_limit: binding.rate_limit,
            concurrency_limit: binding.concurrency_limit,
            rule: (!is_plain).then(|| proto::Rule { entries: encode(entries), max_ips: binding.max_ips }),
            roaming: binding.roaming,
            displaced: encode(&binding.displaced),
            at_once: binding.at_once,
            banned_until: binding.banned_until,
            ban_reason: binding.ban_reason.to_string(),
            devices: binding.devices.iter().map(encode_device).collect(),
            plan_id: binding.plan_id,
            group: binding.group.to_string(),
        }
    }
}

impl TryFrom<proto::Binding> for Binding {
    type Error = BadTarget;

    fn try_from(binding: proto::Binding) -> Result<Self, BadTarget> {
        let (rule, max_ips) = match binding.rule {
            Some(rule) => (Rule::new(decode(&rule.entries)?), rule.max_ips),
            None if binding.networks.is_empty() => (Rule::anywhere(), binding.max_ips),
            None => {
                let entries = binding.networks.iter().map(|text| network::parse(text).map(Entry::from));
                (Rule::new(entries.collect::<Result<Vec<_>, _>>()?), binding.max_ips)
            }
        };
        Ok(Self {
            id: binding.id,
            banned: binding.banned,
            rule,
            displaced: decode(&binding.displaced)?.into(),
            at_once: binding.at_once,
            banned_until: binding.banned_until,
            ban_reason: binding.ban_reason.into(),
            devices: binding.devices.iter().filter_map(decode_device).collect(),
            plan_id: binding.plan_id,
            group: binding.group.into(),
            roaming: binding.roaming,
            max_ips,
            rate_limit: binding.rate_limit,
            concurrency_limit: binding.concurrency_limit,
        })
    }
}

fn encode(entries: &[Entry]) -> Vec<proto::Entry> {
    let encode = |entry: &Entry| proto::Entry {
        value: entry.target.to_string(),
        expires_at: entry.expires_at,
        uses_slot: entry.uses_slot,
        is_travel: entry.is_travel,
    };
    entries.iter().map(encode).collect()
}

fn decode(entries: &[proto::Entry]) -> Result<Vec<Entry>, BadTarget> {
    let decode = |entry: &proto::Entry| -> Result<Entry, BadTarget> {
        Ok(Entry {
            target: entry.value.parse()?,
            expires_at: entry.expires_at,
            uses_slot: entry.uses_slot,
            is_travel: entry.is_travel,
        })
    };
    entries.iter().map(decode).collect()
}

fn encode_device(slot: &DeviceSlot) -> proto::DeviceSlot {
    proto::DeviceSlot {
        device: Device::number(Some(slot.device)),
        added: slot.is_added,
        at_home_at: slot.at_home_at,
        travel_stopped: slot.is_travel_stopped,
    }
}

fn decode_device(slot: &proto::DeviceSlot) -> Option<DeviceSlot> {
    Some(DeviceSlot {
        device: Device::from_number(slot.device)?,
        is_added: slot.added,
        at_home_at: slot.at_home_at,
        is_travel_stopped: slot.travel_stopped,
    })
}
