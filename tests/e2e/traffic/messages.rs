//! Messages pass as they were sent, and hostile ones are stopped without harm to others.

use sentinel_tests::client::{Call, OWNER, THIEF, connect};
use sentinel_tests::gateway::Flavor;
use sentinel_tests::process::{Process, binary, installed};
use sentinel_tests::raw::Raw;
use sentinel_tests::site::{Shape, Site};
use sentinel_tests::wait;

use super::{OK, scripted, standalone};

fn sorted_lines(head: &str) -> Vec<&str> {
    let mut lines: Vec<_> = head
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with("x-forwarded") && !line.starts_with("x-real"))
        .collect();
    // By name only: the order within one name matters.
    lines[1..].sort_by_key(|line| line.split(':').next());
    lines
}

#[tokio::test]
async fn only_hop_by_hop_headers_are_removed() {
    let (site, listener) = scripted(&[("PRESERVE_HOST", "true")]).await;
    let body = [0x1f, 0x8b, 8, 0, 0xff, 0, b'\r', b'\n'];
    let hop = "Connection: keep-alive, X-Hop\r\nX-Hop: 1\r\nKeep-Alive: timeout=5\r\nTE: trailers\r\nProxy-Authorization: a\r\nUpgrade: h2c\r\n\r\n";
    let request = "PROPFIND //a/../b%2Fc%zz;d?x=1&x=2&&y=%20+ HTTP/1.1\r\nHost: public.test\r\nAuthorization: Bearer  sk-Abc-1\r\n\
                   x_ODD.name!: é\r\nX-Twice: 2\r\nX-Twice: 1\r\nContent-Encoding: gzip\r\nContent-Length: 8\r\n";
    let response = "HTTP/1.1 302 Moved Here\r\nLocation: http://gateway.test/oauth?code=1\r\nSet-Cookie: b=2\r\nSet-Cookie: a=1\r\n\
                    CONTENT-encoding: gzip\r\nContent-Length: 8\r\n";
    let mut client = Raw::connect(OWNER, site.port(0)).await;
    client.write([request.as_bytes(), hop.as_bytes(), &body].concat()).await;
    let mut gateway = Raw::accept(&listener).await;
    let (head, received) = gateway.message().await;
    assert_eq!((sorted_lines(&head), received), (sorted_lines(request), body.into()));
    gateway.write([response.as_bytes(), hop.as_bytes(), &body].concat()).await;
    let (head, received) = client.message().await;
    assert_eq!((sorted_lines(&head), received), (sorted_lines(response), body.into()));

    // Both connections are kept, and a HEAD's length and a GET's chunked body survive. Trailers do not.
    client.write("HEAD / HTTP/1.1\r\nHost: a\r\n\r\n").await;
    gateway.head().await;
    gateway.write("HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n").await;
    assert!(client.head().await.contains("Content-Length: 99"));
    client.write("GET / HTTP/1.1\r\nHost: a\r\nTrailer: x-api-key\r\nTransfer-Encoding: chunked\r\n\r\n").await;
    client.write("2\r\nhi\r\n0\r\nx-api-key: unchecked\r\n\r\n").await;
    assert!(gateway.head().await.contains("Transfer-Encoding: chunked"));
    assert_eq!(gateway.head().await, "2\r\nhi\r\n0\r\n\r\n");
}

#[tokio::test]
async fn the_gateways_console_and_preflights_work_from_any_address() {
    let site = standalone(&[]).await;
    for from in [OWNER, THIEF] {
        Call::get("/api/user/self")
            .from(from)
            .header("authorization", "login+token/0=")
            .send(site.port(0))
            .await
            .expect(200);
        Call::new("OPTIONS", "/api/x")
            .from(from)
            .header("access-control-request-headers", "authorization")
            .send(site.port(0))
            .await
            .expect(200);
    }
    assert_eq!(site.admin.get("/bindings").await["total"], 0);
}

#[tokio::test]
async fn a_refused_key_gets_its_answer_without_uploading() {
    let site = standalone(&[]).await;
    let key = site.bound_key().await;
    let head = format!(
        "POST /v1/files HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer {key}\r\nExpect: 100-continue\r\nContent-Length: 5\r\n\r\n"
    );
    assert_eq!(Raw::connect(THIEF, site.port(0)).await.status_of(&head).await, 403);
    let mut owner = Raw::connect(OWNER, site.port(0)).await;
    assert_eq!(owner.status_of(&head).await, 100);
    assert_eq!(owner.status_of("hello").await, 200);

    // A small body that comes after its head does not cost a refused client its connection.
    let mut thief = Raw::connect(THIEF, site.port(0)).await;
    for _ in 0..3 {
        thief.write(head.replace("Expect: 100-continue\r\n", "")).await;
        assert_eq!(thief.status_of("hello").await, 403);
    }
}

/// Writes the whole body before it reads, as Python's clients do.
async fn upload(port: u16, from: u8, key: &str, megabytes: usize, chunked: bool) -> (String, String) {
    let piece = vec![b'x'; 1_000_000];
    let framing = if chunked {
        "Transfer-Encoding: chunked".into()
    } else {
        format!("Content-Length: {}", megabytes * piece.len())
    };
    let mut client = Raw::connect(from, port).await;
    client.write(format!("POST /v1/files HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer {key}\r\nContent-Type: multipart/form-data; boundary=b\r\n{framing}\r\n\r\n")).await;
    let piece = if chunked { [format!("{:x}\r\n", piece.len()).as_bytes(), &piece, b"\r\n"].concat() } else { piece };
    for _ in 0..megabytes {
        client.write(&piece).await;
    }
    client.write(if chunked { "0\r\n\r\n" } else { "" }).await;
    let (head, body) = client.message().await;
    (head[9..12].into(), String::from_utf8(body).unwrap())
}

