//! A row of the intercept log.

use chrono::{DateTime, Utc};
use sentinel_shared::unix_time;
use serde::Serialize;
use utoipa::ToSchema;

use crate::model::tables::intercept::Model;

/// Refusals of one key from one address within about a second, or a minute in a flood, and one sample request.
#[derive(Serialize, ToSchema)]
pub struct Intercept {
    pub id: i64,
    /// Only while the key has no binding. It can be banned by this.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub key_id: Option<String>,
    /// The key's present binding. If it has none, the one that it had then, or `null`.
    #[schema(required)]
    pub binding_id: Option<i64>,
    pub token_display: String,
    /// The binding's present owner. Left out if it has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub owner: Option<String>,
    pub bound_ip: String,
    pub attempt_ip: String,
    /// The 403's code.
    pub reason: String,
    pub count: i64,
    /// Only in a flood, and then true: `count` includes other addresses than `attempt_ip`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub mixed: Option<bool>,
    /// False in monitor mode.
    pub blocked: bool,
    pub alerted: bool,
    pub intercepted_at: DateTime<Utc>,
    pub method: String,
    /// Without its query.
    pub path: String,
    pub user_agent: String,
    pub request_id: String,
    /// These two only if it was the device that was refused, and the first only if that has an id.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub device: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub client: Option<String>,
}

impl From<Model> for Intercept {
    fn from(row: Model) -> Self {
        Self {
            id: row.id,
            key_id: Some(row.key_id),
            binding_id: row.binding_id,
            token_display: row.token_display,
            owner: None,
            bound_ip: row.bound_ip,
            attempt_ip: row.attempt_ip,
            reason: row.reason,
            count: row.count,
            mixed: row.mixed.then_some(true),
            blocked: row.blocked,
            alerted: row.alerted,
            intercepted_at: unix_time::at(row.at),
            method: row.method,
            path: row.path,
            user_agent: row.user_agent,
            request_id: row.request_id,
            device: Some(row.device).filter(|device| !device.is_empty()),
            client: Some(row.client).filter(|client| !client.is_empty()),
        }
    }
}
