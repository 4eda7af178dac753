//! A key's intercepts, moves and pass outlive the row that bound it, and no text holds the key itself.

use sentinel_tests::client::{Call, OWNER, THIEF};
use sentinel_tests::gateway::Flavor;
use sentinel_tests::site::{Shape, Site};
use serde_json::{Value, json};

in_both_shapes!(
    an_old_intercept_reaches_the_present_binding,
    a_restored_key_has_its_pass_moves_and_intercepts,
    archived_rules_follow_their_networks,
    a_new_pass_or_an_import_keeps_a_key_from_the_archive,
    a_reset_keeps_the_rest_and_an_unused_key_can_be_banned,
);

async fn make_idle(site: &Site) {
    site.sql("UPDATE sentinel_bindings SET last_used_at = 1, last_noticed_at = 1, created_at = 1").await;
}

async fn archive(site: &Site) -> Value {
    site.admin.ok("POST /archive/run", Value::Null).await["archived"].clone()
}

async fn restore_all(site: &Site) {
    for row in site.admin.items("/archive").await {
        site.admin.ok(&format!("POST /archive/{}/restore", row["id"]), Value::Null).await;
    }
}

async fn an_old_intercept_reaches_the_present_binding(shape: Shape) {
    let site = Site::start(shape, &[]).await;
    let key = site.bound_key().await;
    assert_eq!(site.outcome(0, &key, THIEF).await, "ip_not_allowed");
    site.admin.expect_count("intercepted", 1).await;
    site.admin.act("unbind", &key).await;
    let key_id = site.admin.items("/logs").await[0]["key_id"].clone();

    site.expect(&key, OWNER, "200").await;
    let (id, intercept) = (site.admin.binding(&key).await["id"].clone(), site.admin.items("/logs").await.remove(0));
    assert_eq!([&intercept["binding_id"], &intercept["key_id"]], [&id, &Value::Null]);
    assert_eq!(site.admin.get(&format!("/logs?binding_id={id}")).await["total"], 1);
    assert_eq!(site.admin.ok("POST /bindings/ban", json!({ "key_id": key_id })).await["affected"], 1);
    site.expect(&key, OWNER, "key_banned").await;
}

async fn a_restored_key_has_its_pass_moves_and_intercepts(shape: Shape) {
    let mut site = Site::start(shape, &[("SELF_SERVICE", "on")]).await;
    let key = site.bound_key().await;
    site.admin.ok("POST /bindings/1/moves", json!({"address": "127.0.0.4"})).await;
    let pass = site.admin.ok("POST /bindings/1/pass", Value::Null).await["pass"].clone();
    let allow = Call::new("POST", "/_sentinel/api/allow").bearer(pass.as_str().unwrap()).from(5);
    assert_eq!(site.outcome(0, &key, THIEF).await, "ip_not_allowed");
    site.admin.expect_count("intercepted", 1).await;
    site.admin.expect_count("allowed", 1).await;
    // A replica keeps a key that it has seen lately from the archive.
    site.replicas.iter_mut().for_each(|node| node.process.kill());
    site.launch().await;
    make_idle(&site).await;
    assert_eq!(archive(&site).await, 1);
    assert_eq!(allow.clone().send(site.port(0)).await.json()["code"], "bad_pass");

    restore_all(&site).await;
    assert_eq!(site.admin.binding(&key).await["id"], 1);
    for list in ["/bindings/1/moves", "/logs?binding_id=1"] {
        assert_eq!(site.admin.get(list).await["total"], 1, "{list}");
    }
    allow.send(site.port(0)).await.expect(200);
    site.expect(&key, 5, "200").await;
}

async fn archived_rules_follow_their_networks(shape: Shape) {
    let site = Site::start(shape, &[]).await;
    let name = async |name: &str, address: &str| {
        site.admin.ok("POST /networks", json!({"name": name, "addresses": [address]})).await;
    };
    name("office", "127.0.0.2").await;
    name("lab", "127.0.0.4").await;
    let keys = [(); 3].map(|()| site.gateway.issue_key());
    for (key, value) in keys.iter().zip(["@office", "@lab", "127.0.0.3"]) {
        site.admin.ok("POST /bindings", json!({"key": key, "allowed_ips": [value]})).await;
    }
    make_idle(&site).await;
    assert_eq!(archive(&site).await, 3);

    site.admin.ok("PUT /networks/office", json!({"name": "hq"})).await;
    site.admin.ok("DELETE /networks/lab", Value::Null).await;
    site.admin.ok("POST /bindings/replace", json!({"from": "127.0.0.3", "to": "127.0.0.5"})).await;
    name("office", "127.0.0.3").await;
    name("lab", "127.0.0.3").await;
    site.admin.ok("POST /bindings/ban", json!({ "key": keys[0] })).await;
    site.admin.act("unban", &keys[0]).await;
    restore_all(&site).await;
    for (key, rule) in keys.iter().zip(["@hq", "NONE", "127.0.0.5"]) {
        assert_eq!(site.admin.binding(key).await["bound_ip"], rule);
        site.expect(key, THIEF, "ip_not_allowed").await;
    }
}

