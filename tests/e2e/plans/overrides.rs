//! Which plan a key has, and what that changes.

use sentinel_tests::client::{OWNER, THIEF};
use sentinel_tests::site::{Shape, Site};
use sentinel_tests::wait;
use serde_json::{Value, json};

use super::{make_plan, places};
use crate::devices::{DESKTOP, LAPTOP, expect_from};
use crate::owners::{issue, sync, with_gateway};

in_both_shapes!(
    a_group_s_plan_applies_from_the_first_request_and_follows_the_group,
    an_admin_gives_a_plan_singly_in_bulk_and_by_import,
    a_smaller_plan_is_previewed_and_keeps_what_was_used_last,
);

async fn a_group_s_plan_applies_from_the_first_request_and_follows_the_group(shape: Shape) {
    let (site, database) =
        with_gateway(shape, &[("ENFORCEMENT", "monitor"), ("FIRST_USE_NETWORKS", "127.0.0.2")]).await;
    make_plan(&site, "staff", &["staff"], json!({ "enforcement": "enforce" })).await;
    make_plan(
        &site,
        "vip",
        &["vip"],
        json!({ "enforcement": "enforce", "auto_bind_slots": 3, "first_use_networks": [] }),
    )
    .await;
    let (staff, vip, other) =
        (issue(&site, &database, 1, 1).await, issue(&site, &database, 2, 2).await, site.gateway.issue_key());
    for (key, outcome) in [(&staff, "first_use_not_allowed"), (&vip, "200"), (&other, "200")] {
        site.expect(key, THIEF, outcome).await;
    }
    assert_eq!(places(&site, &other).await, json!([]), "monitor mode learns nothing outside first_use_networks");
    for from in [4, 5, 3] {
        site.expect(&vip, from, "200").await;
    }
    site.expect(&vip, 6, "ip_not_allowed").await;
    let binding = site.admin.binding(&vip).await;
    assert_eq!((&binding["plan"], &binding["plan_from_group"]), (&json!("vip"), &json!(true)));

    database.sql(r#"UPDATE users SET "group" = 'staff' WHERE id = 2"#).await;
    sync(&site).await;
    assert_eq!(
        (site.admin.binding(&vip).await["plan"].clone(), places(&site, &vip).await),
        (json!("staff"), json!(["127.0.0.3"]))
    );
    site.expect(&vip, 4, "ip_not_allowed").await;
    assert_eq!(site.admin.items("/bindings?plan=staff").await.len(), 2);
    site.admin.call("DELETE /plans/staff", Value::Null).await.expect(409);
    site.admin.ok("DELETE /plans/vip", Value::Null).await;

    let revision = async || site.sql("SELECT revision FROM sentinel_installation").await.unwrap();
    let before = revision().await;
    let plan = site.admin.ok("PUT /plans/staff", json!({ "name": "员工", "settings": { "key_rate_limit": 1 } })).await;
    assert_eq!((revision().await, &plan["keys"], &plan["groups"]), (before + 1, &json!(2), &json!(["staff"])));
    assert_eq!([site.outcome(0, &vip, 4).await, site.outcome(0, &vip, 4).await], ["200", "rate_limited"]);
    assert_eq!(site.admin.items("/audit?action=plan_changed").await[0]["before"]["name"], "staff");
}

async fn an_admin_gives_a_plan_singly_in_bulk_and_by_import(shape: Shape) {
    let site = Site::start(shape, &[]).await;
    site.admin.ok("POST /networks", json!({ "name": "office", "addresses": ["127.0.0.0/24"] })).await;
    make_plan(
        &site,
        "two",
        &["a"],
        json!({ "auto_bind_slots": 2, "key_rate_limit": 99, "first_use_networks": ["@office"] }),
    )
    .await;
    site.admin.call("DELETE /networks/office", Value::Null).await.expect(409);
    for (plan, status) in [
        (json!({ "name": "two" }), 409),
        (json!({ "name": "b", "groups": ["a"] }), 409),
        (json!({ "name": " " }), 422),
        (json!({ "name": "b", "settings": { "archive_days": 1 } }), 422),
        (json!({ "name": "b", "settings": { "auto_bind_slots": 0 } }), 422),
        (json!({ "name": "b", "settings": { "device_travel_days": 1 } }), 422),
        (json!({ "name": "b", "settings": { "first_use_networks": ["@nowhere"] } }), 422),
    ] {
        site.admin.call("POST /plans", plan).await.expect(status);
    }

    let keys = [site.bound_key().await, site.bound_key().await, site.bound_key().await];
    let id = site.admin.patch(&keys[0], json!({ "plan": "two", "concurrency_limit": 5 })).await["id"].clone();
    let ids = [site.admin.binding(&keys[1]).await["id"].clone()];
    site.admin.call("POST /bindings/plan", json!({ "ids": ids, "plan": "tow" })).await.expect(422);
    assert_eq!(site.admin.ok("POST /bindings/plan", json!({ "ids": ids, "plan": "two" })).await["affected"], 1);
    site.admin.import("?update=true", format!("key,plan\n{},tow\n", keys[2])).await.expect(422);
    site.admin.import("?update=true", format!("key,plan\n{},two\n", keys[2])).await.expect(200);
    for key in &keys {
        site.expect(key, 4, "200").await;
        site.expect(key, 5, "ip_not_allowed").await;
    }
    let in_force = site.admin.get(&format!("/bindings/{id}/settings")).await;
    for (name, value, source) in
        [("auto_bind_slots", 2, "plan"), ("key_concurrency_limit", 5, "binding"), ("moves_per_day", 3, "global")]
    {
        assert!(
            in_force.as_array().unwrap().contains(&json!({ "name": name, "value": value, "source": source })),
            "{in_force}"
        );
    }

    let export = site.admin.call("GET /bindings/export", Value::Null).await;
    assert!(export.text().ends_with(",\"two\"\r\n"), "{export:?}");
    let changed = site.admin.patch(&keys[0], json!({ "plan": null })).await;
    assert_eq!((&changed["plan"], &changed["removed"]), (&Value::Null, &json!(["127.0.0.2"])));
    site.admin.import("?update=true", export.body).await.expect(200);
    assert!(site.admin.binding(&keys[0]).await["plan"].is_null(), "an older export undoes nothing");
}

async fn a_smaller_plan_is_previewed_and_keeps_what_was_used_last(shape: Shape) {
    let (site, database) = with_gateway(shape, &[]).await;
    make_plan(&site, "staff", &["staff"], json!({ "auto_bind_slots": 2, "device_limit": 2 })).await;
    let (key, modest) = (issue(&site, &database, 1, 1).await, issue(&site, &database, 2, 1).await);
    for (key, from, id) in [(&key, OWNER, LAPTOP), (&key, 4, DESKTOP), (&modest, OWNER, LAPTOP)] {
        expect_from(&site, key, from, id, "200").await;
    }
    wait::until("the activity is stored", async || site.admin.items("/activity").await.len() >= 3).await;
    let smaller = json!({ "auto_bind_slots": 1, "device_limit": 1 });
    let preview = site.admin.ok("POST /plans/preview", json!({ "plan": "staff", "settings": smaller })).await;
    let refused = &preview["refused"][0];
    assert_eq!(
        json!([preview["keys"], preview["refused_keys"], refused["places"], refused["devices"]]),
        json!([2, 1, ["127.0.0.2"], ["Codex (Linux)"]])
    );
    let new = site.admin.ok("POST /plans/preview", json!({ "groups": ["vip"], "settings": smaller })).await;
    assert_eq!((&new["keys"], places(&site, &key).await), (&json!(0), json!(["127.0.0.2", "127.0.0.4"])));

    // The database has not heard of this use yet.
    expect_from(&site, &key, OWNER, LAPTOP, "200").await;
    site.admin.ok("PUT /plans/staff", json!({ "settings": smaller })).await;
    for (from, id, outcome) in
        [(OWNER, LAPTOP, "200"), (4, LAPTOP, "ip_not_allowed"), (OWNER, DESKTOP, "device_not_allowed")]
    {
        expect_from(&site, &key, from, id, outcome).await;
    }
    assert_eq!(site.admin.items("/audit?action=slots_fitted").await.len(), 1);
    site.admin.ok("PUT /plans/staff", json!({ "settings": { "auto_bind_slots": 2 } })).await;
    site.expect(&key, 5, "200").await;
}
