//! The periodic job: archiving bindings that have fallen out of use, freeing idle devices' slots, and pruning old rows.

use std::sync::Arc;
use std::time::Duration;

use sentinel_shared::unix_time;
use tokio::time::{sleep, sleep_until};

use super::clock_jump::{self, Jump};
use crate::bindings::{self, bulk, fit};
use crate::config::Config;
use crate::events::consumer::Backlog;
use crate::events::uses;
use crate::model::Actor;
use crate::store;
use crate::term::Term;

/// Soon enough that frequent restarts cannot put the job off for ever.
const FIRST_RUN: Duration = Duration::from_secs(300);
const ANSWER_TIMEOUT: Duration = Duration::from_secs(2);
/// More than a healthy fleet has in flight.
const MAX_PENDING_BATCHES: u64 = 200;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("archiving was put off, because {0}, so a key in use could look unused")]
    Postponed(&'static str),
    #[error("{0}")]
    Clock(Jump),
    #[error(transparent)]
    Store(#[from] store::Error),
    #[error(transparent)]
    Change(#[from] bindings::Error),
}

pub struct Housekeeper {
    /// Held for a run.
    running: tokio::sync::Mutex<()>,
    backlog: Backlog,
}

impl Housekeeper {
    pub fn new(backlog: Backlog) -> Self {
        Self { running: tokio::sync::Mutex::default(), backlog }
    }
}

pub async fn run(term: Arc<Term>, keeper: Arc<Housekeeper>, config: Arc<Config>) {
    tokio::join!(clock_jump::watch(&term), run_on_schedule(&term, &keeper, &config));
}

async fn run_on_schedule(term: &Term, keeper: &Housekeeper, config: &Config) {
    let actor = Actor { name: "archive job".into(), address: None };
    // A change of plan may have been cut short.
    if let Err(cause) = fit::all_keys(term, |_| false).await {
        tracing::warn!(%cause, "keys were not fitted to their plans");
    }
    sleep(FIRST_RUN.min(config.archive_interval)).await;
    loop {
        if let Err(cause) = run_once(term, keeper, &actor, config.archive_batch_size).await {
            tracing::warn!(%cause, "the archive job did not finish");
        }
        sleep(config.archive_interval).await;
    }
}

/// Returns how many bindings were archived, and the revision that removed the last of them.
pub async fn run_once(term: &Term, keeper: &Housekeeper, actor: &Actor, batch_size: u64) -> Result<(u64, u64), Error> {
    let _alone = keeper.running.lock().await;
    let head = term.feed.head();
    // Read once, so that a jump in the middle of the run moves no limit.
    let now = unix_time::now();
    if let Some(jump) = clock_jump::jump(term, now).await? {
        return Err(Error::Clock(jump));
    }
    term.store.prune(now, head.settings.log_retention_days, head.position.revision).await?;
    term.store.prune_activity(now, head.settings.activity_days).await?;
    fit::all_keys(term, |_| false).await?;
    let (mut archived, mut revision, mut last_id) = (0, 0, 0);
    if head.settings.archive_days == 0 {
        return Ok((archived, revision));
    }
    let since = now - i64::from(head.settings.archive_days) * unix_time::DAY;
    sleep_until(term.reconnected_by).await;
    uses::merge_queued(term).await?;
    while let rows @ [.., last] = term.store.dormant_bindings(since, last_id, batch_size).await?.as_slice() {
        if keeper.backlog.batches().is_none_or(|pending| pending > MAX_PENDING_BATCHES) {
            return Err(Error::Postponed("NATS is away or holds a backlog of events"));
        }
        // The database hears of a use seconds later, and of an open stream not at all.
        let keys = rows.iter().map(|row| Ok(row.key()?.to_vec())).collect::<store::Result<Vec<_>>>()?;
        let in_use = term.replicas.keys_in_use(keys.clone(), ANSWER_TIMEOUT).await;
        let in_use = in_use.ok_or(Error::Postponed("a replica is not answering"))?;
        let idle = rows.iter().zip(&keys).filter(|(_, key)| !in_use.contains(*key)).map(|(row, _)| row.id).collect();

        let count;
        (count, revision) = bulk::archive(term, actor, idle, since).await?;
        (archived, last_id) = (archived + count, last.id);
    }
    Ok((archived, revision))
}
