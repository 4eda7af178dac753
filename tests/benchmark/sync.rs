//! Reading a gateway's database of 100,000 keys while the gateway writes to it. Everything shares all cores.

use std::cell::Cell;
use std::time::{Duration, Instant};

use sentinel_tests::gateway_db::{Engine, GatewayDb};
use serde_json::Value;
use tokio::time::sleep;

use crate::contender::standalone;
use crate::load::{bind, key};

const KEYS: u64 = 100_000;

pub async fn run() {
    for (name, engine) in [("SQLite", Engine::Sqlite), ("PostgreSQL", Engine::Postgres), ("MariaDB", Engine::MariaDb)] {
        let database = filled(engine).await;
        let mut site = standalone(&[]).await;
        bind(&site.admin, 0..KEYS).await;
        site.set("GATEWAY_DB_URL", database.url());
        site.set("GATEWAY_SYNC_SECONDS", 3600);
        site.replicas[0].process.terminate().await;
        site.launch().await;
        let read = async || {
            let (began, call) = (Instant::now(), site.admin.prepare("POST /sync/run"));
            let reply: Value = call.try_send(site.admin.port).await.unwrap().expect(200).json();
            (began.elapsed().as_secs_f64(), reply["changed"].clone())
        };
        let (first, _) = read().await;

        let (mut gateway, is_done, mut slowest) = (database.session().await, Cell::new(false), Duration::ZERO);
        let writing = async {
            while !is_done.get() {
                let began = Instant::now();
                gateway.run("UPDATE tokens SET remain_quota = remain_quota + 1 WHERE id = 7").await;
                slowest = slowest.max(began.elapsed());
                sleep(Duration::from_millis(20)).await;
            }
        };
        let reading = async { (read().await, is_done.set(true)).0 };
        let ((seconds, changed), ()) = tokio::join!(reading, writing);
        let began = Instant::now();
        site.admin.get("/owners").await;
        println!(
            "{name}: the first two reads take {first:.1} s, and a later one {seconds:.1} s, with {changed} keys written. \
             The gateway's slowest write: {} ms. Standalone's peak: {} MiB. A page of owners: {} ms",
            slowest.as_millis(),
            site.replicas[0].process.memory_kib("VmHWM") >> 10,
            began.elapsed().as_millis()
        );
    }
}

async fn filled(engine: Engine) -> GatewayDb {
    let database = GatewayDb::start(engine).await;
    database.grant("\0").await;
    for first in (0..KEYS).step_by(5000) {
        let ids = || first..first + 5000;
        let users: Vec<_> = ids().step_by(5).map(|id| format!("({id}, 'user {id}', 'user{id}@example.com')")).collect();
        let keys: Vec<_> = ids().map(|id| format!("({id}, {}, '{}', 'key {id}')", id / 5 * 5, &key(id)[3..])).collect();
        database.sql(&format!("INSERT INTO users (id, username, email) VALUES {}", users.join(","))).await;
        database.sql(&format!(r#"INSERT INTO tokens (id, user_id, "key", name) VALUES {}"#, keys.join(","))).await;
    }
    database
}
