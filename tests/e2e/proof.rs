//! What is served on a key is enforced, and only what the gateway accepted is bound.

use futures_util::future::join_all;
use http::request::Parts;
use sentinel_shared::key::Key;
use sentinel_tests::client::{Call, OWNER, THIEF, random_key};
use sentinel_tests::gateway::Flavor;
use sentinel_tests::site::{Shape, Site};
use sentinel_tests::wait;
use serde_json::json;

in_both_shapes!(
    a_key_that_is_switched_on_after_a_401_serves_one_address,
    an_address_that_the_gateway_refuses_takes_no_slot,
    an_unclear_key_check_binds_only_what_is_then_served,
    a_key_that_cannot_be_bound_is_withheld_once_and_then_stopped,
    reading_an_open_path_enforces_and_never_binds,
    a_key_binds_on_a_post_to_an_open_path_and_a_login_does_not,
    a_key_is_itself_after_any_scheme,
    a_ban_ends_every_open_request_that_carried_the_key,
    the_consoles_answer_proves_no_key,
    a_known_placeholder_is_not_bound_beside_a_fresh_key,
    every_place_and_spelling_is_one_key,
    a_credential_that_we_cannot_see_is_reported_and_can_be_refused,
    litellm_s_spellings_are_one_key_and_its_arguments_are_none,
    a_limited_key_is_bound_beside_a_key_of_the_callers_own,
    a_refused_preflight_is_answered_here,
    a_binding_of_a_spelling_with_a_hash_keeps_deciding_and_takes_the_keys_id,
    strangers_behind_one_translator_are_different_clients,
);

const PROXY: u8 = 9;

async fn bindings(site: &Site) -> u64 {
    site.admin.get("/bindings").await["total"].as_u64().unwrap()
}

fn is_check(head: &Parts) -> bool {
    head.uri.path() == "/v1/models"
}

fn post(path: &str, from: u8) -> Call {
    Call::new("POST", path).from(from)
}

async fn a_key_that_is_switched_on_after_a_401_serves_one_address(shape: Shape) {
    let (site, key) = (Site::start(shape, &[]).await, random_key());
    site.expect(&key, OWNER, "401").await;
    site.gateway.accept(&key);
    let outcomes = join_all((10..30).map(|from| site.outcome(from.into(), &key, from))).await;
    let served: Vec<_> = (10..30).zip(&outcomes).filter(|(_, outcome)| *outcome != "ip_not_allowed").collect();
    assert!(served.len() == 1 && served[0].1 == "200", "{outcomes:?}");
    assert_eq!(site.admin.binding(&key).await["bound_ip"], format!("127.0.0.{}", served[0].0));
    site.admin.expect_count("intercepted", 19).await;
    site.admin.expect_count("allowed", 1).await;
}

async fn an_address_that_the_gateway_refuses_takes_no_slot(shape: Shape) {
    let site = Site::start(shape, &[("AUTO_BIND_SLOTS", "2")]).await;
    let key = site.gateway.issue_key();
    site.gateway.behave(|head, _| (head.headers["x-real-ip"] == "127.0.0.3").then_some(403));
    site.expect(&key, THIEF, "403").await;
    assert_eq!(bindings(&site).await, 0);
    site.expect(&key, OWNER, "200").await;
    site.expect(&key, THIEF, "403").await;
    site.expect(&key, 4, "200").await;
    assert_eq!(site.admin.binding(&key).await["bound_ip"], "127.0.0.2, 127.0.0.4");
}

