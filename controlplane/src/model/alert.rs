//! The kinds of alert, and what each says.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use super::ban::Suspension;
use super::binding::BindingRow;
use super::gateway::{GatewayFacts, KeyState};

/// The `type` and `data` of a generic webhook, and what chat messages are written from.
#[derive(Serialize, Deserialize)]
#[serde(tag = "type", content = "data")]
pub enum Alert {
    #[serde(rename = "key.intercepted")]
    Intercepted(Intercepted),
    #[serde(rename = "history.lost")]
    HistoryLost(HistoryLost),
    #[serde(rename = "key.clashed")]
    Clash(Clash),
    #[serde(rename = "key.asked")]
    Ask(Ask),
    #[serde(rename = "key.used_around")]
    UsedAround(UsedAround),
    #[serde(rename = "key.learned")]
    Learned(Learned),
    #[serde(rename = "key.suspended")]
    Suspended(Suspended),
    #[serde(rename = "device.copied")]
    DeviceCopied(DeviceCopied),
}

impl Alert {
    /// Its `type`.
    pub fn kind(&self) -> String {
        serde_json::json!(self)["type"].as_str().unwrap_or_default().into()
    }

    pub fn key(&self) -> Option<&AlertedKey> {
        match self {
            Self::Intercepted(Intercepted { key, .. })
            | Self::Clash(Clash { key, .. })
            | Self::Ask(Ask { key, .. })
            | Self::Learned(Learned { key, .. })
            | Self::Suspended(Suspended { key, .. })
            | Self::DeviceCopied(DeviceCopied { key, .. })
            | Self::UsedAround(UsedAround { key, .. }) => Some(key),
            Self::HistoryLost(_) => None,
        }
    }

    /// Nobody can use a key that is dead in the gateway. But a charge shows that somebody did.
    pub fn is_needless(&self) -> bool {
        let state = self.key().and_then(|key| Some(key.gateway.as_ref()?.state));
        state.is_some_and(|state| state != KeyState::Active) && !matches!(self, Self::UsedAround(_))
    }

    /// The addresses and networks from which something happened.
    pub fn addresses(&self) -> Vec<&str> {
        match self {
            Self::Intercepted(alert) => alert.addresses.iter().map(|offender| offender.address.as_str()).collect(),
            Self::Clash(clash) => vec![clash.returned.as_str(), clash.newcomer.as_str()],
            Self::Ask(ask) => vec![ask.address.as_str()],
            Self::Learned(learned) => vec![learned.address.as_str()],
            Self::Suspended(suspended) => suspended.evidence.networks.iter().map(String::as_str).collect(),
            Self::DeviceCopied(copied) => copied.addresses.iter().map(String::as_str).collect(),
            Self::HistoryLost(_) | Self::UsedAround(_) => Vec::new(),
        }
    }

    /// Release 0.1 had one kind, and stored only its data.
    pub fn from_stored(content: &str) -> Option<Self> {
        serde_json::from_str(content).or_else(|_| serde_json::from_str(content).map(Self::Intercepted)).ok()
    }
}

/// The key that an alert is about.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct AlertedKey {
    pub binding_id: Option<i64>,
    pub token_display: String,
    /// Only an intercept's alert leaves it out, if it is empty.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub owner: Option<String>,
    pub note: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gateway: Option<GatewayFacts>,
}

impl AlertedKey {
    pub fn of(binding: Option<&BindingRow>, token_display: &str) -> Self {
        binding.map_or_else(
            || Self { token_display: token_display.into(), owner: Some(String::new()), ..Self::default() },
            Self::from,
        )
    }
}

impl From<&BindingRow> for AlertedKey {
    fn from(row: &BindingRow) -> Self {
        Self {
            binding_id: (row.id != 0).then_some(row.id),
            token_display: row.token_display.clone(),
            owner: Some(row.shown_owner().into()),
            note: row.note.clone(),
            gateway: row.gateway(),
        }
    }
}

/// The gateway charged a key between two reads, and Sentinel had served nothing on it.
#[derive(Serialize, Deserialize)]
pub struct UsedAround {
    #[serde(flatten)]
    pub key: AlertedKey,
    pub charged_after: DateTime<Utc>,
    pub charged_before: DateTime<Utc>,
}

/// An address or a device has taken a slot.
#[derive(Serialize, Deserialize)]
pub struct Learned {
    #[serde(flatten)]
    pub key: AlertedKey,
    pub address: String,
    /// Each of these two only if it is what was learned.
    pub network: Option<String>,
    pub device: Option<String>,
    pub client: String,
    pub first_use: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Suspended {
    #[serde(flatten)]
    pub key: AlertedKey,
    #[serde(flatten)]
    pub evidence: Suspension,
}

/// A device was in two places at once, again and again.
#[derive(Serialize, Deserialize)]
pub struct DeviceCopied {
    #[serde(flatten)]
    pub key: AlertedKey,
    pub device: String,
    pub client: String,
    /// The two of the last time.
    pub addresses: [String; 2],
}

/// Whoever has a refusal's link asks for its address to be allowed.
#[derive(Serialize, Deserialize)]
pub struct Ask {
    #[serde(flatten)]
    pub key: AlertedKey,
    pub address: String,
    /// Only if it is a device that asks.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub device: Option<String>,
    /// A thief can write this as well as the owner.
    pub unverified_message: String,
}

#[derive(Serialize, Deserialize)]
pub struct HistoryLost {
    /// Who remembered a change that the database does not have.
    pub witness: String,
    pub remembered_revision: u64,
}

#[derive(Serialize, Deserialize)]
pub struct Intercepted {
    #[serde(flatten)]
    pub key: AlertedKey,
    /// Empty for a key that has no binding.
    pub bound_ip: String,
    pub count: i64,
    pub window_seconds: u32,
    /// The busiest of `address_count` addresses.
    pub addresses: Vec<Offender>,
    pub address_count: usize,
}

#[derive(Serialize, Deserialize, utoipa::ToSchema)]
pub struct Offender {
    pub address: String,
    pub count: i64,
}

pub struct QueuedAlert {
    pub id: i64,
    /// The same on every attempt, so that a receiver can drop repeats.
    pub message_id: String,
    pub at: i64,
    pub alert: Alert,
}

impl QueuedAlert {
    pub fn new_message_id() -> String {
        format!("msg_{:032x}", rand::random::<u128>())
    }
}

/// The data of the alert that two parties hold a key.
#[derive(Serialize, Deserialize)]
pub struct Clash {
    #[serde(flatten)]
    pub key: AlertedKey,
    /// The network that took its slot back.
    pub returned: String,
    /// The network that had the slot, and was still using it.
    pub newcomer: String,
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_released_row_of_the_outbox_is_read_as_an_intercept() {
        let data = json!({
            "binding_id": 1, "token_display": "sk-ab...yz", "note": "lab", "bound_ip": "192.0.2.1", "count": 3,
            "window_seconds": 60, "addresses": [{"address": "192.0.2.9", "count": 3}], "address_count": 1,
        });
        let tagged = json!({"type": "key.intercepted", "data": data});
        for stored in [&data, &tagged] {
            assert_eq!(json!(Alert::from_stored(&stored.to_string())), tagged);
        }
    }
}
