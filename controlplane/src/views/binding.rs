//! A binding as the API and the audit log show it.

use chrono::{DateTime, Utc};
use sentinel_shared::unix_time;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::model::{BindingRow, Entry, GatewayFacts, KnownDevice, Mode, Source, Suspension};
use crate::settings::{Roaming, Settings};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = BindingStatus)]
pub enum Status {
    #[serde(alias = "1")]
    Active = 1,
    #[serde(alias = "2")]
    Banned = 2,
}

/// As the API shows it: with what follows from today's settings.
#[derive(Serialize, ToSchema)]
pub struct Binding {
    #[serde(flatten)]
    state: BindingState,
    /// `null` unless the gateway is read, and lists the key.
    #[schema(required)]
    gateway: Option<GatewayFacts>,
    /// `owner` is the gateway's user, since no admin has named one.
    owner_from_gateway: bool,
    /// The name of the plan that is in force.
    #[schema(required)]
    plan: Option<String>,
    /// That is the plan of its group, since no admin has given it one.
    plan_from_group: bool,
    /// The last time that too many networks tried it.
    #[schema(required)]
    suspension: Option<Suspension>,
    /// How many more networks it will learn from whoever uses it.
    free_slots: u32,
    /// Says in words that a slot is free.
    #[schema(required)]
    notice: Option<&'static str>,
}

impl Binding {
    pub fn of(row: &BindingRow, settings: &Settings) -> Self {
        let (free_slots, plan) = (row.free_slots(&settings.policy()), row.plan(settings));
        let notice = (free_slots > 0 && !row.banned).then_some("the next address to use this key will be allowed");
        Self {
            state: row.into(),
            gateway: row.gateway(),
            owner_from_gateway: row.shown_owner() != row.owner,
            plan: plan.map(|plan| plan.name.clone()),
            plan_from_group: plan.is_some_and(|plan| plan.id != row.plan_id),
            suspension: row.suspension(),
            free_slots,
            notice,
        }
    }
}

/// What is stored of it, as the audit log shows it.
#[derive(Serialize, ToSchema)]
pub struct BindingState {
    id: i64,
    /// The key, masked.
    token_display: String,
    /// An admin's text, or else the gateway's user, or else empty.
    owner: String,
    binding_mode: Mode,
    /// Each entry's value. Empty in mode `all`, and in a rule that has no entry.
    allowed_ips: Vec<String>,
    /// For display: the values joined by `, `, or `ALL`, or `NONE`.
    bound_ip: String,
    entries: Vec<BindingEntry>,
    /// Networks that a move displaced, and that may take their slot back.
    displaced: Vec<DisplacedNetwork>,
    /// Those that hold a slot. A key learns them only while it has a `device_limit`.
    devices: Vec<BindingDevice>,
    /// The plan that an admin gave it.
    #[schema(required)]
    plan_id: Option<i64>,
    #[schema(required)]
    banned_until: Option<DateTime<Utc>>,
    ban_reason: String,
    /// 1 is active, 2 is banned.
    status: u8,
    status_label: Status,
    created_at: DateTime<Utc>,
    #[schema(required)]
    first_used_at: Option<DateTime<Utc>>,
    #[schema(required)]
    last_used_at: Option<DateTime<Utc>>,
    request_count: i64,
    note: String,
    /// For this, `max_ips` and the two limits, `null` means the global setting.
    #[schema(required)]
    roaming: Option<Roaming>,
    /// When a clash stopped its roaming. Setting `roaming` resumes it.
    #[schema(required)]
    roaming_stopped_at: Option<DateTime<Utc>>,
    /// Its slots. 0: it learns nothing.
    #[schema(required)]
    max_ips: Option<i32>,
    #[schema(required)]
    rate_limit: Option<i32>,
    #[schema(required)]
    concurrency_limit: Option<i32>,
}

#[derive(Serialize, ToSchema)]
struct BindingEntry {
    id: i64,
    /// An address, a network or `@name`.
    value: String,
    label: String,
    source: Source,
    /// Only if that is a device.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    device: Option<String>,
    #[schema(required)]
    expires_at: Option<DateTime<Utc>>,
    #[schema(required)]
    last_used_at: Option<DateTime<Utc>>,
}

#[derive(Serialize, ToSchema)]
struct BindingDevice {
    /// A label, from which its id cannot be found.
    id: String,
    /// `codex`, `claude_code`, `gemini_cli` or `other`. A limit counts each apart.
    kind: &'static str,
    client: String,
    label: String,
    /// An admin allowed it beside the limit.
    added: bool,
    first_used_at: DateTime<Utc>,
    last_used_at: DateTime<Utc>,
    /// When its id was found to be copied. Free its slot to let it travel again.
    #[schema(required)]
    travel_stopped_at: Option<DateTime<Utc>>,
}

impl BindingDevice {
    fn of(known: KnownDevice) -> Option<Self> {
        Some(Self {
            kind: known.device()?.kind().into(),
            id: known.id,
            client: known.client,
            label: known.label,
            added: known.added,
            first_used_at: unix_time::at(known.first_used_at),
            last_used_at: unix_time::at(known.last_used_at),
            travel_stopped_at: unix_time::unless_never(known.travel_stopped_at),
        })
    }
}

#[derive(Serialize, ToSchema)]
struct DisplacedNetwork {
    value: String,
    until: DateTime<Utc>,
}

impl From<Entry> for BindingEntry {
    fn from(entry: Entry) -> Self {
        Self {
            id: entry.id(),
            value: entry.value,
            label: entry.label,
            source: entry.source,
            device: Some(entry.device).filter(|device| !device.is_empty()),
            expires_at: unix_time::unless_never(entry.expires_at),
            last_used_at: unix_time::unless_never(entry.last_used_at),
        }
    }
}

impl From<&BindingRow> for BindingState {
    fn from(row: &BindingRow) -> Self {
        let status = if row.banned { Status::Banned } else { Status::Active };
        // A damaged row must stay in sight, so that it can be unbound.
        let (entries, now) = (row.entries().unwrap_or_default(), unix_time::now());
        let displaced = entries.iter().flat_map(|entry| &entry.displaced).filter(|earlier| now < earlier.until);
        let displaced = displaced
            .map(|earlier| DisplacedNetwork { value: earlier.value.clone(), until: unix_time::at(earlier.until) })
            .collect();
        Self {
            id: row.id,
            token_display: row.token_display.clone(),
            owner: row.shown_owner().into(),
            devices: row.devices().into_iter().filter_map(BindingDevice::of).collect(),
            plan_id: (row.plan_id != 0).then_some(row.plan_id),
            banned_until: unix_time::unless_never(row.banned_until),
            ban_reason: row.ban_reason.clone(),
            binding_mode: row.mode(),
            allowed_ips: row.values().map(Into::into).collect(),
            bound_ip: row.bound_ip().into(),
            entries: entries.into_iter().map(Into::into).collect(),
            displaced,
            status: status as u8,
            status_label: status,
            created_at: unix_time::at(row.created_at),
            first_used_at: unix_time::unless_never(row.first_used_at),
            last_used_at: unix_time::unless_never(row.last_used_at),
            request_count: row.request_count,
            note: row.note.clone(),
            roaming: row.own_roaming(),
            roaming_stopped_at: unix_time::unless_never(row.clashed_at),
            max_ips: row.max_ips,
            rate_limit: row.rate_limit,
            concurrency_limit: row.concurrency_limit,
        }
    }
}
