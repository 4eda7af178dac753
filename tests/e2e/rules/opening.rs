//! Ordinary admin work leaves a key no more open than it says.

use chrono::{TimeDelta, Utc};
use sentinel_tests::client::{Call, OWNER, THIEF};
use sentinel_tests::site::{Shape, Site};
use sentinel_tests::wait;
use serde_json::{Value, json};

use super::of_entries;

const HOTEL: u8 = 4;
const STRANGER: u8 = 8;

in_both_shapes!(
    an_entry_that_leaves_takes_its_slot_along,
    an_import_opens_and_undoes_nothing,
    a_move_and_a_lower_limit_do_what_they_say,
);

async fn listed_key(site: &Site, addresses: &[&str]) -> String {
    let key = site.gateway.issue_key();
    site.admin.ok("POST /bindings", json!({"key": key, "allowed_ips": addresses, "note": "old"})).await;
    key
}

async fn route(site: &Site, method: &str, key: &str, rest: &str) -> String {
    format!("{method} /bindings/{}{rest}", site.admin.binding(key).await["id"])
}

async fn expect_closed(site: &Site, key: &str) {
    let binding = site.admin.binding(key).await;
    assert_eq!((&binding["free_slots"], &binding["notice"]), (&json!(0), &Value::Null), "{binding}");
    site.expect(key, STRANGER, "ip_not_allowed").await;
}

async fn an_entry_that_leaves_takes_its_slot_along(shape: Shape) {
    let site = Site::start(shape, &[("AUTO_BIND_SLOTS", "2")]).await;
    let (two, only) = (site.gateway.issue_key(), site.gateway.issue_key());
    let end = Utc::now() + TimeDelta::seconds(2);
    for key in [&two, &only] {
        let made = site.admin.ok("POST /bindings", json!({ "key": key })).await;
        assert_eq!(made["notice"], "the next address to use this key will be allowed");
        site.admin
            .ok(&route(&site, "POST", key, "/entries").await, json!({"value": "127.0.0.4", "expires_at": end}))
            .await;
    }
    let later = json!({"value": "127.0.0.2", "expires_at": "2999-01-01T00:00:00Z"});
    site.admin.ok(&route(&site, "POST", &two, "/entries").await, later).await;
    site.admin.set_rule(&two, "multiple", &["127.0.0.2", "127.0.0.4"]).await;
    wait::until("the entries have ended", async || site.admin.binding(&only).await["bound_ip"] == "NONE").await;
    for key in [&two, &only] {
        expect_closed(&site, key).await;
        site.expect(key, HOTEL, "ip_not_allowed").await;
    }

    let removed = listed_key(&site, &["127.0.0.2", "127.0.0.4"]).await;
    let entry = &site.admin.patch(&removed, json!({"max_ips": null})).await["entries"][1]["id"];
    let reply = site.admin.ok(&route(&site, "DELETE", &removed, &format!("/entries/{entry}")).await, Value::Null).await;
    assert_eq!(reply["removed"], json!(["127.0.0.4"]));
    expect_closed(&site, &removed).await;

    let named = site.gateway.issue_key();
    site.admin.ok("POST /networks", json!({"name": "office", "addresses": ["127.0.0.2"]})).await;
    site.admin.ok("POST /bindings", json!({ "key": named })).await;
    site.admin.ok(&route(&site, "POST", &named, "/entries").await, json!({"value": "@office"})).await;
    expect_closed(&site, &named).await;
    site.expect(&named, OWNER, "200").await;
}

