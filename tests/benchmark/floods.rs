//! More events than one row each could be written for. Everything shares all cores.

use std::time::{Duration, Instant};

use futures_util::future::join_all;
use sentinel_tests::client::{OWNER, THIEF};
use sentinel_tests::site::Site;
use sentinel_tests::wait;
use serde_json::json;
use tokio::time::sleep;

use crate::contender::{add_replicas, fleet, standalone};
use crate::load::{Load, bind, key};
use crate::percentile;

const LENGTH: Duration = Duration::from_secs(25);

pub async fn run() {
    one_key_from_many_addresses().await;
    changes_beside_events().await;
    many_active_keys(100_000).await;
    many_active_keys(300_000).await;
}

async fn one_key_from_many_addresses() {
    let site = standalone(&[("TRUSTED_PROXY_IPS", "127.0.0.9")]).await;
    bind(&site.admin, 0..2).await;
    site.admin.act("ban", &key(0)).await;
    let flood = Load { from: 9, status: "403", clients: 20_000, ..Load::new(site.port(0), 0..1) };
    let other = async {
        for _ in 0..25 {
            site.expect(&key(1), THIEF, "ip_not_allowed").await;
            sleep(LENGTH / 30).await;
        }
    };
    let (refused, ()) = tokio::join!(flood.run(LENGTH), other);
    sleep(Duration::from_secs(2)).await;
    let others = site.sql("SELECT SUM(count) FROM sentinel_intercepts WHERE reason = 'ip_not_allowed'").await;
    println!(
        "One banned key from 20,000 addresses: 2 s later, {} of {} refusals are counted, and {} of another key's 25",
        site.admin.counted("intercepted").await.unwrap(),
        refused.len() + 25,
        others.unwrap_or(0)
    );
}

/// On every replica at once. Returns the number of requests.
async fn load_all(site: &Site, keys: u64, rate: Option<u32>) -> usize {
    let loads: Vec<_> = site.replicas.iter().map(|node| Load { rate, ..Load::new(node.port, 0..keys) }).collect();
    join_all(loads.iter().map(|load| load.run(LENGTH))).await.iter().map(Vec::len).sum()
}

async fn changes_beside_events() {
    const KEYS: u64 = 5000;
    let (mut site, _) = fleet(&[("NATS_URL", "")]).await;
    add_replicas(&mut site, 20).await;
    bind(&site.admin, 0..KEYS + 200).await;
    let (mut bans, mut first_uses, mut failed) = (Vec::new(), Vec::new(), 0);
    let changing = async {
        sleep(Duration::from_secs(5)).await;
        let end = Instant::now() + LENGTH - Duration::from_secs(5);
        for turn in (0..200).take_while(|_| Instant::now() < end) {
            let began = Instant::now();
            site.admin.ok("POST /bindings/ban", json!({ "id": KEYS + 1 + turn })).await;
            bans.push(began.elapsed().as_secs_f64() * 1e3);
            let began = Instant::now();
            failed += usize::from(site.outcome(turn as usize, &key(2 * KEYS + turn), OWNER).await != "200");
            first_uses.push(began.elapsed().as_secs_f64() * 1e3);
            sleep(Duration::from_millis(70)).await;
        }
    };
    let (requests, ()) = tokio::join!(load_all(&site, KEYS, Some(500)), changing);
    println!(
        "20 replicas, 5,000 active keys, no NATS, {requests} requests: p99 of {} bans {:.0} ms, of as many first uses {:.0} ms; {failed} failed",
        bans.len(),
        percentile(bans.clone(), 0.99),
        percentile(first_uses, 0.99)
    );
}

async fn many_active_keys(keys: u64) {
    let (mut site, _) = fleet(&[]).await;
    add_replicas(&mut site, 2).await;
    bind(&site.admin, 0..keys).await;
    let index_bytes = async || site.sql("SELECT pg_indexes_size('sentinel_bindings')").await.unwrap() as f64;
    let before = index_bytes().await;
    let (requests, ended) = (load_all(&site, keys, None).await, Instant::now());
    let is_merged = async || {
        sleep(Duration::from_millis(250)).await;
        let counted = site.sql("SELECT CAST(SUM(request_count) AS BIGINT) FROM sentinel_bindings").await;
        (counted == Some(requests as i64)).then_some(())
    };
    wait::within(Duration::from_secs(300), "every use is in its binding", is_merged).await;
    println!(
        "Two replicas, {keys} active keys, {requests} requests: all are in their bindings {:.1} s after the last; the indexes grew by {:.0}%",
        ended.elapsed().as_secs_f64(),
        (index_bytes().await / before - 1.0) * 100.0
    );
}
