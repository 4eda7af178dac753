//! A host that misbehaves: its clock, its signals, its disk, and whoever should read the logs.

use std::fs;

use nix::sys::signal::Signal;
use sentinel_tests::admin::Admin;
use sentinel_tests::client::{Call, OWNER, THIEF};
use sentinel_tests::faults::Fault;
use sentinel_tests::gateway::Flavor;
use sentinel_tests::host::{idle_connections, set_clock_ahead};
use sentinel_tests::process::{Process, binary, installed};
use sentinel_tests::raw::Raw;
use sentinel_tests::site::{Shape, Site};
use sentinel_tests::wait::{self, seconds};
use serde_json::Value;
use tokio::time::timeout;

use super::{expect_enforced, planned_fleet};

in_both_shapes!(a_clock_that_is_a_year_ahead_removes_nothing_until_it_is_confirmed, sighup_stops_nothing);

/// The database gets the same clock, so it is no witness.
async fn stop_and_set_clocks(site: &mut Site, days: u32) {
    for node in &mut site.replicas {
        node.process.terminate().await;
        set_clock_ahead(&mut node.process, days);
    }
    if site.is_fleet() {
        site.control().process.terminate().await;
        set_clock_ahead(&mut site.control().process, days);
        site.servers().postgres.process.terminate().await;
        set_clock_ahead(&mut site.servers().postgres.process, days);
    }
}

async fn restart_ahead(site: &mut Site, days: u32) {
    stop_and_set_clocks(site, days).await;
    site.admin.token.clear();
    site.launch().await;
}

async fn a_clock_that_is_a_year_ahead_removes_nothing_until_it_is_confirmed(shape: Shape) {
    let mut site = Site::start(shape, &[]).await;
    let key = site.bound_key().await;
    site.outcome(0, &key, THIEF).await;
    site.admin.expect_count("intercepted", 1).await;

    let is_noted = async || site.sql("SELECT MAX(clock_trusted_at) FROM sentinel_installation").await > Some(0);
    wait::until("the right time is noted", is_noted).await;

    // Twice: a start under the wrong clock must not make it the right one.
    for _ in 0..2 {
        restart_ahead(&mut site, 365).await;
        let refusal = site.admin.call("POST /archive/run", Value::Null).await.expect(409);
        assert!(refusal.text().contains("clock has jumped"), "{refusal:?}");
        assert!(site.admin.warnings().await.contains(&"clock_jumped".into()));
        assert_eq!(site.admin.get("/bindings").await["total"], 1);
        assert_eq!(site.admin.get("/logs").await["total"], 1);
        site.control().process.logs("clock has jumped").await;
        let in_doubt = async || site.control().metric("sentinel_clock_in_doubt").await == 1.0;
        wait::until("the gauge shows it", in_doubt).await;
    }

    restart_ahead(&mut site, 0).await;
    assert!(!site.admin.warnings().await.contains(&"clock_jumped".into()));
    assert_eq!(site.admin.ok("POST /archive/run", Value::Null).await["archived"], 0);

    // As after a real year of downtime.
    restart_ahead(&mut site, 365).await;
    site.admin.call("POST /clock/confirm", Value::Null).await.expect(204);
    assert_eq!(site.admin.items("/audit").await[0]["action"], "clock_confirmed");
    assert_eq!(site.admin.ok("POST /archive/run", Value::Null).await["archived"], 1);
    // libfaketime leaves shared memory behind in a process that is killed.
    stop_and_set_clocks(&mut site, 0).await;
}

async fn sighup_stops_nothing(shape: Shape) {
    let mut site = Site::start(shape, &[]).await;
    site.control().process.signal(Signal::SIGHUP);
    site.control().process.logs("SIGHUP").await;
    for node in &site.replicas {
        node.process.signal(Signal::SIGHUP);
        node.process.logs("SIGHUP").await;
    }
    expect_enforced(&site, &site.bound_key().await).await;
}

#[tokio::test]
async fn idle_connections_keep_out_neither_logins_nor_probes() {
    let site = Site::start(Shape::Standalone, &[]).await;
    let ops = site.replicas[0].ops;
    let _held = (idle_connections(site.admin.port).await, idle_connections(ops).await);
    // Sooner than any of them would time out.
    timeout(seconds(5), Admin::log_in(site.admin.port)).await.unwrap();
    timeout(seconds(5), Call::get("/livez").send(ops)).await.unwrap().expect(200);
}

/// Leaves more in the log than a pipe holds.
async fn fill_the_log(ops_port: u16) {
    for _ in 0..1500 {
        assert_eq!(Raw::connect(OWNER, ops_port).await.status_of("\x01\r\n\r\n").await, 400);
    }
}

#[tokio::test]
async fn traffic_and_the_exit_do_not_wait_for_a_reader_of_standard_error() {
    let mut site = Site::plan(Shape::Standalone, Flavor::NewApi, &[("RUST_LOG", "debug")]).await;
    site.replicas[0].process.leaves_stderr_unread = true;
    site.launch().await;
    fill_the_log(site.replicas[0].ops).await;
    expect_enforced(&site, &site.bound_key().await).await;
    assert!(site.replicas[0].process.terminate().await.success());

    site.launch().await;
    fill_the_log(site.replicas[0].ops).await;
    site.replicas[0].process.close_stderr();
    wait::until("lost lines are counted", async || site.metric("sentinel_log_dropped_total").await > 0.0).await;
    expect_enforced(&site, &site.bound_key().await).await;
}

#[tokio::test]
async fn the_access_log_resumes_when_its_file_has_room_again() {
    let mut site = planned_fleet(&[("ACCESS_LOG", "true")]).await;
    // A limit on a file's size fails writes as a full disk does, and needs no mount.
    let script = format!("ulimit -f 8; exec '{}' >>access.log", binary("sentinel-dataplane").display());
    let mut limited = Process::new(installed("sh", "dash"), &["-c", &script], site.directory());
    limited.environment = site.replicas[0].process.environment.clone();
    site.replicas[0].process = limited;
    site.launch().await;

    let (key, path) = (site.bound_key().await, site.directory().join("access.log"));
    let is_full = async || {
        assert_eq!(site.outcome(0, &key, OWNER).await, "200");
        site.metric("sentinel_access_log_dropped_total").await > 0.0
    };
    wait::until("the file is full", is_full).await;
    fs::write(&path, "").unwrap();
    Call::get("/v1/afterwards").bearer(&key).from(OWNER).send(site.port(0)).await;
    wait::until("the log resumes", async || fs::read_to_string(&path).unwrap().contains("/v1/afterwards")).await;
}

#[tokio::test]
async fn a_fault_run_of_failovers_and_misbehaving_hosts_keeps_every_promise() {
    let history = sentinel_tests::fault_run::run_these(1, Fault::ALL[8..].to_vec()).await;
    assert_eq!(history.violations(), [""; 0]);
    assert!(history.episodes.len() == 6 && history.refusals() > 100 && history.owners.len() > 20);
}
