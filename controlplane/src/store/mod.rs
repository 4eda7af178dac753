//! The database, which is the only authority. All SQL is in this folder.
//!
//! [`Store`] reads. [`Write`] is a transaction, and the only way to change anything.

mod access;
mod accounts;
mod alerts;
mod archive;
mod audit;
mod binding_parts;
mod binding_row;
mod binding_search;
mod binding_view;
mod changes;
mod clock;
mod connect;
mod dashboard;
mod dsn;
mod entry;
mod events;
mod floods;
mod history;
mod installation;
mod intercepts;
mod lock;
mod logins;
mod moves;
mod network_search;
mod networks;
mod offenders;
mod paging;
mod passes;
mod primary;
mod retention;
mod review;
mod settings;
mod staging;
mod tables;
mod tokens;
mod trend;
mod write;

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use sea_orm::DatabaseConnection;
use tokio::sync::Notify;

pub use access::{LoginAttempt, Role};
pub use accounts::Account;
pub use alerts::{Alert, Ask, HistoryLost, Intercepted, Offender, QueuedAlert};
pub use archive::ArchivedBinding;
pub use audit::{Action, Actor, AuditEntry, AuditFilter};
pub use binding_parts::Part;
pub use binding_row::{BindingRow, Mode};
pub use binding_search::{BindingFilter, Sort};
pub use binding_view::{Binding, BindingState, Status};
pub use connect::{Location, promptly};
pub use dashboard::Figures;
pub use entry::{Displaced, Entry, Source};
pub use events::Events;
pub use installation::check_installation;
pub use intercepts::{Intercept, InterceptFilter};
pub use lock::Lock;
pub use logins::Login;
pub use moves::{Clash, Move, MoveKind};
pub use paging::{Page, Paging};
pub use passes::{PassState, Subject, Trail};
pub use review::{AskOutcome, Asked, Case, Judge, ReviewFilter, ReviewRow, ReviewSummary};
pub use staging::Staged;
pub use tokens::{ApiToken, Credential};
pub use write::Write;

/// The most rows in one statement, which keeps it within both databases' limits on parameters.
const CHUNK: usize = 1000;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Database(sea_orm::DbErr),
    #[error("the database was restored, or another control plane has taken over")]
    Superseded,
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
    /// Told of each commit that adds to the change log.
    changed: Arc<Notify>,
    /// A write in any other term is refused.
    term: i64,
}

impl Store {
    pub fn term(&self) -> u64 {
        self.term as u64
    }

    /// Returns once the change log has grown since the last call did. For one caller only.
    pub async fn changed(&self) {
        self.changed.notified().await;
    }
}
