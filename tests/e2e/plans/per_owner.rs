//! `slots_per=owner`.

use futures_util::future::join_all;
use sentinel_tests::client::{Call, OWNER};
use sentinel_tests::site::Shape;
use sentinel_tests::wait;
use serde_json::{Value, json};

use super::{make_plan, places};
use crate::devices::{DESKTOP, LAPTOP, expect_from};
use crate::owners::{issue, sync, with_gateway};

in_both_shapes!(
    more_keys_gain_no_place_and_no_device,
    an_owner_s_keys_change_places_together,
    a_name_makes_nobody_another_owner,
    an_admin_s_edit_of_one_key_holds_for_all,
    a_device_travels_when_the_owner_is_full
);

async fn more_keys_gain_no_place_and_no_device(shape: Shape) {
    let (site, database) =
        with_gateway(shape, &[("SLOTS_PER", "owner"), ("AUTO_BIND_SLOTS", "2"), ("DEVICE_LIMIT", "1")]).await;
    let mut keys = Vec::new();
    for id in 0..6 {
        keys.push(issue(&site, &database, id, 1).await);
    }
    let outcomes = join_all(keys.iter().enumerate().map(|(turn, key)| site.outcome(turn, key, 10 + turn as u8))).await;
    let served: Vec<_> = (0..6).filter(|turn| outcomes[*turn] == "200").collect();
    assert!(
        served.len() == 2 && outcomes.iter().filter(|outcome| *outcome == "ip_not_allowed").count() == 4,
        "{outcomes:?}"
    );
    wait::until("the others are in the review", async || site.admin.get("/review").await["total"] == 4).await;
    let here = 10 + served[0] as u8;
    for key in &keys {
        site.expect(key, here, "200").await;
        site.expect(key, 30, "ip_not_allowed").await;
    }
    for (key, id, outcome) in [(0, LAPTOP, "200"), (1, DESKTOP, "device_not_allowed"), (1, LAPTOP, "200")] {
        expect_from(&site, &keys[key], here, id, outcome).await;
    }

    // Another owner, and keys with none, count alone.
    site.expect(&issue(&site, &database, 9, 2).await, 30, "200").await;
    for from in 31..34 {
        site.expect(&site.gateway.issue_key(), from, "200").await;
    }
}

async fn an_owner_s_keys_change_places_together(shape: Shape) {
    let (site, database) = with_gateway(shape, &[]).await;
    let (one, two) = (issue(&site, &database, 1, 1).await, issue(&site, &database, 2, 1).await);
    site.expect(&one, 4, "200").await;
    site.expect(&two, OWNER, "200").await;
    make_plan(&site, "mobile", &["staff"], json!({ "slots_per": "owner", "roaming": "at_once", "moves_per_day": 2 }))
        .await;
    assert_eq!((places(&site, &one).await, places(&site, &two).await), (json!([]), json!(["127.0.0.2"])));
    site.expect(&one, OWNER, "200").await;

    let open = Call::get("/v1/stream").bearer(&one).from(OWNER).open(site.port(1)).await.unwrap();
    let stream = site.gateway.next_stream().await;
    site.expect(&two, 5, "ip_not_allowed").await;
    site.expect(&issue(&site, &database, 3, 1).await, 5, "ip_not_allowed").await;
    drop(open);
    stream.closed().await;

    site.expect(&two, 6, "200").await;
    assert_eq!(places(&site, &one).await, json!([]));
    site.expect(&one, 6, "200").await;
    site.expect(&one, 7, "200").await;
    site.expect(&two, 8, "ip_not_allowed").await;

    database.sql("DELETE FROM tokens WHERE id = 2").await;
    sync(&site).await;
    site.expect(&one, 8, "ip_not_allowed").await;
}

async fn a_name_makes_nobody_another_owner(shape: Shape) {
    let (site, database) = with_gateway(shape, &[("SLOTS_PER", "owner")]).await;
    let (honest, first) = (issue(&site, &database, 1, 1).await, issue(&site, &database, 2, 2).await);
    site.expect(&honest, OWNER, "200").await;
    site.expect(&first, 4, "200").await;
    for (id, name, shown) in [(3, " ", "#2"), (4, "li ", "li#2"), (5, "new", "new")] {
        database.sql(&format!("UPDATE users SET username = '{name}' WHERE id = 2")).await;
        site.expect(&issue(&site, &database, id, 2).await, 5, "ip_not_allowed").await;
        sync(&site).await;
        assert_eq!(site.admin.binding(&first).await["owner"], shown);
        site.expect(&honest, 4, "ip_not_allowed").await;
        site.expect(&honest, OWNER, "200").await;
    }
}

async fn an_admin_s_edit_of_one_key_holds_for_all(shape: Shape) {
    let (site, database) = with_gateway(shape, &[("SLOTS_PER", "owner")]).await;
    let (one, two) = (issue(&site, &database, 1, 1).await, issue(&site, &database, 2, 1).await);
    site.expect(&one, 4, "200").await;
    site.expect(&two, 4, "200").await;
    let id = site.admin.binding(&one).await["id"].clone();
    site.admin.ok(&format!("POST /bindings/{id}/moves"), json!({ "address": "127.0.0.2" })).await;
    site.expect(&two, 4, "ip_not_allowed").await;
    site.expect(&one, OWNER, "200").await;

    let entry = site.admin.binding(&one).await["entries"][0]["id"].clone();
    site.admin.ok(&format!("DELETE /bindings/{id}/entries/{entry}"), Value::Null).await;
    site.expect(&two, 5, "ip_not_allowed").await;
}

async fn a_device_travels_when_the_owner_is_full(shape: Shape) {
    let settings =
        [("SLOTS_PER", "owner"), ("AUTO_BIND_SLOTS", "2"), ("DEVICE_LIMIT", "2"), ("DEVICE_TRAVEL_DAYS", "7")];
    let (site, database) = with_gateway(shape, &settings).await;
    let (one, two) = (issue(&site, &database, 1, 1).await, issue(&site, &database, 2, 1).await);
    expect_from(&site, &one, OWNER, LAPTOP, "200").await;
    expect_from(&site, &two, 4, DESKTOP, "200").await;
    expect_from(&site, &one, 5, LAPTOP, "200").await;
    site.expect(&one, 6, "ip_not_allowed").await;
}
