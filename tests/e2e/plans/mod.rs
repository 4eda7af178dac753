//! Plans, slots for each owner, `roaming=at_once`, and bans that end.

mod at_once;
mod bans;
mod overrides;
mod per_owner;

use sentinel_tests::site::Site;
use serde_json::{Value, json};

async fn make_plan(site: &Site, name: &str, groups: &[&str], settings: Value) {
    site.admin.call("POST /plans", json!({ "name": name, "groups": groups, "settings": settings })).await.expect(201);
}

async fn places(site: &Site, key: &str) -> Value {
    site.admin.binding(key).await["allowed_ips"].clone()
}
