//! Reading the tables `tokens` and `users` of New API or one-api. A raw key is hashed here, and goes no further.

use std::time::Duration;

use anyhow::{Context, anyhow};
use sentinel_shared::key::{Identity, Key};
use sentinel_shared::unix_time::{self, SECOND};
use tokio::time::timeout;

use super::connection::{Connection, Values};
use super::listed::{ListedKey, name};
use super::location::Location;
use crate::model::{GatewayFacts, KeyState};

/// Few enough that SQLite's writers, who wait for a read, hardly notice.
const PAGE: usize = 500;
const TIMEOUT: Duration = Duration::from_secs(8);
const COLUMNS: &str = r#"t.id, t."key", t.name, t.status, t.expired_time, t.remain_quota, t.unlimited_quota,
    t.used_quota, t.user_id, u.username, u.email, u."group", u.status"#;
/// one-api has neither.
const DELETED_AT: &str = "t.deleted_at, u.deleted_at";

pub struct Tables {
    connection: Connection,
    has_deleted_at: bool,
    /// The highest id that was read.
    last_id: Option<i64>,
    is_done: bool,
}

impl Tables {
    pub async fn open(location: &Location) -> anyhow::Result<Self> {
        let connection = bounded(Connection::open(location)).await.map_err(|cause| match location {
            Location::Sqlite(path) => anyhow!("{} cannot be opened: {cause}", path.display()),
            _ => anyhow!("no connection to its database: {cause}"),
        })?;
        Ok(Self { connection, has_deleted_at: true, last_id: None, is_done: false })
    }

    /// `None` after the last page.
    pub async fn next_page(&mut self, identity: &Identity) -> anyhow::Result<Option<Vec<ListedKey>>> {
        if self.is_done {
            return Ok(None);
        }
        let after = self.last_id.map(|id| format!("WHERE t.id > {id}")).unwrap_or_default();
        let rows = self.select(&format!("{after} ORDER BY t.id LIMIT {PAGE}")).await?;
        self.is_done = rows.len() < PAGE;
        if let Some(last) = rows.last() {
            self.last_id = Some(last[0].as_deref().and_then(|id| id.parse().ok()).context("tokens.id is no number")?);
        }
        Ok(Some(rows.into_iter().filter_map(|row| listed(row, identity)).collect()))
    }

    pub async fn newest(&mut self, identity: &Identity) -> anyhow::Result<Vec<ListedKey>> {
        let rows = self.select(&format!("ORDER BY t.id DESC LIMIT {PAGE}")).await?;
        Ok(rows.into_iter().filter_map(|row| listed(row, identity)).collect())
    }

    pub async fn close(self) {
        let _ = bounded(self.connection.close()).await;
    }

    async fn sees_no_deleted_at(&mut self) -> bool {
        for table in ["tokens", "users"] {
            let probe = self.connection.query(format!("SELECT deleted_at FROM {table} LIMIT 0"));
            if !matches!(bounded(probe).await, Err(Fault::Grant(_))) {
                return false;
            }
        }
        self.has_deleted_at
    }

    async fn select(&mut self, which: &str) -> anyhow::Result<Vec<Values>> {
        loop {
            let deleted_at = if self.has_deleted_at { DELETED_AT } else { "NULL, NULL" };
            let sql =
                format!("SELECT {COLUMNS}, {deleted_at} FROM tokens t LEFT JOIN users u ON u.id = t.user_id {which}");
            match bounded(self.connection.query(sql)).await {
                Ok(rows) => return Ok(rows),
                Err(Fault::Schema(_)) if self.has_deleted_at => self.has_deleted_at = false,
                // MySQL says the same of a column that is not there as of one that is not granted.
                Err(Fault::Grant(cause)) if cause.contains("deleted_at") && self.sees_no_deleted_at().await => {
                    self.has_deleted_at = false;
                }
                Err(fault) => return Err(fault.into()),
            }
        }
    }
}

#[derive(Debug, thiserror::Error)]
enum Fault {
    #[error("its schema is not that of New API or one-api: {0}")]
    Schema(String),
    #[error("a GRANT is missing: {0}")]
    Grant(String),
    #[error("its database is locked: {0}")]
    Locked(String),
    #[error("{0}")]
    Other(String),
}

async fn bounded<T>(work: impl Future<Output = sqlx::Result<T>>) -> Result<T, Fault> {
    let outcome = timeout(TIMEOUT, work).await.map_err(|_| Fault::Other("no answer".into()))?;
    outcome.map_err(|error| {
        let Some(cause) = error.as_database_error() else { return Fault::Other(error.to_string()) };
        let message = cause.message().to_owned();
        // PostgreSQL's and MySQL's codes, and SQLite's words.
        match cause.code().as_deref().unwrap_or_default() {
            "42703" | "42P01" | "42S22" | "42S02" => Fault::Schema(message),
            _ if message.starts_with("no such ") => Fault::Schema(message),
            "42501" => Fault::Grant(message),
            "42000" if message.contains("denied") => Fault::Grant(message),
            "55P03" => Fault::Locked(message),
            _ if message.contains("is locked") || message.starts_with("Lock wait") => Fault::Locked(message),
            _ => Fault::Other(message),
        }
    })
}

/// `None`: its key is nothing that a client could send.
fn listed(row: Values, identity: &Identity) -> Option<ListedKey> {
    let [
        _,
        raw,
        key_name,
        status,
        expires,
        remaining,
        unlimited,
        spent,
        user_id,
        user,
        email,
        group,
        user_status,
        deleted @ ..,
    ] = <[_; 15]>::try_from(row).ok()?;
    let spelling = format!("sk-{}", raw?.trim());
    let key = Key::parse(spelling.as_bytes(), identity.gateway()).ok()??;
    let number = |text: &Option<String>| text.as_deref().and_then(|text| text.parse::<i64>().ok());
    let (status, user_status) = (number(&status), number(&user_status));
    let is_unlimited = matches!(unlimited.as_deref(), Some("1" | "t" | "true"));
    // The gateway writes the statuses 3 and 4 only when the key is next tried, if at all.
    let state = if deleted.iter().any(Option::is_some) || user.is_none() || user_status == Some(3) {
        KeyState::Deleted
    } else if status == Some(2) || user_status == Some(2) {
        KeyState::Disabled
    } else if status == Some(3) || number(&expires).is_some_and(|end| end != -1 && end < unix_time::now() / SECOND) {
        KeyState::Expired
    } else if status == Some(4) || (!is_unlimited && number(&remaining).is_some_and(|quota| quota <= 0)) {
        KeyState::Exhausted
    } else {
        KeyState::Active
    };
    let (user_id, written) = (user_id.unwrap_or_default(), user.clone());
    let [mut user, email, group, key_name] =
        [user, email, group, key_name].map(|text| name(&text.unwrap_or_default(), Some(&key)));
    // The gateway's names are unique only as they were written.
    if written.is_some_and(|written| written != user || user.is_empty()) {
        user = format!("{user}#{user_id}");
    }
    Some(ListedKey {
        reference: identity.id(&key),
        token_display: key.display(),
        user_id,
        facts: GatewayFacts { user, email, group, key_name, state },
        spent: number(&spent).unwrap_or(0) as f64,
    })
}
