//! A seeded sequence of the operations that must not open a key, with time passing and restarts. After each, a stranger
//! calls, and so does every address that was taken out of the rule.

use std::collections::BTreeSet;

use chrono::{TimeDelta, Utc};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use sentinel_tests::site::{Shape, Site};
use sentinel_tests::wait;
use serde_json::{Value, json};

use super::of_entries;

const STRANGER: u8 = 200;
const STEPS: usize = 150;

in_both_shapes!(no_sequence_of_other_operations_opens_a_key);

fn address(host: u8) -> String {
    format!("127.0.0.{host}")
}

fn hosts(binding: &Value) -> BTreeSet<u8> {
    let host = |value: &Value| value.as_str()?.strip_prefix("127.0.0.")?.parse().ok();
    of_entries(binding, "value").as_array().unwrap().iter().filter_map(host).collect()
}

async fn no_sequence_of_other_operations_opens_a_key(shape: Shape) {
    let mut site = Site::start(shape, &[("AUTO_BIND_SLOTS", "2")]).await;
    let (mut random, key) = (StdRng::seed_from_u64(shape as u64), site.bound_key().await);
    site.expect(&key, 3, "200").await;
    site.admin.ok("POST /networks", json!({"name": "n0", "addresses": ["192.0.2.0/24"]})).await;
    let (mut name, mut exports, mut done) = (0, Vec::new(), Vec::new());

    for step in 0..STEPS {
        let (admin, before) = (site.admin.clone(), site.admin.binding(&key).await);
        let (id, host) = (&before["id"], random.random_range(2..8));
        let entry =
            before["entries"].get(random.random_range(0..2)).cloned().unwrap_or(json!({"id": 0, "value": "::1"}));
        exports.push(admin.call("GET /bindings/export", Value::Null).await.text().to_owned());
        // The one address that the operation names, and so may allow.
        let mut named = Some(host);
        let operation = if step % 25 == 24 { 0 } else { random.random_range(1..15) };
        let reply = match operation {
            0 => {
                site.replicas.iter_mut().for_each(|node| node.process.kill());
                site.launch().await;
                site.sql("UPDATE sentinel_bindings SET last_used_at = 1, last_noticed_at = 1").await;
                admin.call("POST /archive/run", Value::Null).await;
                for row in admin.items("/archive").await {
                    admin.ok(&format!("POST /archive/{}/restore", row["id"]), Value::Null).await;
                }
                named = None;
                admin.call("GET /me", Value::Null).await
            }
            1 => admin.call(&format!("POST /bindings/{id}/entries"), json!({ "value": address(host) })).await,
            2 => {
                let end = Utc::now() + TimeDelta::milliseconds(300);
                let timed = json!({"value": address(host), "expires_at": end});
                let reply = admin.call(&format!("POST /bindings/{id}/entries"), timed).await;
                let all = of_entries(&admin.binding(&key).await, "value");
                admin.call("PUT /bindings/ip", json!({"id": id, "binding_mode": "multiple", "allowed_ips": all})).await;
                let is_over = async || !of_entries(&admin.binding(&key).await, "expires_at").to_string().contains('Z');
                wait::until("the entry has ended", is_over).await;
                reply
            }
            3 => admin.call(&format!("POST /bindings/{id}/entries"), json!({ "value": format!("@n{name}") })).await,
            4 => admin.call(&format!("POST /bindings/{id}/moves"), json!({ "address": address(host) })).await,
            5 => admin.call(&format!("POST /bindings/{id}/slots"), json!({ "address": address(host) })).await,
            6 => admin.call("POST /bindings/replace", json!({"from": entry["value"], "to": address(host)})).await,
            7 => admin.import("?update=true", format!("key,allowed_ips\n{key},{}\n", address(host))).await,
            other => {
                named = None;
                match other {
                    8 | 9 => admin.call(&format!("DELETE /bindings/{id}/entries/{}", entry["id"]), Value::Null).await,
                    10 => admin.import("?update=true", exports[random.random_range(0..exports.len())].clone()).await,
                    11 => {
                        let value = entry["value"].as_str().unwrap();
                        admin.import("?update=true", exports[step].replacen(&format!("{value}, "), "", 2)).await
                    }
                    12 => {
                        name += 1;
                        admin.call(&format!("PUT /networks/n{}", name - 1), json!({ "name": format!("n{name}") })).await
                    }
                    13 => {
                        admin.act("ban", &key).await;
                        admin.call("POST /bindings/unban", json!({ "id": id })).await
                    }
                    _ => admin.call(&format!("PATCH /bindings/{id}"), json!({ "note": step.to_string() })).await,
                }
            }
        };
        done.push((operation, host, reply.status));
        assert!(reply.status < 500, "{reply:?}");

        let after = admin.binding(&key).await;
        let (had, has) = (hosts(&before), hosts(&after));
        assert!(has.difference(&had).all(|new| Some(*new) == named), "{done:?}: {before} became {after}");
        for from in had.difference(&has).copied().chain([STRANGER]) {
            assert_eq!(site.outcome(step, &key, from).await, "ip_not_allowed", "{done:?}: {before} became {after}");
        }
    }
    let succeeded: BTreeSet<_> =
        done.iter().filter(|(.., status)| *status < 300).map(|(operation, ..)| operation).collect();
    assert_eq!(succeeded.len(), 15, "{succeeded:?}");
}
