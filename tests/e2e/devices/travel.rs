//! `device_travel_days`.

use sentinel_tests::client::{Call, OWNER, THIEF};
use sentinel_tests::receiver::Receiver;
use sentinel_tests::site::{Shape, Site};
use sentinel_tests::wait;
use serde_json::{Value, json};

use super::{DESKTOP, HOTEL, LAPTOP, claude_code, devices_of, expect_from, open_stream, prompt};

const TRAVEL: [(&str, &str); 2] = [("DEVICE_LIMIT", "2"), ("DEVICE_TRAVEL_DAYS", "7")];

in_both_shapes!(a_known_laptop_works_from_a_hotel_and_nobody_else_does, a_copied_id_is_noticed_and_travels_no_more);

async fn entries(site: &Site, key: &str) -> Value {
    let binding = site.admin.binding(key).await;
    binding["entries"].as_array().unwrap().iter().map(|entry| json!([entry["value"], entry["source"]])).collect()
}

/// Takes some of the digits of a time in the binding's JSON, which makes it one in 1970.
async fn backdate(site: &Site, column: &str, field: &str) {
    site.sql(&format!(r#"UPDATE sentinel_bindings SET {column} = replace({column}, '"{field}":1', '"{field}":')"#))
        .await;
}

async fn a_known_laptop_works_from_a_hotel_and_nobody_else_does(shape: Shape) {
    let site = Site::start(shape, &TRAVEL).await;
    site.admin.call("PUT /settings", json!({ "device_limit": 0, "device_travel_days": 9 })).await.expect(422);
    let key = site.gateway.issue_key();
    expect_from(&site, &key, OWNER, LAPTOP, "200").await;
    claude_code(&key, OWNER, prompt(LAPTOP, 10)).send(site.port(0)).await.expect(200);

    expect_from(&site, &key, HOTEL, DESKTOP, "ip_not_allowed").await;
    site.expect(&key, HOTEL, "ip_not_allowed").await;
    assert_eq!(claude_code(&key, THIEF, prompt(DESKTOP, 100_000)).send(site.port(0)).await.outcome(), "ip_not_allowed");
    expect_from(&site, &key, HOTEL, LAPTOP, "200").await;
    site.expect(&key, HOTEL, "200").await;
    expect_from(&site, &key, HOTEL, DESKTOP, "device_not_allowed").await;
    assert_eq!(entries(&site, &key).await, json!([["127.0.0.2", "learned"], ["127.0.0.4", "device"]]));

    // Its request goes on, although its entry has moved along with it.
    let (_client, stream) = open_stream(&site, &key, HOTEL, LAPTOP).await;
    expect_from(&site, &key, 5, LAPTOP, "200").await;
    claude_code(&key, 6, prompt(LAPTOP, 100_000)).send(site.port(1)).await.expect(200);
    site.expect(&key, HOTEL, "ip_not_allowed").await;
    assert_eq!(
        entries(&site, &key).await,
        json!([["127.0.0.2", "learned"], ["127.0.0.5", "device"], ["127.0.0.6", "device"]])
    );
    site.admin.expect_count("allowed", 4 * site.replicas.len() as u64 + 3).await;
    assert!(stream.send("still here").await);
    drop(stream);

    backdate(&site, "devices", "at_home_at").await;
    expect_from(&site, &key, 7, LAPTOP, "ip_not_allowed").await;
    expect_from(&site, &key, OWNER, LAPTOP, "200").await;
    expect_from(&site, &key, 8, LAPTOP, "200").await;
    site.admin.configure(json!({ "device_travel_days": 0 })).await;
    expect_from(&site, &key, 8, LAPTOP, "ip_not_allowed").await;
    assert_eq!(entries(&site, &key).await, json!([["127.0.0.2", "learned"]]));
}

async fn a_copied_id_is_noticed_and_travels_no_more(shape: Shape) {
    let receiver = Receiver::of_alerts().await;
    let site = Site::start(shape, &[TRAVEL[0], TRAVEL[1], ("ALERT_WEBHOOK_URL", &receiver.url)]).await;
    let key = site.gateway.issue_key();
    expect_from(&site, &key, OWNER, LAPTOP, "200").await;
    // Nobody is asked about open requests until the replicas have had time to connect.
    site.admin.patch(&key, json!({ "note": "laptop" })).await;
    for from in 10..16 {
        expect_from(&site, &key, from, LAPTOP, "200").await;
    }
    assert!(devices_of(&site, &key).await[0]["travel_stopped_at"].is_null(), "one place after another is travel");

    let (_client, abroad) = open_stream(&site, &key, HOTEL, LAPTOP).await;
    for (from, outcome) in [(20, "200"), (21, "200"), (22, "ip_not_allowed")] {
        expect_from(&site, &key, from, LAPTOP, outcome).await;
    }
    assert_eq!(receiver.alert("device.copied").await["addresses"], json!(["127.0.0.4", "127.0.0.22"]));
    wait::soon("its stream ends", abroad.closed()).await;
    expect_from(&site, &key, OWNER, LAPTOP, "200").await;
    assert_eq!(entries(&site, &key).await, json!([["127.0.0.2", "learned"]]));
}

#[tokio::test]
async fn use_renews_a_traveller_s_entry_and_use_at_home_meanwhile_is_an_overlap() {
    let site = Site::start(Shape::Standalone, &TRAVEL).await;
    let key = site.gateway.issue_key();
    expect_from(&site, &key, OWNER, LAPTOP, "200").await;
    let _abroad = open_stream(&site, &key, HOTEL, LAPTOP).await;
    site.sql("UPDATE sentinel_bindings SET entries = json_set(entries, '$[1].expires_at', ends_at - 1800000)").await;
    let minutes_left = async || {
        site.sql("SELECT (entries ->> '$[1].expires_at' - unixepoch() * 1000) / 60000 FROM sentinel_bindings").await
    };
    wait::until("the open stream renews it", async || minutes_left().await >= Some(59)).await;
    wait::until("the overlap is noted", async || {
        super::codex(Call::chat(&key, OWNER), LAPTOP).send(site.port(0)).await.expect(200);
        site.sql("SELECT json_array_length(devices, '$[0].overlaps') FROM sentinel_bindings").await == Some(1)
    })
    .await;
}

#[tokio::test]
async fn a_traveller_s_refused_side_calls_suspend_nothing() {
    let settings = [("DEVICE_LIMIT", "1"), ("DEVICE_TRAVEL_DAYS", "7"), ("SUSPEND_AFTER_NETWORKS", "3")];
    let site = Site::start(Shape::Standalone, &settings).await;
    let key = site.gateway.issue_key();
    expect_from(&site, &key, OWNER, LAPTOP, "200").await;
    for from in 10..15 {
        site.expect(&key, from, "ip_not_allowed").await;
        expect_from(&site, &key, from, LAPTOP, "200").await;
        site.admin.expect_count("allowed", u64::from(from) - 8).await;
    }
    assert_eq!(site.admin.binding(&key).await["status"], 1);
}
