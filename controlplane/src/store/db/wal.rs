//! Keeping SQLite's write-ahead log small. By itself SQLite never starts it afresh while readers overlap.

use std::time::Duration;

use sea_orm::ConnectionTrait;
use sentinel_shared::backoff::Backoff;
use tokio::time::sleep;

use crate::store::Store;

const MAX_BYTES: u64 = 8 << 20;
const LOOK_EVERY: Duration = Duration::from_millis(200);
/// Writes wait meanwhile, so a long reader, such as a backup, is not waited out. The last is sqlx's default.
const TRUNCATE: &str = "PRAGMA busy_timeout = 1000; PRAGMA wal_checkpoint(TRUNCATE); PRAGMA busy_timeout = 5000";

impl Store {
    /// It never returns.
    pub async fn limit_wal(self) {
        let Some(wal) = &self.wal else { return std::future::pending().await };
        let is_large = || std::fs::metadata(wal).is_ok_and(|file| file.len() > MAX_BYTES);
        let mut backoff = Backoff::new(Duration::from_secs(1), Duration::from_secs(30));
        loop {
            sleep(LOOK_EVERY).await;
            if !is_large() {
                backoff.reset();
                continue;
            }
            let turn = self.background.lock().await;
            if let Err(cause) = self.writer.execute_unprepared(TRUNCATE).await {
                tracing::debug!(%cause, "the write-ahead log was not truncated");
            }
            drop(turn);
            if is_large() {
                backoff.wait().await;
            }
        }
    }
}
