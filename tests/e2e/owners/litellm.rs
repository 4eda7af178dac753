//! LiteLLM's list of keys, from a stand-in with the form of its answers.

use std::sync::Arc;

use parking_lot::Mutex;
use sentinel_tests::client::OWNER;
use sentinel_tests::gateway::Flavor;
use sentinel_tests::receiver::Receiver;
use sentinel_tests::site::{Shape, Site};
use sentinel_tests::wait;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::sync;

in_both_shapes!(keys_are_matched_by_their_hashes);

fn row(key: &str, user: &str) -> Value {
    let hash: String = Sha256::digest(key).iter().map(|byte| format!("{byte:02x}")).collect();
    json!({
        "token": hash, "key_name": "sk-...abcd", "key_alias": "laptop", "user_id": format!("id-{user}"), "team_id": "research",
        "blocked": null, "expires": null, "spend": 0.0, "user": { "user_alias": user, "user_email": "a@example.com" },
    })
}

async fn keys_are_matched_by_their_hashes(shape: Shape) {
    let rows = Arc::new(Mutex::new((0..250).map(|number| row(&number.to_string(), "other")).collect::<Vec<_>>()));
    let listed = Arc::clone(&rows);
    let api = Receiver::start(move |head| {
        let page: usize = head.split("&page=").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
        let rows = listed.lock();
        let keys: Vec<_> = rows.iter().rev().skip((page - 1) * 100).take(100).collect();
        (if head.contains("Bearer sk-viewer") { 200 } else { 401 }, json!({ "keys": keys, "total_count": rows.len() }))
    })
    .await;
    let settings = [("GATEWAY_ADMIN_URL", api.url.as_str()), ("GATEWAY_ADMIN_KEY", "sk-viewer")];
    let mut site = Site::plan(shape, Flavor::LiteLlm, &settings).await;
    site.launch().await;
    let [older, new, unused] = [(); 3].map(|()| site.gateway.issue_key());

    site.admin.ok("POST /bindings", json!({ "key": older, "allowed_ips": ["127.0.0.2"] })).await;
    rows.lock().extend([row(&older, "li"), row(&unused, "li")]);
    assert_eq!(sync(&site).await["keys"], 252);
    assert!(site.admin.binding(&older).await["gateway"].is_null());
    site.expect(&older, OWNER, "200").await;
    wait::until("its next use matches it", async || site.admin.binding(&older).await["owner"] == "li").await;

    rows.lock().push(row(&new, "wang"));
    site.expect(&new, OWNER, "200").await;
    let facts = json!({ "user": "wang", "email": "a@example.com", "group": "research", "key_name": "laptop", "state": "active" });
    assert_eq!(site.admin.binding(&new).await["gateway"], facts);
    for (field, value, state) in [
        ("max_budget", json!(0.0), "exhausted"),
        ("expires", json!("2020-01-01T00:00:00.123000"), "expired"),
        ("blocked", json!(true), "disabled"),
    ] {
        rows.lock().last_mut().unwrap()[field] = value;
        sync(&site).await;
        assert_eq!(site.admin.binding(&new).await["gateway"]["state"], state);
    }
    rows.lock().pop();
    sync(&site).await;
    assert_eq!(site.admin.binding(&new).await["gateway"]["state"], "deleted");

    assert_eq!(site.admin.ok("POST /bindings/ban", json!({ "owner": "li" })).await["affected"], 2);
    site.expect(&unused, OWNER, "key_banned").await;
    assert_eq!(site.admin.binding(&unused).await["owner"], "li");

    let unmatched = site.gateway.issue_key();
    site.admin.ok("POST /bindings", json!({ "key": unmatched, "allowed_ips": ["127.0.0.2"] })).await;
    rows.lock().push(row(&unmatched, "zhao"));
    sync(&site).await;
    site.admin.ok("POST /bindings/ban", json!({ "owner": "zhao" })).await;
    site.outcome(0, &unmatched, OWNER).await;
    wait::until("the ban finds its key", async || site.outcome(0, &unmatched, OWNER).await == "key_banned").await;
    assert_eq!(site.admin.get("/bindings?owner=zhao").await["total"], 1);

    site.set("GATEWAY_ADMIN_KEY", "sk-wrong");
    site.control().process.kill();
    site.launch().await;
    let reply = site.admin.call("POST /sync/run", Value::Null).await.expect(502);
    assert!(reply.text().contains("proxy_admin_viewer"), "{reply:?}");
}
