//! A person or a team, with their keys.

use chrono::{DateTime, Utc};
use serde::Serialize;
use utoipa::ToSchema;

#[derive(Default, Serialize, ToSchema)]
pub struct Owner {
    pub owner: String,
    /// These two are those of the gateway's user of this name, or empty.
    pub email: String,
    pub group: String,
    /// Their bindings.
    pub keys: u64,
    pub banned_keys: u64,
    /// Keys that are not deleted in the gateway, and have no binding.
    pub unused_keys: u64,
    /// Up to ten of the entries of their rules, those of the most keys first.
    pub places: Vec<String>,
    pub place_count: u64,
    #[schema(required)]
    pub last_used_at: Option<DateTime<Utc>>,
}
