//! What lets a key keep its record, and an import tell what has changed since its export.

use sea_orm_migration::prelude::{
    ConnectionTrait, DbErr, MigrationName, MigrationTrait, SchemaManager, Table, async_trait,
};
use sea_orm_migration::schema::{big_integer, big_integer_null, text, text_null};

const STATEMENTS: [&str; 3] = [
    "UPDATE sentinel_moves SET key_id = bound.key_id FROM sentinel_bindings bound WHERE bound.id = sentinel_moves.binding_id",
    "CREATE INDEX sentinel_moves_by_key_id ON sentinel_moves (key_id, id)",
    "CREATE INDEX sentinel_archive_by_key_id ON sentinel_archive (key_id)",
];

pub struct Migration;

impl MigrationName for Migration {
    fn name(&self) -> &str {
        "m0007_records"
    }
}

#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        let columns = [
            ("sentinel_bindings", text("changed_at").default("").take()),
            ("sentinel_bindings", big_integer("imported_at").default(0).take()),
            ("sentinel_moves", text("key_id").default("").take()),
            ("sentinel_archive", big_integer_null("binding_id")),
            ("sentinel_networks", text_null("alias")),
        ];
        for (name, column) in columns {
            let mut table = Table::alter();
            table.table(name).add_column(column);
            manager.alter_table(table).await?;
        }
        for sql in STATEMENTS {
            manager.get_connection().execute_unprepared(sql).await?;
        }
        Ok(())
    }

    fn use_transaction(&self) -> Option<bool> {
        Some(true)
    }
}
