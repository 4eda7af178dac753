//! What the gateway says of a key. These are facts, and never a rule.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::binding::BindingRow;

pub type GatewayKey = super::tables::gateway_key::Model;

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, strum::IntoStaticStr, strum::EnumString,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "snake_case", const_into_str)]
pub enum KeyState {
    Active,
    Disabled,
    Expired,
    Exhausted,
    Deleted,
}

/// The holder can write `user`, `email` and `key_name`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct GatewayFacts {
    pub user: String,
    pub email: String,
    /// The user's group in New API and one-api, and the team in LiteLLM.
    pub group: String,
    pub key_name: String,
    pub state: KeyState,
}

/// Who an owner is. A gateway's user can change their name, and so that never decides.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum OwnerId {
    /// By an admin.
    Named(String),
    /// The gateway's id.
    User(String),
}

impl BindingRow {
    pub fn owner_id(&self) -> Option<OwnerId> {
        let given = |text: &String| Some(text.clone()).filter(|text| !text.is_empty());
        given(&self.owner).map(OwnerId::Named).or_else(|| given(&self.gateway_user_id).map(OwnerId::User))
    }

    /// The admin's text, or else the gateway's user.
    pub fn shown_owner(&self) -> &str {
        if self.owner.is_empty() { &self.gateway_user } else { &self.owner }
    }

    pub fn gateway(&self) -> Option<GatewayFacts> {
        Some(GatewayFacts {
            state: self.gateway_state.as_deref()?.parse().ok()?,
            user: self.gateway_user.clone(),
            email: self.gateway_email.clone(),
            group: self.gateway_group.clone(),
            key_name: self.gateway_key_name.clone(),
        })
    }

    /// The gateway will not serve it.
    pub fn is_dead(&self) -> bool {
        self.gateway_state.as_deref().is_some_and(|state| state != KeyState::Active.into_str())
    }

    pub fn reference(&self) -> &str {
        self.gateway_reference.as_deref().unwrap_or(&self.key_id)
    }

    pub fn with_facts(self, key: Option<&GatewayKey>) -> Self {
        let facts = key.cloned().unwrap_or_default();
        Self {
            gateway_state: key.map(|_| facts.state),
            gateway_user_id: facts.user_id,
            gateway_user: facts.user_name,
            gateway_email: facts.email,
            gateway_group: facts.user_group,
            gateway_key_name: facts.key_name,
            ..self
        }
    }
}
