//! Where a key may be used from: a list of entries, or anywhere.

use std::collections::HashSet;
use std::fmt;
use std::net::{IpAddr, Ipv4Addr};
use std::str::FromStr;

use ipnetwork::IpNetwork;
use smallvec::SmallVec;

use crate::key::mask_key_like;
use crate::network;
use crate::policy::Policy;

/// No connection comes from here. It stands in a list that must match nobody, where an empty one matches all.
pub const NOBODY: IpAddr = IpAddr::V4(Ipv4Addr::BROADCAST);
const MAX_NAME_CHARS: usize = 64;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadTarget {
    #[error(transparent)]
    Network(#[from] network::BadNetwork),
    #[error("\"{0}\" is not a name: use 1 to 64 letters, digits, - and _")]
    Name(String),
}

/// What an entry allows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Target {
    Network(IpNetwork),
    /// Without its `@`.
    Named(Box<str>),
}

impl Target {
    /// A network's name in its normal form: in lower case, and without an `@`.
    pub fn name(text: &str) -> Result<String, BadTarget> {
        let text = text.trim();
        let name = text.strip_prefix('@').unwrap_or(text).to_lowercase();
        let is_plain = name.chars().all(|c| c.is_alphanumeric() || c == '-' || c == '_');
        if is_plain && (1..=MAX_NAME_CHARS).contains(&name.chars().count()) {
            return Ok(name);
        }
        Err(BadTarget::Name(mask_key_like(text).chars().take(MAX_NAME_CHARS).collect()))
    }

    /// Values as people type them, in their normal form and order, without repeats.
    pub fn normalise_all<S: AsRef<str>>(typed: impl IntoIterator<Item = S>) -> Result<Vec<String>, BadTarget> {
        let (mut values, mut seen) = (Vec::new(), HashSet::new());
        for text in typed {
            let value = text.as_ref().parse::<Self>()?.to_string();
            if seen.insert(value.clone()) {
                values.push(value);
            }
        }
        Ok(values)
    }

    /// A name may hold addresses of both families.
    pub fn has_family_of(&self, address: IpAddr) -> bool {
        !matches!(self, Self::Network(network) if network.is_ipv4() != address.is_ipv4())
    }

    /// A name that the policy lacks holds no address.
    pub fn contains(&self, address: IpAddr, policy: &Policy) -> bool {
        match self {
            Self::Network(network) => network.contains(address),
            Self::Named(name) => {
                policy.named_networks.get(&**name).is_some_and(|named| network::any_contains(named, address))
            }
        }
    }
}

impl FromStr for Target {
    type Err = BadTarget;

    fn from_str(text: &str) -> Result<Self, BadTarget> {
        if text.trim_start().starts_with('@') {
            return Ok(Self::Named(Self::name(text)?.into()));
        }
        Ok(Self::Network(network::parse(text)?))
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Network(network) => f.write_str(&network::to_text(network)),
            Self::Named(name) => write!(f, "@{name}"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub target: Target,
    /// In Unix milliseconds; 0 is never.
    pub expires_at: i64,
    pub uses_slot: bool,
    /// A travelling device brought it, so no other device is learned there.
    pub is_travel: bool,
}

impl Entry {
    pub fn is_live(&self, now: i64) -> bool {
        self.expires_at == 0 || now < self.expires_at
    }

    pub fn allows(&self, address: IpAddr, policy: &Policy, now: i64) -> bool {
        self.is_live(now) && self.target.contains(address, policy)
    }
}

impl From<IpNetwork> for Entry {
    fn from(network: IpNetwork) -> Self {
        Self { target: Target::Network(network), expires_at: 0, uses_slot: true, is_travel: false }
    }
}

/// The default has no entries, and so allows nobody.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Rule {
    entries: SmallVec<[Entry; 1]>,
    is_anywhere: bool,
}

impl Rule {
    /// The most entries that one rule holds.
    pub const MAX_NETWORKS: u32 = 1024;

    pub fn new(entries: impl IntoIterator<Item = Entry>) -> Self {
        Self { entries: entries.into_iter().collect(), is_anywhere: false }
    }

    pub fn anywhere() -> Self {
        Self { entries: SmallVec::new(), is_anywhere: true }
    }

    pub fn is_anywhere(&self) -> bool {
        self.is_anywhere
    }

    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub fn allows(&self, address: IpAddr, policy: &Policy, now: i64) -> bool {
        self.is_anywhere || self.entries.iter().any(|entry| entry.allows(address, policy, now))
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.entries.is_empty() {
            return f.write_str(if self.is_anywhere { "ALL" } else { "NONE" });
        }
        f.write_str(&self.entries.iter().map(|entry| entry.target.to_string()).collect::<Vec<_>>().join(", "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn targets_are_normalised_or_refused() {
        for (typed, written) in [(" @Office ", "@office"), ("@办公室-2", "@办公室-2"), ("192.0.2.7/24", "192.0.2.0/24")]
        {
            assert_eq!(typed.parse::<Target>().unwrap().to_string(), written);
        }
        for typed in ["@", "@@a", "@a b", "@a,b", "@a/b", "office", ""] {
            assert!(typed.parse::<Target>().is_err(), "{typed}");
        }
    }
}
