//! The review, as the API shows it.

use chrono::{DateTime, Utc};
use serde::Serialize;
use utoipa::ToSchema;

use crate::geo::Place;
use crate::model::GatewayFacts;

/// A key that was refused, or would have been, from addresses that today's rules do not let in.
#[derive(Serialize, ToSchema)]
pub struct ReviewRow {
    /// Names the row in a decision.
    pub key_id: String,
    /// `null` if the key has no binding: its first use was outside `first_use_networks`.
    #[schema(required)]
    pub binding_id: Option<i64>,
    pub token_display: String,
    pub owner: String,
    pub note: String,
    #[schema(required)]
    pub gateway: Option<GatewayFacts>,
    /// The rule, as in a binding. Empty without one.
    pub bound_ip: String,
    /// All of its addresses were dismissed.
    pub dismissed: bool,
    /// Refusals from `addresses` and `devices`, and `unlisted_count`.
    pub count: i64,
    /// Refusals from addresses that found no room in the list.
    pub unlisted_count: i64,
    pub last_at: DateTime<Utc>,
    /// When a refusal last came within a minute of a use from another network.
    #[schema(required)]
    pub simultaneous_at: Option<DateTime<Utc>>,
    /// At most 20. Those that asked come first, and then the busiest.
    pub addresses: Vec<ReviewAddress>,
    /// Those that were refused at an allowed address. They count towards the 20.
    pub devices: Vec<ReviewDevice>,
}

#[derive(Serialize, ToSchema)]
pub struct ReviewDevice {
    /// `null` stands for requests with no id.
    #[schema(required)]
    pub device: Option<String>,
    pub client: String,
    /// Where it was last refused.
    pub address: String,
    pub count: i64,
    pub blocked_count: i64,
    pub first_at: DateTime<Utc>,
    pub last_at: DateTime<Utc>,
    pub dismissed: bool,
    #[schema(required)]
    pub ask: Option<ReviewAsk>,
}

#[derive(Serialize, ToSchema)]
pub struct ReviewAddress {
    pub address: String,
    /// What a decision lets in: the address, widened as `bind_prefix_v4` and `bind_prefix_v6` say.
    pub network: String,
    pub count: i64,
    /// The part of `count` that was really refused, and not only logged in monitor mode.
    pub blocked_count: i64,
    pub first_at: DateTime<Utc>,
    pub last_at: DateTime<Utc>,
    #[serde(flatten)]
    pub place: Place,
    /// Other keys that were refused from this network.
    pub other_keys: i64,
    /// Rules that have just this network as an entry.
    pub bound_keys: i64,
    pub dismissed: bool,
    #[schema(required)]
    pub ask: Option<ReviewAsk>,
}

/// Unverified: whoever has the key can write this, a thief too.
#[derive(Serialize, ToSchema)]
pub struct ReviewAsk {
    pub unverified_message: String,
    pub at: DateTime<Utc>,
}

#[derive(Serialize, ToSchema)]
pub struct ReviewSummary {
    /// Keys that wait for a decision.
    pub waiting: u64,
    /// Those, and the dismissed ones: all keys that `enforce` refuses from an address where they were seen.
    pub refused: u64,
    /// Networks from which three or more waiting keys come. The ten with the most.
    pub shared: Vec<SharedNetwork>,
}

#[derive(Serialize, ToSchema)]
pub struct SharedNetwork {
    pub network: String,
    pub keys: i64,
    #[serde(flatten)]
    pub place: Place,
}
