//! The last time that was believed. It is 0 in a new database.

use sea_orm::{ConnectionTrait, Statement};

use crate::store::transaction::Transaction;
use crate::store::{Result, Store};

impl Store {
    pub async fn clock_trusted_at(&self) -> Result<i64> {
        read(&self.reader).await
    }
}

impl Transaction {
    pub async fn clock_trusted_at(&self) -> Result<i64> {
        read(&self.sql).await
    }

    pub async fn trust_clock(&self, at: i64) -> Result<()> {
        self.sql.execute_unprepared(&format!("UPDATE sentinel_installation SET clock_trusted_at = {at}")).await?;
        Ok(())
    }
}

async fn read(database: &impl ConnectionTrait) -> Result<i64> {
    let sql = "SELECT clock_trusted_at FROM sentinel_installation";
    let row = database.query_one_raw(Statement::from_string(database.get_database_backend(), sql)).await?;
    Ok(row.map(|row| row.try_get_by_index::<i64>(0)).transpose()?.unwrap_or_default())
}
