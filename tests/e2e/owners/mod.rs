//! Owners from the gateway, and the audit of use.

mod engines;
mod facts;
mod litellm;
mod use_audit;

use sentinel_tests::gateway_db::{Engine, GatewayDb};
use sentinel_tests::site::{Shape, Site};
use serde_json::Value;

/// The gateway has the users 1, `li` of the group `staff`, and 2, `lin` of `vip`. It is read only on demand.
pub async fn with_gateway(shape: Shape, settings: &[(&str, &str)]) -> (Site, GatewayDb) {
    let database = GatewayDb::start(Engine::Sqlite).await;
    database.add_user(1, "li", "staff").await;
    database.add_user(2, "lin", "vip").await;
    let url = database.url();
    let own = [("GATEWAY_DB_URL", url.as_str()), ("GATEWAY_SYNC_SECONDS", "3600")];
    let site = Site::start(shape, &[&own, settings].concat()).await;
    sync(&site).await;
    (site, database)
}

/// A new key of a user.
pub async fn issue(site: &Site, database: &GatewayDb, id: u32, user: u32) -> String {
    let key = site.gateway.issue_key();
    database.add_key(id, user, &key, &format!("key {id}")).await;
    key
}

pub async fn sync(site: &Site) -> Value {
    site.admin.ok("POST /sync/run", Value::Null).await
}
