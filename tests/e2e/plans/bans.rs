//! Bans that end, and suspension.

use chrono::{SecondsFormat, TimeDelta, Utc};
use sentinel_tests::client::{Call, OWNER};
use sentinel_tests::receiver::Receiver;
use sentinel_tests::site::{Shape, Site};
use sentinel_tests::wait;
use serde_json::{Value, json};

in_both_shapes!(too_many_networks_suspend_a_key_and_monitor_mode_only_reports_it);

fn in_seconds(seconds: i64) -> String {
    (Utc::now() + TimeDelta::seconds(seconds)).to_rfc3339_opts(SecondsFormat::Secs, true)
}

#[tokio::test]
async fn a_ban_tells_its_reason_and_ends_without_the_control_plane() {
    let mut site = Site::start(Shape::Fleet, &[]).await;
    let (key, lasting) = (site.bound_key().await, site.bound_key().await);
    let ids = [site.admin.binding(&key).await["id"].clone(), site.admin.binding(&lasting).await["id"].clone()];
    site.admin.act("ban", &lasting).await;
    for bad in [json!({ "until": in_seconds(-5) }), json!({ "until": "tomorrow" }), json!({ "reason": "a\nb" })] {
        let body = json!({ "id": ids[0], "until": bad["until"], "reason": bad["reason"] });
        site.admin.call("POST /bindings/ban", body).await.expect(422);
    }
    let until = in_seconds(6);
    let banned =
        site.admin.ok("POST /bindings/ban", json!({ "ids": ids, "until": until, "reason": "欠费 \"May\"" })).await;
    assert_eq!(banned["affected"], 1, "a ban of many keys shortens none");
    let refusal = Call::chat(&key, OWNER).send(site.port(1)).await.expect(403).json();
    assert!(
        refusal["detail"].as_str().unwrap().ends_with(&format!("Reason: 欠费 \"May\". The ban ends at {until}.")),
        "{refusal}"
    );

    site.control().process.kill();
    wait::until("the ban ends", async || site.outcome(0, &key, OWNER).await == "200").await;
    assert!(in_seconds(0) >= until);
    site.expect(&key, 3, "ip_not_allowed").await;
    site.expect(&lasting, OWNER, "key_banned").await;
    site.launch().await;
    wait::until("its end is audited", async || site.admin.items("/audit?action=ban_ended").await.len() == 1).await;
    let binding = site.admin.binding(&key).await;
    assert_eq!(json!([binding["status"], binding["banned_until"], binding["ban_reason"]]), json!([1, null, ""]));
}

async fn too_many_networks_suspend_a_key_and_monitor_mode_only_reports_it(shape: Shape) {
    let receiver = Receiver::of_alerts().await;
    let site = Site::start(shape, &[("SUSPEND_AFTER_NETWORKS", "3"), ("ALERT_WEBHOOK_URL", &receiver.url)]).await;
    super::make_plan(&site, "watched", &[], json!({ "enforcement": "monitor" })).await;
    let (key, watched, mut refusals) = (site.bound_key().await, site.bound_key().await, 0);
    site.admin.patch(&watched, json!({ "plan": "watched" })).await;
    let mut try_from = async |key: &str, addresses: &[u8]| {
        for from in addresses {
            site.outcome(refusals, key, *from).await;
            refusals += 1;
        }
        site.admin.expect_count("intercepted", refusals as u64).await;
        site.admin.binding(key).await
    };
    assert_eq!(try_from(&key, &[10, 11, 10, 11]).await["suspension"], Value::Null);
    let binding = try_from(&key, &[12]).await;
    assert_eq!(binding["suspension"]["networks"], json!(["127.0.0.10", "127.0.0.11", "127.0.0.12"]));
    assert_eq!((&binding["status"], &binding["banned_until"]), (&json!(2), &binding["suspension"]["until"]));
    assert_eq!(receiver.alert("key.suspended").await["enforced"], true);

    site.admin.act("unban", &key).await;
    assert_eq!(try_from(&key, &[10, 13]).await["status"], 1, "what an admin has dealt with does not count again");
    let reported = try_from(&watched, &[10, 11, 12]).await;
    assert_eq!((&reported["status"], &reported["suspension"]["enforced"]), (&json!(1), &json!(false)));

    site.admin.act("ban", &key).await;
    assert_eq!(try_from(&key, &[14, 15, 16]).await["banned_until"], Value::Null);
    assert_eq!(site.admin.items("/audit?action=suspended").await.len(), 2);
}
