//! A binding, as far as enforcing it goes.

use std::net::IpAddr;

use sentinel_proto as proto;

use crate::network;
use crate::policy::Policy;
use crate::rule::{BadTarget, Entry, NOBODY, Rule, Target};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Binding {
    pub id: i64,
    pub banned: bool,
    pub rule: Rule,
    /// Networks that may take their slot back, each until it expires. They are not allowed before they have.
    pub displaced: Box<[Entry]>,
    /// These four override the policy when set.
    pub roaming: Option<bool>,
    pub max_ips: Option<u32>,
    pub rate_limit: Option<u32>,
    pub concurrency_limit: Option<u32>,
}

impl Binding {
    /// An entry that has ended keeps its slot, so that time opens nothing.
    pub fn has_free_slot(&self, policy: &Policy) -> bool {
        let entries = self.rule.entries();
        let used = entries.iter().filter(|entry| entry.uses_slot).count();
        used < self.max_ips.unwrap_or(policy.auto_bind_slots) as usize && entries.len() < Rule::MAX_NETWORKS as usize
    }

    pub fn may_return(&self, address: IpAddr, policy: &Policy, now: i64) -> bool {
        self.displaced.iter().any(|entry| entry.allows(address, policy, now))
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
    };
    entries.iter().map(encode).collect()
}

fn decode(entries: &[proto::Entry]) -> Result<Vec<Entry>, BadTarget> {
    let decode = |entry: &proto::Entry| -> Result<Entry, BadTarget> {
        Ok(Entry { target: entry.value.parse()?, expires_at: entry.expires_at, uses_slot: entry.uses_slot })
    };
    entries.iter().map(decode).collect()
}
