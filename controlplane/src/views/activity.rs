//! The activity, as the API shows it.

use chrono::{DateTime, Utc};
use serde::Serialize;
use utoipa::ToSchema;

use crate::model::{ActivityCounts, ActivitySource};

#[derive(Serialize, ToSchema)]
pub struct UsedKey {
    /// The key's present binding. If it has none, the one that it had then, or `null`.
    #[schema(required)]
    pub binding_id: Option<i64>,
    pub key_id: String,
    /// Empty for a key that has never had a binding.
    pub token_display: String,
    pub owner: String,
}

#[derive(Serialize, ToSchema)]
pub struct UsedBy {
    /// As the key would learn it. `others`, like the client, for what did not fit into a key's rows for an hour.
    pub network: String,
    pub client: String,
    /// A label, from which the device's id cannot be found.
    #[schema(required)]
    pub device: Option<String>,
}

impl From<&ActivitySource> for UsedBy {
    fn from(source: &ActivitySource) -> Self {
        let device = Some(source.device.clone()).filter(|device| !device.is_empty());
        Self { network: source.network.clone(), client: source.client.clone(), device }
    }
}

#[derive(Default, Serialize, ToSchema)]
pub struct ActivityTotals {
    /// Passed to the gateway, also by monitor mode.
    pub served: i64,
    pub refused: i64,
    /// Answered with 429 for a limit.
    pub limited: i64,
}

impl ActivityTotals {
    pub fn of<'a>(rows: impl IntoIterator<Item = &'a ActivityCounts>) -> Self {
        rows.into_iter().fold(Self::default(), |sum, row| Self {
            served: sum.served + row.served,
            refused: sum.refused + row.refused,
            limited: sum.limited + row.limited,
        })
    }
}

#[derive(Serialize, ToSchema)]
pub struct ActivityRow {
    /// When the hour begins.
    pub hour: DateTime<Utc>,
    #[serde(flatten)]
    pub key: UsedKey,
    #[serde(flatten)]
    pub by: UsedBy,
    #[serde(flatten)]
    pub totals: ActivityTotals,
}

/// One network, client and device of a key, hour by hour.
#[derive(Serialize, ToSchema)]
pub struct Lane {
    #[serde(flatten)]
    pub by: UsedBy,
    /// What an admin calls the device.
    pub label: String,
    pub first_at: DateTime<Utc>,
    /// When its last hour begins.
    pub last_at: DateTime<Utc>,
    #[serde(flatten)]
    pub totals: ActivityTotals,
    pub hours: Vec<LaneHour>,
}

#[derive(Serialize, ToSchema)]
pub struct LaneHour {
    pub hour: DateTime<Utc>,
    #[serde(flatten)]
    pub totals: ActivityTotals,
}

#[derive(Serialize, ToSchema)]
pub struct Timeline {
    /// At most 50, the latest first.
    pub lanes: Vec<Lane>,
    pub omitted: usize,
    /// Those in which two devices of one kind were served.
    pub shared_hours: Vec<DateTime<Utc>>,
}

/// A network or a device from which a key had not been used, though it had from others.
#[derive(Serialize, ToSchema)]
pub struct NewSource {
    pub first_at: DateTime<Utc>,
    #[serde(flatten)]
    pub key: UsedKey,
    #[serde(flatten)]
    pub by: UsedBy,
    pub new_network: bool,
    pub new_device: bool,
    #[serde(flatten)]
    pub totals: ActivityTotals,
}

/// A key on which two devices of one kind were served in the same hour. It is a hint, and no proof.
#[derive(Serialize, ToSchema)]
pub struct SharedKey {
    #[serde(flatten)]
    pub key: UsedKey,
    /// When the latest such hour begins.
    pub last_at: DateTime<Utc>,
    pub shared_hours: Vec<DateTime<Utc>>,
    /// Up to eight of those devices.
    pub lanes: Vec<Lane>,
}