async fn an_unclear_key_check_binds_only_what_is_then_served(shape: Shape) {
    let site = Site::start(shape, &[]).await;
    for (done, status) in (0..).zip([400, 403, 429, 500, 503]) {
        site.gateway.behave(move |head, good| (is_check(head) || !good).then_some(status));
        site.expect(&random_key(), THIEF, &status.to_string()).await;
        // A page is no success, and neither is anything that only reads.
        post("/unknown", THIEF).bearer(&random_key()).send(site.port(0)).await.expect(status);
        let key = site.gateway.issue_key();
        post("/unknown", THIEF).bearer(&key).send(site.port(0)).await.expect(200);
        Call::get("/v1/files").bearer(&key).from(THIEF).send(site.port(0)).await.expect(200);
        assert_eq!(bindings(&site).await, done);

        site.expect(&key, OWNER, "200").await;
        site.expect(&key, THIEF, "ip_not_allowed").await;
        Call::chat("placeholder", OWNER).header("x-api-key", &key).send(site.port(0)).await.expect(200);
        assert_eq!(bindings(&site).await, done + 1);
    }

    // A key of the thief's own is no cover for taking a stolen one's free slot unseen.
    let (stolen, own) = (site.bound_key().await, site.gateway.issue_key());
    site.expect(&own, THIEF, "200").await;
    site.admin.patch(&stolen, json!({"max_ips": 2})).await;
    Call::chat(&own, THIEF).header("x-api-key", &stolen).send(site.port(0)).await.expect(200);
    assert_eq!(site.admin.binding(&stolen).await["bound_ip"], "127.0.0.2, 127.0.0.3");
}

async fn a_key_that_cannot_be_bound_is_withheld_once_and_then_stopped(shape: Shape) {
    let site = Site::start(shape, &[("FIRST_USE_NETWORKS", "127.0.0.2")]).await;
    site.gateway.behave(|head, _| is_check(head).then_some(403));
    let key = site.gateway.issue_key();
    for _ in 0..3 {
        assert_eq!(site.outcome(0, &key, THIEF).await, "first_use_not_allowed");
    }
    assert_eq!(site.gateway.take_seen().iter().filter(|seen| seen.target.contains("chat")).count(), 1);
    site.expect(&key, OWNER, "200").await;

    // A stream that was bound by its own success ends with a ban like any other.
    let late = site.gateway.issue_key();
    let _response = post("/v1/stream", OWNER).bearer(&late).open(site.port(0)).await.unwrap();
    let stream = site.gateway.next_stream().await;
    site.admin.act("ban", &late).await;
    wait::soon("the stream ends", stream.closed()).await;
}

async fn reading_an_open_path_enforces_and_never_binds(shape: Shape) {
    let site = Site::start(shape, &[]).await;
    let key = site.gateway.issue_key();
    site.gateway.behave(|head, _| head.uri.path().starts_with("/api/").then_some(200));
    let balance = Call::get("/api/usage/token/").bearer(&key).from(THIEF);
    balance.clone().send(site.port(0)).await.expect(200);
    Call::get("/%61pi/usage/token/").bearer(&key).from(THIEF).send(site.port(0)).await.expect(200);
    assert_eq!((bindings(&site).await, site.gateway.take_seen().len()), (0, 2));
    let painter = site.gateway.issue_key();
    post("/api/mj/submit/imagine", OWNER).bearer(&painter).send(site.port(0)).await.expect(200);
    site.expect(&painter, THIEF, "ip_not_allowed").await;

    post("/api/%2e%2e/v1/chat/completions", OWNER).bearer(&key).send(site.port(0)).await.expect(200);
    assert_eq!(site.admin.binding(&key).await["bound_ip"], "127.0.0.2");
    balance.send(site.port(1)).await.expect(403);
    assert_eq!(site.metric("sentinel_served_without_key_total").await, 0.0);
}