#[tokio::test]
async fn a_large_upload_is_streamed() {
    let site = standalone(&[]).await;
    let key = site.bound_key().await;
    let before = site.replicas[0].process.memory_kib("VmHWM");
    assert_eq!(upload(site.port(0), OWNER, &key, 100, false).await.1, r#"{"received":100000000}"#);
    assert!(site.replicas[0].process.memory_kib("VmHWM") < before + 20_000, "the body was held in memory");
}

#[tokio::test]
async fn a_refusal_is_readable_while_the_client_is_still_uploading() {
    let site = standalone(&[("MAX_BODY_BYTES", "20000000")]).await;
    let key = site.bound_key().await;
    for (from, key, megabytes, chunked, status, text) in [
        (OWNER, &*key, 20, true, "200", "20000000"),
        (OWNER, &key, 30, false, "413", "body_too_large"),
        (OWNER, &key, 30, true, "413", "body_too_large"),
        (THIEF, &key, 15, false, "403", "ip_not_allowed"),
        (OWNER, "sk-unknown", 15, false, "401", "invalid token"),
    ] {
        let answer = upload(site.port(0), from, key, megabytes, chunked).await;
        assert!(answer.0 == status && answer.1.contains(text), "{answer:?}, not {status}");
    }
}

#[tokio::test]
async fn a_slow_refused_upload_is_not_taken_for_a_dribbled_head() {
    let site = standalone(&[("HEADER_TIMEOUT_SECONDS", "1"), ("MAX_BODY_BYTES", "10")]).await;
    let mut client = Raw::connect(OWNER, site.port(0)).await;
    client.write("POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 1000000\r\n\r\n").await;
    for _ in 0..10 {
        client.write([0; 100_000]).await;
        tokio::time::sleep(wait::seconds(1) / 4).await;
    }
    assert_eq!(client.status_of("").await, 413);
}

#[tokio::test]
async fn oversized_dribbled_and_ambiguous_requests_are_refused() {
    let (site, listener) = scripted(&[("HEADER_TIMEOUT_SECONDS", "1")]).await;
    for (headers, status) in [
        (format!("X-Big: {}", "a".repeat(70_000)), 431),
        ("Content-Length: 1\r\nContent-Length: 2".into(), 400),
        ("Transfer-Encoding: gzip, chunked".into(), 400),
        ("Transfer-Encoding: chunked\r\nTransfer-Encoding: identity".into(), 400),
        ("Transfer-Encoding : chunked".into(), 400),
        ("X-Folded: a\r\n Authorization: b".into(), 400),
        ("Host: b".into(), 400),
    ] {
        let request = format!("POST / HTTP/1.1\r\nHost: a\r\n{headers}\r\n\r\n");
        assert_eq!(Raw::connect(OWNER, site.port(0)).await.status_of(request).await, status, "{headers:.40}");
    }
    for host in ["", "Host: a b/c\r\n", "Host: a@b\r\n", "Host: a:b\r\n", "Host: ::1\r\n", "Host: [::1\r\n"] {
        let request = format!("GET / HTTP/1.1\r\n{host}\r\n");
        assert_eq!(Raw::connect(OWNER, site.port(0)).await.status_of(request).await, 400, "{host}");
    }

    let (mut silent, mut dribbling) =
        (Raw::connect(OWNER, site.port(0)).await, Raw::connect(OWNER, site.port(0)).await);
    assert_eq!(dribbling.status_of("GET /health HTTP/1.1\r\nHost: a\r\n\r\n").await, 200);
    dribbling.write("GET / HTTP/1.1\r\nX-Slow: ").await;
    wait::until("a dribbled head is cut off", async || {
        tokio::io::AsyncWriteExt::write_all(&mut dribbling.0, b"a").await.is_err()
    })
    .await;
    assert_eq!(silent.rest().await.0, "");

    // With both framings, the chunks win, the gateway sees only them, and nothing may follow.
    let mut client = Raw::connect(OWNER, site.port(0)).await;
    let big = format!("X-Big: {}", "a".repeat(60_000));
    client.write(format!("POST / HTTP/1.1\r\nHost: a\r\n{big}\r\nContent-Length: 40\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\nGET /health HTTP/1.1\r\nHost: a\r\n\r\n")).await;
    let mut gateway = Raw::accept(&listener).await;
    let head = gateway.head().await;
    assert!(head.contains(&big) && !head.contains("Content-Length: 40"));
    gateway.write(OK).await;
    assert_eq!(client.rest().await.0.matches("HTTP/1.1").count(), 1);
}

#[tokio::test]
async fn running_out_of_file_descriptors_is_survived() {
    let mut site = Site::plan(Shape::Standalone, Flavor::NewApi, &[]).await;
    let program = binary("sentinel-controlplane").display().to_string();
    let mut limited = Process::new(
        installed("prlimit", "util-linux"),
        &["--nofile=100:100", &program, "standalone"],
        site.directory(),
    );
    limited.environment = site.replicas[0].process.environment.clone();
    site.replicas[0].process = limited;
    site.launch().await;
    let key = site.bound_key().await;
    let mut early = Raw::connect(OWNER, site.port(0)).await;
    assert_eq!(early.status_of("GET /health HTTP/1.1\r\nHost: a\r\n\r\n").await, 200);

    let flood = futures_util::future::join_all((0..150).map(|_| connect(THIEF, site.port(0)))).await;
    site.replicas[0].process.logs("cannot accept connections").await;
    assert_eq!(early.status_of("GET /health HTTP/1.1\r\nHost: a\r\n\r\n").await, 200);
    drop(flood);
    wait::until("requests are served again", async || site.outcome(0, &key, OWNER).await == "200").await;
}
