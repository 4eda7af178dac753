//! What recording the activity costs a request, and reading 30 days of it.

use std::time::Instant;

use serde_json::json;

use crate::comparison::{LARGE_PROMPT, cpu_per_request};
use crate::contender::{Cores, fleet, keep_awake};
use crate::load::{Load, bind};
use crate::{Options, median};

/// Each key from the office with one agent in eight hours of each day, and from its home with another device in two.
/// For every tenth key the two overlap.
const HISTORY: [&str; 2] = [
    "INSERT INTO sentinel_activity_sources
         (key_id, binding_id, token_display, network, client, device, first_at, last_hour, new_network, new_device, shared_hour)
     SELECT key_id, id, token_display, CASE side WHEN 0 THEN '192.0.2.1' ELSE '2001:db8:' || to_hex(id) || '::/64' END,
         'Codex (Linux)', '1' || side || lpad(to_hex(id), 14, '0'), (hour - id % 720) * 3600000, hour, side = 1, side = 1,
         CASE WHEN id % 10 = 0 THEN hour ELSE 0 END
     FROM sentinel_bindings, generate_series(0, 1) side, CAST(extract(epoch FROM now()) / 3600 AS bigint) hour",
    "INSERT INTO sentinel_activity (hour, source_id, served, refused, limited)
     SELECT last_hour - back, id, 50, 0, 0 FROM generate_series(719, 0, -1) back, sentinel_activity_sources
     WHERE CASE WHEN new_network THEN back % 24 IN (9, CASE WHEN shared_hour > 0 THEN 0 ELSE 10 END) ELSE back % 24 < 8 END",
];

pub async fn run(options: &Options) {
    recording(options).await;
    pages().await;
}

async fn recording(options: &Options) {
    let cores = Cores::divide();
    let ((site, _), _awake) = (fleet(&[]).await, keep_awake());
    bind(&site.admin, 0..1000).await;
    let process = &site.replicas[0].process;
    cores.pin_proxy(process);
    for (what, prompt_bytes, names_device) in
        [("1 KB", 1024, false), ("1 KB with an id", 1024, true), ("256 KB with an id", LARGE_PROMPT, true)]
    {
        let (load, mut ratios) = (Load { prompt_bytes, names_device, ..Load::new(site.port(0), 0..1000) }, Vec::new());
        for round in 0..options.rounds {
            let mut costs = [0.0; 2];
            for is_on in [round % 2, 1 - round % 2] {
                site.admin.configure(json!({ "activity_days": 30 * is_on })).await;
                costs[is_on] = cpu_per_request(process, &load, options.seconds).await;
            }
            ratios.push(costs[1] / costs[0]);
        }
        println!("Recording adds {:+.1}% to the CPU of {what}", (median(ratios) - 1.0) * 100.0);
    }
}

async fn pages() {
    let (mut site, _) = fleet(&[]).await;
    bind(&site.admin, 0..20_000).await;
    site.admin.ok("PATCH /bindings/7", json!({ "owner": "li" })).await;
    for sql in HISTORY.into_iter().chain(["VACUUM ANALYZE"]) {
        site.servers().postgres.postgres_tool("psql", &["-c", sql]).await;
    }
    let size = "SELECT pg_total_relation_size('sentinel_activity') >> 20";
    let rows = site.sql("SELECT count(*) FROM sentinel_activity").await.unwrap();
    println!("30 days of 20,000 keys: {rows} rows in {} MiB", site.sql(size).await.unwrap());
    for path in [
        "/activity",
        "/activity?page=100",
        "/activity?binding_id=7",
        "/activity?owner=li",
        "/activity?ip=192.0.2.1",
        "/activity?ip=2001:db8:7::1",
        "/activity?ip=2001:db8::/36",
        "/activity/new?days=30",
        "/activity/shared",
        "/activity/shared?days=30",
        "/bindings/10/timeline?days=30",
    ] {
        let mut times = Vec::new();
        for _ in 0..5 {
            let began = Instant::now();
            site.admin.get(path).await;
            times.push(began.elapsed().as_secs_f64() * 1e3);
        }
        println!("  GET {path:35} {:6.0} ms", median(times));
    }
}
