//! Ending the open requests that their keys no longer allow.

use std::rc::{Rc, Weak};
use std::time::{Duration, Instant};

use futures_util::{StreamExt, stream};
use sentinel_shared::decision::{Reason, Verdict, decide_for, revocation_for};
use sentinel_shared::device::SentDevice;
use sentinel_shared::key::KeyId;
use sentinel_shared::unix_time;
use tokio::time::sleep;

use super::intercept;
use crate::bindings::{Bindings, Lookup};
use crate::worker::{InFlightRequest, TICK, Worker};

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
        let due = worker
            .open_requests(|in_flight| in_flight.grant.borrow_mut().checked.replace(changes) != Some(changes) || all);
        stream::iter(due)
            .map(|in_flight| recheck(&worker, in_flight))
            .buffer_unordered(PARALLEL_RECHECKS)
            .count()
            .await;
    }
}

/// Holds the request only weakly while it waits, so that it never keeps one open.
async fn recheck(worker: &Worker, in_flight: Weak<InFlightRequest>) -> Option<()> {
    let bindings = &worker.services.bindings;
    let (keys, others) = in_flight
        .upgrade()
        .map(|in_flight| (in_flight.grant.borrow().keys.clone(), in_flight.grant.borrow().others.clone()))?;
    for mut key in keys.into_iter().chain(others.iter().copied()) {
        let (mut lookup, is_other) = (find(bindings, key).await, others.contains(&key));
        if is_other && lookup.binding().is_none() {
            continue;
        }
        let rename = in_flight.upgrade()?.grant.borrow().renames.iter().copied().find(|(former, _)| *former == key);
        if let Some((_, present)) = rename {
            let renamed = find(bindings, present).await;
            // A cache may still hold the binding under its former id too.
            if lookup.binding().is_none_or(|old| renamed.binding().is_some_and(|new| new.id == old.id)) {
                (key, lookup) = (present, renamed);
            }
        }
        let (in_flight, policy) = (in_flight.upgrade()?, bindings.cache().policy());
        let (mut requester, now) = (in_flight.context.requester(), unix_time::now());
        if requester.device == SentDevice::InBody {
            requester.device = SentDevice::NotNeeded;
        }
        let verdict = decide_for(lookup.binding(), requester, &policy, now);
        let has_lost_slot = verdict == Verdict::LearnDevice && in_flight.grant.borrow().by_device && !is_other;
        if let Some(binding) = lookup.binding()
            && matches!(verdict, Verdict::Allow | Verdict::Travel(_) | Verdict::LearnDevice)
            && !has_lost_slot
        {
            worker.counters.lock().still_open(in_flight.context.use_key(binding), now);
            continue;
        }
        let was_allowed = in_flight.grant.borrow().by_rule && !is_other;
        if lookup.binding().is_none() {
            // Somebody may bind it at any moment, and a first use does not count as a change.
            in_flight.grant.borrow_mut().checked = None;
        }
        if !matches!(lookup, Lookup::Unknown)
            && let Some(reason) = revocation_for(lookup.binding(), requester, &policy, now, was_allowed)
                .or(has_lost_slot.then_some(Reason::DeviceNotAllowed))
            && reason.blocks(policy.of(lookup.binding()))
            && in_flight.cut_at().is_none()
        {
            worker.metrics.cut_revoked.increment(1);
            intercept::record_cut(&in_flight.context, key, lookup.binding(), reason);
            in_flight.context.refused_key.set(Some(key));
            in_flight.cut_short(reason.into(), Instant::now());
        }
    }
    Some(())
}

async fn find(bindings: &Bindings, key: KeyId) -> Lookup {
    match bindings.cache().current(key, Instant::now()) {
        Some(lookup) => lookup,
        None => bindings.look_up(key).await,
    }
}
