//! `device_limit` and `unidentified_clients`.

use futures_util::future::join_all;
use sentinel_tests::client::{Call, OWNER, THIEF};
use sentinel_tests::site::{Shape, Site};
use sentinel_tests::wait;
use serde_json::{Value, json};

use super::{DESKTOP, LAPTOP, claude_code, codex, devices_of, expect_from, open_stream, prompt};

const ONE: (&str, &str) = ("DEVICE_LIMIT", "1");

in_both_shapes!(
    the_first_device_of_each_kind_takes_its_slot,
    the_review_and_a_pass_let_a_new_device_in,
    racing_devices_never_exceed_the_limit,
);

async fn the_first_device_of_each_kind_takes_its_slot(shape: Shape) {
    let site = Site::start(shape, &[ONE, ("DEVICE_HEADERS", "x-machine")]).await;
    let key = site.bound_key().await;
    expect_from(&site, &key, THIEF, DESKTOP, "ip_not_allowed").await;
    expect_from(&site, &key, OWNER, LAPTOP, "200").await;
    expect_from(&site, &key, OWNER, DESKTOP, "device_not_allowed").await;
    site.gateway.take_seen();
    for (header, id, outcome) in [
        ("x-gemini-api-privileged-user-id", DESKTOP, "200"),
        ("x-gemini-api-privileged-user-id", LAPTOP, "device_not_allowed"),
        ("x-sentinel-device", LAPTOP, "200"),
        ("x-machine", LAPTOP, "200"),
        ("x-machine", DESKTOP, "device_not_allowed"),
    ] {
        assert_eq!(Call::chat(&key, OWNER).header(header, id).send(site.port(0)).await.outcome(), outcome, "{header}");
    }
    let seen = site.gateway.take_seen();
    assert!(seen.iter().all(|seen| !seen.headers.contains_key("x-sentinel-device")));
    assert!(seen.iter().any(|seen| seen.headers.contains_key("x-machine")));
    let devices = devices_of(&site, &key).await;
    assert_eq!(
        Value::from_iter(devices.iter().map(|device| device["kind"].clone())),
        json!(["codex", "gemini_cli", "other"])
    );
    assert_eq!(site.admin.items("/audit?action=learned").await.len(), 3);

    site.expect(&key, OWNER, "200").await;
    site.admin.configure(json!({ "unidentified_clients": "refuse", "language": "zh" })).await;
    let own = |id: &str| Call::chat(&key, OWNER).header("x-sentinel-device", id);
    for call in
        [Call::chat(&key, OWNER), own("short"), own(&"x".repeat(201)), own(LAPTOP).header("x-sentinel-device", DESKTOP)]
    {
        let reply = call.send(site.port(1)).await;
        assert!(reply.outcome() == "device_required" && reply.text().contains("设备标识"), "{reply:?}");
    }
    assert_eq!(
        Call::new("POST", "/api/v3/images").bearer(&key).from(OWNER).send(site.port(0)).await.outcome(),
        "device_required"
    );
    for call in [Call::get("/v1/models"), Call::new("POST", "/v1/messages/count_tokens?beta=true")] {
        call.bearer(&key).from(OWNER).send(site.port(0)).await.expect(200);
    }

    let (_client, stream) = open_stream(&site, &key, OWNER, LAPTOP).await;
    let route =
        format!("/bindings/{}/devices/{}", site.admin.binding(&key).await["id"], devices[0]["id"].as_str().unwrap());
    assert_eq!(
        site.admin.ok(&format!("PATCH {route}"), json!({ "label": "Li's" })).await["devices"][0]["label"],
        "Li's"
    );
    site.admin.ok(&format!("DELETE {route}"), Value::Null).await;
    wait::soon("its stream ends", stream.closed()).await;
    site.admin.call(&format!("DELETE {route}"), Value::Null).await.expect(404);
    expect_from(&site, &key, OWNER, DESKTOP, "200").await;
    expect_from(&site, &key, OWNER, LAPTOP, "device_not_allowed").await;

    site.admin.configure(json!({ "enforcement": "monitor" })).await;
    expect_from(&site, &key, OWNER, LAPTOP, "200").await;
    let monitored = async || {
        site.admin.items("/logs?reason=device_not_allowed").await.into_iter().find(|row| row["blocked"] == false)
    };
    assert_eq!(wait::eventually("it is logged", monitored).await["device"], devices[0]["id"]);
}

