//! What the gateway's facts show and change.

use sentinel_tests::client::{OWNER, THIEF};
use sentinel_tests::receiver::Receiver;
use sentinel_tests::site::{Shape, Site};
use sentinel_tests::wait;
use serde_json::{Value, json};

use super::{issue, sync, with_gateway};

in_both_shapes!(
    a_new_key_has_its_owner_at_once_and_an_admin_s_word_wins,
    an_owner_s_keys_are_listed_and_acted_on_together,
    a_dead_key_is_no_trouble_and_a_live_one_is_not_archived,
);

async fn a_new_key_has_its_owner_at_once_and_an_admin_s_word_wins(shape: Shape) {
    let (mut site, database) = with_gateway(shape, &[]).await;
    let key = issue(&site, &database, 1, 1).await;
    site.expect(&key, OWNER, "200").await;
    let binding = site.admin.binding(&key).await;
    assert_eq!((&binding["owner"], &binding["owner_from_gateway"]), (&json!("li"), &json!(true)));
    assert_eq!(binding["allowed_ips"], json!(["127.0.0.2"]), "no rule comes from the gateway");

    site.admin.patch(&key, json!({ "owner": "Platform", "note": "ours" })).await;
    database
        .sql(&format!("UPDATE tokens SET name = '=cmd|<b>{key}'; UPDATE users SET username = 'li2' WHERE id = 1"))
        .await;
    sync(&site).await;
    let binding = site.admin.binding(&key).await;
    assert_eq!((&binding["owner"], &binding["note"]), (&json!("Platform"), &json!("ours")));
    assert_eq!(
        (&binding["gateway"]["user"], &binding["gateway"]["key_name"]),
        (&json!("li2"), &json!("=cmd|<b>sk-[key]"))
    );
    assert_eq!(site.admin.items("/bindings?q=USER1@example").await.len(), 1);
    assert_eq!(site.admin.patch(&key, json!({ "owner": null })).await["owner"], "li2");

    let export = site.admin.call("GET /bindings/export", Value::Null).await;
    assert!(
        export.text().ends_with("\"li2\",\"user1@example.com\",\"staff\",\"'=cmd|<b>sk-[key]\",\"active\"\r\n"),
        "{export:?}"
    );
    let report = site.admin.import("?update=true", export.body).await.expect(200).json();
    assert_eq!((&report["unchanged"], &report["warnings"]), (&json!(1), &json!([])), "{report}");
    assert_eq!(site.admin.binding(&key).await["owner_from_gateway"], true);
    assert_eq!(site.admin.items("/audit?action=gateway_synced").await.len(), 2);

    site.set("GATEWAY_DB_URL", "");
    site.control().process.kill();
    site.launch().await;
    site.admin.call("POST /sync/run", Value::Null).await.expect(409);
    wait::until("the facts are gone", async || site.admin.binding(&key).await["gateway"].is_null()).await;
    assert_eq!(site.admin.get("/owners").await["total"], 0);
}

async fn an_owner_s_keys_are_listed_and_acted_on_together(shape: Shape) {
    let (site, database) = with_gateway(shape, &[]).await;
    let mut keys = Vec::new();
    for (id, user) in [(1, 1), (2, 1), (3, 1), (4, 2), (5, 1)] {
        keys.push(issue(&site, &database, id, user).await);
    }
    sync(&site).await;
    for (key, from) in [(0, OWNER), (1, 4), (3, OWNER), (4, OWNER)] {
        site.expect(&keys[key], from, "200").await;
    }
    site.admin.patch(&keys[4], json!({ "owner": "Li" })).await;
    assert_eq!(site.admin.items("/bindings?owner=li").await.len(), 2);

    let owners = site.admin.items("/owners?q=LI").await;
    let li = owners.iter().find(|owner| owner["owner"] == "li").unwrap();
    assert_eq!(
        (owners.len(), &li["keys"], &li["unused_keys"], &li["group"]),
        (3, &json!(2), &json!(1), &json!("staff"))
    );
    assert_eq!(li["places"], json!(["127.0.0.2", "127.0.0.4"]));
    assert!(li["last_used_at"].is_string());
    assert_eq!(site.admin.items("/owners?q=user2@").await[0]["owner"], "lin");
    assert_eq!(site.admin.get("/owners?page=9").await["total"], 3);

    site.admin.call("POST /bindings/ban", json!({ "owner": "l" })).await.expect(404);
    site.admin.call("POST /bindings/ban", json!({ "owner": "" })).await.expect(422);
    site.admin.call("POST /bindings/ban", json!({ "owner": "li", "id": 1 })).await.expect(422);
    assert_eq!(site.admin.ok("POST /bindings/ban", json!({ "owner": "li" })).await["affected"], 3);
    for (key, outcome) in keys.iter().zip(["key_banned", "key_banned", "key_banned", "200", "200"]) {
        site.expect(key, OWNER, outcome).await;
    }
    assert_eq!(site.admin.ok("POST /bindings/unban", json!({ "owner": "li" })).await["affected"], 3);
    site.expect(&keys[2], OWNER, "200").await;
    site.expect(&keys[1], OWNER, "ip_not_allowed").await;
}

async fn a_dead_key_is_no_trouble_and_a_live_one_is_not_archived(shape: Shape) {
    let receiver = Receiver::of_alerts().await;
    let (mut site, database) =
        with_gateway(shape, &[("ALERT_WEBHOOK_URL", &receiver.url), ("ALERT_THRESHOLD_COUNT", "2")]).await;
    let (dead, live) = (issue(&site, &database, 1, 1).await, issue(&site, &database, 2, 2).await);
    for key in [&dead, &live] {
        site.expect(key, OWNER, "200").await;
        assert_eq!(site.outcome(0, key, THIEF).await, "ip_not_allowed");
    }
    wait::until("both are in the review", async || site.admin.items("/review").await.len() == 2).await;
    database.sql("UPDATE tokens SET status = 2 WHERE id = 1").await;
    sync(&site).await;
    let rows = site.admin.items("/review").await;
    assert_eq!((rows.len(), &rows[0]["owner"], &rows[0]["gateway"]["group"]), (1, &json!("lin"), &json!("vip")));

    for (key, count) in [(&dead, 3), (&live, 4)] {
        assert_eq!(site.outcome(0, key, THIEF).await, "ip_not_allowed");
        site.admin.expect_count("intercepted", count).await;
    }
    let alert = receiver.alert("key.intercepted").await;
    assert_eq!((&alert["owner"], &alert["gateway"]["key_name"]), (&json!("lin"), &json!("key 2")));
    assert_eq!(receiver.alerts("key.intercepted").len(), 1);
    assert_eq!(site.admin.items("/logs?q=lin").await[0]["owner"], "lin");

    make_idle(&mut site).await;
    assert_eq!(site.admin.ok("POST /archive/run", Value::Null).await["archived"], 1);
    site.expect(&live, THIEF, "ip_not_allowed").await;
}

async fn make_idle(site: &mut Site) {
    site.admin.expect_count("allowed", 2 * site.replicas.len() as u64).await;
    site.sql("UPDATE sentinel_bindings SET created_at = 1, last_used_at = 1, last_noticed_at = 1").await;
    site.replicas.iter_mut().for_each(|node| node.process.kill());
    site.launch().await;
}