async fn a_new_pass_or_an_import_keeps_a_key_from_the_archive(shape: Shape) {
    let site = Site::start(shape, &[]).await;
    let key = site.gateway.issue_key();
    site.admin.ok("POST /bindings", json!({"key": key, "allowed_ips": ["127.0.0.2"]})).await;
    make_idle(&site).await;
    let old_export = site.admin.call("GET /bindings/export", Value::Null).await.body;
    site.admin.ok("POST /bindings/1/pass", Value::Null).await;
    assert_eq!(archive(&site).await, 0);

    site.admin.act("unbind", &key).await;
    assert_eq!(site.admin.import("", old_export).await.expect(200).json()["created"], 1);
    assert_eq!(archive(&site).await, 0);
}

async fn a_reset_keeps_the_rest_and_an_unused_key_can_be_banned(shape: Shape) {
    let site = Site::start(shape, &[]).await;
    let key = site.bound_key().await;
    site.admin.patch(&key, json!({"owner": "Sales", "note": "laptop", "rate_limit": 50})).await;
    assert_eq!(site.admin.act("reset", &key).await["affected"], 1);
    let reset = site.admin.binding(&key).await;
    let kept = ["owner", "note", "rate_limit", "free_slots"].map(|field| reset[field].clone());
    assert_eq!(json!(kept), json!(["Sales", "laptop", 50, 1]));
    assert_eq!(site.admin.items("/audit").await[0]["action"], "addresses_reset");
    site.expect(&key, 4, "200").await;
    site.expect(&key, OWNER, "ip_not_allowed").await;

    let leaked = site.gateway.issue_key();
    for affected in [1, 0] {
        assert_eq!(site.admin.ok("POST /bindings/ban", json!({ "key": leaked })).await["affected"], affected);
    }
    site.expect(&leaked, THIEF, "key_banned").await;
    site.admin.call("POST /bindings/ban", json!({"key_id": "0".repeat(64)})).await.expect(404);
}

#[tokio::test]
async fn a_key_of_any_shape_is_taken_out_of_free_text() {
    let mut site =
        Site::plan(Shape::Standalone, Flavor::Generic, &[("SELF_SERVICE", "on"), ("ACCESS_LOG", "true")]).await;
    site.launch().await;
    let [key, other] = ["3f2b8c1e-77aa-4d0e-9c55-0a1b2c3d4e5f", "9d8c7b6a-11bb-4c2d-8e99-5f4e3d2c1b0a"];
    for key in [key, other] {
        site.gateway.accept(key);
        site.expect(key, OWNER, "200").await;
    }
    let refused = Call::new("POST", &format!("/v1/files/key_{other}")).bearer(key).from(THIEF).send(site.port(0)).await;
    let url = refused.json()["error"]["help_url"].as_str().unwrap().replace("/_sentinel/", "/_sentinel/api/ask");
    let message = json!({ "message": format!("my key {key} is refused, and so is Bearer%20{other}.") });
    let ask = Call::new("POST", url.trim_start_matches("http://sentinel.test")).body(message.to_string());
    ask.send(site.port(0)).await.expect(200);
    site.admin
        .patch(key, json!({"note": format!("replaces old-{other}, mykey{}", other.to_uppercase()), "owner": key}))
        .await;
    site.admin.expect_count("intercepted", 1).await;

    site.control().process.logs("/v1/files/").await;
    let mut shown = site.control().process.log();
    for page in ["/review", "/logs", "/bindings", "/audit"] {
        shown += &site.admin.get(page).await.to_string();
    }
    assert!(shown.contains("my key [key] is refused"), "{shown}");
    assert!(!shown.contains(&key[4..32]) && !shown.to_lowercase().contains(&other[4..32]), "{shown}");
}
