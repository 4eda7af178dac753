//! Making a database ours: migrating it, checking that it fits the secret, and starting a term.

use std::convert::Infallible;
use std::time::Duration;

use sea_orm::{
    ActiveModelTrait, ConnectionTrait, DbBackend, DbErr, EntityTrait, IntoActiveModel, QuerySelect, Statement,
    TransactionTrait, Value,
};
use sea_orm_migration::{MigratorTrait, SchemaManager};
use sentinel_migrations::Migrator;
use sentinel_shared::key::Identity;
use sentinel_shared::unix_time;
use tokio::time::{Instant, sleep, timeout_at};

use super::connect::{DB_TIMEOUT, with_db_timeout};
use crate::model::tables::installation;
use crate::store::{Error, Result, Store};

const WATCH_EVERY: Duration = Duration::from_secs(1);
/// A row if the backend is running a statement, waits for a lock, or has only just answered.
const AT_WORK: &str = "
    SELECT 1 FROM pg_stat_activity WHERE pid = $1
    AND (wait_event_type IS DISTINCT FROM 'Client' OR state_change > clock_timestamp() - interval '1 second')";

/// Refuses a database that cannot be migrated, or whose key ids were made another way. It changes nothing.
pub async fn check_installation(store: &Store, identity: &Identity) -> Result<()> {
    let is_postgres = store.reader.get_database_backend() == DbBackend::Postgres;
    if is_postgres {
        check_privilege(store).await?;
    }
    // Absent before the first start; and if the table is another program's, the migration says so.
    if !SchemaManager::new(&store.reader).has_column("sentinel_installation", "secret_fingerprint").await? {
        return Ok(());
    }
    let columns = [installation::Column::SecretFingerprint, installation::Column::Gateway];
    let stored = installation::Entity::find().select_only().columns(columns).into_tuple::<(String, String)>();
    let difference = match stored.one(&store.reader).await? {
        Some((fingerprint, _)) if fingerprint != identity.fingerprint() => "another SENTINEL_HMAC_SECRET".to_owned(),
        Some((_, gateway)) if gateway != identity.gateway().name() => format!("GATEWAY={gateway}"),
        _ => return Ok(()),
    };
    let afresh = if is_postgres { "an empty database" } else { "another --data-dir" };
    Err(Error::Unusable(format!(
        "this database was set up with {difference}. With the present setting every key would get a new id \
         and silently bind anew: restore the earlier value, or start with {afresh}"
    )))
}

/// Since PostgreSQL 15, only a database's owner has it by default.
async fn check_privilege(store: &Store) -> Result<()> {
    let sql = "SELECT 1 WHERE has_schema_privilege(current_schema(), 'CREATE')";
    match store.reader.query_one_raw(Statement::from_string(DbBackend::Postgres, sql)).await? {
        Some(_) => Ok(()),
        None => Err(Error::Unusable(
            "the user in PG_DSN may not create tables: make it the database's owner, or GRANT it CREATE ON SCHEMA public".into(),
        )),
    }
}

impl Store {
    pub(in crate::store) async fn installation(&self) -> Result<installation::Model> {
        Ok(installation::Entity::find().one(&self.reader).await?.unwrap_or_default())
    }

    /// Call it while holding the [`super::Lock`], which is what makes two simultaneous starts safe.
    /// Returns whether a control plane has been active here before.
    pub async fn begin_term(&mut self, identity: &Identity) -> Result<bool> {
        // Boxed, to keep the nesting of futures within the compiler's limit.
        Box::pin(self.migrate()).await?;
        match with_db_timeout(self.take_term(identity)).await {
            Err(Error::Database(cause)) if self.wal.is_some() => self.resume_term(cause).await,
            outcome => outcome,
        }
    }

    /// SQLite has no other control plane, so on a full disk the last term can go on, and known keys be served.
    async fn resume_term(&mut self, cause: DbErr) -> Result<bool> {
        if self.newest_position().await.is_err() {
            return Err(cause.into());
        }
        self.term = self.installation().await?.term;
        tracing::error!(%cause, "the database cannot be written, so only known keys are served: is its disk full?");
        Ok(true)
    }

    /// A migration may take any time, as long as the server is at work on it.
    async fn migrate(&self) -> Result<()> {
        let watched = with_db_timeout(self.writer_backend()).await?;
        let migrated = tokio::select! {
            migrated = Migrator::up(&self.writer, None) => migrated,
            silent = self.watch_backend(watched) => return silent.map(drop),
        };
        migrated.map_err(|error| match error {
            DbErr::Migration(cause) => Error::Unusable(cause),
            DbErr::Custom(cause) => {
                Error::Unusable(format!("the database may have been written by a newer release: {cause}"))
            }
            other => other.into(),
        })
    }

    /// The process that serves the writer's one connection. SQLite has none.
    async fn writer_backend(&self) -> Result<Option<i32>> {
        if self.writer.get_database_backend() != DbBackend::Postgres {
            return Ok(None);
        }
        let statement = Statement::from_string(DbBackend::Postgres, "SELECT pg_backend_pid()");
        let row = self.writer.query_one_raw(statement).await?.ok_or(Error::NoAnswer)?;
        Ok(Some(row.try_get_by_index::<i32>(0)?))
    }

    /// Fails once another connection has not seen that process at work for a while.
    async fn watch_backend(&self, pid: Option<i32>) -> Result<Infallible> {
        let Some(pid) = pid else { return std::future::pending().await };
        let mut deadline = Instant::now() + DB_TIMEOUT;
        while Instant::now() < deadline {
            sleep(WATCH_EVERY).await;
            let statement = Statement::from_sql_and_values(DbBackend::Postgres, AT_WORK, [Value::from(pid)]);
            if matches!(timeout_at(deadline, self.tail.query_one_raw(statement)).await, Ok(Ok(Some(_)))) {
                deadline = Instant::now() + DB_TIMEOUT;
            }
        }
        Err(Error::NoAnswer)
    }

    async fn take_term(&mut self, identity: &Identity) -> Result<bool> {
        check_installation(self, identity).await?;

        let transaction = self.writer.begin().await?;
        let earlier = installation::Entity::find().lock_exclusive().one(&transaction).await?;
        let row = earlier.clone().unwrap_or_else(|| installation::Model {
            id: 1,
            secret_fingerprint: identity.fingerprint(),
            gateway: identity.gateway().name().into(),
            ..installation::Model::default()
        });
        // By the clock, so that it also exceeds the terms that a restored database has forgotten.
        self.term = unix_time::now().max(row.term + 1);
        let row = installation::Model { term: self.term, ..row }.into_active_model().reset_all();
        if earlier.is_some() {
            row.update(&transaction).await?
        } else {
            row.insert(&transaction).await?
        };
        transaction.commit().await?;

        // The defaults may differ from the last control plane's, and the log must never be empty.
        let mut transaction = self.begin(None).await?;
        transaction.log_change(None, false);
        transaction.commit().await?;
        Ok(earlier.is_some())
    }
}
