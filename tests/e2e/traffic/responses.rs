//! Responses that cannot be passed on just as they came.

use http::Request;
use http_body_util::{BodyExt, Full};
use sentinel_tests::client::{Call, OWNER, connect};
use sentinel_tests::raw::{self, Raw};

use super::protocols::http2_client;
use super::{OK, scripted, standalone};

#[tokio::test]
async fn a_redirect_to_the_gateways_own_address_leads_back_to_us() {
    let (listener, port) = raw::listen().await;
    let own = format!("http://127.0.0.1:{port}/base");
    let site = standalone(&[("DOWNSTREAM_URL", &own), ("TRUSTED_PROXY_IPS", "127.0.0.9")]).await;
    let direct = Call::get("/ui");
    let proxied = [("proto", "https"), ("host", "ai.test"), ("prefix", "/llm")]
        .iter()
        .fold(direct.clone(), |call, (name, value)| call.header(&format!("x-forwarded-{name}"), value));
    for (call, location, expected) in [
        (&direct, format!("{own}/ui/?a=1"), "http://sentinel.test/ui/?a=1"),
        (&direct, "/base/ui/".into(), "/ui/"),
        (&proxied.clone().from(9), format!("{own}/ui/"), "https://ai.test/llm/ui/"),
        (&proxied, format!("{own}/ui/"), "http://sentinel.test/ui/"),
        (&direct, "https://login.test/base/ui".into(), "https://login.test/base/ui"),
    ] {
        let redirect = async {
            let mut gateway = Raw::accept(&listener).await;
            gateway.head().await;
            gateway.write(format!("HTTP/1.1 307 Go\r\nLocation: {location}\r\nConnection: close\r\n\r\n")).await;
        };
        assert_eq!(tokio::join!(call.clone().send(site.port(0)), redirect).0.header("location"), expected);
    }
}

#[tokio::test]
async fn a_sloppy_response_reaches_an_http2_client() {
    let (site, listener) = scripted(&[]).await;
    let mut client = http2_client(connect(OWNER, site.port(0)).await.unwrap()).await;
    for (response, body, length) in [
        ("200 OK\r\nContent-Length: 2\r\nContent-Length: 2\r\n\r\nhi", "hi", Some("2")),
        ("200 OK\r\nContent-Length: 02, 2\r\nTE: gzip\r\nKeep-Alive: a\r\nUpgrade: h2\r\n\r\nhi", "hi", Some("2")),
        ("200 OK\r\nContent-Length : 2\r\nX-A: a\r\n\tb \r\nX-B:\r\n \r\n\r\nhi", "hi", Some("2")),
        ("204 None\r\nContent-Length: 5\r\n\r\nhello", "", None),
        ("304 Same\r\nContent-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n", "", None),
        ("200 OK\r\nContent-Length: 9\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nhi\r\n0\r\n\r\n", "hi", None),
        (
            "200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nhi\r\n0\r\nConnection: close\r\nTE: a\r\nX-Sum: 1\r\n\r\n",
            "hi",
            None,
        ),
        ("103 Early\r\nLink: a\r\n\r\nHTTP/1.1  200\r\nProxy-Connection: close\r\n\r\nhi", "hi", None),
    ] {
        let answer = async {
            let mut gateway = Raw::accept(&listener).await;
            gateway.head().await;
            gateway.write(format!("HTTP/1.1 {}", response.replacen("\r\n", "\r\nConnection: close\r\n", 1))).await;
        };
        let request = Request::get("http://a/").body(Full::default()).unwrap();
        let (head, received) = tokio::join!(client.send_request(request), answer).0.expect(response).into_parts();
        assert_eq!(received.collect().await.expect(response).to_bytes(), body, "{response}");
        assert!(head.headers.get_all("content-length").iter().eq(length), "{response}: {head:?}");
        assert!(head.headers.values().all(|value| value.as_bytes().trim_ascii() == value.as_bytes()), "{head:?}");
    }
}

