//! Where reports of use wait until they are merged into their bindings.

use sea_orm_migration::prelude::{DbErr, Index, MigrationName, MigrationTrait, SchemaManager, Table, async_trait};
use sea_orm_migration::schema::{big_integer, blob};

const TABLE: &str = "sentinel_pending_uses";

pub struct Migration;

impl MigrationName for Migration {
    fn name(&self) -> &str {
        "m0008_uses"
    }
}

#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        let mut table = Table::create();
        table.table(TABLE).col(big_integer("id").auto_increment().primary_key());
        table.col(big_integer("id_block")).col(big_integer("use_count")).col(blob("content"));
        manager.create_table(table).await?;
        let mut index = Index::create();
        index.table(TABLE).name("sentinel_pending_uses_by_id_block").col("id_block").col("id");
        manager.create_index(index).await
    }

    fn use_transaction(&self) -> Option<bool> {
        Some(true)
    }
}
