//! `roaming=at_once`.

use sentinel_tests::client::{Call, OWNER};
use sentinel_tests::site::{Shape, Site};
use serde_json::{Value, json};

use super::places;

in_both_shapes!(a_phone_changes_lines_and_two_people_cannot_work_at_once);

async fn a_phone_changes_lines_and_two_people_cannot_work_at_once(shape: Shape) {
    let site = Site::start(shape, &[("TRUSTED_PROXY_IPS", "127.0.0.9")]).await;
    site.admin.configure(json!({ "roaming": "at_once" })).await;
    let key = site.bound_key().await;
    let by_v6 =
        async |address: &str| Call::chat(&key, 9).header("x-real-ip", address).send(site.port(1)).await.outcome();
    assert_eq!(by_v6("2001:db8:1::1").await, "200");
    for from in [OWNER, 4, OWNER] {
        site.expect(&key, from, "200").await;
    }
    assert_eq!(places(&site, &key).await, json!(["2001:db8:1::/64", "127.0.0.2"]));

    let open = Call::get("/v1/stream").bearer(&key).from(OWNER).open(site.port(1)).await.unwrap();
    let stream = site.gateway.next_stream().await;
    site.expect(&key, 5, "ip_not_allowed").await;
    assert!(stream.send("undisturbed").await);
    drop(open);
    stream.closed().await;
    site.expect(&key, 6, "200").await;
    site.expect(&key, 7, "ip_not_allowed").await;

    // A quiet slot costs no move.
    site.admin.expect_count("allowed", 4 * site.replicas.len() as u64 + 3).await;
    site.sql(r#"UPDATE sentinel_bindings SET entries = replace(entries, '"last_used_at":1', '"last_used_at":')"#).await;
    assert_eq!(by_v6("2001:db8:2::1").await, "200");
    let binding = site.admin.binding(&key).await;
    let moves = site.admin.items(&format!("/bindings/{}/moves", binding["id"])).await;
    assert_eq!(
        Value::from_iter(moves.iter().map(|row| row["kind"].clone())),
        json!(["switched", "handover", "handover", "handover"])
    );
    assert_eq!((&binding["displaced"], &binding["roaming_stopped_at"]), (&json!([]), &Value::Null));

    let listed = site.bound_key().await;
    site.admin.set_rule(&listed, "single", &["127.0.0.2"]).await;
    assert_eq!(
        Call::chat(&listed, 9).header("x-real-ip", "2001:db8::1").send(site.port(0)).await.outcome(),
        "ip_not_allowed"
    );
}
