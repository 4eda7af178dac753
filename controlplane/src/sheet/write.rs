//! Exports.

use chrono::{DateTime, SecondsFormat, Utc};
use sentinel_shared::unix_time;

use crate::model::BindingRow;
use crate::settings::Roaming;
use crate::views::{ActivityRow, Intercept};

/// A spreadsheet runs a cell that starts with one of these. The apostrophe that prevents it is in
/// the list too, so that removing one is never ambiguous.
const GUARDED: [char; 8] = ['=', '+', '-', '@', '\t', '\r', '\n', '\''];

pub const BINDING_COLUMNS: [&str; 18] = [
    "token_display",
    "binding_mode",
    "allowed_ips",
    "status",
    "note",
    "max_ips",
    "rate_limit",
    "concurrency_limit",
    "request_count",
    "created_at",
    "first_used_at",
    "last_used_at",
    "last_noticed_at",
    "key_id",
    "installation",
    "owner",
    "roaming",
    "entries",
];

/// They follow those of a binding while the gateway is read. An import passes over them.
pub const GATEWAY_COLUMNS: [&str; 5] =
    ["gateway_user", "gateway_email", "gateway_group", "gateway_key_name", "gateway_state"];

pub const INTERCEPT_COLUMNS: [&str; 16] = [
    "id",
    "intercepted_at",
    "token_display",
    "binding_id",
    "bound_ip",
    "attempt_ip",
    "reason",
    "count",
    "blocked",
    "alerted",
    "method",
    "path",
    "user_agent",
    "request_id",
    "owner",
    "mixed",
];

pub const ACTIVITY_COLUMNS: [&str; 10] =
    ["hour", "binding_id", "token_display", "owner", "network", "client", "device", "served", "refused", "limited"];

pub fn activity_cells(ActivityRow { hour, key, by, totals }: ActivityRow) -> [String; 10] {
    let [served, refused, limited] = [totals.served, totals.refused, totals.limited].map(|count| count.to_string());
    let (hour, binding_id, device) = (timestamp(hour), optional(key.binding_id), optional(by.device));
    [hour, binding_id, key.token_display, key.owner, by.network, by.client, device, served, refused, limited]
}

/// `installation` lets an import tell whether the key ids mean anything to it.
pub fn binding_cells(row: BindingRow, installation: &str) -> [String; 18] {
    let when = |millis| unix_time::unless_never(millis).map(timestamp).unwrap_or_default();
    [
        row.token_display,
        row.binding_mode,
        row.allowed_ips,
        if row.banned { "banned" } else { "active" }.into(),
        row.note,
        optional(row.max_ips),
        optional(row.rate_limit),
        optional(row.concurrency_limit),
        row.request_count.to_string(),
        when(row.created_at),
        when(row.first_used_at),
        when(row.last_used_at),
        when(row.last_noticed_at),
        row.key_id,
        installation.into(),
        row.owner,
        // A key whose roaming a clash has stopped must not roam again by being imported.
        if row.clashed_at == 0 { optional(row.roaming) } else { Roaming::Off.into_str().into() },
        row.entries,
    ]
}

pub fn gateway_cells(row: &BindingRow) -> [String; 5] {
    let state = row.gateway_state.clone().unwrap_or_default();
    [&row.gateway_user, &row.gateway_email, &row.gateway_group, &row.gateway_key_name, &state].map(String::clone)
}

pub fn intercept_cells(row: Intercept) -> [String; 16] {
    [
        row.id.to_string(),
        timestamp(row.intercepted_at),
        row.token_display,
        optional(row.binding_id),
        row.bound_ip,
        row.attempt_ip,
        row.reason,
        row.count.to_string(),
        row.blocked.to_string(),
        row.alerted.to_string(),
        row.method,
        row.path,
        row.user_agent,
        row.request_id,
        optional(row.owner),
        row.mixed.unwrap_or(false).to_string(),
    ]
}

/// Every cell is quoted, so that a spreadsheet which splits at semicolons cannot find a formula
/// inside one either.
pub fn encode(rows: impl IntoIterator<Item = impl IntoIterator<Item = String>>) -> Vec<u8> {
    let mut writer = csv::WriterBuilder::new()
        .terminator(csv::Terminator::CRLF)
        .quote_style(csv::QuoteStyle::Always)
        .from_writer(Vec::new());
    for row in rows {
        writer.write_record(row.into_iter().map(guard)).expect("rows are of one length, and memory takes any write");
    }
    writer.into_inner().expect("memory takes any write")
}

fn guard(cell: String) -> String {
    if cell.trim_start_matches(' ').starts_with(GUARDED) { format!("'{cell}") } else { cell }
}

pub(super) fn unguard(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| rest.trim_start_matches(' ').starts_with(GUARDED)).unwrap_or(cell)
}

fn optional(number: Option<impl ToString>) -> String {
    number.map(|number| number.to_string()).unwrap_or_default()
}

fn timestamp(time: DateTime<Utc>) -> String {
    time.to_rfc3339_opts(SecondsFormat::Millis, true)
}