async fn a_key_binds_on_a_post_to_an_open_path_and_a_login_does_not(shape: Shape) {
    let site = Site::start(shape, &[("REQUIRE_KEY", "true")]).await;
    let paint = async |key: &str, from| {
        post("/api/v3/images/generations", from).bearer(key).send(site.port(from.into())).await.outcome()
    };
    let (key, late, login) = (site.gateway.issue_key(), random_key(), "eyJhbGciOi.eyJzdWIiOjF9.c2lnbmF0dXJl");
    site.gateway.behave(|head, _| head.uri.path().starts_with("/api/").then_some(200));
    paint(&late, OWNER).await;
    site.gateway.accept(&late);
    for key in [&key, &late] {
        let outcomes = [paint(key, OWNER).await, paint(key, THIEF).await, paint(key, 4).await];
        assert_eq!(outcomes, ["200", "ip_not_allowed", "ip_not_allowed"]);
    }

    let unchecked = site.gateway.issue_key();
    for check in [401, 429] {
        site.gateway.behave(move |head, _| Some(if is_check(head) { check } else { 200 }));
        for from in [OWNER, THIEF] {
            post("/%61pi/token/", from).bearer(login).send(site.port(0)).await.expect(200);
        }
    }
    assert_eq!(paint(&unchecked, THIEF).await, "binding_unavailable");
    assert_eq!((bindings(&site).await, site.metric("sentinel_served_without_key_total").await), (2, 0.0));
}

async fn a_key_is_itself_after_any_scheme(shape: Shape) {
    let mut site = Site::plan(shape, Flavor::LiteLlm, &[]).await;
    site.launch().await;
    let send = async |header: &str, value: String, from| {
        post("/v1/chat", from).header(header, value).send(site.port(from.into())).await.outcome()
    };
    for (done, header) in (0..).zip(["authorization", "x-litellm-api-key"]) {
        let key = site.gateway.issue_key();
        assert_eq!(send(header, format!("DPoP {key}"), OWNER).await, "200");
        site.expect(&key, THIEF, "ip_not_allowed").await;
        assert_eq!(send(header, format!("dpop {key}"), OWNER).await, "200");
        for scheme in ["DPOP", "Not-Yet-Invented", "Bearer Two Words"] {
            assert_eq!(send(header, format!("{scheme} {key}"), THIEF).await, "ip_not_allowed");
        }
        site.admin.act("ban", &key).await;
        assert_eq!(send(header, format!("DPoP {key}"), OWNER).await, "key_banned");
        assert_eq!(bindings(&site).await, done + 1);
    }

    let late = random_key();
    assert_eq!(send("x-litellm-api-key", late.clone(), OWNER).await, "401");
    site.gateway.accept(&late);
    assert_eq!(send("x-litellm-api-key", format!("DPoP {late}"), OWNER).await, "200");
    assert_eq!((bindings(&site).await, &site.admin.binding(&late).await["bound_ip"]), (3, &json!("127.0.0.2")));

    for (key, unknown) in [("sk-two words", 401), ("sk-three more terms", 400)] {
        site.gateway.accept(key);
        site.gateway.behave(move |_, is_key| (!is_key).then_some(unknown));
        site.expect(key, OWNER, "200").await;
        assert_eq!(site.admin.binding(key).await["bound_ip"], "127.0.0.2");
    }

    site.gateway.behave(|head, _| Some(if is_check(head) { 403 } else { 200 }));
    post("/sso/cli/start", THIEF).bearer(&random_key()).send(site.port(0)).await.expect(200);
    assert_eq!(bindings(&site).await, 5);
}

async fn a_ban_ends_every_open_request_that_carried_the_key(shape: Shape) {
    let mut site = Site::plan(shape, Flavor::LiteLlm, &[]).await;
    site.launch().await;
    let own = site.bound_key().await;
    for (check, method) in [(429, "POST"), (429, "GET"), (403, "POST")] {
        let key = site.gateway.issue_key();
        site.gateway.behave(move |head, _| is_check(head).then_some(check));
        let call = Call::new(method, "/v1/stream").from(OWNER).bearer(&own).header("x-litellm-api-key", &key);
        let _response = call.open(site.port(0)).await.unwrap();
        let stream = site.gateway.next_stream().await;
        assert_eq!(site.outcome(1, &key, OWNER).await, "200");
        assert!(stream.send("still open").await);
        site.admin.act("ban", &key).await;
        wait::soon("the stream ends", stream.closed()).await;
    }
    site.admin.expect_count("allowed", 7).await;
}