#[tokio::test]
async fn every_valid_host_is_forwarded_and_a_coded_answer_is_a_bad_gateway() {
    let (site, listener) = scripted(&[]).await;
    for start in ["1.1\r\nHost: [::1]:80", "1.1\r\nHost: [::1]", "1.1\r\nHost: new_api.test.:3000", "1.0"] {
        let mut client = Raw::connect(OWNER, site.port(0)).await;
        let answer = async {
            let mut gateway = Raw::accept(&listener).await;
            gateway.head().await;
            gateway.write("HTTP/1.1 200 OK\r\nTransfer-Encoding: gzip, chunked\r\n\r\n1\r\na\r\n0\r\n\r\n").await;
        };
        assert_eq!(tokio::join!(client.status_of(format!("GET / HTTP/{start}\r\n\r\n")), answer).0, 502, "{start}");
    }
}

#[tokio::test]
async fn the_client_sees_the_tighter_rate_limit_once() {
    let (site, listener) = scripted(&[("KEY_RATE_LIMIT", "100"), ("RATE_LIMIT_WINDOW_SECONDS", "86400")]).await;
    for (theirs, expected) in [("3", ["500", "3"]), ("400", ["100", "98"]), ("many", ["100", "97"])] {
        let answer = async {
            let mut gateway = Raw::accept(&listener).await;
            gateway.message().await;
            let limits = format!("X-RateLimit-Limit: 500\r\nX-RateLimit-Remaining: {theirs}\r\n").repeat(2);
            gateway.write(format!("HTTP/1.1 200 OK\r\n{limits}Connection: close\r\n\r\n")).await;
        };
        let reply = tokio::join!(Call::chat("sk-abc", OWNER).send(site.port(0)), answer).0;
        let seen =
            ["x-ratelimit-limit", "x-ratelimit-remaining"].into_iter().flat_map(|name| reply.headers.get_all(name));
        assert!(seen.eq(expected), "{reply:?}");
    }
}

#[tokio::test]
async fn a_connection_whose_framing_is_in_doubt_is_never_used_again() {
    let (site, listener) = scripted(&[]).await;
    let mut client = Raw::connect(OWNER, site.port(0)).await;
    for response in [
        format!("{OK}HTTP/1.1 200 OK\r\nContent-Length: 6\r\n\r\nsecret"),
        "HTTP/1.1 200 OK\r\nContent-Length : 0\r\n\r\n".into(),
        "HTTP/1.1 204 None\r\nContent-Length: 5\r\n\r\n".into(),
        "HTTP/1.1 200 OK\r\nContent-Length: 0\r\nContent-Length: 1\r\n\r\n".into(),
    ] {
        client.write("GET / HTTP/1.1\r\nHost: a\r\n\r\n").await;
        let mut gateway = Raw::accept(&listener).await;
        gateway.head().await;
        gateway.write(&response).await;
        assert_ne!(client.message().await.1, b"secret");
        assert_eq!(tokio::time::timeout(sentinel_tests::wait::seconds(3), gateway.head()).await.expect(&response), "");
    }
}

#[tokio::test]
async fn pipelined_requests_each_keep_their_own_spelling_and_framing() {
    let (site, listener) = scripted(&[]).await;
    let mut client = Raw::connect(OWNER, site.port(0)).await;
    let decoy = "\r\n\r\nGET / HTTP/1.1\r\nx-nAME: 0\r\n\r\n";
    let sized = format!("Connection: content-length\r\nContent-Length: {}\r\n\r\n{decoy}", decoy.len());
    let chunked = format!("Transfer-Encoding: chunked\r\n\r\n{:x}\r\n{decoy}\r\n0\r\n\r\n", decoy.len());
    let requests = [("X-Name", sized.as_str()), ("X-NAME", &chunked), ("x-Name", "\r\n")];
    client
        .write(requests.map(|(name, rest)| format!("POST / HTTP/1.1\r\nHost: a\r\n{name}: 1\r\n{rest}")).concat())
        .await;
    let mut gateway = Raw::accept(&listener).await;
    for (name, rest) in requests {
        let (head, body) = gateway.message().await;
        assert!(head.contains(&format!("\r\n{name}: 1\r\n")), "{head}");
        assert_eq!(body == decoy.as_bytes(), rest == sized);
        while rest == chunked && !gateway.head().await.ends_with("\r\n0\r\n\r\n") {}
        gateway.write(format!("HTTP/1.1 200 OK\r\n{name}: 2\r\nContent-Length: 0\r\n\r\n")).await;
        assert!(client.head().await.contains(&format!("\r\n{name}: 2\r\n")));
    }
}
