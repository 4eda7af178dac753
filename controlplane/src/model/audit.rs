//! Who makes a change, and what the audit log calls it.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

#[derive(Clone)]
pub struct Actor {
    pub name: String,
    /// None for the control plane's own jobs.
    pub address: Option<IpAddr>,
}

impl Actor {
    /// One of the control plane's own jobs.
    pub fn job(name: &str) -> Self {
        Self { name: name.into(), address: None }
    }
}

#[derive(Clone, Copy, Serialize, Deserialize, strum::IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case", const_into_str)]
pub enum Action {
    Login,
    LoginFailed,
    Logout,
    LoginsEnded,
    BindingCreated,
    RuleChanged,
    BindingUpdated,
    Banned,
    Unbanned,
    Unbound,
    AddressesReset,
    Imported,
    Archived,
    HistoryLost,
    Restored,
    EntryAdded,
    EntryRemoved,
    EntryExpired,
    Replaced,
    Moved,
    Clashed,
    Dismissed,
    NetworkCreated,
    NetworkChanged,
    NetworkDeleted,
    PassCreated,
    PassRevoked,
    ClockConfirmed,
    SettingsChanged,
    TokenCreated,
    TokenRevoked,
    GatewaySynced,
    UsedAround,
    Learned,
    Travelled,
    DeviceCopied,
    DeviceRemoved,
    SlotsFitted,
    Suspended,
    BanEnded,
    PlanCreated,
    PlanChanged,
    PlanDeleted,
}