#[tokio::test]
async fn a_replica_that_can_ask_nobody_lets_no_key_pass_on_an_open_path() {
    let mut site = Site::start(Shape::Fleet, &[]).await;
    let key = site.bound_key().await;
    site.admin.act("ban", &key).await;
    let mut cold = site.new_replica();
    cold.start().await;
    site.control().process.kill();
    site.servers().redis.process.kill();
    cold.sees("controlplane", false).await;

    for check in [None, Some(401), Some(429)] {
        site.gateway.behave(move |head, _| if is_check(head) { check } else { Some(200) });
        let balance = Call::get("/api/usage/token/").bearer(&key).from(THIEF);
        assert_eq!(balance.send(cold.port).await.outcome(), "binding_unavailable");
        Call::get("/api/user/self").bearer("a.console.login").send(cold.port).await.expect(200);
    }
    let unseen = |path| Call::get(path).header("x-api-key", &key).from(THIEF).send(cold.port);
    assert_eq!(unseen("/v1/files").await.outcome(), "binding_unavailable");
}

async fn the_consoles_answer_proves_no_key(shape: Shape) {
    let site = Site::start(shape, &[]).await;
    let key = site.gateway.issue_key();
    site.gateway.behave(|head, _| {
        if head.uri.path().starts_with("/api/") {
            Some(200)
        } else {
            (head.headers["x-real-ip"] == "127.0.0.3").then_some(403)
        }
    });
    for path in ["/api/token/mj", "/api/token/%2e"] {
        Call::new("DELETE", path).bearer(&key).from(THIEF).send(site.port(0)).await.expect(400);
    }
    site.expect(&key, OWNER, "200").await;
}

async fn a_known_placeholder_is_not_bound_beside_a_fresh_key(shape: Shape) {
    let site = Site::start(shape, &[]).await;
    let beside = |key: &str, from| Call::chat("placeholder", from).header("x-api-key", key).send(site.port(0));
    let keys = [(); 3].map(|()| site.gateway.issue_key());
    beside(&keys[0], 4).await.expect(200);
    site.gateway.behave(|head, _| is_check(head).then_some(429));
    for (key, from) in [(&keys[1], 5), (&keys[2], 6), (&keys[0], 4)] {
        beside(key, from).await.expect(200);
    }
    assert_eq!(bindings(&site).await, 3);
}

async fn every_place_and_spelling_is_one_key(shape: Shape) {
    let site = Site::start(shape, &[("EXTRA_KEY_PARAMETERS", "code, access_token")]).await;
    let key = site.bound_key().await;
    site.expect(&format!("{key}#7"), OWNER, "200").await;
    site.expect(&format!("{key}#8"), THIEF, "ip_not_allowed").await;
    post("/v1/chat", THIEF).header("x-bf-vk", &key).send(site.port(1)).await.expect(403);
    for name in ["auth_token", "key[]", "key%5B0%5D", "[key]", "code", "access_token[]"] {
        post(&format!("/v1/chat?a=b&{name}={key}"), THIEF).send(site.port(1)).await.expect(403);
    }
    assert_eq!(bindings(&site).await, 1);

    // Dropped as hop-by-hop, it would be proven by a success that the gateway gave on something else.
    Call::chat(&key, OWNER).header("connection", "authorization").send(site.port(0)).await.expect(200);

    // A gateway that reads a key only there is asked there.
    site.gateway.behave(|head, _| Some(if head.uri.query() == Some("code=onlyhere") { 200 } else { 401 }));
    Call::get("/v1/files?code=onlyhere").from(OWNER).send(site.port(0)).await.expect(200);
    assert_eq!(site.admin.binding("onlyhere").await["bound_ip"], "127.0.0.2");
}

