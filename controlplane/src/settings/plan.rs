//! A plan: overrides of the runtime settings, for the keys of some groups and those that an admin gives it to.

use serde_json::{Map, Value};

#[derive(Clone, Default, PartialEq)]
pub struct Plan {
    pub id: i64,
    pub name: String,
    /// The gateway's, in order.
    pub groups: Vec<String>,
    pub overrides: Map<String, Value>,
}
