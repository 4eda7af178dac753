//! One process on SQLite. Everything shares all cores.

use std::cell::Cell;
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use serde_json::json;
use tokio::time::sleep;

use crate::contender::{cpu_time, standalone};
use crate::load::{Load, Streams, bind, key};

pub async fn run() {
    log_beside_readers().await;
    limit_beside_streams().await;
    dry_runs().await;
}

async fn log_beside_readers() {
    let site = standalone(&[]).await;
    bind(&site.admin, 0..20_000).await;
    let mib = |name: &str| std::fs::metadata(site.directory().join("data").join(name)).unwrap().len() >> 20;
    let (is_done, most, load) = (Cell::new(false), Cell::new(0), Load::new(site.port(0), 0..20_000));
    let working = async {
        tokio::join!(load.run(Duration::from_secs(25)), bind(&site.admin, 20_000..60_000));
        is_done.set(true);
    };
    let reading = async || {
        while !is_done.get() {
            site.admin.get("/bindings?ip=127.0.0.0/24&q=note").await;
            most.set(most.get().max(mib("sentinel.db-wal")));
        }
    };
    tokio::join!(working, join_all([reading(), reading(), reading()]));
    sleep(Duration::from_secs(10)).await;
    println!(
        "20,000 active keys, an import and three readers: the log has {} MiB at most and {} MiB afterwards, the database {} MiB",
        most.get(),
        mib("sentinel.db-wal"),
        mib("sentinel.db")
    );
}

async fn limit_beside_streams() {
    let site = standalone(&[("KEY_CONCURRENCY_LIMIT", "1000")]).await;
    bind(&site.admin, 0..1000).await;
    let _streams = Streams::open(site.port(0), (0..3000).map(|number| number % 1000)).await;
    for limit in [1000, 0] {
        site.admin.configure(json!({ "key_concurrency_limit": limit })).await;
        let before = cpu_time(&site.replicas[0].process);
        let requests = Load::new(site.port(0), 0..1000).run(Duration::from_secs(5)).await.len();
        let each = (cpu_time(&site.replicas[0].process) - before) / requests as f64;
        println!("Beside 3,000 open streams, with a concurrency limit of {limit}: {each:.0} µs a request");
    }
}

async fn dry_runs() {
    let million: String = (0..1_000_000).map(|number| format!("{},127.0.0.2,note {number}\n", key(number))).collect();
    for (what, file) in [
        ("a million keys", format!("key,ip,note\n{million}")),
        ("15 MiB of one-letter lines", "a\n".repeat(15 << 19)),
        ("500 MiB of them under a header", format!("key,ip\n{}", "a\n".repeat(250 << 20))),
    ] {
        let (site, began) = (standalone(&[]).await, Instant::now());
        let call = site.admin.prepare("POST /bindings/import?dry_run=true").body(file);
        let status = call.try_send(site.admin.port).await.unwrap().status;
        let peak = site.replicas[0].process.memory_kib("VmHWM") >> 10;
        println!("A dry run of {what}: {status} after {:.1} s, {peak} MiB at the peak", began.elapsed().as_secs_f64());
    }
}
