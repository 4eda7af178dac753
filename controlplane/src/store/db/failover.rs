//! Finding the PostgreSQL server that can be written to, and noticing when it no longer is that one.

use std::convert::Infallible;
use std::time::Duration;

use sea_orm::sqlx::postgres::{PgConnectOptions, PgConnection};
use sea_orm::sqlx::{self, ConnectOptions, Connection, Executor, Row};
use sea_orm::{DbErr, RuntimeErr};
use tokio::time::{sleep, timeout};

use super::dsn::Dsn;
use crate::store::{Error, Result};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
const ANSWER_TIMEOUT: Duration = Duration::from_secs(2);
const LOOK_AFRESH_EVERY: Duration = Duration::from_secs(5);
const DESCRIBE: &str = "SELECT pg_backend_pid(), extract(epoch FROM pg_postmaster_start_time())::text, \
                        pg_is_in_recovery(), current_setting('transaction_read_only') = 'on'";
pub(in crate::store) const SHARED_SESSIONS: &str = "PG_DSN leads to a pooler in transaction or statement mode, where the lock \
                                          cannot be held: connect directly, or set pool_mode = session";

/// The server's process at the other end of a connection.
pub(in crate::store) struct Backend {
    pub pid: i32,
    /// Tells servers apart, even a standby from its primary.
    server_started: String,
    is_standby: bool,
    is_read_only: bool,
}

impl Backend {
    /// Prepares and sets nothing, so it leaves no trace in a session that a pooler shares.
    pub async fn of(connection: &mut PgConnection) -> sqlx::Result<Self> {
        let rows = connection.fetch_all(DESCRIBE).await?;
        let row = rows.first().ok_or(sqlx::Error::RowNotFound)?;
        Ok(Self {
            pid: row.try_get(0)?,
            server_started: row.try_get(1)?,
            is_standby: row.try_get(2)?,
            is_read_only: row.try_get(3)?,
        })
    }

    fn writable(&self) -> Result<(), &'static str> {
        match (self.is_standby, self.is_read_only) {
            (true, _) => Err("the server is a standby, and so read-only; PG_DSN must lead to the primary"),
            (_, true) => Err("the server is read-only (default_transaction_read_only is on)"),
            _ => Ok(()),
        }
    }
}

#[derive(Clone)]
pub(in crate::store) struct Primary {
    options: PgConnectOptions,
    started: String,
}

impl Primary {
    /// The first host that takes writes, and a session of our own there.
    pub async fn find(dsn: &Dsn) -> Result<(Self, PgConnection)> {
        let mut causes = Vec::new();
        for options in &dsn.hosts {
            let cause = match Self::try_host(options).await {
                Ok(found) => return Ok(found),
                Err(Error::Unusable(cause)) => return Err(Error::Unusable(cause)),
                Err(Error::Database(DbErr::Conn(RuntimeErr::Internal(cause)))) => cause,
                Err(other) => other.to_string(),
            };
            let hint = dsn.verifies_because.filter(|_| cause.contains("certificate"));
            let hint = hint.map(|hint| format!(" ({hint})")).unwrap_or_default();
            // Not by name: a password with a stray `/` in it is read as the host and port.
            let host = if dsn.hosts.len() > 1 { format!("host {}: ", causes.len() + 1) } else { String::new() };
            causes.push(format!("{host}{cause}{hint}"));
        }
        Err(unavailable(&causes.join("; ")))
    }

    async fn try_host(options: &PgConnectOptions) -> Result<(Self, PgConnection)> {
        let mut connection = session(options).await?;
        let backend = within(Backend::of(&mut connection)).await?;
        if let Err(cause) = backend.writable() {
            close(connection).await;
            return Err(unavailable(cause));
        }
        if is_shared(&mut connection, backend.pid, options).await? {
            return Err(Error::Unusable(SHARED_SESSIONS.into()));
        }
        Ok((Self { options: options.clone(), started: backend.server_started }, connection))
    }

    pub fn options(&self) -> &PgConnectOptions {
        &self.options
    }

    /// Fails unless the backend is this server's, and takes writes.
    pub fn recognise(&self, backend: &Backend) -> Result<(), &'static str> {
        backend.writable()?;
        if backend.server_started == self.started { Ok(()) } else { Err("PG_DSN now leads to another server") }
    }

    /// Open connections stay where they are when an endpoint moves, so only a new one can tell. That
    /// none can be made says nothing: the server may be full, or its password being rotated.
    pub async fn watch_endpoint(&self) -> Result<Infallible> {
        loop {
            sleep(LOOK_AFRESH_EVERY).await;
            let Ok(mut connection) = session(&self.options).await else { continue };
            let Ok(backend) = within(Backend::of(&mut connection)).await else { continue };
            close(connection).await;
            self.recognise(&backend).map_err(unavailable)?;
        }
    }
}

/// A pooler that shares sessions hands out the one used last, so that two clients meet the same
/// backend, or else the next in turn, so that one client meets two.
async fn is_shared(connection: &mut PgConnection, pid: i32, options: &PgConnectOptions) -> Result<bool> {
    let mut other = session(options).await?;
    let mut is_shared = false;
    for _ in 0..2 {
        is_shared |= within(Backend::of(connection)).await?.pid != pid;
        is_shared |= within(Backend::of(&mut other)).await?.pid == pid;
    }
    close(other).await;
    Ok(is_shared)
}

/// A connection outside the pools. A pool would hide why it cannot be made.
async fn session(options: &PgConnectOptions) -> Result<PgConnection> {
    let connecting = timeout(CONNECT_TIMEOUT, options.connect()).await;
    connecting.map_err(|_| Error::NoAnswer)?.map_err(|error| match error.as_database_error() {
        // Class 28 is "invalid authorization".
        Some(refusal) if refusal.code().is_some_and(|code| code.starts_with("28")) => {
            Error::Unusable(format!("PostgreSQL refused the user or password in PG_DSN: {}", refusal.message()))
        }
        // Its own display would add a line number in PostgreSQL's source.
        Some(refusal) => unavailable(refusal.message()),
        None => error.into(),
    })
}

pub(in crate::store) async fn close(connection: PgConnection) {
    let _ = within(connection.close()).await;
}

pub(in crate::store) async fn within<T>(call: impl Future<Output = sqlx::Result<T>>) -> Result<T> {
    Ok(timeout(ANSWER_TIMEOUT, call).await.map_err(|_| Error::NoAnswer)??)
}

/// A state that may pass.
pub(in crate::store) fn unavailable(cause: &str) -> Error {
    DbErr::Conn(RuntimeErr::Internal(cause.into())).into()
}
