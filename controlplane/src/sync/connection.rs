//! A read-only connection to the gateway's database, of any of its three engines.

use std::time::Duration;

use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{
    AssertSqlSafe, ColumnIndex, ConnectOptions, Connection as _, Decode, Executor, MySqlConnection, PgConnection, Row,
    SqliteConnection, raw_sql,
};

use super::location::Location;

/// Each value as text, which spares knowing its type in each engine.
pub type Values = Vec<Option<String>>;

const LOCK_WAIT: Duration = Duration::from_secs(3);

pub enum Connection {
    Sqlite(SqliteConnection),
    Postgres(PgConnection),
    MySql(MySqlConnection),
}

impl Connection {
    pub async fn open(location: &Location) -> sqlx::Result<Self> {
        match location {
            Location::Sqlite(path) => {
                let options = SqliteConnectOptions::new().filename(path).read_only(true).busy_timeout(LOCK_WAIT);
                options.disable_statement_logging().connect().await.map(Self::Sqlite)
            }
            Location::Postgres(dsn) => {
                let mut outcome = Err(sqlx::Error::PoolClosed);
                for host in &dsn.hosts {
                    outcome = host.connect().await.map(Self::Postgres);
                    if outcome.is_ok() {
                        break;
                    }
                }
                outcome
            }
            Location::MySql(options) => {
                let mut connection = options.connect().await?;
                connection.execute("SET SESSION TRANSACTION READ ONLY").await?;
                let wait = format!("SET SESSION lock_wait_timeout = {}", LOCK_WAIT.as_secs());
                connection.execute(raw_sql(AssertSqlSafe(wait))).await?;
                Ok(Self::MySql(connection))
            }
        }
    }

    /// `sql` quotes names with `"`. No lock outlasts the call.
    pub async fn query(&mut self, sql: String) -> sqlx::Result<Vec<Values>> {
        match self {
            Self::Sqlite(connection) => as_text(&connection.fetch_all(raw_sql(AssertSqlSafe(sql))).await?),
            Self::MySql(connection) => {
                as_text(&connection.fetch_all(raw_sql(AssertSqlSafe(sql.replace('"', "`")))).await?)
            }
            Self::Postgres(connection) => {
                // One message is one transaction, so this works through a pooler too.
                let sql =
                    format!("SET TRANSACTION READ ONLY; SET LOCAL lock_timeout = {}; {sql}", LOCK_WAIT.as_millis());
                as_text(&connection.fetch_all(raw_sql(AssertSqlSafe(sql))).await?)
            }
        }
    }

    pub async fn close(self) -> sqlx::Result<()> {
        match self {
            Self::Sqlite(connection) => connection.close().await,
            Self::Postgres(connection) => connection.close().await,
            Self::MySql(connection) => connection.close().await,
        }
    }
}

fn as_text<R: Row>(rows: &[R]) -> sqlx::Result<Vec<Values>>
where
    usize: ColumnIndex<R>,
    for<'r> Option<&'r str>: Decode<'r, R::Database>,
    for<'r> &'r [u8]: Decode<'r, R::Database>,
{
    let value = |row: &R, index: usize| match row.try_get_unchecked::<Option<&str>, _>(index) {
        Ok(text) => Ok(text.map(String::from)),
        // SQLite stores any bytes as text, and one holder's name must not stop the read.
        Err(_) => row.try_get_unchecked::<&[u8], _>(index).map(|bytes| Some(String::from_utf8_lossy(bytes).into())),
    };
    rows.iter().map(|row| (0..row.len()).map(|index| value(row, index)).collect()).collect()
}
