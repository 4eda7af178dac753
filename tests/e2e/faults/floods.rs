//! Floods: of hostile requests, of addresses, and of active keys.

use futures_util::future::join_all;
use sentinel_tests::client::{OWNER, THIEF, random_key};
use sentinel_tests::raw::Raw;
use sentinel_tests::site::{Shape, Site};
use sentinel_tests::wait;
use serde_json::json;

use super::fleet;

const CONNECTIONS: usize = 10;
const ROUNDS: usize = 200;
const PIPELINED: usize = 50;

in_both_shapes!(one_keys_flood_costs_another_nothing, the_uses_of_many_keys_are_merged_exactly_across_a_crash);

/// Sends the requests on one connection, and expects this status for each.
async fn pipeline(site: &Site, turn: usize, from: u8, headers: impl Iterator<Item = String>, status: &str) {
    let (mut raw, headers) = (Raw::connect(from, site.port(turn)).await, headers.collect::<Vec<_>>());
    for some in headers.chunks(PIPELINED) {
        raw.write(
            some.iter()
                .map(|headers| format!("GET /v1/chat HTTP/1.1\r\nHost: a\r\n{headers}\r\n\r\n"))
                .collect::<String>(),
        )
        .await;
        for _ in some {
            assert_eq!(&raw.message().await.0[9..12], status);
        }
    }
}

async fn one_keys_flood_costs_another_nothing(shape: Shape) {
    let site = Site::start(shape, &[("TRUSTED_PROXY_IPS", "127.0.0.9")]).await;
    let (banned, other) = (site.bound_key().await, site.bound_key().await);
    site.admin.act("ban", &banned).await;
    let agent = "x".repeat(300);
    let from =
        |key: &str, host: u32| format!("x-api-key: {key}\r\nuser-agent: {agent}\r\nx-real-ip: 2001:db8:{host:x}::1");
    tokio::join!(
        pipeline(&site, 0, 9, (0..10_000).map(|host| from(&banned, host)), "403"),
        pipeline(&site, 1, 9, (10_000..20_000).map(|host| from(&banned, host)), "403"),
        pipeline(&site, 0, 9, (0..25).map(|host| from(&other, host)), "403"),
    );
    site.admin.expect_count("intercepted", 20_025).await;
    assert_eq!(site.sql("SELECT CAST(SUM(count) AS BIGINT) FROM sentinel_intercepts").await, Some(20_025));
    assert_eq!(site.admin.get("/logs?binding_id=2").await["total"], 25);
    assert_eq!(site.admin.get("/dashboard").await["top_keys"][0]["count"], 20_000);
    assert_eq!(site.metric("sentinel_events_dropped_total").await, 0.0);
}

async fn the_uses_of_many_keys_are_merged_exactly_across_a_crash(shape: Shape) {
    let mut site = Site::start(shape, &[]).await;
    let keys: Vec<_> = (0..1500).map(|_| site.gateway.issue_key()).collect();
    let sheet: String = keys.iter().map(|key| format!("{key},127.0.0.2\n")).collect();
    site.admin.import("", format!("key,ip\n{sheet}")).await.expect(200);
    let uses = || keys.iter().map(|key| format!("x-api-key: {key}"));
    tokio::join!(pipeline(&site, 0, OWNER, uses(), "200"), pipeline(&site, 1, OWNER, uses(), "200"));
    site.admin.expect_count("allowed", 3000).await;
    site.control().process.kill();
    site.launch().await;

    let is_merged = async || site.sql("SELECT COUNT(*) FROM sentinel_pending_uses").await == Some(0);
    wait::until("the uses are merged", is_merged).await;
    assert_eq!(site.sql("SELECT COUNT(*) FROM sentinel_bindings WHERE request_count = 2").await, Some(1500));
    let last = site.admin.binding(&keys[1499]).await;
    assert_eq!([&last["request_count"], &last["entries"][0]["last_used_at"]], [&json!(2), &last["last_used_at"]]);
}

/// Sends 100,000 requests, with the owner's between them, and returns how many got `status`.
async fn flood(site: &Site, owners_key: &str, key: impl Fn() -> String, status: &str) -> usize {
    let connection = async |turn| {
        let (mut raw, mut matching) = (Raw::connect(THIEF, site.port(turn)).await, 0);
        for round in 0..ROUNDS {
            raw.write(
                (0..PIPELINED)
                    .map(|_| format!("GET /v1/chat HTTP/1.1\r\nHost: a\r\nx-api-key: {}\r\n\r\n", key()))
                    .collect::<String>(),
            )
            .await;
            for _ in 0..PIPELINED {
                matching += usize::from(&raw.message().await.0[9..12] == status);
            }
            if round % 50 == 0 {
                assert_eq!(site.outcome(turn, owners_key, OWNER).await, "200");
            }
        }
        matching
    };
    join_all((0..CONNECTIONS).map(connection)).await.into_iter().sum()
}

#[tokio::test]
#[ignore = "it takes both cores, so scripts/test runs it after the others"]
async fn floods_are_counted_exactly_and_leave_nothing_behind() {
    let site = fleet(&[]).await;
    let key = site.bound_key().await;
    let before = site.replicas[0].process.memory_kib("VmHWM");

    assert_eq!(flood(&site, &key, || key.clone(), "403").await, 100_000);
    site.admin.expect_count("intercepted", 100_000).await;
    assert!(site.admin.get("/logs").await["total"].as_u64().unwrap() < 2000);

    assert!(flood(&site, &key, random_key, "429").await > 97_000);
    assert_eq!(site.admin.get("/bindings").await["total"], 1);
    assert!(site.replicas[0].process.memory_kib("VmHWM") < before + 30_000, "memory grew with the flood");
}