async fn an_import_opens_and_undoes_nothing(shape: Shape) {
    let site = Site::start(shape, &[("AUTO_BIND_SLOTS", "2"), ("ROAMING", "anywhere")]).await;
    let export = async || site.admin.call("GET /bindings/export", Value::Null).await.text().to_owned();
    let update = async |file: String| site.admin.import("?update=true", file).await.expect(200).json();

    let listed = listed_key(&site, &["127.0.0.2", "127.0.0.3"]).await;
    update(export().await.replace("127.0.0.2, 127.0.0.3", "127.0.0.2")).await;
    site.expect(&listed, THIEF, "ip_not_allowed").await;
    expect_closed(&site, &listed).await;

    let file = export().await;
    site.admin.act("ban", &listed).await;
    let report = update(file.replace("\"old\"", "\"new\"")).await;
    assert!(report["warnings"][0].as_str().unwrap().contains("has changed since this file was exported"), "{report}");
    assert_eq!(site.admin.binding(&listed).await["note"], "new");
    site.expect(&listed, OWNER, "key_banned").await;

    let learned = site.bound_key().await;
    let list = format!("key,allowed_ips\n{learned},127.0.0.2\n");
    assert!(site.admin.import("", list.clone()).await.expect(422).text().contains("may still learn or roam"));
    assert_eq!(update(list).await["updated"], 1);
    assert_eq!(of_entries(&site.admin.binding(&learned).await, "source"), json!(["listed"]));
    expect_closed(&site, &learned).await;

    let (wide, odd) = (site.gateway.issue_key(), site.gateway.issue_key());
    let rows = [(&learned, "0.0.0.0/0"), (&wide, "0.0.0.0/0"), (&odd, "192.168.1.*")];
    let rows: String = rows.iter().map(|(key, allowed)| format!("1,1,li,{},laptop,{allowed},\n", &key[3..])).collect();
    assert_eq!(update(format!("id,user_id,username,key,name,allow_ips,deleted_at\n{rows}")).await["created"], 2);
    assert_eq!(site.admin.binding(&learned).await["owner"], "li");
    expect_closed(&site, &learned).await;
    assert_eq!(site.admin.binding(&wide).await["bound_ip"], "NONE");
}

async fn a_move_and_a_lower_limit_do_what_they_say(shape: Shape) {
    let site = Site::start(shape, &[]).await;
    let stolen = site.gateway.issue_key();
    site.expect(&stolen, THIEF, "200").await;
    site.admin
        .ok("POST /bindings/1/entries", json!({"value": "127.0.0.2", "expires_at": "2999-01-01T00:00:00Z"}))
        .await;
    let moved = site.admin.ok("POST /bindings/1/moves", json!({"address": "127.0.0.2"})).await;
    assert_eq!((&moved["removed"], of_entries(&moved, "expires_at")), (&json!(["127.0.0.3"]), json!([null])));
    site.expect(&stolen, THIEF, "ip_not_allowed").await;

    let key = site.bound_key().await;
    site.admin.patch(&key, json!({"max_ips": 3})).await;
    for from in [HOTEL, THIEF, HOTEL] {
        site.expect(&key, from, "200").await;
    }
    // The replicas' newest uses count only once a new control plane has heard from them all.
    site.admin.expect_count("allowed", 1 + 4 * site.replicas.len() as u64).await;
    assert_eq!(site.admin.patch(&key, json!({"max_ips": 1})).await["removed"], json!(["127.0.0.2", "127.0.0.3"]));
    site.expect(&key, THIEF, "ip_not_allowed").await;
    site.expect(&key, HOTEL, "200").await;
}

#[tokio::test]
async fn a_dry_run_in_the_query_changes_nothing_anywhere() {
    let site = Site::start(Shape::Standalone, &[]).await;
    let key = site.bound_key().await;
    let replacement = json!({"from": "127.0.0.2", "to": "127.0.0.3"});
    let report = site.admin.ok("POST /bindings/replace?dry_run=true", replacement.clone()).await;
    assert_eq!([&report["dry_run"], &report["affected"]], [&json!(true), &json!(1)]);
    for (route, body, detail) in [
        ("POST /bindings/replace?dryRun=true", replacement, "did you mean dry_run"),
        ("POST /bindings/ban?dry_run=true", json!({"id": 1}), "has no dry run"),
        ("PATCH /bindings/1?max-ips=2", json!({"note": "x"}), "give max_ips in the JSON body"),
    ] {
        assert!(site.admin.call(route, body).await.expect(422).text().contains(detail), "{route}");
    }
    site.admin.ok("PATCH /bindings/1?_=1700000000", json!({"note": "x"})).await;
    site.expect(&key, OWNER, "200").await;
}

#[tokio::test]
async fn a_router_that_moves_into_a_listed_range_gives_up_its_address() {
    let site = Site::start(Shape::Standalone, &[("SELF_SERVICE", "on")]).await;
    site.admin.ok("POST /networks", json!({"name": "office", "addresses": ["127.0.0.16/28"]})).await;
    let key = listed_key(&site, &["@office"]).await;
    let pass = site.admin.ok("POST /networks/office/pass", Value::Null).await["pass"].clone();
    for (from, outcome) in [(HOTEL, "200"), (20, "ip_not_allowed")] {
        let report = Call::new("POST", "/_sentinel/api/allow").bearer(pass.as_str().unwrap()).from(from);
        report.send(site.port(0)).await.expect(200);
        site.expect(&key, HOTEL, outcome).await;
    }
}
