//! Standalone with few file descriptors, a full disk, or readers that never pause.

use std::fs;

use sentinel_tests::client::{Call, OWNER, THIEF, connect, random_key};
use sentinel_tests::gateway::Flavor;
use sentinel_tests::process::{Process, binary, installed};
use sentinel_tests::site::{Shape, Site};
use sentinel_tests::wait;
use serde_json::{Value, json};

/// From its next start on, the process has this limit.
fn limit(site: &mut Site, limit: &str) {
    let program = binary("sentinel-controlplane").display().to_string();
    let arguments = [limit, &program, "standalone", "--data-dir", "data"];
    let mut limited = Process::new(installed("prlimit", "util-linux"), &arguments, site.directory());
    limited.environment = site.replicas[0].process.environment.clone();
    site.replicas[0].process = limited;
}

/// A limit on a file's size fails writes as a full disk does, and needs no mount.
async fn limit_files_now(site: &Site, bytes: &str) {
    let arguments = [&format!("--pid={}", site.replicas[0].process.id()), &format!("--fsize={bytes}:")];
    let mut prlimit =
        Process::new(installed("prlimit", "util-linux"), &arguments.map(String::as_str), site.directory());
    assert!(prlimit.run().await.0);
}

#[tokio::test]
async fn idle_connections_to_the_other_ports_stop_neither_the_proxy_nor_a_ban() {
    let mut site = Site::plan(Shape::Standalone, Flavor::NewApi, &[]).await;
    limit(&mut site, "--nofile=256:256");
    site.launch().await;
    let (key, node, mut idle) = (site.bound_key().await, &site.replicas[0], Vec::new());
    for port in [node.ops, site.admin.port, node.grpc] {
        for _ in 0..280 {
            idle.push(connect(THIEF, port).await.unwrap());
        }
    }
    site.bound_key().await;
    Call::get("/livez").send(node.ops).await.expect(200);
    assert_eq!(site.admin.act("ban", &key).await["replicas"]["confirmed"], 1);
    site.expect(&key, OWNER, "key_banned").await;
}

#[tokio::test]
async fn on_a_full_disk_known_keys_are_served_also_after_a_restart() {
    let mut site = Site::start(Shape::Standalone, &[]).await;
    let (key, new) = (site.bound_key().await, site.gateway.issue_key());
    limit_files_now(&site, "40000").await;
    for is_restarted in [false, true] {
        if is_restarted {
            site.control().process.kill();
            limit(&mut site, "--fsize=40000:");
            site.launch().await;
        }
        site.expect(&key, OWNER, "200").await;
        site.expect(&key, THIEF, "ip_not_allowed").await;
        assert!(site.admin.call("POST /bindings/ban", json!({"id": 1})).await.expect(503).text().contains("disk full"));
        assert_eq!(site.admin.warnings().await, ["database_unwritable"]);
    }
    site.expect(&new, OWNER, "binding_unavailable").await;

    limit_files_now(&site, "unlimited").await;
    site.expect(&new, OWNER, "200").await;
    assert!(site.admin.warnings().await.is_empty());
    site.admin.expect_count("intercepted", 1).await;
}

#[tokio::test]
async fn without_a_database_that_it_can_read_standalone_answers_503() {
    let mut site = Site::start(Shape::Standalone, &[]).await;
    let key = site.bound_key().await;
    site.control().process.terminate().await;
    // Too little for the index of the write-ahead log, without which SQLite reads nothing.
    limit(&mut site, "--fsize=4000:");
    site.control().process.start();
    let is_refused = async |call: Call| call.try_send(site.port(0)).await.is_ok_and(|reply| reply.status == 503);
    wait::until("it answers", async || is_refused(Call::chat(&key, OWNER)).await).await;
    assert!(is_refused(Call::new("POST", "/v1/chat/completions")).await);

    limit_files_now(&site, "unlimited").await;
    site.launch().await;
    site.expect(&key, OWNER, "200").await;
}

#[tokio::test]
async fn the_write_ahead_log_becomes_small_again() {
    let site = Site::start(Shape::Standalone, &[]).await;
    let (wal, note) = (site.directory().join("data/sentinel.db-wal"), "note ".repeat(190));
    let size = || fs::metadata(&wal).unwrap().len() >> 20;
    // One long reader keeps the log from being started afresh, as many short ones that overlap do.
    let reader = sea_orm::Database::connect(format!("sqlite://{}", wal.with_extension("db").display())).await.unwrap();
    let reading = sea_orm::TransactionTrait::begin(&reader).await.unwrap();
    sea_orm::ConnectionTrait::execute_unprepared(&reading, "SELECT COUNT(*) FROM sentinel_bindings").await.unwrap();
    let sheet: String = (0..3000).map(|_| format!("{},{note}\n", random_key())).collect();
    site.admin.import("", format!("key,note\n{sheet}")).await.expect(200);
    assert!(size() > 8, "{}", size());

    reading.rollback().await.unwrap();
    wait::until("the log is small", async || size() < 8).await;
    site.admin.ok("GET /bindings", Value::Null).await;
}
