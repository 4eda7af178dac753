//! What the gateway says of each key, and each binding's copy of that.

use sea_orm_migration::prelude::{
    ConnectionTrait, DbErr, MigrationName, MigrationTrait, SchemaManager, Table, async_trait,
};
use sea_orm_migration::schema::{big_integer, text, text_null};

const INDEXES: [&str; 3] = [
    "CREATE INDEX sentinel_gateway_keys_by_user_id ON sentinel_gateway_keys (user_id)",
    "CREATE INDEX sentinel_gateway_keys_by_user_name ON sentinel_gateway_keys (user_name)",
    "CREATE INDEX sentinel_bindings_by_gateway_reference ON sentinel_bindings (gateway_reference)
     WHERE gateway_reference IS NOT NULL",
];

pub struct Migration;

impl MigrationName for Migration {
    fn name(&self) -> &str {
        "m0009_owners"
    }
}

#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        let mut keys = Table::create();
        keys.table("sentinel_gateway_keys").col(text("reference").primary_key()).col(big_integer("fingerprint"));
        for name in ["token_display", "user_id", "user_name", "email", "user_group", "key_name", "state"] {
            keys.col(text(name));
        }
        manager.create_table(keys).await?;

        let texts = ["gateway_user_id", "gateway_user", "gateway_email", "gateway_group", "gateway_key_name"];
        let others = [
            text_null("gateway_state"),
            text_null("gateway_reference"),
            big_integer("last_served_at").default(0).take(),
        ];
        for column in texts.map(|name| text(name).default("").take()).into_iter().chain(others) {
            let mut table = Table::alter();
            table.table("sentinel_bindings").add_column(column);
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
