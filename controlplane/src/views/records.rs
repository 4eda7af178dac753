//! Rows of the lists that only grow: moves, the archive and the audit log.

use chrono::{DateTime, Utc};
use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

use crate::model::MoveKind;

#[derive(Serialize, ToSchema)]
pub struct Move {
    pub id: i64,
    pub at: DateTime<Utc>,
    pub kind: MoveKind,
    /// `null` if no entry gave way.
    #[schema(required)]
    pub from: Option<String>,
    pub to: String,
}

#[derive(Serialize, ToSchema)]
pub struct ArchivedBinding {
    pub id: i64,
    pub token_display: String,
    pub owner: String,
    pub bound_ip: String,
    pub note: String,
    #[schema(required)]
    pub first_used_at: Option<DateTime<Utc>>,
    #[schema(required)]
    pub last_used_at: Option<DateTime<Utc>>,
    pub request_count: i64,
    pub archived_at: DateTime<Utc>,
}

#[derive(Serialize, ToSchema)]
pub struct AuditEntry {
    pub id: i64,
    pub at: DateTime<Utc>,
    pub actor: String,
    /// Empty for the control plane's own jobs.
    pub address: String,
    pub action: String,
    pub target: String,
    #[schema(required)]
    pub before: Option<Value>,
    #[schema(required)]
    pub after: Option<Value>,
}