async fn the_review_and_a_pass_let_a_new_device_in(shape: Shape) {
    let site = Site::start(shape, &[ONE, ("SELF_SERVICE", "on")]).await;
    let (key, other) = (site.gateway.issue_key(), site.bound_key().await);
    expect_from(&site, &key, OWNER, LAPTOP, "200").await;
    let link = async |id| {
        let refusal = codex(Call::chat(&key, OWNER), id).send(site.port(0)).await.expect(403).json();
        refusal["error"]["help_url"].as_str().unwrap().split_once('?').unwrap().1.to_owned()
    };
    let ask = format!("/_sentinel/api/ask?{}", link(DESKTOP).await);
    assert_eq!(
        Call::new("POST", &ask).body(r#"{"message":"new laptop"}"#).send(site.port(1)).await.json()["code"],
        "waiting"
    );
    let counted = async || site.admin.items("/review").await.pop().filter(|row| row["count"] == 1);
    let row = wait::eventually("it is in the review", counted).await;
    let device = &row["devices"][0];
    assert_eq!(
        json!([device["client"], device["ask"]["unverified_message"], row["addresses"]]),
        json!(["Codex (Linux)", "new laptop", []])
    );
    assert_eq!(site.admin.get("/diagnose?address=127.0.0.2").await["findings"][0]["verdict"], "device_refused");

    let rows = json!([{ "key_id": row["key_id"], "devices": [device["device"]] }]);
    assert_eq!(
        site.admin.ok("POST /review/decisions", json!({ "action": "allow", "rows": rows })).await["affected"],
        1
    );
    assert_eq!(Call::get(&ask).send(site.port(0)).await.json()["code"], "device_allowed");
    assert_eq!(site.admin.get("/review").await["total"], 0);
    expect_from(&site, &key, OWNER, DESKTOP, "200").await;
    expect_from(&site, &key, OWNER, LAPTOP, "200").await;

    let allow = format!("/_sentinel/api/allow?{}", link("a-third-and-newest-one").await);
    for (whose, from, code) in
        [(&other, OWNER, "other_key"), (&key, THIEF, "elsewhere"), (&key, OWNER, "device_allowed")]
    {
        let binding = site.admin.binding(whose).await;
        let pass = site.admin.ok(&format!("POST /bindings/{}/pass", binding["id"]), Value::Null).await;
        let reply =
            Call::new("POST", &allow).bearer(pass["pass"].as_str().unwrap()).from(from).send(site.port(0)).await.json();
        assert!(
            reply["code"] == code && (code == "elsewhere" || reply["pass_for"] == binding["token_display"]),
            "{reply}"
        );
    }
    for (id, outcome) in [("a-third-and-newest-one", "200"), (DESKTOP, "200"), (LAPTOP, "device_not_allowed")] {
        expect_from(&site, &key, OWNER, id, outcome).await;
    }
}

async fn racing_devices_never_exceed_the_limit(shape: Shape) {
    let site = Site::start(shape, &[("DEVICE_LIMIT", "2")]).await;
    let key = site.gateway.issue_key();
    let calls = (0..24)
        .map(|turn| codex(Call::chat(&key, OWNER), &format!("one-of-many-devices-{turn}")).send(site.port(turn)));
    let mut outcomes: Vec<_> = join_all(calls).await.iter().map(|reply| reply.outcome()).collect();
    outcomes.retain(|outcome| outcome != "device_not_allowed");
    assert_eq!((outcomes, devices_of(&site, &key).await.len()), (vec!["200".to_owned(); 2], 2));
}

#[tokio::test]
async fn a_known_device_is_served_without_the_control_plane_and_an_idle_one_loses_its_slot() {
    let mut site = Site::start(Shape::Fleet, &[ONE, ("DEVICE_TRAVEL_DAYS", "7")]).await;
    let key = site.gateway.issue_key();
    expect_from(&site, &key, OWNER, LAPTOP, "200").await;
    claude_code(&key, OWNER, prompt(LAPTOP, 10)).send(site.port(0)).await.expect(200);
    site.admin.expect_count("allowed", 3).await;
    site.control().process.kill();
    for replica in &site.replicas {
        replica.sees("controlplane", false).await;
    }
    for (from, id, outcome) in [
        (OWNER, LAPTOP, "200"),
        (4, LAPTOP, "200"),
        (OWNER, DESKTOP, "device_not_allowed"),
        (4, DESKTOP, "ip_not_allowed"),
    ] {
        expect_from(&site, &key, from, id, outcome).await;
    }
    claude_code(&key, 4, prompt(LAPTOP, 10)).send(site.port(1)).await.expect(200);
    let new_kind = Call::chat(&key, OWNER).header("x-sentinel-device", LAPTOP);
    assert_eq!(new_kind.send(site.port(0)).await.outcome(), "binding_unavailable");

    site.launch().await;
    site.admin.expect_count("allowed", 8).await;
    site.sql(
        r#"UPDATE sentinel_bindings SET devices = regexp_replace(devices, '"last_used_at":\d+', '"last_used_at":1')"#,
    )
    .await;
    site.admin.ok("POST /archive/run", Value::Null).await;
    expect_from(&site, &key, OWNER, DESKTOP, "200").await;
}

#[tokio::test]
async fn a_call_that_needs_no_id_moves_no_key() {
    let settings = [("DEVICE_LIMIT", "1"), ("UNIDENTIFIED_CLIENTS", "refuse"), ("ROAMING", "at_once")];
    let site = Site::start(Shape::Standalone, &settings).await;
    let key = site.gateway.issue_key();
    expect_from(&site, &key, OWNER, LAPTOP, "200").await;
    let list =
        async |from| Call::get("/v1/models").bearer(&key).from(from).send(site.port(0)).await.outcome().to_owned();
    assert_eq!([list(5).await, list(OWNER).await], ["ip_not_allowed", "200"]);
    expect_from(&site, &key, 5, LAPTOP, "200").await;
    assert_eq!(list(5).await, "200");
}
