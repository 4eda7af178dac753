//! An export that is edited, trimmed or old opens nothing and lifts no ban.

use serde_json::{Value, json};

use crate::test_app::TestApp;

const KEY: &str = "sk-0123456789abcdef0123456789abcdef0123456789abcdef";
const BOTH: &str = "192.0.2.2, 192.0.2.3";

async fn listed_at_two() -> TestApp {
    let app = TestApp::start().await;
    app.ok("POST /bindings", json!({"key": KEY, "allowed_ips": ["192.0.2.2", "192.0.2.3"]})).await;
    app
}

/// The export, with these cells changed, and without the columns that `is_cut`.
async fn export(app: &TestApp, changes: &[(&str, &str)], is_cut: fn(&str) -> bool) -> Value {
    let file = app.ok("GET /bindings/export", "".into()).await;
    let mut reader = csv::Reader::from_reader(file.as_str().unwrap().trim_start_matches('\u{feff}').as_bytes());
    let (header, row) = (reader.headers().unwrap().clone(), reader.records().next().unwrap().unwrap());
    let cell = |(name, old)| (name, changes.iter().find(|(changed, _)| *changed == name).map_or(old, |(_, new)| *new));
    let (names, cells): (Vec<_>, Vec<_>) = header.iter().zip(&row).filter(|(name, _)| !is_cut(name)).map(cell).unzip();
    let mut writer = csv::Writer::from_writer(Vec::new());
    [names, cells].iter().for_each(|row| writer.write_record(row).unwrap());
    String::from_utf8(writer.into_inner().unwrap()).unwrap().into()
}

/// The rule, the free slots and the status afterwards.
async fn update(app: &TestApp, file: Value) -> Value {
    app.ok("POST /bindings/import?update=true", file).await;
    let binding = app.ok("POST /bindings/lookup", json!({ "key": KEY })).await;
    json!([binding["bound_ip"], binding["free_slots"], binding["status_label"]])
}

#[tokio::test]
async fn an_export_without_its_times_undoes_no_ban_and_no_removal() {
    let app = listed_at_two().await;
    let file = export(&app, &[], |name| name.ends_with("_at")).await;
    app.ok("PUT /bindings/ip", json!({"id": 1, "binding_mode": "single", "allowed_ips": ["192.0.2.2"]})).await;
    app.ok("POST /bindings/ban", json!({"id": 1})).await;
    assert_eq!(update(&app, file).await, json!(["192.0.2.2", 0, "banned"]));
}

#[tokio::test]
async fn only_a_raised_max_ips_frees_a_slot() {
    let one_entry = r#"[{"value":"192.0.2.2","source":"listed"}]"#;
    for (changes, expected) in [
        (&[("allowed_ips", "192.0.2.2"), ("entries", one_entry)][..], json!(["192.0.2.2", 0, "active"])),
        (&[("allowed_ips", "")], json!(["NONE", 0, "active"])),
        (&[("max_ips", "3")], json!([BOTH, 1, "active"])),
    ] {
        let app = listed_at_two().await;
        assert_eq!(update(&app, export(&app, changes, |_| false).await).await, expected);
    }
    let app = listed_at_two().await;
    app.ok("PUT /bindings/ip", json!({"id": 1, "binding_mode": "all"})).await;
    let file = export(&app, &[("binding_mode", "single"), ("allowed_ips", "192.0.2.2")], |_| false).await;
    assert_eq!(update(&app, file).await, json!(["192.0.2.2", 0, "active"]));
}

#[tokio::test]
async fn an_update_from_before_an_unbind_binds_nothing() {
    let app = listed_at_two().await;
    let file = export(&app, &[], |_| false).await;
    app.ok("POST /bindings/unbind", json!({"id": 1})).await;
    assert_eq!(app.ok("POST /bindings/import?update=true", file.clone()).await["skipped"], 1);
    assert_eq!(app.ok("POST /bindings/import", file).await["created"], 1);
}

#[tokio::test]
async fn a_holder_can_neither_fail_mysqls_table_nor_list_many_networks() {
    let app = TestApp::start().await;
    let networks = (0..9).map(|part| format!("10.{part}.0.0/16")).collect::<Vec<_>>().join("\\n");
    let row = |key: &str| format!("1\t1\tli\t{key}\t\"mine\t{networks}\tNULL\n");
    let file =
        format!("id\tuser_id\tusername\tkey\tname\tallow_ips\tdeleted_at\n{}{}", row(&KEY[3..]), row(&"b1".repeat(24)));
    assert_eq!(update(&app, file.into()).await, json!(["NONE", 1, "active"]));
}

#[tokio::test]
async fn a_move_does_not_make_a_listed_key_roam() {
    let app = listed_at_two().await;
    app.ok("PUT /settings", json!({"roaming": "anywhere"})).await;
    assert_eq!(app.ok("POST /bindings/1/moves", json!({"address": "192.0.2.4"})).await["roaming"], "off");
    assert_eq!(app.call("POST /archive/run", json!({"dry_run": true})).await.0, 422);
}
