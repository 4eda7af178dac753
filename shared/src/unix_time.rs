//! Times as rules, events and the database hold them: Unix milliseconds, with 0 for never.

use std::time::{SystemTime, UNIX_EPOCH};

use chrono::{DateTime, Utc};

pub const SECOND: i64 = 1000;
pub const MINUTE: i64 = 60 * SECOND;
pub const HOUR: i64 = 60 * MINUTE;
pub const DAY: i64 = 24 * 60 * MINUTE;
/// RFC 3339 has no later time.
pub const YEAR_10000: i64 = 253_402_300_800_000;

/// Continues the name of a field that is no RFC 3339 time.
pub const EXPECTED: &str = "must be a time with its zone, such as 2026-01-31T09:30:00Z";

pub fn now() -> i64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_millis() as i64)
}

pub fn at(millis: i64) -> DateTime<Utc> {
    DateTime::from_timestamp_millis(millis).unwrap_or_default()
}

pub fn unless_never(millis: i64) -> Option<DateTime<Utc>> {
    (millis != 0).then(|| at(millis))
}
