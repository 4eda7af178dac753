//! Each runtime setting, declared once: its type, its default, and what it may be.

use std::sync::{Arc, OnceLock};

use sentinel_shared::policy::Policy;
use sentinel_shared::rule::Rule;
use serde::{Deserialize, Serialize};
use strum::VariantNames;
use utoipa::ToSchema;

use super::choices::{ALERT_TYPES, DEFAULT_ALERT_TYPES, Language, SelfService, SlotsPer, UnidentifiedClients};
use super::fields::Kind::{Choice, Choices, Line, Networks, Number, Secret, Switch, Url};
use super::fields::{Field, Kind};
use super::{Enforcement, FailsafeMode, MAX_LIMIT, NamedNetwork, Plan, Roaming, WebhookKind};

const LIMIT: Kind = Number(0, MAX_LIMIT);
const WINDOW: Kind = Number(1, 30 * 86_400);
const DAYS: Kind = Number(0, 36_500);

/// Makes the struct, its defaults, and the list by which the environment, the API and its schema are read.
macro_rules! declare {
    ($($(#[$($attribute:tt)*])* $name:ident: $type:ident $(<$inner:ident>)? = $default:expr, $kind:expr;)*) => {
        #[derive(Clone, Serialize, Deserialize, ToSchema)]
        #[schema(as = RuntimeSettings)]
        pub struct Settings {
            $($(#[$($attribute)*])* pub $name: $type $(<$inner>)?,)*
            /// These two have routes of their own, and are here because the policy carries them.
            #[serde(skip)]
            pub(super) networks: Vec<NamedNetwork>,
            /// Each with the settings that its keys have.
            #[serde(skip)]
            pub(super) plans: Vec<(Plan, Settings)>,
            #[serde(skip)]
            pub(super) policy: OnceLock<Arc<Policy>>,
        }

        impl Default for Settings {
            fn default() -> Self {
                Self { $($name: $default,)* networks: Vec::new(), plans: Vec::new(), policy: OnceLock::new() }
            }
        }

        pub const FIELDS: &[Field] = &[$(Field { name: stringify!($name), kind: $kind }),*];
    };
}

declare! {
    failsafe_mode: FailsafeMode = FailsafeMode::Closed, Choice(FailsafeMode::VARIANTS);
    enforcement: Enforcement = Enforcement::Enforce, Choice(Enforcement::VARIANTS);
    require_key: bool = Policy::default().require_key, Switch;
    auto_bind_slots: u32 = Policy::default().auto_bind_slots, Number(1, Rule::MAX_NETWORKS);
    bind_prefix_v4: u32 = Policy::default().bind_prefix_v4, Number(1, 32);
    bind_prefix_v6: u32 = Policy::default().bind_prefix_v6, Number(1, 128);
    /// Addresses, networks and `@name`s. Empty means anywhere.
    first_use_networks: Vec<String> = Vec::new(), Networks;
    roaming: Roaming = Roaming::Off, Choice(Roaming::VARIANTS);
    roaming_quiet_seconds: u32 = 1800, Number(10, 30 * 86_400);
    moves_per_day: u32 = 3, Number(0, 1000);
    slots_per: SlotsPer = SlotsPer::Key, Choice(SlotsPer::VARIANTS);
    /// Of each kind. 0 is off.
    device_limit: u32 = 0, Number(0, 100);
    unidentified_clients: UnidentifiedClients = UnidentifiedClients::Allow, Choice(UnidentifiedClients::VARIANTS);
    device_travel_days: u32 = 0, Number(0, 365);
    suspend_after_networks: u32 = 0, Number(0, 1000);
    suspend_minutes: u32 = 60, Number(1, 525_600);
    self_service: SelfService = SelfService::Off, Choice(SelfService::VARIANTS);
    /// Whom a refused holder should ask.
    #[schema(required)]
    contact: Option<String> = None, Line;
    /// Of refusals and alerts.
    language: Language = Language::En, Choice(Language::VARIANTS);
    key_rate_limit: u32 = Policy::default().key_rate_limit, LIMIT;
    ip_rate_limit: u32 = Policy::default().ip_rate_limit, LIMIT;
    rate_limit_window_seconds: u32 = Policy::default().rate_limit_window_seconds, WINDOW;
    key_concurrency_limit: u32 = Policy::default().key_concurrency_limit, LIMIT;
    rejected_keys_per_minute: u32 = Policy::default().rejected_keys_per_minute, LIMIT;
    /// Masked in replies, as is the secret. Sending the masked form back keeps the value.
    #[schema(required)]
    alert_webhook_url: Option<String> = None, Url;
    alert_webhook_kind: WebhookKind = WebhookKind::Generic, Choice(WebhookKind::VARIANTS);
    #[schema(required)]
    alert_webhook_secret: Option<String> = None, Secret;
    alert_threshold_count: u32 = 5, Number(1, MAX_LIMIT);
    alert_threshold_seconds: u32 = 300, WINDOW;
    /// The types of alert that are sent.
    alert_events: Vec<String> = ALERT_TYPES[..DEFAULT_ALERT_TYPES].iter().map(|name| (*name).into()).collect(), Choices(&ALERT_TYPES);
    activity_days: u32 = 30, Number(0, 366);
    archive_days: u32 = 90, DAYS;
    log_retention_days: u32 = 180, DAYS;
}

/// What a plan may override.
pub const PLAN_SETTINGS: [&str; 17] = [
    "enforcement",
    "auto_bind_slots",
    "slots_per",
    "first_use_networks",
    "bind_prefix_v4",
    "bind_prefix_v6",
    "roaming",
    "roaming_quiet_seconds",
    "moves_per_day",
    "device_limit",
    "unidentified_clients",
    "device_travel_days",
    "suspend_after_networks",
    "suspend_minutes",
    "key_rate_limit",
    "rate_limit_window_seconds",
    "key_concurrency_limit",
];
