//! The runtime settings that were set through the API.

use sea_orm::{ConnectionTrait, EntityTrait, IntoActiveModel};
use serde_json::Value;

use super::transaction::Transaction;
use super::{Result, Store};
use crate::model::tables::setting;
use crate::settings::Values;

impl Store {
    pub async fn overrides(&self) -> Result<Values> {
        read(&self.tail).await
    }
}

impl Transaction {
    pub async fn overrides(&self) -> Result<Values> {
        read(&self.sql).await
    }

    pub async fn replace_overrides(&mut self, overrides: &Values) -> Result<()> {
        setting::Entity::delete_many().exec(&self.sql).await?;
        let row = |(name, value): (&String, &Value)| setting::Model { name: name.clone(), value: value.to_string() };
        let rows: Vec<_> = overrides.iter().map(|entry| row(entry).into_active_model()).collect();
        self.insert_all(rows.into_iter()).await?;
        self.log_change(None, false);
        Ok(())
    }
}

async fn read(database: &impl ConnectionTrait) -> Result<Values> {
    let rows = setting::Entity::find().all(database).await?;
    Ok(rows.into_iter().map(|row| (row.name, serde_json::from_str(&row.value).unwrap_or_default())).collect())
}
