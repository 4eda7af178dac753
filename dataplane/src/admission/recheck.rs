//! Ending the open requests that their keys no longer allow.

use std::rc::{Rc, Weak};
use std::time::{Duration, Instant};

use futures_util::{StreamExt, stream};
use sentinel_shared::decision::{Verdict, decide, revocation};
use sentinel_shared::key::KeyId;
use tokio::time::sleep;

use super::intercept;
use crate::bindings::{Bindings, Known};
use crate::wall_clock::unix_millis;
use crate::worker::{Open, TICK, Worker};

/// Entries end by the clock, with no change to tell of it. Checking a key also marks it as in use.
const RECHECK_ALL_EVERY: Duration = Duration::from_secs(1);
const PARALLEL_RECHECKS: usize = 64;

/// A task apart from the watchdog's, since its look-ups can wait for the network.
pub async fn recheck_open_requests(worker: Rc<Worker>) {
    let cache = worker.services.bindings.cache();
    let mut all_checked = Instant::now();
    loop {
        sleep(TICK).await;
        let (now, changes) = (Instant::now(), cache.changes());
        // Without the change stream, changes are found only by looking.
        let all = !cache.is_live(now) || now - all_checked >= RECHECK_ALL_EVERY;
        if all {
            all_checked = now;
        }
        let due = worker.open_requests(|open| open.grant.borrow_mut().checked.replace(changes) != Some(changes) || all);
        stream::iter(due).map(|open| recheck(&worker, open)).buffer_unordered(PARALLEL_RECHECKS).count().await;
    }
}

/// Holds the request only weakly while it waits, so that it never keeps one open.
async fn recheck(worker: &Worker, open: Weak<Open>) -> Option<()> {
    let bindings = &worker.services.bindings;
    let (keys, others) =
        open.upgrade().map(|open| (open.grant.borrow().keys.clone(), open.grant.borrow().others.clone()))?;
    for mut key in keys.into_iter().chain(others.iter().copied()) {
        let (mut known, is_other) = (find(bindings, key).await, others.contains(&key));
        if is_other && known.binding().is_none() {
            continue;
        }
        let rename = open.upgrade()?.grant.borrow().renames.iter().copied().find(|(former, _)| *former == key);
        if let Some((_, present)) = rename {
            let renamed = find(bindings, present).await;
            // A cache may still hold the binding under its former id too.
            if known.binding().is_none_or(|old| renamed.binding().is_some_and(|new| new.id == old.id)) {
                (key, known) = (present, renamed);
            }
        }
        let (open, policy) = (open.upgrade()?, bindings.cache().policy());
        let (address, now) = (open.visit.address, unix_millis());
        if let Some(binding) = known.binding()
            && decide(Some(binding), address, &policy, now) == Verdict::Allow
        {
            worker.ledger.lock().still_open(binding.id, address, now);
            continue;
        }
        let was_allowed = open.grant.borrow().by_rule && !is_other;
        if known.binding().is_none() {
            // Somebody may bind it at any moment, and a first use does not count as a change.
            open.grant.borrow_mut().checked = None;
        }
        if !matches!(known, Known::Nothing)
            && let Some(reason) = revocation(known.binding(), address, &policy, now, was_allowed)
            && reason.blocks(&policy)
            && open.cut_at().is_none()
        {
            worker.metrics.cut_revoked.increment(1);
            intercept::record_cut(&open.visit, key, known.binding(), reason);
            open.visit.refused_key.set(Some(key));
            open.cut_short(reason.into(), Instant::now());
        }
    }
    Some(())
}

async fn find(bindings: &Bindings, key: KeyId) -> Known {
    match bindings.cache().current(key, Instant::now()) {
        Some(known) => known,
        None => bindings.look_up(key).await,
    }
}
