//! Named networks, and replacing an address everywhere.

use sentinel_tests::client::{OWNER, THIEF, random_key};
use sentinel_tests::site::{Shape, Site};
use serde_json::{Value, json};

use super::of_entries;

in_both_shapes!(an_office_is_named_and_then_moves_in_one_revision, a_network_for_everyone_spends_no_slot);

async fn an_office_is_named_and_then_moves_in_one_revision(shape: Shape) {
    let site = Site::start(shape, &[]).await;
    let key = site.bound_key().await;
    let many: String = (0..1100).map(|_| format!("{},127.0.0.2\n", random_key())).collect();
    site.admin.import("", format!("key,ip\n{many}")).await.expect(200);
    site.admin.call("POST /networks", json!({"name": "Office", "addresses": ["127.0.0.2"]})).await.expect(201);
    for (dry_run, bound_ip) in [(true, "127.0.0.2"), (false, "@office")] {
        let report = site
            .admin
            .ok("POST /bindings/replace", json!({"from": "127.0.0.2", "to": "@office", "dry_run": dry_run}))
            .await;
        assert_eq!([&report["affected"], &report["preview"][0]["after"]], [&json!(1101), &json!("@office")]);
        assert_eq!(site.admin.binding(&key).await["bound_ip"], bound_ip);
    }
    site.expect(&key, OWNER, "200").await;

    let revision = async || site.sql("SELECT revision FROM sentinel_installation").await.unwrap();
    let before = revision().await;
    let moved = site.admin.ok("PUT /networks/office", json!({"addresses": ["127.0.0.16/28"]})).await;
    assert_eq!(revision().await, before + 1);
    assert_eq!([&moved["bindings"], &moved["replicas"]["confirmed"]], [&json!(1101), &json!(site.replicas.len())]);
    site.expect(&key, OWNER, "ip_not_allowed").await;
    site.expect(&key, 20, "200").await;
    assert_eq!(site.admin.get("/bindings?ip=127.0.0.20").await["total"], 1101);
    assert!(site.admin.call("DELETE /networks/office", Value::Null).await.expect(409).text().contains("1101 rules"));

    site.admin.ok("PUT /networks/office", json!({"name": "hq"})).await;
    assert_eq!(
        site.admin.items("/networks").await,
        [json!({"name": "hq", "addresses": ["127.0.0.16/28"], "everyone": false, "bindings": 1101})]
    );
    site.expect(&key, 20, "200").await;
}

async fn a_network_for_everyone_spends_no_slot(shape: Shape) {
    let site = Site::start(shape, &[]).await;
    site.admin.ok("POST /networks", json!({"name": "vpn", "addresses": ["127.0.0.9"], "everyone": true})).await;
    site.admin.ok("POST /networks", json!({"name": "homes", "addresses": ["127.0.0.2"]})).await;
    site.admin.configure(json!({"first_use_networks": ["@homes"]})).await;
    site.admin.call("DELETE /networks/homes", Value::Null).await.expect(409);

    let key = site.gateway.issue_key();
    site.expect(&key, 9, "200").await;
    assert_eq!(site.admin.binding(&key).await["entries"], json!([]));
    site.expect(&key, THIEF, "first_use_not_allowed").await;
    site.expect(&key, OWNER, "200").await;
    site.expect(&key, 9, "200").await;
    assert_eq!(of_entries(&site.admin.binding(&key).await, "value"), json!(["127.0.0.2"]));
    site.admin.act("ban", &key).await;
    site.expect(&key, 9, "key_banned").await;
    site.admin.act("unban", &key).await;
    site.admin.ok("DELETE /networks/vpn", Value::Null).await;
    site.expect(&key, 9, "ip_not_allowed").await;
}

#[tokio::test]
async fn a_rename_onto_a_taken_name_changes_nothing() {
    let site = Site::start(Shape::Standalone, &[]).await;
    for (name, address) in [("office", "192.0.2.1"), ("hq", "192.0.2.1"), ("lab", "192.0.2.2")] {
        site.admin.ok("POST /networks", json!({"name": name, "addresses": [address]})).await;
    }
    let key = site.bound_key().await;
    site.admin.set_rule(&key, "single", &["@office"]).await;
    site.admin.ok("POST /networks/office/pass", Value::Null).await;
    for name in ["lab", "hq"] {
        site.admin.call("PUT /networks/office", json!({ "name": name })).await.expect(409);
    }
    assert_eq!(site.admin.binding(&key).await["bound_ip"], "@office");
    assert!(site.admin.get("/networks/office/pass").await["created_at"].is_string());
}

#[tokio::test]
async fn a_name_that_exists_gains_the_network_from_the_review() {
    let site = Site::start(Shape::Standalone, &[]).await;
    site.admin.ok("POST /networks", json!({"name": "office", "addresses": ["192.0.2.1"]})).await;
    let keys = [site.bound_key().await, site.bound_key().await, site.bound_key().await];
    for key in &keys {
        site.expect(key, 9, "ip_not_allowed").await;
    }
    site.admin.expect_count("intercepted", 3).await;
    let named = site.admin.ok("POST /review/networks", json!({"name": "office", "network": "127.0.0.9"})).await;
    assert_eq!(named["affected"], 3);
    assert_eq!(site.admin.items("/networks").await[0]["addresses"], json!(["192.0.2.1", "127.0.0.9"]));
    site.expect(&keys[0], 9, "200").await;
}

#[tokio::test]
async fn a_first_use_network_that_does_not_exist_is_warned_of() {
    let mut site = Site::start(Shape::Standalone, &[("FIRST_USE_NETWORKS", "@office")]).await;
    assert_eq!(site.admin.warnings().await, ["unknown_first_use_network"]);
    site.control().process.logs("@office").await;
    site.admin.ok("POST /networks", json!({"name": "office", "addresses": ["127.0.0.2"]})).await;
    assert!(site.admin.warnings().await.is_empty());
    site.bound_key().await;
}
