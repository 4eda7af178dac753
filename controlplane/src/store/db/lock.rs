//! The advisory lock that makes one control plane the active one.

use std::convert::Infallible;
use std::time::Duration;

use sea_orm::sqlx::postgres::PgConnection;
use sea_orm::sqlx::{self, Executor};

use super::failover::{Backend, Primary, SHARED_SESSIONS, close, unavailable, within};
use crate::store::Result;

/// The session that holds the lock, or waits for it. SQLite has none: standalone locks its directory.
pub struct Lock(Option<Session>);

struct Session {
    primary: Primary,
    connection: PgConnection,
    pid: i32,
}

impl Lock {
    /// How long after a successful [`Self::renew`] began the lock is certain to be held.
    pub const LEASE: Duration = Duration::from_secs(5);

    pub(in crate::store) fn none() -> Self {
        Self(None)
    }

    pub(in crate::store) async fn on(primary: Primary, mut connection: PgConnection) -> Result<Self> {
        // Longer than the lease. A holder that is frozen or cut off loses its session, and so the lock.
        within(connection.execute("SET idle_session_timeout = '7s'")).await?;
        let pid = within(Backend::of(&mut connection)).await?.pid;
        Ok(Self(Some(Session { primary, connection, pid })))
    }

    pub async fn try_take(&mut self, key: i64) -> Result<bool> {
        self.renew().await?;
        let Some(Session { connection, .. }) = &mut self.0 else { return Ok(true) };
        within(sqlx::query_scalar("SELECT pg_try_advisory_lock($1)").bind(key).fetch_one(connection)).await
    }

    /// Fails unless this is still the same session, on a server that takes writes.
    pub async fn renew(&mut self) -> Result<()> {
        let Some(session) = &mut self.0 else { return Ok(()) };
        let backend = within(Backend::of(&mut session.connection)).await?;
        session.primary.recognise(&backend).map_err(unavailable)?;
        if backend.pid == session.pid { Ok(()) } else { Err(unavailable(SHARED_SESSIONS)) }
    }

    /// Fails once `PG_DSN` leads elsewhere, where this lock means nothing.
    pub fn watch_endpoint(&self) -> impl Future<Output = Result<Infallible>> + use<> {
        let primary = self.0.as_ref().map(|session| session.primary.clone());
        async move {
            match primary {
                Some(primary) => primary.watch_endpoint().await,
                None => std::future::pending().await,
            }
        }
    }

    pub async fn release(self) {
        if let Some(session) = self.0 {
            close(session.connection).await;
        }
    }
}
