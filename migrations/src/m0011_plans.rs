//! Plans, and bans that end.

use sea_orm_migration::prelude::{DbErr, MigrationName, MigrationTrait, SchemaManager, Table, async_trait};
use sea_orm_migration::schema::{big_integer, text};

pub struct Migration;

impl MigrationName for Migration {
    fn name(&self) -> &str {
        "m0011_plans"
    }
}

#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        let mut plans = Table::create();
        plans.table("sentinel_plans").col(big_integer("id").auto_increment().primary_key());
        plans.col(text("name").unique_key()).col(text("group_names")).col(text("settings"));
        manager.create_table(plans).await?;

        let numbers = ["plan_id", "banned_until"].map(|name| big_integer(name).default(0).take());
        let texts = ["ban_reason", "suspension"].map(|name| text(name).default("").take());
        for column in numbers.into_iter().chain(texts) {
            let mut table = Table::alter();
            table.table("sentinel_bindings").add_column(column);
            manager.alter_table(table).await?;
        }
        Ok(())
    }

    fn use_transaction(&self) -> Option<bool> {
        Some(true)
    }
}
