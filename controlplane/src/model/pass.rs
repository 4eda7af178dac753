//! What a pass moves, and what a router's pass has done.

use std::fmt;

use serde::{Deserialize, Serialize};

/// What a pass moves.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Subject {
    /// By its binding's id.
    Key(i64),
    /// By its name, without the `@`.
    Network(String),
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Key(id) => write!(f, "{id}"),
            Self::Network(name) => write!(f, "@{name}"),
        }
    }
}

impl Subject {
    pub fn from_stored(text: &str) -> Self {
        text.parse().map_or_else(|_| Self::Network(text.trim_start_matches('@').into()), Self::Key)
    }
}

/// What a network's pass has done. A pass that replaces it carries on from there.
#[derive(Default, Serialize, Deserialize)]
pub struct RouterState {
    /// The addresses that are the router's, one of each family at most.
    pub kept: Vec<String>,
    /// An admin's addresses that the router moved into. They do not become its own.
    #[serde(default)]
    pub visited: Vec<String>,
    pub moved_at: Vec<i64>,
}