async fn a_binding_of_a_spelling_with_a_hash_keeps_deciding_and_takes_the_keys_id(shape: Shape) {
    let site = Site::start(shape, &[]).await;
    let [key, banned] = [(); 2].map(|()| site.gateway.issue_key());
    let [spelled, banned] = [&key, &banned].map(|key| format!("{key}#7"));
    let identity = site.identity();
    let former_id =
        |value: &str| identity.former_id(&Key::parse(value.as_bytes(), identity.gateway()).unwrap().unwrap()).unwrap();
    // As release 0.1 exports them.
    let rows = format!("{},127.0.0.2,active\n{},127.0.0.2,banned", former_id(&spelled), former_id(&banned));
    site.admin.import("", format!("key_id,allowed_ips,status\n{rows}")).await.expect(200);
    let id = site.admin.binding(&spelled).await["id"].clone();
    site.expect(&banned, OWNER, "key_banned").await;
    site.expect(&spelled, THIEF, "ip_not_allowed").await;

    site.admin.configure(json!({"enforcement": "monitor"})).await;
    let _open = post("/v1/stream", THIEF).bearer(&spelled).open(site.port(0)).await.unwrap();
    let stream = site.gateway.next_stream().await;
    site.expect(&spelled, OWNER, "200").await;
    site.admin.act("ban", &key).await;
    wait::soon("a stream from before the change of id ends", stream.closed()).await;

    site.admin.act("unban", &key).await;
    site.admin.configure(json!({"enforcement": "enforce"})).await;
    site.expect(&key, THIEF, "ip_not_allowed").await;
    assert_eq!((&site.admin.binding(&key).await["id"], bindings(&site).await), (&id, 2));
}

async fn a_credential_that_we_cannot_see_is_reported_and_can_be_refused(shape: Shape) {
    let site = Site::start(shape, &[]).await;
    site.gateway.behave(|head, _| head.headers.contains_key("cookie").then_some(200));
    let hidden = || post("/v1/chat/completions?secret=1", THIEF).header("cookie", "token=a");
    post("/unknown", THIEF).send(site.port(0)).await.expect(200);
    hidden().send(site.port(0)).await.expect(200);
    hidden().bearer("placeholder").send(site.port(1)).await.expect(200);
    assert_eq!((site.metric("sentinel_served_without_key_total").await, bindings(&site).await), (2.0, 0));
    let warning = async || Some(site.admin.get("/dashboard").await["warnings"].get(0)?.clone());
    let warning = wait::eventually("the admin is warned", warning).await;
    assert_eq!([&warning["code"], &warning["subject"]], ["served_without_key", "/v1/chat/completions"]);

    site.admin.configure(json!({"require_key": true})).await;
    site.gateway.take_seen();
    for call in [hidden(), hidden().bearer("placeholder")] {
        assert_eq!(call.send(site.port(1)).await.expect(401).outcome(), "key_required");
    }
    assert!(site.gateway.take_seen().is_empty());
    for call in [Call::get("/"), post("/api/user/login", THIEF), Call::chat(&site.gateway.issue_key(), OWNER)] {
        call.send(site.port(0)).await.expect(200);
    }
}

