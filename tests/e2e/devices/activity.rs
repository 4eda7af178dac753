//! Where and by what a key was used.

use futures_util::{StreamExt, stream};
use sentinel_tests::client::{Call, OWNER, THIEF};
use sentinel_tests::receiver::Receiver;
use sentinel_tests::site::{Shape, Site};
use sentinel_tests::wait;
use serde_json::{Value, json};

use super::{DESKTOP, LAPTOP, claude_code, codex, expect_from, prompt};

in_both_shapes!(each_request_is_counted_by_place_client_and_device, a_flood_of_ids_costs_bounded_rows_and_no_count);

fn sum(rows: &[Value], what: &str) -> u64 {
    rows.iter().map(|row| row[what].as_u64().unwrap()).sum()
}

/// Waits until so many requests are counted, and fails if more are.
async fn counted(site: &Site, query: &str, expected: [u64; 3]) -> Vec<Value> {
    let totals = |rows: &[Value]| ["served", "refused", "limited"].map(|what| sum(rows, what));
    let rows = wait::eventually("the activity is stored", async || {
        let rows = site.admin.items(&format!("/activity?page_size=200&{query}")).await;
        (totals(&rows).iter().sum::<u64>() >= expected.iter().sum()).then_some(rows)
    })
    .await;
    assert_eq!(totals(&rows), expected, "{query}");
    rows
}

async fn each_request_is_counted_by_place_client_and_device(shape: Shape) {
    let site = Site::start(shape, &[("ACCESS_LOG", "true")]).await;
    let (key, alone, each) = (site.gateway.issue_key(), site.gateway.issue_key(), site.replicas.len() as u64);
    expect_from(&site, &key, OWNER, LAPTOP, "200").await;
    counted(&site, "", [each, 0, 0]).await;
    expect_from(&site, &key, OWNER, DESKTOP, "200").await;
    site.expect(&key, THIEF, "ip_not_allowed").await;
    // Two agents on one laptop are no sign of sharing.
    expect_from(&site, &alone, OWNER, LAPTOP, "200").await;
    claude_code(&alone, OWNER, prompt(LAPTOP, 300_000)).send(site.port(0)).await.expect(200);
    let id = site.admin.patch(&key, json!({ "owner": "=li", "rate_limit": 1 })).await["id"].clone();
    for outcome in ["200", "rate_limited"] {
        assert_eq!(codex(Call::chat(&key, OWNER), LAPTOP).send(site.port(0)).await.outcome(), outcome);
    }

    let all = counted(&site, "", [3 * each + 2, each, 1]).await;
    let rows = counted(&site, &format!("binding_id={id}"), [2 * each + 1, each, 1]).await;
    counted(&site, "owner=%3Dli&ip=127.0.0.2/31", [2 * each + 1, each, 1]).await;
    counted(&site, "ip=127.0.0.3", [0, each, 0]).await;
    counted(&site, "to=2020-01-01T00:00:00Z", [0, 0, 0]).await;
    let laptop = rows.iter().find(|row| row["limited"] == 1).unwrap();
    assert_eq!((&laptop["client"], &laptop["network"]), (&json!("Codex (Linux)"), &json!("127.0.0.2")));
    assert!(all.iter().any(|row| row["client"] == "Claude Code (macOS)" && row["device"].is_string()), "{all:?}");
    assert_eq!(site.admin.binding(&key).await["devices"], json!([]), "without a limit, none takes a slot");

    let shared = site.admin.items("/activity/shared").await;
    assert_eq!((shared.len(), &shared[0]["binding_id"], shared[0]["lanes"].as_array().unwrap().len()), (1, &id, 2));
    let timeline = site.admin.get(&format!("/bindings/{id}/timeline")).await;
    assert_eq!(
        (timeline["lanes"].as_array().unwrap().len(), &timeline["shared_hours"]),
        (3, &shared[0]["shared_hours"])
    );
    let mut new = site.admin.items("/activity/new").await;
    new.retain(|row| row["binding_id"] == id);
    new.sort_by_key(|row| row["network"].to_string());
    assert_eq!(json!([new[0]["new_device"], new[1]["new_network"], new.len()]), json!([true, true, 2]), "{new:?}");

    let export = site.admin.call("GET /activity/export", Value::Null).await;
    assert_eq!(export.text().lines().count(), all.len() + 1);
    assert!(export.text().contains(r#""'=li","127.0.0.3","Other","","0""#), "{export:?}");
    let shown = [export.text(), &site.replicas[0].process.log(), &timeline.to_string()].concat();
    assert!(!shown.contains(LAPTOP) && !shown.contains(DESKTOP));

    site.admin.act("unbind", &key).await;
    site.expect(&key, OWNER, "200").await;
    let id = site.admin.binding(&key).await["id"].clone();
    counted(&site, &format!("binding_id={id}"), [3 * each + 1, each, 1]).await;

    site.admin.configure(json!({ "activity_days": 0 })).await;
    site.expect(&key, OWNER, "200").await;
    site.admin.ok("POST /archive/run", Value::Null).await;
    site.admin.expect_count("allowed", 5 * each + 2).await;
    assert_eq!(site.sql("SELECT COUNT(*) FROM sentinel_activity_sources").await, Some(0));
}

async fn a_flood_of_ids_costs_bounded_rows_and_no_count(shape: Shape) {
    let site = Site::start(shape, &[("DEVICE_LIMIT", "1")]).await;
    let key = site.gateway.issue_key();
    expect_from(&site, &key, OWNER, LAPTOP, "200").await;
    let call =
        |turn: usize| codex(Call::chat(&key, OWNER), &format!("a-new-id-each-time-{turn}")).send(site.port(turn));
    let refused =
        stream::iter(0..600).map(call).buffer_unordered(8).filter(|reply| std::future::ready(reply.status == 403));
    assert_eq!(refused.count().await, 600);
    counted(&site, "", [site.replicas.len() as u64, 600, 0]).await;
    claude_code(&key, OWNER, prompt(LAPTOP, 10)).send(site.port(0)).await.expect(200);

    let rows = counted(&site, "", [site.replicas.len() as u64 + 1, 600, 0]).await;
    let hours = 1 + usize::from(rows.iter().any(|row| row["hour"] != rows[0]["hour"]));
    assert!(rows.len() <= 32 * hours && rows.iter().any(|row| row["network"] == "others"), "{rows:?}");
    assert!(rows.iter().any(|row| row["client"] == "Claude Code (macOS)"), "the flood left room for the owner");
    assert!(site.admin.items("/review").await[0]["devices"].as_array().unwrap().len() <= 20);
}

#[tokio::test]
async fn a_spare_slot_is_not_taken_in_silence() {
    let receiver = Receiver::of_alerts().await;
    let site = Site::start(Shape::Standalone, &[("AUTO_BIND_SLOTS", "3"), ("ALERT_WEBHOOK_URL", &receiver.url)]).await;
    let key = site.bound_key().await;
    site.expect(&key, 4, "200").await;
    site.admin.call("PUT /settings", json!({ "alert_events": ["key.lerned"] })).await.expect(422);
    site.admin.configure(json!({ "alert_events": ["key.learned"] })).await;
    site.expect(&key, THIEF, "200").await;

    assert_eq!(receiver.alert("key.learned").await["network"], "127.0.0.3");
    assert_eq!(receiver.alerts("key.learned").len(), 1, "it is not sent by default");
    let entries = site.admin.items("/audit?action=learned").await;
    assert_eq!(
        json!([entries.len(), entries[0]["address"], entries[0]["after"]["allowed_ips"][2]]),
        json!([2, "127.0.0.3", "127.0.0.3"])
    );
}
