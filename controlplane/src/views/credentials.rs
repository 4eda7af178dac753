//! API tokens and passes, without their secrets.

use chrono::{DateTime, Utc};
use sentinel_shared::unix_time;
use serde::Serialize;
use utoipa::ToSchema;

use crate::model::Role;
use crate::model::tables::api_token;

#[derive(Serialize, ToSchema)]
pub struct ApiToken {
    pub id: i64,
    pub name: String,
    pub role: Role,
    pub created_at: DateTime<Utc>,
    pub created_by: String,
    /// The token that made it; once that is revoked, the one that made that.
    #[schema(required)]
    pub parent_id: Option<i64>,
    /// Whose login made it, or made the first token in its line.
    pub owner: String,
    #[serde(skip)]
    pub owner_subject: Option<String>,
    /// Whether single sign-on no longer makes its owner an admin. `null`: not known.
    #[schema(required)]
    pub orphaned: Option<bool>,
    #[schema(required)]
    pub expires_at: Option<DateTime<Utc>>,
    /// Up to a minute behind, as is the address.
    #[schema(required)]
    pub last_used_at: Option<DateTime<Utc>>,
    #[schema(required)]
    pub last_used_from: Option<String>,
}

impl ApiToken {
    pub fn has_expired(&self) -> bool {
        self.expires_at.is_some_and(|end| end <= Utc::now())
    }
}

impl From<api_token::Model> for ApiToken {
    fn from(row: api_token::Model) -> Self {
        Self {
            id: row.id,
            name: row.name,
            role: if row.role == Role::Admin.into_str() { Role::Admin } else { Role::Viewer },
            created_at: unix_time::at(row.created_at),
            created_by: row.created_by,
            parent_id: row.parent_id,
            owner: row.owner,
            owner_subject: row.owner_subject,
            orphaned: None,
            expires_at: unix_time::unless_never(row.expires_at),
            last_used_at: unix_time::unless_never(row.last_used_at),
            last_used_from: row.last_used_from,
        }
    }
}

/// All are `null` if there is no pass.
#[derive(Default, Serialize, ToSchema)]
pub struct PassState {
    #[schema(required)]
    pub created_at: Option<DateTime<Utc>>,
    #[schema(required)]
    pub created_by: Option<String>,
    #[schema(required)]
    pub last_used_at: Option<DateTime<Utc>>,
}
