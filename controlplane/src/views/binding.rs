//! A binding as the API and the audit log show it.

use chrono::{DateTime, Utc};
use sentinel_shared::unix_time;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::model::{BindingRow, Entry, GatewayFacts, Mode, Source};
use crate::settings::Roaming;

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
    /// How many more networks it will learn from whoever uses it.
    free_slots: u32,
    /// Says in words that a slot is free.
    #[schema(required)]
    notice: Option<&'static str>,
}

impl Binding {
    pub fn of(row: &BindingRow, default_slots: u32) -> Self {
        let free_slots = row.free_slots(default_slots);
        let notice = (free_slots > 0 && !row.banned).then_some("the next address to use this key will be allowed");
        let state = BindingState { owner: row.shown_owner().into(), ..row.into() };
        Self { owner_from_gateway: state.owner != row.owner, state, gateway: row.gateway(), free_slots, notice }
    }
}

/// What is stored of it, as the audit log shows it.
#[derive(Serialize, ToSchema)]
pub struct BindingState {
    id: i64,
    /// The key, masked.
    token_display: String,
    /// An admin's text, or else the gateway's user, or else empty. The audit log has only the first.
    owner: String,
    binding_mode: Mode,
    /// Each entry's value. Empty in mode `all`, and in a rule that has no entry.
    allowed_ips: Vec<String>,
    /// For display: the values joined by `, `, or `ALL`, or `NONE`.
    bound_ip: String,
    entries: Vec<BindingEntry>,
    /// Networks that a move displaced, and that may take their slot back.
    displaced: Vec<DisplacedNetwork>,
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
    #[schema(required)]
    expires_at: Option<DateTime<Utc>>,
    #[schema(required)]
    last_used_at: Option<DateTime<Utc>>,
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
            owner: row.owner.clone(),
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
