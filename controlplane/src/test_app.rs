//! A whole control plane in the test's own process, on SQLite, so that a handler's test needs no binary.

use sentinel_shared::config::{Common, Source};
use sentinel_shared::ops::Readiness;
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio_util::sync::CancellationToken;
use tokio_util::task::AbortOnDropHandle;

use crate::app::Server;
use crate::config::Config;

pub struct TestApp {
    url: String,
    token: String,
    _running: AbortOnDropHandle<anyhow::Result<()>>,
    _directory: TempDir,
}

impl TestApp {
    pub async fn start() -> Self {
        let directory = TempDir::new().unwrap();
        let mut source = Source::from_pairs([
            ("SENTINEL_HMAC_SECRET", "a secret for tests only"),
            ("ADMIN_JWT_SECRET", "another secret for tests"),
            ("ADMIN_PASSWORD", "password"),
            ("DATA_DIR", directory.path().to_str().unwrap()),
            ("LISTEN_HOST", "127.0.0.1"),
            ("ADMIN_HOST", "127.0.0.1"),
            ("ADMIN_PORT", "0"),
            ("GRPC_PORT", "0"),
        ]);
        let (common, readiness) = (Common::read(&mut source), Readiness::default());
        let config = Config::read(&mut source, common, true);
        source.finish().unwrap();
        let server = Server::start(config, readiness.clone()).unwrap();
        let url = format!("http://{}/admin/api", server.admin_address);
        let running = tokio::spawn(async move { server.run_until(&CancellationToken::new()).await });
        readiness.ready_but_for(&[]).await;
        let mut app =
            Self { url, token: String::new(), _running: AbortOnDropHandle::new(running), _directory: directory };
        app.token =
            app.ok("POST /login", json!({"password": "password"})).await["access_token"].as_str().unwrap().into();
        app
    }

    /// `route` is a method and a path, such as `GET /bindings`. A string is sent as it is.
    pub async fn call(&self, route: &str, body: Value) -> (u16, Value) {
        let (method, path) = route.split_once(' ').unwrap();
        let request =
            crate::outbound::client().unwrap().request(method.parse().unwrap(), format!("{}{path}", self.url));
        let body = body.as_str().map_or_else(|| body.to_string(), Into::into);
        let response = request.bearer_auth(&self.token).body(body).send().await.unwrap();
        let (status, text) = (response.status().as_u16(), response.text().await.unwrap());
        (status, serde_json::from_str(&text).unwrap_or(text.into()))
    }

    pub async fn ok(&self, route: &str, body: Value) -> Value {
        let (status, reply) = self.call(route, body).await;
        assert!((200..300).contains(&status), "{route}: {status} {reply}");
        reply
    }
}
