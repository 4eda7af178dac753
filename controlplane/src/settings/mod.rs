//! The runtime settings: built-in values, under the environment's defaults, under the API's overrides.

mod choices;
mod declaration;
mod fields;
mod named_network;
mod plan;

use std::sync::{Arc, OnceLock};

use ipnetwork::IpNetwork;
use sentinel_shared::config::Source;
use sentinel_shared::network;
use sentinel_shared::policy::{self, Policy};
use sentinel_shared::rule::NOBODY;
use serde_json::{Map, Value, json};

pub use choices::{Enforcement, FailsafeMode, Roaming, WebhookKind};
use choices::{Language, SelfService, SlotsPer, UnidentifiedClients};
use declaration::FIELDS;
pub use declaration::{PLAN_SETTINGS, Settings};
pub use fields::MAX_LIMIT;
pub use named_network::NamedNetwork;
pub use plan::Plan;

/// Settings by name.
pub type Values = Map<String, Value>;

const MASK: &str = "****";

impl Settings {
    /// The defaults that the environment gives.
    pub fn read(source: &mut Source) -> Self {
        let values = FIELDS.iter().filter_map(|field| Some((field.name.to_owned(), field.read(source)?)));
        Self::default().with(&values.collect())
    }

    /// A stored value that this release does not know or accept leaves the default in place.
    pub fn with(&self, overrides: &Values) -> Self {
        let mut merged = json!(self);
        for field in FIELDS {
            if let Some(Ok(value)) = overrides.get(field.name).map(|value| field.check(value)) {
                merged[field.name] = if value == "" { Value::Null } else { value };
            }
        }
        serde_json::from_value(merged).expect("each field's check fits its type")
    }

    pub fn with_networks(self, networks: Vec<NamedNetwork>) -> Self {
        Self { networks, policy: OnceLock::new(), ..self }
    }

    pub fn with_plans(self, plans: Vec<Plan>) -> Self {
        let settings: Vec<_> = plans.iter().map(|plan| self.with(&plan.overrides)).collect();
        Self { plans: plans.into_iter().zip(settings).collect(), policy: OnceLock::new(), ..self }
    }

    pub fn plans(&self) -> impl Iterator<Item = &Plan> {
        self.plans.iter().map(|(plan, _)| plan)
    }

    /// The plan that an admin gave a key, or else that of its group, with its settings.
    pub fn plan_for(&self, plan_id: i64, group: &str) -> Option<&(Plan, Self)> {
        self.plans.get(self.policy().plan_index(plan_id, group)?)
    }

    /// The global ones, and those of each plan.
    pub fn and_plans(&self) -> impl Iterator<Item = &Self> {
        [self].into_iter().chain(self.plans.iter().map(|(_, settings)| settings))
    }

    pub fn sends_alert(&self, kind: &str) -> bool {
        self.alert_webhook_url.is_some() && self.alert_events.iter().any(|wanted| wanted == kind)
    }

    pub fn masked(&self) -> Self {
        // A chat service's URL holds its credential.
        let origin =
            |url: &String| url::Url::parse(url).map(|url| url.origin().ascii_serialization()).unwrap_or_default();
        Self {
            alert_webhook_url: self.alert_webhook_url.as_ref().map(|url| format!("{}/{MASK}", origin(url))),
            alert_webhook_secret: self.alert_webhook_secret.as_ref().map(|_| MASK.into()),
            ..self.clone()
        }
    }

    pub fn language(&self) -> policy::Language {
        match self.language {
            Language::En => policy::Language::English,
            Language::Zh => policy::Language::Chinese,
        }
    }

    pub fn policy(&self) -> Arc<Policy> {
        Arc::clone(self.policy.get_or_init(|| Arc::new(self.whole_policy())))
    }

    fn whole_policy(&self) -> Policy {
        let open = self.networks.iter().filter(|named| named.everyone);
        // Later ones win.
        let aliases = self.networks.iter().filter_map(|named| Some((named.alias.as_ref()?, named)));
        let names = self.networks.iter().map(|named| (&named.name, named));
        let networks = Policy {
            named_networks: Arc::new(
                aliases.chain(names).map(|(name, named)| (name.clone(), named.addresses.clone())).collect(),
            ),
            open_networks: Arc::new(open.flat_map(|named| named.addresses.iter().copied()).collect()),
            ..Policy::default()
        };
        let policy_of = |settings: &Self| Policy {
            first_use_networks: self.addresses_of(&settings.first_use_networks),
            ..settings.applied_to(networks.clone())
        };
        let plan = |(plan, settings): &(Plan, Self)| policy::Plan {
            id: plan.id,
            groups: plan.groups.clone(),
            policy: policy_of(settings),
        };
        Policy { plans: self.plans.iter().map(plan).collect(), ..policy_of(self) }
    }

    fn applied_to(&self, networks: Policy) -> Policy {
        Policy {
            fail_open: self.failsafe_mode == FailsafeMode::Open,
            monitor: self.enforcement == Enforcement::Monitor,
            require_key: self.require_key,
            auto_bind_slots: self.auto_bind_slots,
            bind_prefix_v4: self.bind_prefix_v4,
            bind_prefix_v6: self.bind_prefix_v6,
            key_rate_limit: self.key_rate_limit,
            ip_rate_limit: self.ip_rate_limit,
            rate_limit_window_seconds: self.rate_limit_window_seconds,
            key_concurrency_limit: self.key_concurrency_limit,
            rejected_keys_per_minute: self.rejected_keys_per_minute,
            at_once: self.roaming == Roaming::AtOnce,
            slots_per_owner: self.slots_per == SlotsPer::Owner,
            records_activity: self.activity_days > 0,
            device_limit: self.device_limit,
            refuses_unidentified: self.unidentified_clients == UnidentifiedClients::Refuse,
            device_travel_days: self.device_travel_days,
            roaming: self.roaming != Roaming::Off,
            self_service: self.self_service == SelfService::On,
            contact: self.contact.clone().unwrap_or_default(),
            language: self.language(),
            ..networks
        }
    }

