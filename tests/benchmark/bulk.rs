//! Changes to many keys at once, on two replicas.

use std::time::{Duration, Instant};

use serde_json::json;

use crate::contender::fleet;
use crate::load::{bind, key};
use crate::percentile;

const KEYS: u64 = 100_000;
const BANS: u64 = 1000;
const BAN_EVERY: Duration = Duration::from_millis(200);

pub async fn run() {
    let (mut site, _) = fleet(&[]).await;
    let mut second = site.new_replica();
    second.start().await;
    site.replicas.push(second);
    bind(&site.admin, 0..BANS).await;
    site.admin.ok("POST /networks", json!({"name": "office", "addresses": ["192.0.2.1"]})).await;
    site.admin.ok("POST /plans", json!({ "name": "staff" })).await;
    let confirmed_in = async |route: &str, body| {
        let began = Instant::now();
        assert_eq!(site.admin.ok(route, body).await["replicas"]["confirmed"], 2);
        began.elapsed().as_secs_f64() * 1e3
    };

    let sheet: String = (BANS..BANS + KEYS).map(|number| format!("{},@office,staff\n", key(number))).collect();
    let (call, began) =
        (site.admin.prepare("POST /bindings/import").body(format!("key,ip,plan\n{sheet}")), Instant::now());
    let (importing, mut bans) = (tokio::spawn(call.try_send(site.admin.port)), Vec::new());
    for id in (1..=BANS).take_while(|_| !importing.is_finished()) {
        bans.push(confirmed_in("POST /bindings/ban", json!({ "id": id })).await);
        tokio::time::sleep(BAN_EVERY).await;
    }
    importing.await.unwrap().unwrap().expect(200);
    println!("Importing {KEYS} keys: {:.0} s", began.elapsed().as_secs_f64());
    println!("The slowest of {} bans meanwhile: {:.0} ms", bans.len(), percentile(bans, 1.0));
    println!(
        "Moving their office: {:.0} ms",
        confirmed_in("PUT /networks/office", json!({"addresses": ["192.0.2.2"]})).await
    );
    let settings = json!({ "settings": { "auto_bind_slots": 2, "device_limit": 1 } });
    println!("Changing their plan: {:.0} ms", confirmed_in("PUT /plans/staff", settings).await);
    let began = Instant::now();
    site.admin.ok("POST /plans/preview", json!({ "plan": "staff", "settings": {} })).await;
    println!("A preview of that: {:.1} s", began.elapsed().as_secs_f64());
}
