//! The audit of use. Each test ends with a key that does go around, which shows that the charges before it were judged.

use nix::sys::signal::Signal;
use sentinel_tests::client::{Call, OWNER, THIEF};
use sentinel_tests::gateway_db::GatewayDb;
use sentinel_tests::receiver::Receiver;
use sentinel_tests::site::{Shape, Site};
use sentinel_tests::wait::{self, seconds};
use serde_json::json;
use tokio::time::sleep;

use super::{issue, sync, with_gateway};

const AROUND: u32 = 99;
const SETTLE_1: (&str, &str) = ("GATEWAY_SETTLE_SECONDS", "1");

in_both_shapes!(only_a_charge_that_nothing_explains_is_reported);

/// Lets the time pass in which a charge could be a late one, and reads the gateway.
async fn settle(site: &Site, length: u64) {
    sleep(seconds(length + 2)).await;
    sync(site).await;
}

async fn expect_only_one_finding(site: &Site, database: &GatewayDb) {
    issue(site, database, AROUND, 2).await;
    database.charge(AROUND).await;
    sync(site).await;
    let found = async || Some(site.admin.items("/audit?action=used_around").await).filter(|rows| !rows.is_empty());
    let rows = wait::eventually("the key that went around is found", found).await;
    assert_eq!((rows.len(), &rows[0]["after"]["owner"]), (1, &json!("lin")), "{rows:?}");
}

async fn only_a_charge_that_nothing_explains_is_reported(shape: Shape) {
    let receiver = Receiver::of_alerts().await;
    let settings = [SETTLE_1, ("ALERT_WEBHOOK_URL", &receiver.url), ("ENFORCEMENT", "monitor")];
    let (mut site, database) = with_gateway(shape, &settings).await;
    let mut keys = Vec::new();
    for id in 0..4 {
        keys.push(issue(&site, &database, id, 1).await);
        site.expect(&keys[id as usize], OWNER, "200").await;
    }
    let stream = async |key: &str, from| {
        let open = Call::get("/v1/stream").bearer(key).from(from).open(site.port(1)).await.unwrap();
        (open, site.gateway.next_stream().await)
    };
    // A long stream, one that monitor mode let through, and one whose key is unbound meanwhile.
    let _streams = [stream(&keys[0], OWNER).await, stream(&keys[1], THIEF).await, stream(&keys[2], OWNER).await];
    site.admin.act("unbind", &keys[2]).await;
    settle(&site, 1).await;
    // This one's use has not been reported yet when its charge is read.
    site.expect(&keys[3], OWNER, "200").await;
    for id in 0..4 {
        database.charge(id).await;
    }
    sync(&site).await;
    expect_only_one_finding(&site, &database).await;

    assert!(site.admin.warnings().await.contains(&"used_around_sentinel".into()));
    let alert = receiver.alert("key.used_around").await;
    assert_eq!((&alert["gateway"]["key_name"], alert["charged_before"].is_string()), (&json!("key 99"), true));

    database.charge(AROUND).await;
    sync(&site).await;
    wait::until("it is counted again", async || site.control().metric("sentinel_used_around_total").await == 2.0).await;
    assert_eq!(site.admin.items("/audit?action=used_around").await.len(), 1, "once a day");
}

#[tokio::test]
async fn a_late_charge_and_a_crash_raise_nothing_and_a_bound_key_can_go_around_too() {
    let (mut site, database) = with_gateway(Shape::Standalone, &[("GATEWAY_SETTLE_SECONDS", "8")]).await;
    let (late, lost) = (issue(&site, &database, 1, 1).await, issue(&site, &database, 2, 1).await);
    let idle = issue(&site, &database, 3, 2).await;
    site.admin.import("", format!("key,ip\n{lost},127.0.0.2\n{idle},127.0.0.2\n")).await.expect(200);
    site.expect(&late, OWNER, "200").await;
    site.expect(&lost, OWNER, "200").await;
    site.replicas[0].process.kill();
    database.charge(2).await;
    site.launch().await;
    sync(&site).await;
    // The process died with the report of this use.
    database.charge(2).await;
    settle(&site, 8).await;

    site.expect(&late, OWNER, "200").await;
    settle(&site, 1).await;
    database.charge(1).await;
    database.charge(3).await;
    sync(&site).await;
    let rows = wait::eventually("a finding", async || site.admin.items("/audit?action=used_around").await.pop()).await;
    assert_eq!(rows["target"], site.admin.binding(&idle).await["token_display"]);
    assert_eq!(site.admin.items("/audit?action=used_around").await.len(), 1);
}

#[tokio::test]
async fn a_charge_waits_for_events_that_are_behind_and_is_dropped_if_they_are_lost() {
    let (mut site, database) = with_gateway(Shape::Fleet, &[SETTLE_1]).await;
    let keys = [issue(&site, &database, 0, 1).await, issue(&site, &database, 1, 1).await];
    site.admin.import("", format!("key,ip\n{},127.0.0.2\n{},127.0.0.2\n", keys[0], keys[1])).await.expect(200);
    for (id, key) in (0..).zip(&keys) {
        settle(&site, 1).await;
        assert_eq!(site.outcome(0, key, OWNER).await, "200");
        site.replicas[0].process.signal(Signal::SIGSTOP);
        database.charge(id).await;
        sync(&site).await;
        sleep(seconds(8)).await;
        if id == 0 {
            site.replicas[0].process.signal(Signal::SIGCONT);
        } else {
            site.replicas[0].process.kill();
        }
        site.launch().await;
    }
    settle(&site, 1).await;
    expect_only_one_finding(&site, &database).await;
}
