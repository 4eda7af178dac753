//! Connecting to the database, holding its lock, and following its change log.

mod change_log;
mod clock;
pub mod connect;
pub(super) mod dsn;
mod failover;
pub mod installation;
pub mod lock;
mod lost_changes;
mod wal;
