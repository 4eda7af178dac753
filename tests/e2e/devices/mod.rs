//! The activity, device limits, and travel.

mod activity;
mod limits;
mod prompts;
mod travel;

use sentinel_tests::client::Call;
use sentinel_tests::gateway::Stream;
use sentinel_tests::site::Site;
use serde_json::{Value, json};

pub const LAPTOP: &str = "the-laptop-of-the-owner";
pub const DESKTOP: &str = "the-desktop-of-a-colleague";
const HOTEL: u8 = 4;

/// As Codex sends it.
pub fn codex(call: Call, id: &str) -> Call {
    let turn = json!({ "turn_id": "t", "installation_id": id }).to_string();
    call.header("user-agent", "codex_exec/0.177.0 (Debian 12; x86_64)").header("x-codex-turn-metadata", turn)
}

/// Claude Code's body, after a prompt of so many bytes.
fn prompt(id: &str, bytes: usize) -> String {
    let metadata = json!({ "user_id": json!({ "device_id": id, "session_id": "s" }).to_string() });
    format!(r#"{{"messages":[{{"content":"{}"}}],"metadata":{metadata},"stream":true}}"#, "x".repeat(bytes))
}

fn claude_code(key: &str, from: u8, body: String) -> Call {
    let call = Call::new("POST", "/v1/messages?beta=true").bearer(key).from(from).body(body);
    call.header("user-agent", "claude-cli/2.1.0 (external, cli)").header("x-stainless-os", "MacOS")
}

pub async fn expect_from(site: &Site, key: &str, from: u8, id: &str, outcome: &str) {
    for turn in 0..site.replicas.len() {
        let reply = codex(Call::chat(key, from), id).send(site.port(turn)).await;
        assert_eq!(reply.outcome(), outcome, "{id} from 127.0.0.{from} at replica {turn}");
    }
}

/// The client's end, which must be kept, and the gateway's.
async fn open_stream(site: &Site, key: &str, from: u8, id: &str) -> (impl Sized + use<>, Stream) {
    let response = codex(Call::get("/v1/stream").bearer(key).from(from), id).open(site.port(1)).await.unwrap();
    assert_eq!(response.status(), 200);
    (response, site.gateway.next_stream().await)
}

async fn devices_of(site: &Site, key: &str) -> Vec<Value> {
    site.admin.binding(key).await["devices"].as_array().unwrap().clone()
}
