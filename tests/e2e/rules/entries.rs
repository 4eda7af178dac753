//! Adding and removing entries, and their ends.

use chrono::{TimeDelta, Utc};
use sentinel_tests::client::{Call, OWNER, THIEF, next_piece};
use sentinel_tests::site::{Shape, Site};
use sentinel_tests::wait;
use serde_json::{Value, json};

use super::{audited, of_entries};

const HOTEL: u8 = 4;

in_both_shapes!(entries_come_and_go_and_a_rule_without_any_is_never_open, mistakes_name_their_field_and_change_nothing);

async fn entries_come_and_go_and_a_rule_without_any_is_never_open(shape: Shape) {
    let site = Site::start(shape, &[]).await;
    let key = site.bound_key().await;
    let hotel = json!({"value": "127.0.0.4/32", "label": "hotel", "expires_at": "2999-01-01T08:00:00+08:00"});
    let binding = site.admin.call("POST /bindings/1/entries", hotel).await.expect(201).json();
    assert_eq!(of_entries(&binding, "source"), json!(["learned", "added"]));
    assert_eq!(of_entries(&binding, "expires_at"), json!([null, "2999-01-01T00:00:00Z"]));
    assert_eq!(
        (&binding["bound_ip"], &binding["entries"][1]["last_used_at"]),
        (&json!("127.0.0.2, 127.0.0.4"), &Value::Null)
    );
    site.expect(&key, HOTEL, "200").await;
    site.expect(&key, THIEF, "ip_not_allowed").await;
    wait::until("the entry shows its use", async || {
        site.admin.binding(&key).await["entries"][1]["last_used_at"].is_string()
    })
    .await;

    let sent_back = site.admin.set_rule(&key, "multiple", &["127.0.0.2", "127.0.0.4"]).await;
    assert_eq!(of_entries(&sent_back, "expires_at"), of_entries(&binding, "expires_at"));
    site.admin.configure(json!({"first_use_networks": ["127.0.0.5"]})).await;
    for id in of_entries(&binding, "id").as_array().unwrap() {
        site.admin.ok(&format!("DELETE /bindings/1/entries/{id}"), Value::Null).await;
    }
    assert_eq!(site.admin.binding(&key).await["bound_ip"], "NONE");
    assert_eq!(site.admin.get("/bindings?ip=127.0.0.3").await["total"], 0);
    site.expect(&key, 5, "ip_not_allowed").await;
    assert_eq!(audited(&site).await[..2], ["entry_removed"; 2]);
    site.admin.act("reset", &key).await;
    for from in [OWNER, THIEF, HOTEL] {
        site.expect(&key, from, "first_use_not_allowed").await;
    }
    site.expect(&key, 5, "200").await;
    site.expect(&key, THIEF, "ip_not_allowed").await;

    assert_eq!(site.admin.ok("POST /bindings/1/moves", json!({"address": "127.0.0.6"})).await["bound_ip"], "127.0.0.6");
    assert_eq!(site.admin.ok("POST /bindings/1/slots", json!({"address": "127.0.0.7"})).await["max_ips"], 2);
    for (from, outcome) in [(5, "ip_not_allowed"), (6, "200"), (7, "200")] {
        site.expect(&key, from, outcome).await;
    }
}

async fn mistakes_name_their_field_and_change_nothing(shape: Shape) {
    let site = Site::start(shape, &[]).await;
    site.bound_key().await;
    let add = "POST /bindings/1/entries";
    for (route, body, status, detail) in [
        (add, json!({"value": "192.0.2.256"}), 422, "value: "),
        (add, json!({"value": "@nowhere"}), 422, "value: there is no network named @nowhere"),
        (add, json!({"value": "192.0.2.1", "expires_at": "tomorrow"}), 422, "expires_at: "),
        (add, json!({"value": "192.0.2.1", "expires_at": "2020-01-01T00:00:00Z"}), 422, "expires_at: "),
        (add, json!({"value": "192.0.2.1", "expires_at": "9999-12-31T23:59:59-10:00"}), 422, "expires_at: "),
        (add, json!({"value": "192.0.2.1", "label": "x".repeat(201)}), 422, "label: "),
        (add, json!({"value": "127.0.0.2"}), 409, "in the rule already"),
        ("DELETE /bindings/1/entries/7", Value::Null, 404, "no such entry"),
        ("PATCH /bindings/1", json!({"roaming": "always"}), 422, "roaming: "),
        ("PATCH /bindings/1", json!({"owner": "x".repeat(201)}), 422, "owner: "),
        ("PUT /bindings/ip", json!({"id": 1, "binding_mode": "single", "allowed_ips": ["@lab"]}), 422, "allowed_ips: "),
        ("POST /bindings/replace", json!({"from": "127.0.0.2", "to": "@lab"}), 422, "to: "),
        ("POST /bindings/replace", json!({"from": "home", "to": "192.0.2.1"}), 422, "from: "),
        ("POST /networks", json!({"name": "a b", "addresses": ["192.0.2.1"]}), 422, "name: "),
        ("POST /networks", json!({"name": "lab", "addresses": []}), 422, "addresses: "),
        ("POST /networks", json!({"name": "lab", "addresses": ["@lab"]}), 422, "addresses: "),
        ("PUT /networks/lab", json!({}), 404, "no such network"),
        ("PUT /settings", json!({"first_use_networks": ["@lab"]}), 422, "first_use_networks: "),
        ("PUT /settings", json!({"roaming_quiet_seconds": 9}), 422, "roaming_quiet_seconds: "),
    ] {
        let reply = site.admin.call(route, body).await;
        assert!(
            reply.status == status && reply.json()["detail"].as_str().unwrap().contains(detail),
            "{route}: {reply:?}"
        );
    }
    assert_eq!(audited(&site).await, ["login"]);
}

#[tokio::test]
async fn an_entry_and_its_streams_end_on_time_without_the_control_plane() {
    let mut site = Site::start(Shape::Fleet, &[]).await;
    let key = site.bound_key().await;
    let end = Utc::now() + TimeDelta::seconds(4);
    site.admin.ok("POST /bindings/1/entries", json!({"value": "127.0.0.4", "expires_at": end})).await;
    let mut response = Call::get("/v1/stream").bearer(&key).from(HOTEL).open(site.port(1)).await.unwrap();
    let _stream = site.gateway.next_stream().await;
    site.control().process.kill();

    assert!(next_piece(&mut response).await.is_err());
    let late = Utc::now() - end;
    assert!(late >= TimeDelta::milliseconds(-1) && late < TimeDelta::seconds(2), "{late}");
    site.expect(&key, HOTEL, "ip_not_allowed").await;
    site.expect(&key, OWNER, "200").await;

    site.launch().await;
    wait::until("the entry is removed", async || site.admin.binding(&key).await["bound_ip"] == "127.0.0.2").await;
    assert_eq!(audited(&site).await[0], "entry_expired");
}
