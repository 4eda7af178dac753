//! The kinds of alert, and what each says.

use serde::{Deserialize, Serialize};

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
}

impl Alert {
    pub fn binding_id(&self) -> Option<i64> {
        match self {
            Self::Intercepted(intercepted) => intercepted.binding_id,
            Self::Clash(clash) => Some(clash.binding_id),
            Self::Ask(ask) => ask.binding_id,
            Self::HistoryLost(_) => None,
        }
    }

    /// The addresses and networks from which something happened.
    pub fn addresses(&self) -> Vec<&str> {
        match self {
            Self::Intercepted(alert) => alert.addresses.iter().map(|offender| offender.address.as_str()).collect(),
            Self::Clash(clash) => vec![clash.returned.as_str(), clash.newcomer.as_str()],
            Self::Ask(ask) => vec![ask.address.as_str()],
            Self::HistoryLost(_) => Vec::new(),
        }
    }

    /// Release 0.1 had one kind, and stored only its data.
    pub fn from_stored(content: &str) -> Option<Self> {
        serde_json::from_str(content).or_else(|_| serde_json::from_str(content).map(Self::Intercepted)).ok()
    }
}

/// Whoever has a refusal's link asks for its address to be allowed.
#[derive(Serialize, Deserialize)]
pub struct Ask {
    pub binding_id: Option<i64>,
    pub token_display: String,
    pub owner: String,
    pub note: String,
    pub address: String,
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
    pub binding_id: Option<i64>,
    pub token_display: String,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub owner: String,
    pub note: String,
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
    pub binding_id: i64,
    pub token_display: String,
    pub owner: String,
    pub note: String,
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
