//! Opening connections to PostgreSQL or SQLite.

use std::convert::Infallible;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use sea_orm::sqlx::postgres::PgPoolOptions;
use sea_orm::sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous};
use sea_orm::sqlx::{self, ConnectOptions, Executor};
use sea_orm::{DatabaseConnection, DbErr, RuntimeErr};
use tokio::time::{sleep, timeout};

use super::dsn::Dsn;
use super::failover::{Backend, Primary};
use super::lock::Lock;
use crate::store::network_search::{COLLATION, by_address};
use crate::store::{Error, Result, Store};

const READERS: u32 = 8;
pub(in crate::store) const DB_TIMEOUT: Duration = Duration::from_secs(10);
const ACQUIRE_TIMEOUT: Duration = Duration::from_secs(10);
/// Far longer than any one statement of a write takes.
const WRITER_SILENCE: Duration = Duration::from_secs(20);
const WRITER_PROBE_EVERY: Duration = Duration::from_secs(1);
/// A frozen control plane must not keep the installation row locked against its successor. Plans
/// are made for each call's own values, since one filter can match ten rows or ten million. At the
/// default cost of a page, which is that of a spinning disk, a look-up of 500 keys would read the whole table.
const SESSION: &str = "SET idle_in_transaction_session_timeout = '7s'; SET random_page_cost = 1.1; SET plan_cache_mode = force_custom_plan; SET jit = off; SET work_mem = '32MB'";

#[derive(Clone)]
pub enum DatabaseLocation {
    Postgres(Dsn),
    Sqlite(PathBuf),
}

impl DatabaseLocation {
    pub fn parse_dsn(text: &str) -> Result<Self, String> {
        Dsn::parse(text, |name| std::env::var(name).ok()).map(Self::Postgres)
    }

    /// What the operator should know about the protection that they asked for.
    pub fn caveat(&self) -> Option<&'static str> {
        match self {
            Self::Postgres(dsn) => dsn.caveat(),
            Self::Sqlite(_) => None,
        }
    }

    /// The lock is not yet taken. The store opens connections as it needs them, and cannot yet write.
    pub async fn connect(&self) -> Result<(Lock, Store)> {
        match self {
            Self::Postgres(dsn) => {
                let (primary, session) = Primary::find(dsn).await?;
                let store = Store::new(|size| postgres_pool(&primary, size));
                Ok((Lock::on(primary, session).await?, store))
            }
            Self::Sqlite(path) => {
                let wal = Some(PathBuf::from(format!("{}-wal", path.display())));
                Ok((Lock::none(), Store { wal, ..Store::new(|size| sqlite_pool(path, size)) }))
            }
        }
    }
}

/// A connection to any other server than the lock's is refused: it could read an older state.
fn postgres_pool(primary: &Primary, size: u32) -> DatabaseConnection {
    let (options, primary) = (primary.options().clone(), primary.clone());
    PgPoolOptions::new()
        .max_connections(size)
        .acquire_timeout(ACQUIRE_TIMEOUT)
        .after_connect(move |connection, _| {
            let primary = primary.clone();
            Box::pin(async move {
                let backend = Backend::of(&mut *connection).await?;
                primary.recognise(&backend).map_err(|cause| sqlx::Error::Configuration(cause.into()))?;
                connection.execute(SESSION).await.map(drop)
            })
        })
        .connect_lazy_with(options)
        .into()
}

fn sqlite_pool(path: &Path, size: u32) -> DatabaseConnection {
    let options = SqliteConnectOptions::new().filename(path).create_if_missing(true).collation(COLLATION, by_address);
    // A binding that has been answered for must survive a power cut.
    let options = options.journal_mode(SqliteJournalMode::Wal).synchronous(SqliteSynchronous::Full);
    let pool = SqlitePoolOptions::new().max_connections(size).acquire_timeout(ACQUIRE_TIMEOUT);
    pool.connect_lazy_with(options.disable_statement_logging()).into()
}

/// For work that is always short. A connection that goes silent would otherwise be waited on for ever.
pub async fn with_db_timeout<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    timeout(DB_TIMEOUT, work).await.map_err(|_| Error::NoAnswer)?
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        DbErr::Conn(RuntimeErr::Internal(error.to_string())).into()
    }
}

impl Store {
    fn new(pool: impl Fn(u32) -> DatabaseConnection) -> Self {
        let (mut writer, written) = (pool(1), Arc::<AtomicU64>::default());
        let counter = Arc::clone(&written);
        writer.set_metric_callback(move |_| {
            counter.fetch_add(1, Relaxed);
        });
        Self {
            reader: pool(READERS),
            writer,
            written,
            tail: pool(1),
            term: 0,
            signals: Arc::default(),
            background: Arc::default(),
            wal: None,
        }
    }

    /// Fails once the writer is neither free nor at work. A connection that goes silent in the middle
    /// of a statement never returns to its pool, and every later write would wait for it.
    pub async fn watch_writer(&self) -> Result<Infallible> {
        let probing = async {
            loop {
                self.written.fetch_add(self.writer.ping().await.is_ok().into(), Relaxed);
                sleep(WRITER_PROBE_EVERY).await;
            }
        };
        let watching = async {
            let mut silence = Duration::ZERO;
            while silence < WRITER_SILENCE {
                let before = self.written.load(Relaxed);
                sleep(WRITER_PROBE_EVERY).await;
                silence =
                    if self.written.load(Relaxed) == before { silence + WRITER_PROBE_EVERY } else { Duration::ZERO };
            }
        };
        tokio::select! {
            never = probing => never,
            () = watching => Err(Error::NoAnswer),
        }
    }

    /// Lets SQLite fold its write-ahead log into the database file.
    pub async fn close(&self) {
        for pool in [&self.reader, &self.tail, &self.writer] {
            let _ = pool.close_by_ref().await;
        }
    }
}
