//! A client of the admin API.

use serde_json::{Value, json};

use crate::client::{Call, Reply};
use crate::wait;

pub const PASSWORD: &str = "correct horse 007";

#[derive(Clone)]
pub struct Admin {
    pub port: u16,
    pub token: String,
}

pub fn login(password: &str) -> Call {
    Call::new("POST", "/admin/api/login").body(json!({ "password": password }).to_string())
}

impl Admin {
    pub async fn log_in(port: u16) -> Self {
        let session = login(PASSWORD).send(port).await.expect(200).json();
        Self { port, token: session["access_token"].as_str().unwrap().into() }
    }

    /// `route` is a method and a path, such as `GET /bindings`.
    pub fn prepare(&self, route: &str) -> Call {
        let (method, path) = route.split_once(' ').unwrap();
        Call::new(method, &format!("/admin/api{path}")).bearer(&self.token)
    }

    pub async fn call(&self, route: &str, body: Value) -> Reply {
        let body = if body.is_null() { String::new() } else { body.to_string() };
        self.prepare(route).body(body).send(self.port).await
    }

    /// For a call that must succeed.
    pub async fn ok(&self, route: &str, body: Value) -> Value {
        let reply = self.call(route, body).await;
        assert!((200..300).contains(&reply.status), "{route}: {reply:?}");
        reply.json()
    }

    pub async fn get(&self, path: &str) -> Value {
        self.ok(&format!("GET {path}"), Value::Null).await
    }

    pub async fn items(&self, path: &str) -> Vec<Value> {
        self.get(path).await["items"].as_array().unwrap().clone()
    }

    pub async fn binding(&self, key: &str) -> Value {
        self.ok("POST /bindings/lookup", json!({ "key": key })).await
    }

    /// `action` is `ban`, `unban`, `reset` or `unbind`.
    pub async fn act(&self, action: &str, key: &str) -> Value {
        self.ok(&format!("POST /bindings/{action}"), json!({ "id": self.binding(key).await["id"] })).await
    }

    pub async fn set_rule(&self, key: &str, mode: &str, allowed: &[&str]) -> Value {
        self.ok(
            "PUT /bindings/ip",
            json!({ "id": self.binding(key).await["id"], "binding_mode": mode, "allowed_ips": allowed }),
        )
        .await
    }

    pub async fn patch(&self, key: &str, changes: Value) -> Value {
        self.ok(&format!("PATCH /bindings/{}", self.binding(key).await["id"]), changes).await
    }

    pub async fn configure(&self, settings: Value) -> Value {
        self.ok("PUT /settings", settings).await
    }

    pub async fn import(&self, query: &str, file: impl Into<bytes::Bytes>) -> Reply {
        self.prepare(&format!("POST /bindings/import{query}")).body(file).send(self.port).await
    }

    pub async fn warnings(&self) -> Vec<String> {
        let dashboard = self.get("/dashboard").await;
        dashboard["warnings"]
            .as_array()
            .unwrap()
            .iter()
            .map(|warning| warning["code"].as_str().unwrap().into())
            .collect()
    }

    /// `allowed` or `intercepted`, over two days, since a test may run across midnight.
    pub async fn counted(&self, what: &str) -> Option<u64> {
        let reply = self.prepare("GET /dashboard?days=2").try_send(self.port).await.ok()?;
        Some(reply.json()["trend"].as_array()?.iter().map(|day| day[what].as_u64().unwrap()).sum())
    }

    /// Waits for the count to be reached, and fails if it is passed.
    pub async fn expect_count(&self, what: &str, expected: u64) {
        let reached = async || self.counted(what).await.filter(|count| *count >= expected);
        assert_eq!(wait::eventually(&format!("{expected} {what} are counted"), reached).await, expected, "{what}");
    }
}
