//! Each second: finishing an import that was cut short, removing entries that have ended, and judging the review.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::sleep;

use crate::bindings::bulk;
use crate::import;
use crate::review::judging;
use crate::term::Term;

const EVERY: Duration = Duration::from_secs(1);

pub async fn run(term: Arc<Term>) {
    loop {
        if let Err(cause) = import::recover(&term).await {
            tracing::warn!(%cause, "an import is not finished yet");
        }
        if let Err(cause) = bulk::remove_ended_entries(&term).await {
            tracing::warn!(%cause, "ended entries were not removed");
        }
        if let Err(cause) = judging::catch_up(&term).await {
            tracing::warn!(%cause, "the review is behind the rules");
        }
        sleep(EVERY).await;
    }
}
