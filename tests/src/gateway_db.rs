//! A real database with the tables of New API or one-api, as far as Sentinel reads them.

use sqlx::{AssertSqlSafe, Connection, Executor, MySqlConnection, PgConnection, SqliteConnection, raw_sql};
use tempfile::TempDir;

use crate::servers::Server;
use crate::wait;

#[derive(Clone, Copy, PartialEq)]
pub enum Engine {
    Sqlite,
    Postgres,
    MariaDb,
}

pub enum Session {
    Sqlite(SqliteConnection),
    Postgres(PgConnection),
    MariaDb(MySqlConnection),
}

impl Session {
    /// Names are quoted with `"`.
    pub async fn run(&mut self, sql: &str) {
        let text = |sql: &str| raw_sql(AssertSqlSafe(sql.to_owned()));
        let outcome = match self {
            Self::Sqlite(connection) => connection.execute(text(sql)).await.map(drop),
            Self::Postgres(connection) => connection.execute(text(sql)).await.map(drop),
            Self::MariaDb(connection) => connection.execute(text(&sql.replace('"', "`"))).await.map(drop),
        };
        outcome.unwrap_or_else(|cause| panic!("{sql:.200}: {cause}"));
    }
}

pub struct GatewayDb {
    pub engine: Engine,
    pub server: Option<Server>,
    pub directory: TempDir,
}

impl GatewayDb {
    /// With no rows, and with an account `sentinel` that has no rights.
    pub async fn start(engine: Engine) -> Self {
        let mut server = match engine {
            Engine::Sqlite => None,
            Engine::Postgres => Some(Server::postgres()),
            Engine::MariaDb => Some(Server::mariadb()),
        };
        if let Some(server) = &mut server {
            server.start().await;
        }
        let database = Self { engine, server, directory: TempDir::new().unwrap() };
        let (flag, time, setup) = match engine {
            Engine::Sqlite => ("NUMERIC", "DATETIME", ""),
            Engine::Postgres => ("BOOLEAN", "TIMESTAMPTZ", "CREATE ROLE sentinel LOGIN;"),
            Engine::MariaDb => (
                "BOOLEAN",
                "DATETIME(3)",
                r#"CREATE DATABASE "new-api" CHARACTER SET utf8mb4; USE "new-api";
                   CREATE USER sentinel IDENTIFIED BY 'p@ss/word';"#,
            ),
        };
        let tables = format!(
            r#"{setup}
            CREATE TABLE users (id BIGINT PRIMARY KEY, username VARCHAR(191), password TEXT, email VARCHAR(191),
                "group" VARCHAR(64) DEFAULT 'default', status BIGINT DEFAULT 1, deleted_at {time});
            CREATE TABLE tokens (id BIGINT PRIMARY KEY, user_id BIGINT, "key" CHAR(60), name TEXT,
                status BIGINT DEFAULT 1, expired_time BIGINT DEFAULT -1, remain_quota BIGINT DEFAULT 0,
                unlimited_quota {flag} DEFAULT TRUE, used_quota BIGINT DEFAULT 0, allow_ips TEXT, deleted_at {time})"#
        );
        database.connect("").await.run(&tables).await;
        database
    }

    pub fn file(&self) -> String {
        format!("{}/one-api.db", self.directory.path().display())
    }

    /// For `GATEWAY_DB_URL`. MariaDB's is in the gateway's own form.
    pub fn url(&self) -> String {
        match self.engine {
            Engine::Sqlite => format!("sqlite:{}", self.file()),
            Engine::Postgres => format!("postgres://sentinel@127.0.0.1:{}/postgres", self.port()),
            Engine::MariaDb => format!("sentinel:p@ss/word@tcp(127.0.0.1:{})/new-api?parseTime=true", self.port()),
        }
    }

    fn port(&self) -> u16 {
        self.server.as_ref().unwrap().port
    }

    /// With every right.
    pub async fn session(&self) -> Session {
        self.connect("new-api").await
    }

    async fn connect(&self, name: &str) -> Session {
        let attempt = async || match self.engine {
            Engine::Sqlite => SqliteConnection::connect(&format!("{}?mode=rwc", self.url())).await.map(Session::Sqlite),
            Engine::Postgres => {
                PgConnection::connect(&self.url().replace("sentinel", "postgres")).await.map(Session::Postgres)
            }
            Engine::MariaDb => {
                let url = format!("mysql://root@127.0.0.1:{}/{name}", self.port());
                MySqlConnection::connect(&url).await.map(Session::MariaDb)
            }
        };
        wait::eventually("the gateway's database answers", async || attempt().await.ok()).await
    }

    pub async fn sql(&self, sql: &str) {
        self.session().await.run(sql).await;
    }

    /// Runs the `GRANT` lines that the manual gives for this engine.
    pub async fn grant(&self, without: &str) {
        let page = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/owners.md")).unwrap();
        let (postgres, mysql) = page.split_once("-- MySQL").unwrap();
        let part = match self.engine {
            Engine::Sqlite => return,
            Engine::Postgres => postgres,
            Engine::MariaDb => mysql,
        };
        let lines: String = part.lines().filter(|line| line.starts_with("GRANT")).collect();
        self.sql(&lines.replace(without, "")).await;
    }

    pub async fn add_user(&self, id: u32, name: &str, group: &str) {
        let values = format!("{id}, '{name}', 'user{id}@example.com', '{group}'");
        self.sql(&format!(r#"INSERT INTO users (id, username, email, "group") VALUES ({values})"#)).await;
    }

    pub async fn add_key(&self, id: u32, user: u32, key: &str, name: &str) {
        let values = format!("{id}, {user}, '{}', '{name}', '192.0.2.1'", key.trim_start_matches("sk-"));
        self.sql(&format!(r#"INSERT INTO tokens (id, user_id, "key", name, allow_ips) VALUES ({values})"#)).await;
    }

    pub async fn charge(&self, id: u32) {
        self.sql(&format!("UPDATE tokens SET used_quota = used_quota + 5 WHERE id = {id}")).await;
    }
}
