//! Reading each engine's database, and each way in which that fails.

use sentinel_tests::client::{OWNER, THIEF};
use sentinel_tests::gateway_db::{Engine, GatewayDb};
use sentinel_tests::process::{Process, binary};
use sentinel_tests::site::{Shape, Site};
use serde_json::{Value, json};

use super::{issue, sync};

#[tokio::test]
async fn sqlite_is_read_and_its_faults_are_named() {
    is_read_and_its_faults_are_named(Engine::Sqlite).await;
}

#[tokio::test]
async fn postgresql_is_read_and_its_faults_are_named() {
    is_read_and_its_faults_are_named(Engine::Postgres).await;
}

#[tokio::test]
async fn mariadb_is_read_and_its_faults_are_named() {
    is_read_and_its_faults_are_named(Engine::MariaDb).await;
}

async fn is_read_and_its_faults_are_named(engine: Engine) {
    let mut database = GatewayDb::start(engine).await;
    database.grant("\0").await;
    let site = Site::start(Shape::Standalone, &[("GATEWAY_DB_URL", &database.url())]).await;
    let keys = every_state_is_read(&site, &database).await;
    let key = &keys[0];

    let mut lock = database.session().await;
    lock.run(match engine {
        Engine::Sqlite => "BEGIN EXCLUSIVE",
        Engine::Postgres => "BEGIN; LOCK TABLE tokens",
        Engine::MariaDb => "LOCK TABLES tokens WRITE",
    })
    .await;
    fails_with(&site, key, "is locked").await;
    lock.run(if engine == Engine::MariaDb { "UNLOCK TABLES" } else { "COMMIT" }).await;

    if engine != Engine::Sqlite {
        database.sql("REVOKE SELECT (used_quota) ON tokens FROM sentinel").await;
        fails_with(&site, key, "a GRANT is missing").await;
        database.grant("\0").await;
        // This must not be taken for one-api, in which no key has that mark.
        database.sql("REVOKE SELECT (deleted_at) ON tokens FROM sentinel").await;
        fails_with(&site, key, "a GRANT is missing").await;
        database.grant("\0").await;
    }

    // one-api deletes the row.
    database.sql("ALTER TABLE tokens DROP COLUMN deleted_at; ALTER TABLE users DROP COLUMN deleted_at").await;
    if engine != Engine::Sqlite {
        let tables = ["tokens", "users"].map(|table| format!("REVOKE ALL ON {table} FROM sentinel"));
        database.sql(&tables.join(";")).await;
        database.grant(", deleted_at").await;
    }
    database.sql("DELETE FROM tokens WHERE id = 2").await;
    sync(&site).await;
    assert!(!site.admin.warnings().await.contains(&"gateway_sync_failing".into()));
    let gone = site.admin.binding(&keys[1]).await;
    assert_eq!((&gone["gateway"]["state"], &gone["owner"]), (&json!("deleted"), &json!("张三")));

    database.sql("DELETE FROM tokens").await;
    let reply = site.admin.call("POST /sync/run", Value::Null).await.expect(502);
    assert!(reply.text().contains("no keys at all"), "{reply:?}");
    database.sql("DROP TABLE users").await;
    fails_with(&site, key, if engine == Engine::MariaDb { "users" } else { "schema is not that of" }).await;
    match &mut database.server {
        Some(server) => server.process.kill(),
        None => std::fs::remove_file(database.file()).unwrap(),
    }
    fails_with(&site, key, if engine == Engine::Sqlite { "cannot be opened" } else { "no connection" }).await;
    assert!(site.metric(r#"sentinel_gateway_syncs_total{result="failed"}"#).await >= 4.0);
    let log = site.replicas[0].process.log();
    assert!(!log.contains("p@ss") && keys.iter().all(|key| !log.contains(&key[3..])), "{log}");
}

async fn every_state_is_read(site: &Site, database: &GatewayDb) -> Vec<String> {
    let changes = [
        ("active", "tokens SET expired_time = 4102444800, unlimited_quota = FALSE, remain_quota = 1"),
        ("disabled", "tokens SET status = 2"),
        ("expired", "tokens SET expired_time = 1000"),
        ("exhausted", "tokens SET unlimited_quota = FALSE"),
        ("deleted", "tokens SET deleted_at = '2026-01-01 00:00:00'"),
        ("disabled", "users SET status = 2"),
        ("deleted", "users SET deleted_at = '2026-01-01 00:00:00'"),
        ("deleted", "users SET status = 3"),
        ("deleted", "users SET id = 99"),
    ];
    let mut keys = Vec::new();
    for id in 1..=changes.len() as u32 {
        database.add_user(id, "张三", "vip").await;
        keys.push(issue(site, database, id, id).await);
    }
    // More than a page.
    let others: Vec<_> = (100..1300).map(|id| format!("({id}, 1, '{id:048}')")).collect();
    database.sql(&format!(r#"INSERT INTO tokens (id, user_id, "key") VALUES {}"#, others.join(","))).await;
    assert_eq!(sync(site).await["keys"], 1209);
    for (index, (_, change)) in changes.iter().enumerate() {
        assert_eq!(site.outcome(0, &keys[index], OWNER).await, "200");
        database.sql(&format!("UPDATE {change} WHERE id = {}", index + 1)).await;
    }
    assert_eq!([sync(site).await["changed"].clone(), sync(site).await["changed"].clone()], [8, 0]);
    for (id, (key, (state, change))) in (1..).zip(keys.iter().zip(changes)) {
        let (email, key_name) = (format!("user{id}@example.com"), format!("key {id}"));
        let facts = json!({ "user": "张三", "email": email, "group": "vip", "key_name": key_name, "state": state });
        assert_eq!(site.admin.binding(key).await["gateway"], facts, "{change}");
    }
    assert_eq!(site.admin.get("/bindings").await["total"], 9, "a key that was never used gets no binding");
    keys
}

/// The API, the dashboard and `check` name the cause, the facts stand, and traffic goes on.
async fn fails_with(site: &Site, key: &str, cause: &str) {
    let reply = site.admin.call("POST /sync/run", Value::Null).await.expect(502);
    assert!(reply.text().contains(cause), "{reply:?}");
    let warnings = site.admin.get("/dashboard").await["warnings"].as_array().unwrap().clone();
    let warning = warnings.iter().find(|warning| warning["code"] == "gateway_sync_failing").unwrap();
    assert!(warning["message"].as_str().unwrap().contains(cause), "{warning}");

    let mut check = Process::new(binary("sentinel-controlplane"), &["standalone", "check"], site.directory());
    check.environment = site.replicas[0].process.environment.clone();
    let (passed, output) = check.run().await;
    assert!(!passed && output.contains("GATEWAY_DB_URL") && output.contains(cause), "{output}");

    assert_eq!(site.admin.binding(key).await["gateway"]["state"], "active");
    site.expect(key, THIEF, "ip_not_allowed").await;
    assert_eq!(site.outcome(0, &site.gateway.issue_key(), 9).await, "200");
}
