//! Roles, and what a caller logs in with.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, strum::IntoStaticStr)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "snake_case", const_into_str)]
pub enum Role {
    Admin,
    /// Reads everything and changes nothing.
    Viewer,
}

#[derive(Clone)]
pub struct Login {
    pub id: String,
    /// Ending all logins begins a new epoch. It is no time, so no clock can bring a login back.
    pub epoch: i64,
    pub expires_at: i64,
    /// At the single sign-on provider.
    pub subject: Option<String>,
}

/// What a caller has shown.
#[derive(Clone)]
pub enum Credential {
    Login(Login),
    /// Its id.
    Token(i64),
}

pub struct Account {
    pub subject: String,
    pub emails: Vec<String>,
    pub groups: Vec<String>,
}

pub const PASSWORD_USER: &str = "admin";

/// Stands before a token's name wherever a person's name could be.
pub const TOKEN_ACTOR_PREFIX: &str = "token ";