    /// An `@name` in `first_use_networks` that no network has. Only the environment can give one.
    pub fn unknown_first_use_network(&self) -> Option<String> {
        let is_unknown = |value: &&String| NamedNetwork::check_names(&self.networks, [value.as_str()]).is_err();
        self.first_use_networks.iter().find(is_unknown).cloned()
    }

    pub fn describe_unknown_network(name: &str) -> String {
        format!(
            "FIRST_USE_NETWORKS has {name}, but there is no network of that name, so first uses from there get 403. \
             Create the network, or change the setting."
        )
    }

    /// The environment can name a network that does not exist, and that must not mean anywhere.
    fn addresses_of(&self, values: &[String]) -> Vec<IpNetwork> {
        let addresses = |value: &String| match self.networks.iter().find(|named| named.value() == *value) {
            Some(named) => named.addresses.clone(),
            None => vec![network::parse(value).unwrap_or_else(|_| NOBODY.into())],
        };
        values.iter().flat_map(addresses).collect()
    }
}

pub fn patch_schema() -> Value {
    fields::schema_of(FIELDS.iter())
}

pub fn plan_schema() -> Value {
    let mut schema = fields::schema_of(FIELDS.iter().filter(|field| PLAN_SETTINGS.contains(&field.name)));
    schema["description"] = "The settings that it overrides.".into();
    schema
}

/// A plan's overrides in their normal form, or every field that is wrong. `null` is no override.
pub fn checked_for_plan(typed: &Values) -> Result<Values, String> {
    if let Some(name) = typed.keys().find(|name| !PLAN_SETTINGS.contains(&name.as_str())) {
        return Err(format!("{name}: is not one of a plan's settings, which are {}", PLAN_SETTINGS.join(", ")));
    }
    let mut overrides = Values::new();
    patch(&Settings::default(), &mut overrides, typed).map(|()| overrides)
}

/// Applies an admin's changes to the overrides, or names every field that is wrong. `null` removes one.
pub fn patch(defaults: &Settings, overrides: &mut Values, changes: &Values) -> Result<(), String> {
    let shown = json!(defaults.with(overrides).masked());
    let mut problems = Vec::new();
    for (name, value) in changes {
        let Some(field) = FIELDS.iter().find(|field| field.name == name) else {
            // These come with every reply, and a client may send a reply back whole.
            if name != "overridden" && name != "replicas" {
                problems.push(format!("{name}: is not a setting"));
            }
            continue;
        };
        match value {
            Value::Null => drop(overrides.remove(name)),
            Value::String(_) if field.is_secret() && *value == shown[name] => {}
            Value::String(text) if field.is_secret() && text.ends_with(MASK) => {
                problems.push(format!("{name}: is masked: give the whole value"));
            }
            _ => match field.check(value) {
                Ok(value) => drop(overrides.insert(name.clone(), value)),
                Err(problem) => problems.push(format!("{name}: {problem}")),
            },
        }
    }
    if problems.is_empty() { Ok(()) } else { Err(problems.join("; ")) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(json: Value) -> Values {
        json.as_object().unwrap().clone()
    }

    #[test]
    fn every_setting_has_a_field_that_accepts_its_default() {
        let defaults = values(json!(Settings::default()));
        let mut names: Vec<_> = FIELDS.iter().map(|field| field.name).collect();
        names.sort_unstable();
        assert!(names.iter().eq(defaults.keys()));
        assert_eq!(patch(&Settings::default(), &mut Values::new(), &defaults), Ok(()));
        // A replica records nothing until a control plane that can store it says so.
        assert_eq!(*Settings::default().policy(), Policy { records_activity: true, ..Policy::default() });
    }

    #[test]
    fn a_name_in_first_use_networks_stands_for_its_addresses_and_never_for_anywhere() {
        let settings = Settings::default().with(&values(json!({"first_use_networks": ["@Office"]})));
        assert_eq!(settings.policy().first_use_networks, [IpNetwork::from(NOBODY)]);
        let addresses = vec![network::parse("192.0.2.0/24").unwrap()];
        let office = NamedNetwork { name: "office".into(), addresses: addresses.clone(), everyone: false, alias: None };
        assert_eq!(settings.with_networks(vec![office]).policy().first_use_networks, addresses);
    }

    #[test]
    fn the_systems_own_language_variable_is_no_mistake() {
        for (value, code) in [("zh", "zh"), ("en_US:en", "en"), ("zh_CN:zh", "en")] {
            let mut source = Source::from_pairs([("LANGUAGE", value)]);
            assert_eq!(Settings::read(&mut source).language().code(), code);
            assert!(source.finish().is_ok(), "{value}");
        }
    }

    #[test]
    fn an_override_wins_over_the_environment_until_it_is_null() {
        let mut source =
            Source::from_pairs([("SENTINEL_FAILSAFE_MODE", "Open"), ("FIRST_USE_NETWORKS", "192.0.2.9/24")]);
        let defaults = Settings::read(&mut source);
        assert_eq!(defaults.first_use_networks, ["192.0.2.0/24"]);
        let mut overrides = Values::new();
        patch(&defaults, &mut overrides, &values(json!({"failsafe_mode": "closed"}))).unwrap();
        assert!(!defaults.with(&overrides).policy().fail_open);
        patch(&defaults, &mut overrides, &values(json!({"failsafe_mode": null}))).unwrap();
        assert!(defaults.with(&overrides).policy().fail_open);
    }
}
