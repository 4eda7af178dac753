//! The runtime settings that replicas enforce. The control plane validates and distributes them.

use std::collections::BTreeMap;
use std::sync::Arc;

use ipnetwork::IpNetwork;
use sentinel_proto as proto;

use crate::network::{self, BadNetwork};

/// Of what holders and the readers of alerts are told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    English,
    Chinese,
}

impl Language {
    pub fn pick<T>(self, english: T, chinese: T) -> T {
        match self {
            Self::English => english,
            Self::Chinese => chinese,
        }
    }

    pub fn code(self) -> &'static str {
        self.pick("en", "zh")
    }

    pub fn from_code(code: &str) -> Option<Self> {
        [Self::English, Self::Chinese].into_iter().find(|language| language.code().eq_ignore_ascii_case(code))
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Policy {
    pub fail_open: bool,
    pub monitor: bool,
    pub auto_bind_slots: u32,
    pub bind_prefix_v4: u32,
    pub bind_prefix_v6: u32,
    /// Empty means anywhere. Named networks stand here as their addresses.
    pub first_use_networks: Vec<IpNetwork>,
    /// For this and the other limits, 0 is off.
    pub key_rate_limit: u32,
    pub ip_rate_limit: u32,
    pub rate_limit_window_seconds: u32,
    pub key_concurrency_limit: u32,
    pub rejected_keys_per_minute: u32,
    pub require_key: bool,
    /// By name, without the `@`.
    pub named_networks: Arc<BTreeMap<String, Vec<IpNetwork>>>,
    /// Open to every key that is not banned.
    pub open_networks: Arc<Vec<IpNetwork>>,
    /// For keys that have no setting of their own. Which moves are allowed is the control plane's to say.
    pub roaming: bool,
    pub self_service: bool,
    /// Whom a refused holder should ask. It may be empty.
    pub contact: String,
    pub language: Language,
    /// `roaming` is `at_once`.
    pub at_once: bool,
    pub slots_per_owner: bool,
    pub records_activity: bool,
    /// Of each kind. 0 is off.
    pub device_limit: u32,
    pub refuses_unidentified: bool,
    pub device_travel_days: u32,
    pub plans: Vec<Plan>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plan {
    pub id: i64,
    /// In order.
    pub groups: Vec<String>,
    /// The whole policy, with the plan's overrides applied. It has no plans itself.
    pub policy: Policy,
}

impl Policy {
    /// The plan that an admin gave a key, or else that of its group.
    pub fn plan_index(&self, plan_id: i64, group: &str) -> Option<usize> {
        let of_group = |plan: &Plan| plan.groups.binary_search_by(|other| other.as_str().cmp(group)).is_ok();
        self.plans.iter().position(|plan| plan.id == plan_id).or_else(|| self.plans.iter().position(of_group))
    }

    pub fn checks_devices(&self) -> bool {
        self.device_limit > 0 || self.refuses_unidentified
    }

    /// Whether any request's device is of interest.
    pub fn reads_devices(&self) -> bool {
        self.records_activity || self.checks_devices() || self.plans.iter().any(|plan| plan.policy.checks_devices())
    }

    /// Only a device that holds a slot travels.
    pub fn travel_days(&self) -> u32 {
        if self.device_limit > 0 { self.device_travel_days } else { 0 }
    }
}

impl Default for Policy {
    fn default() -> Self {
        Self {
            fail_open: false,
            monitor: false,
            auto_bind_slots: 1,
            bind_prefix_v4: 32,
            bind_prefix_v6: 64,
            first_use_networks: Vec::new(),
            key_rate_limit: 0,
            ip_rate_limit: 0,
            rate_limit_window_seconds: 60,
            key_concurrency_limit: 0,
            rejected_keys_per_minute: 120,
            require_key: false,
            named_networks: Arc::default(),
            open_networks: Arc::default(),
            roaming: false,
            self_service: false,
            contact: String::new(),
            language: Language::English,
            at_once: false,
            slots_per_owner: false,
            records_activity: false,
            device_limit: 0,
            refuses_unidentified: false,
            device_travel_days: 0,
            plans: Vec::new(),
        }
    }
}

impl From<&Policy> for proto::Policy {
    fn from(policy: &Policy) -> Self {
        let texts = |networks: &[IpNetwork]| networks.iter().map(network::to_text).collect::<Vec<_>>();
        let named = policy.named_networks.iter();
        let plan = |plan: &Plan| {
            let own = Policy { named_networks: Arc::default(), open_networks: Arc::default(), ..plan.policy.clone() };
            proto::Plan { id: plan.id, groups: plan.groups.clone(), policy: Some((&own).into()) }
        };
        Self {
            fail_open: policy.fail_open,
            monitor: policy.monitor,
            auto_bind_slots: policy.auto_bind_slots,
            bind_prefix_v4: policy.bind_prefix_v4,
            bind_prefix_v6: policy.bind_prefix_v6,
            first_use_networks: texts(&policy.first_use_networks),
            key_rate_limit: policy.key_rate_limit,
            ip_rate_limit: policy.ip_rate_limit,
            rate_limit_window_seconds: policy.rate_limit_window_seconds,
            key_concurrency_limit: policy.key_concurrency_limit,
            rejected_keys_per_minute: policy.rejected_keys_per_minute,
            require_key: policy.require_key,
            named_networks: named
                .map(|(name, networks)| proto::NamedNetwork { name: name.clone(), networks: texts(networks) })
                .collect(),
            open_networks: texts(&policy.open_networks),
            roaming: policy.roaming,
            self_service: policy.self_service,
            contact: policy.contact.clone(),
            language: policy.language.code().into(),
            at_once: policy.at_once,
            slots_per_owner: policy.slots_per_owner,
            records_activity: policy.records_activity,
            device_limit: policy.device_limit,
            refuses_unidentified: policy.refuses_unidentified,
            device_travel_days: policy.device_travel_days,
            plans: policy.plans.iter().map(plan).collect(),
        }
    }
}

impl TryFrom<proto::Policy> for Policy {
    type Error = BadNetwork;

    fn try_from(policy: proto::Policy) -> Result<Self, BadNetwork> {
        let mut named_networks = BTreeMap::new();
        for named in policy.named_networks {
            named_networks.insert(named.name, network::parse_all(&named.networks)?);
        }
        let (named_networks, open_networks) =
            (Arc::new(named_networks), Arc::new(network::parse_all(&policy.open_networks)?));
        let mut plans = Vec::with_capacity(policy.plans.len());
        for plan in policy.plans {
            let (named_networks, open_networks) = (Arc::clone(&named_networks), Arc::clone(&open_networks));
            let policy = Self { named_networks, open_networks, ..plan.policy.unwrap_or_default().try_into()? };
            plans.push(Plan { id: plan.id, groups: plan.groups, policy });
        }
        Ok(Self {
            fail_open: policy.fail_open,
            monitor: policy.monitor,
            auto_bind_slots: policy.auto_bind_slots,
            bind_prefix_v4: policy.bind_prefix_v4,
            bind_prefix_v6: policy.bind_prefix_v6,
            first_use_networks: network::parse_all(&policy.first_use_networks)?,
            key_rate_limit: policy.key_rate_limit,
            ip_rate_limit: policy.ip_rate_limit,
            rate_limit_window_seconds: policy.rate_limit_window_seconds.max(1),
            key_concurrency_limit: policy.key_concurrency_limit,
            rejected_keys_per_minute: policy.rejected_keys_per_minute,
            require_key: policy.require_key,
            named_networks,
            open_networks,
            roaming: policy.roaming,
            self_service: policy.self_service,
            contact: policy.contact,
            language: Language::from_code(&policy.language).unwrap_or(Language::English),
            at_once: policy.at_once,
            slots_per_owner: policy.slots_per_owner,
            records_activity: policy.records_activity,
            device_limit: policy.device_limit,
            refuses_unidentified: policy.refuses_unidentified,
            device_travel_days: policy.device_travel_days,
            plans,
        })
    }
}
