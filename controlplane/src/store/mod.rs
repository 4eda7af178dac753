//! The database, which is the only authority. All SQL for it is in this folder.
//!
//! [`Store`] reads. [`Transaction`] is a transaction, and the only way to change anything.

mod activity;
mod audit;
mod auth;
mod bindings;
mod db;
mod events;
mod gateway_keys;
mod many_rows;
mod network_search;
mod owners;
mod paging;
mod plans;
mod retention;
mod review;
mod settings;
mod transaction;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use sea_orm::DatabaseConnection;

pub use auth::lockout::LoginAttempt;
pub use bindings::staging::Staged;
pub use db::connect::{DatabaseLocation, with_db_timeout};
pub use db::dsn::Dsn;
pub use db::installation::check_installation;
pub use db::lock::Lock;
pub use events::intercepts::KnownKeys;
pub use transaction::Transaction;
use transaction::WriteSignals;

use crate::model::Damaged;

/// The most rows in one statement, which keeps it within both databases' limits on parameters.
const CHUNK: usize = 1000;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Database(sea_orm::DbErr),
    #[error("the database was restored, or another control plane has taken over")]
    Superseded,
    #[error(transparent)]
    Damaged(#[from] Damaged),
    #[error("no answer")]
    NoAnswer,
    /// Waiting will not mend it.
    #[error("{0}")]
    Unusable(String),
}

/// Not `#[from]`: sea-orm's message already holds its causes, which would be printed twice.
impl From<sea_orm::DbErr> for Error {
    fn from(error: sea_orm::DbErr) -> Self {
        Self::Database(error)
    }
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Clone)]
pub struct Store {
    reader: DatabaseConnection,
    /// One connection, so that writers queue here, in order, and not on a lock in the database.
    writer: DatabaseConnection,
    /// How many statements and probes the writer has finished.
    written: Arc<AtomicU64>,
    /// One connection for following the change log, which a slow report must not hold up.
    tail: DatabaseConnection,
    signals: Arc<WriteSignals>,
    /// Held by a transaction in the background.
    background: Arc<tokio::sync::Mutex<()>>,
    /// SQLite's write-ahead log.
    wal: Option<PathBuf>,
    /// A write in any other term is refused.
    term: i64,
}

impl Store {
    pub fn term(&self) -> u64 {
        self.term as u64
    }

    /// Returns once the change log has grown since the last call did. For one caller only.
    pub async fn changed(&self) {
        self.signals.changed.notified().await;
    }
}
