//! The activity of each key, and its devices.

use sea_orm_migration::prelude::{
    ConnectionTrait, DbErr, Index, MigrationName, MigrationTrait, SchemaManager, Table, async_trait,
};
use sea_orm_migration::schema::{big_integer, big_integer_null, boolean, text};

const COLUMNS: [(&str, &str); 5] = [
    ("sentinel_bindings", "devices"),
    ("sentinel_intercepts", "device"),
    ("sentinel_intercepts", "client"),
    ("sentinel_review_addresses", "client"),
    ("sentinel_review_addresses", "seen_from"),
];
const INDEXES: [&str; 6] = [
    "CREATE UNIQUE INDEX sentinel_activity_sources_by_key_id ON sentinel_activity_sources (key_id, network, client, device)",
    "CREATE INDEX sentinel_activity_sources_by_binding_id ON sentinel_activity_sources (binding_id)",
    "CREATE INDEX sentinel_activity_sources_by_network ON sentinel_activity_sources (network)",
    "CREATE INDEX sentinel_activity_sources_by_first_at ON sentinel_activity_sources (first_at)
     WHERE new_network OR new_device",
    "CREATE INDEX sentinel_activity_sources_by_shared_hour ON sentinel_activity_sources (shared_hour) WHERE shared_hour > 0",
    "CREATE INDEX sentinel_activity_by_source_id ON sentinel_activity (source_id, hour)",
];

pub struct Migration;

impl MigrationName for Migration {
    fn name(&self) -> &str {
        "m0010_devices"
    }
}

#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        let mut sources = Table::create();
        sources.table("sentinel_activity_sources").col(big_integer("id").auto_increment().primary_key());
        sources.col(big_integer_null("binding_id")).col(boolean("new_network")).col(boolean("new_device"));
        for column in ["key_id", "token_display", "network", "client", "device"].map(text) {
            sources.col(column);
        }
        for column in ["first_at", "last_hour", "shared_hour"].map(big_integer) {
            sources.col(column);
        }
        manager.create_table(sources).await?;

        let mut activity = Table::create();
        activity.table("sentinel_activity").primary_key(Index::create().col("hour").col("source_id"));
        for column in ["hour", "source_id", "served", "refused", "limited"].map(big_integer) {
            activity.col(column);
        }
        manager.create_table(activity).await?;

        for (name, column) in COLUMNS {
            let mut table = Table::alter();
            table.table(name).add_column(text(column).default(""));
            manager.alter_table(table).await?;
        }
        for sql in INDEXES {
            manager.get_connection().execute_unprepared(sql).await?;
        }
        Ok(())
    }

    fn use_transaction(&self) -> Option<bool> {
        Some(true)
    }
}
