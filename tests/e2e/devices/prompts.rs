//! Claude Code's id, at the end of a prompt.

use sentinel_tests::client::{OWNER, THIEF};
use sentinel_tests::raw::{self, Raw};
use sentinel_tests::site::{Shape, Site};
use serde_json::json;
use tokio::io::AsyncReadExt;

use super::{DESKTOP, LAPTOP, claude_code, devices_of, prompt};

#[tokio::test]
async fn a_prompt_arrives_whole_and_text_inside_it_is_no_id() {
    let site = Site::start(Shape::Standalone, &[("DEVICE_LIMIT", "1"), ("UNIDENTIFIED_CLIENTS", "refuse")]).await;
    let key = site.gateway.issue_key();
    let send = async |from, body| claude_code(&key, from, body).send(site.port(0)).await;
    for bytes in [0, 8000, 2_000_000] {
        assert_eq!(send(OWNER, prompt(LAPTOP, bytes)).await.json()["received"], prompt(LAPTOP, bytes).len());
    }
    assert_eq!(devices_of(&site, &key).await[0]["client"], "Claude Code (macOS)");
    let (theirs, ours) = (prompt(DESKTOP, 10), prompt(LAPTOP, 10));
    let with = |inner: &str| format!(r#"{},"system":{inner}}}"#, theirs.trim_end_matches('}'));
    for body in [theirs.clone(), with(&ours), with(&json!(ours).to_string())] {
        assert_eq!(send(OWNER, body).await.outcome(), "device_not_allowed");
    }
    for body in ["", "{}", &format!(r#"{{"tools":[{ours}]}}"#), &prompt(&"a".repeat(9000), 0)] {
        assert_eq!(send(OWNER, body.into()).await.outcome(), "device_required");
    }

    // A refused device spends none of the owner's allowance.
    site.admin.patch(&key, json!({ "rate_limit": 1 })).await;
    for (from, body, outcome) in [
        (OWNER, &theirs, "device_not_allowed"),
        (THIEF, &ours, "ip_not_allowed"),
        (OWNER, &ours, "200"),
        (OWNER, &ours, "rate_limited"),
    ] {
        assert_eq!(send(from, body.clone()).await.outcome(), outcome);
    }
}

#[tokio::test]
async fn the_gateway_never_gets_the_end_of_a_refused_prompt_and_its_early_answer_stays_unseen() {
    let (listener, port) = raw::listen().await;
    let url = format!("http://127.0.0.1:{port}");
    let site =
        Site::start(Shape::Standalone, &[("DOWNSTREAM_URL", &url), ("KEY_CHECK_PATH", ""), ("DEVICE_LIMIT", "1")])
            .await;
    let key = site.gateway.issue_key();
    for (id, is_chunked, status) in
        [(LAPTOP, true, 200), (LAPTOP, false, 200), (DESKTOP, true, 403), (DESKTOP, false, 403)]
    {
        let body = prompt(id, 20_000);
        let (start, end) = body.split_at(10_000);
        let (framing, start, end) = match is_chunked {
            true => (
                "Transfer-Encoding: chunked".into(),
                format!("2710\r\n{start}\r\n"),
                format!("{:x}\r\n{end}\r\n0\r\n\r\n", end.len()),
            ),
            false => (format!("Content-Length: {}", body.len()), start.into(), end.into()),
        };
        let mut client = Raw::connect(OWNER, site.port(0)).await;
        client
            .write(format!("POST /v1/messages HTTP/1.1\r\nHost: h\r\nx-api-key: {key}\r\n{framing}\r\n\r\n{start}"))
            .await;
        let mut gateway = loop {
            // Sentinel also connects once to see that something listens.
            let mut connection = Raw::accept(&listener).await;
            if !connection.head().await.is_empty() {
                break connection;
            }
        };
        gateway.write("HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: 6\r\n\r\nsecret").await;
        assert_eq!(client.status_of(&end).await, status);

        let mut received = Vec::new();
        let _ = gateway.0.read_to_end(&mut received).await;
        let received = String::from_utf8(received).unwrap();
        let whole = if is_chunked { "true}\r\n0\r\n\r\n" } else { "true}" };
        assert_eq!(
            (received.ends_with(whole), received.contains("true}")),
            (status == 200, status == 200),
            "{id}, {is_chunked}"
        );
    }
}

#[tokio::test]
async fn a_new_device_is_learned_from_a_slow_upload() {
    let site = Site::start(Shape::Standalone, &[("DEVICE_LIMIT", "1")]).await;
    let (key, body) = (site.bound_key().await, prompt(LAPTOP, 100));
    let mut raw = Raw::connect(OWNER, site.port(0)).await;
    let (start, end) = body.split_at(50);
    let head = format!("POST /v1/messages HTTP/1.1\r\nHost: a\r\nx-api-key: {key}\r\ncontent-length: {}", body.len());
    raw.write(format!("{head}\r\n\r\n{start}")).await;
    // Longer than a decision may take.
    tokio::time::sleep(std::time::Duration::from_millis(3500)).await;
    assert_eq!(raw.status_of(end).await, 200);
    assert_eq!(devices_of(&site, &key).await.len(), 1);
}