async fn litellm_s_spellings_are_one_key_and_its_arguments_are_none(shape: Shape) {
    let mut site = Site::plan(shape, Flavor::LiteLlm, &[]).await;
    site.launch().await;
    let (key, fresh) = (site.bound_key().await, site.gateway.issue_key());
    let gemini = |from| post(&format!("/gemini/v1/models/m:generateContent?key={key}Bearer+"), from);
    assert_eq!(gemini(THIEF).send(site.port(1)).await.outcome(), "ip_not_allowed");
    gemini(OWNER).send(site.port(1)).await.expect(200);

    let admin = site.gateway.issue_key();
    for path in
        [format!("/key/info?key={key}"), format!("/key/info?key={fresh}"), "/v1/memory?key=user+profil%C3%A9".into()]
    {
        Call::get(&path).bearer(&admin).from(THIEF).send(site.port(0)).await.expect(200);
    }
    let beside = post("/v1/chat", OWNER).header("authorization", "token abc").header("x-litellm-api-key", &key);
    beside.send(site.port(0)).await.expect(200);
    assert_eq!(bindings(&site).await, 2);

    assert_eq!(Call::get("/health").send(site.port(0)).await.text(), r#"{"status":"ok"}"#);
    assert_eq!(Call::get("/health").bearer(&key).from(OWNER).send(site.port(0)).await.text(), "<!doctype html>");
    Call::get("/health").bearer(&key).from(THIEF).send(site.port(0)).await.expect(403);
    site.admin.act("ban", &key).await;
    assert_eq!(gemini(OWNER).send(site.port(1)).await.outcome(), "key_banned");
}

async fn a_limited_key_is_bound_beside_a_key_of_the_callers_own(shape: Shape) {
    let mut site = Site::plan(shape, Flavor::LiteLlm, &[]).await;
    site.launch().await;
    let (own, limited) = (site.bound_key().await, site.gateway.issue_key());
    site.gateway.behave(|head, good| (good && is_check(head)).then_some(403));
    Call::chat(&own, OWNER).header("x-litellm-api-key", &limited).send(site.port(0)).await.expect(200);
    site.expect(&limited, THIEF, "ip_not_allowed").await;
}

async fn a_refused_preflight_is_answered_here(shape: Shape) {
    let site = Site::start(shape, &[]).await;
    let path = format!("/v1/chat?key={}", site.bound_key().await);
    site.gateway.take_seen();
    let options = || Call::new("OPTIONS", &path).from(THIEF).header("origin", "https://page.test");
    let preflight =
        options().header("access-control-request-method", "POST").header("access-control-request-headers", "x-a");
    let allowed = preflight.body("{}").send(site.port(0)).await.expect(204);
    let values = ["origin", "methods", "headers", "credentials"]
        .map(|what| allowed.header(&format!("access-control-allow-{what}")));
    assert_eq!(values, ["https://page.test", "POST", "x-a", "true"]);
    options().send(site.port(0)).await.expect(403);
    assert!(site.gateway.take_seen().is_empty());
    site.admin.expect_count("intercepted", 1).await;
}

async fn strangers_behind_one_translator_are_different_clients(shape: Shape) {
    let site = Site::start(shape, &[("TRUSTED_PROXY_IPS", "127.0.0.9"), ("IP_RATE_LIMIT", "1")]).await;
    let outcome = async |key: &str, address: &str| {
        Call::chat(key, PROXY).header("x-real-ip", address).send(site.port(0)).await.outcome()
    };
    let (one, other) = ("64:ff9b::203.0.113.1", "64:ff9b::198.51.100.9");
    let (key, own) = (site.gateway.issue_key(), site.gateway.issue_key());
    assert_eq!(outcome(&key, one).await, "200");
    assert_eq!(outcome(&key, other).await, "ip_not_allowed");
    assert_eq!(outcome(&own, other).await, "200");
    assert_eq!(outcome(&key, one).await, "rate_limited");

    assert_eq!(site.admin.warnings().await, [""; 0]);
    for (stored, inside) in [("64:ff9b::/64", "64:ff9b::192.0.2.1"), ("2001:0:c000:201::/64", "2001:0:c000:201::1")] {
        site.admin.set_rule(&key, "single", &[stored]).await;
        assert_eq!(outcome(&key, inside).await, "200");
        assert_eq!(site.admin.warnings().await, ["shared_ipv6_network"]);
    }

    let login = async |password, address| {
        sentinel_tests::admin::login(password)
            .from(PROXY)
            .header("x-real-ip", address)
            .send(site.admin.port)
            .await
            .status
    };
    for status in [401, 401, 401, 401, 401, 429] {
        assert_eq!(login("wrong", one).await, status);
    }
    assert_eq!(login(sentinel_tests::admin::PASSWORD, other).await, 200);
}
