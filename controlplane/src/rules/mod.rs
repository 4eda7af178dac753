//! Changing bindings. Admins, imports, roaming and the periodic job all come here, and nothing here knows of HTTP.
//!
//! [`edit`] says what a change does to one row, [`slots`] keeps that from opening the key, and [`change`] commits it. Changes to many rows go in small
//! steps, so that a ban or a first use never waits long behind them.

pub mod asks;
pub mod bulk;
pub mod change;
pub mod edit;
pub mod import;
mod import_row;
#[cfg(test)]
mod model;
pub mod networks;
pub mod passes;
pub mod review;
pub mod roaming;
pub mod single;
pub mod slots;
mod uses;

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use metrics::counter;
use sentinel_shared::rule::Target;
use tokio::time::sleep;

use crate::store::{self, Binding, BindingRow, MoveKind};
use crate::term::Term;
use crate::term::roster::Confirmation;
use change::Change;

/// Rows in one write.
const STEP: usize = 500;
const JOB_EVERY: Duration = Duration::from_secs(1);

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A field, and what is wrong with it.
    #[error("{0}: {1}")]
    Invalid(&'static str, String),
    #[error("there is no such {0}")]
    NotFound(&'static str),
    #[error("{0}")]
    Conflict(String),
    #[error(transparent)]
    Store(#[from] store::Error),
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A binding after a change, and who has applied that.
pub struct Changed {
    pub binding: Binding,
    /// The values that left its rule.
    pub removed: Vec<String>,
    pub replicas: Confirmation,
}

impl Changed {
    async fn confirm(change: Change<'_>, before: &BindingRow, after: BindingRow) -> Result<Self> {
        let kept: HashSet<_> = after.values().collect();
        let removed = before.values().filter(|value| !kept.contains(value)).map(Into::into).collect();
        let binding = Binding::of(&after, change.context.default_slots);
        Ok(Self { binding, removed, replicas: change.confirm().await? })
    }
}

/// An address, a network or `@name` as somebody typed it, in its normal form.
pub fn value(field: &'static str, typed: &str) -> Result<String> {
    typed.parse::<Target>().map(|target| target.to_string()).map_err(|cause| Error::Invalid(field, cause.to_string()))
}

/// The periodic job: finishing an import that was cut short, removing entries that have ended, and judging the review.
pub async fn run(term: Arc<Term>) {
    loop {
        if let Err(cause) = import::recover(&term).await {
            tracing::warn!(%cause, "an import is not finished yet");
        }
        if let Err(cause) = bulk::remove_ended_entries(&term).await {
            tracing::warn!(%cause, "ended entries were not removed");
        }
        if let Err(cause) = review::catch_up(&term).await {
            tracing::warn!(%cause, "the review is behind the rules");
        }
        sleep(JOB_EVERY).await;
    }
}

pub fn register_metrics() {
    for kind in MoveKind::ALL {
        counter!("sentinel_moves_total", "kind" => kind.name()).increment(0);
    }
    for denial in roaming::Denial::ALL {
        counter!("sentinel_moves_denied_total", "cause" => denial.name()).increment(0);
    }
    for kind in review::Kind::ALL {
        counter!("sentinel_review_decisions_total", "action" => kind.name()).increment(0);
    }
    counter!("sentinel_entries_expired_total").increment(0);
}
