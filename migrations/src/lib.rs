//! The database schema, for PostgreSQL and SQLite alike.
//!
//! A released migration is never edited: a change is a new one at the end of the list.

mod m0001_initial;
mod m0002_credentials;
mod m0003_rules;
mod m0004_clock;
mod m0005_review;
mod m0006_holders;
mod m0007_records;
mod m0008_uses;
mod m0009_owners;
mod m0010_devices;
mod m0011_plans;

use sea_orm_migration::prelude::{DynIden, IntoIden, MigrationTrait, MigratorTrait};

pub struct Migrator;

impl MigratorTrait for Migrator {
    fn migrations() -> Vec<Box<dyn MigrationTrait>> {
        vec![
            Box::new(m0001_initial::Migration),
            Box::new(m0002_credentials::Migration),
            Box::new(m0003_rules::Migration),
            Box::new(m0004_clock::Migration),
            Box::new(m0005_review::Migration),
            Box::new(m0006_holders::Migration),
            Box::new(m0007_records::Migration),
            Box::new(m0008_uses::Migration),
            Box::new(m0009_owners::Migration),
            Box::new(m0010_devices::Migration),
            Box::new(m0011_plans::Migration),
        ]
    }

    /// The default name could belong to another program in the same database.
    fn migration_table_name() -> DynIden {
        "sentinel_migrations".into_iden()
    }
}
