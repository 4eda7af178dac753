//! The dashboard's figures.

use chrono::NaiveDate;
use serde::Serialize;
use utoipa::ToSchema;

use super::intercept::Intercept;
use crate::model::Offender;

#[derive(Serialize, ToSchema)]
pub struct Figures {
    /// Days are those of `time_zone`.
    pub today: Counts,
    pub bindings: BindingCounts,
    /// Oldest first, ending today.
    pub trend: Vec<DayCounts>,
    pub recent_intercepts: Vec<Intercept>,
    /// The most refused, over the UTC days that the trend touches and that are within `log_retention_days`.
    pub top_keys: Vec<RefusedKey>,
    pub top_addresses: Vec<Offender>,
}

#[derive(Serialize, ToSchema)]
pub struct BindingCounts {
    pub active: u64,
    pub banned: u64,
}

#[derive(Serialize, ToSchema)]
pub struct RefusedKey {
    #[schema(required)]
    pub binding_id: Option<i64>,
    pub token_display: String,
    pub owner: String,
    pub note: String,
    pub count: i64,
}

#[derive(Clone, Copy, Default, Serialize, ToSchema)]
pub struct Counts {
    pub allowed: i64,
    pub intercepted: i64,
}

#[derive(Serialize, ToSchema)]
pub struct DayCounts {
    pub date: NaiveDate,
    #[serde(flatten)]
    pub counts: Counts,
}
