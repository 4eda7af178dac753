//! The query parameters by which lists are filtered and sorted.

use chrono::{DateTime, Utc};
use ipnetwork::IpNetwork;
use sentinel_shared::{network, unix_time};
use serde::{Deserialize, Deserializer, de};
use utoipa::{IntoParams, ToSchema};

use super::binding::Status;
use crate::model::Action;

#[derive(Clone, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ActivityFilter {
    /// That of this binding's key, also from before it was last bound.
    pub binding_id: Option<i64>,
    pub key_id: Option<String>,
    /// The owner's whole name.
    pub owner: Option<String>,
    /// An address, or a network that holds it.
    #[serde(default, deserialize_with = "typed")]
    #[param(value_type = Option<String>)]
    pub ip: Option<IpNetwork>,
    /// Every hour that the range touches is included.
    #[serde(default, deserialize_with = "moment")]
    pub from: Option<DateTime<Utc>>,
    #[serde(default, deserialize_with = "moment")]
    pub to: Option<DateTime<Utc>>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct AuditFilter {
    /// Text in the actor, the address, the target, or the state before or after.
    pub q: Option<String>,
    /// The actor's whole name.
    pub actor: Option<String>,
    /// Such as `banned` or `login_failed`.
    #[param(value_type = Option<String>)]
    pub action: Option<Action>,
    /// Both ends of the range are included.
    #[serde(default, deserialize_with = "moment")]
    pub from: Option<DateTime<Utc>>,
    #[serde(default, deserialize_with = "moment")]
    pub to: Option<DateTime<Utc>>,
}

#[derive(Clone, Default, PartialEq, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct BindingFilter {
    /// Text in the key's display form, the owner, the note, or the gateway's user, e-mail or key name, in any letter case.
    pub q: Option<String>,
    /// The owner's whole name, in its letter case.
    pub owner: Option<String>,
    /// The name of the plan that is in force.
    pub plan: Option<String>,
    /// Only rules that cover this address, or any part of this network; named networks and mode `all` included.
    #[serde(default, deserialize_with = "typed")]
    #[param(value_type = Option<String>)]
    pub ip: Option<IpNetwork>,
    pub status: Option<Status>,
}

/// A leading `-` is descending.
#[derive(Clone, Copy, Default, Deserialize, ToSchema)]
#[schema(as = BindingSort)]
pub enum Sort {
    #[serde(rename = "created_at")]
    Oldest,
    #[default]
    #[serde(rename = "-created_at")]
    Newest,
    #[serde(rename = "first_used_at")]
    FirstUsed,
    #[serde(rename = "-first_used_at")]
    FirstUsedDescending,
    #[serde(rename = "last_used_at")]
    LastUsed,
    #[serde(rename = "-last_used_at")]
    LastUsedDescending,
    #[serde(rename = "request_count")]
    Requests,
    #[serde(rename = "-request_count")]
    RequestsDescending,
}

#[derive(Clone, Default, PartialEq, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct InterceptFilter {
    /// Text in the key's display form or its owner, or a request id.
    pub q: Option<String>,
    /// The address that the key was used from, or a network that holds it.
    #[serde(default, deserialize_with = "typed")]
    #[param(value_type = Option<String>)]
    pub ip: Option<IpNetwork>,
    /// Those of this binding's key, also from before it was last bound.
    pub binding_id: Option<i64>,
    pub key_id: Option<String>,
    /// `ip_not_allowed`, `key_banned`, `first_use_not_allowed`, `device_not_allowed` or `device_required`.
    pub reason: Option<String>,
    /// Both ends of the range are included.
    #[serde(default, deserialize_with = "moment")]
    pub from: Option<DateTime<Utc>>,
    #[serde(default, deserialize_with = "moment")]
    pub to: Option<DateTime<Utc>>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ReviewFilter {
    /// Text in the key's display form, the owner, the note or a refused address.
    pub q: Option<String>,
    /// Also what was dismissed: everybody whom `enforce` refuses.
    #[param(default = false)]
    pub with_dismissed: Option<bool>,
}

fn moment<'de, D: Deserializer<'de>>(text: D) -> Result<Option<DateTime<Utc>>, D::Error> {
    DateTime::deserialize(text)
        .map(Some)
        .map_err(|_| de::Error::custom(format!("{} (in a query, + is %2B)", unix_time::EXPECTED)))
}

/// Reads a filter's address or network.
fn typed<'de, D: Deserializer<'de>>(text: D) -> Result<Option<IpNetwork>, D::Error> {
    network::parse(&String::deserialize(text)?).map(Some).map_err(de::Error::custom)
}
