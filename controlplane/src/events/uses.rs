//! Bringing reports of use into the bindings.
//!
//! Writing a binding costs far more than storing a report. So a large report is only queued, and a job goes through the
//! queue by binding id. It writes each binding once in a round, however many replicas have reported it meanwhile.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use metrics::gauge;
use sentinel_proto as proto;
use tokio::time::{Instant, sleep_until};

use crate::bindings::change::Change;
use crate::bindings::{Result, travel};
use crate::review::judging;
use crate::term::Term;

/// A report of no more bindings than this is written at once.
const WRITTEN_AT_ONCE: usize = 100;
const ROUND_EVERY: Duration = Duration::from_secs(2);

pub async fn store(change: &mut Change<'_>, uses: Vec<proto::KeyUse>) -> Result<()> {
    if uses.len() > WRITTEN_AT_ONCE {
        Ok(change.transaction.queue_uses(uses).await?)
    } else {
        apply(change, uses).await
    }
}

pub async fn run(term: Arc<Term>) {
    let round_seconds = gauge!("sentinel_use_merge_seconds");
    loop {
        let began = Instant::now();
        match merge_queued(&term).await {
            Ok(()) => round_seconds.set(began.elapsed()),
            Err(cause) => tracing::debug!(%cause, "uses were not merged"),
        }
        sleep_until(began + ROUND_EVERY).await;
    }
}

/// One round.
pub async fn merge_queued(term: &Term) -> Result<()> {
    let mut block = i64::MIN;
    while let Some((ids, next)) = term.store.next_pending_uses(block).await? {
        let mut change = Change::begin_in_background(term).await?;
        let uses = change.transaction.take_pending_uses(ids).await?;
        apply(&mut change, uses).await?;
        change.commit().await?;
        block = next;
    }
    Ok(())
}

async fn apply(change: &mut Change<'_>, uses: Vec<proto::KeyUse>) -> Result<()> {
    if uses.is_empty() {
        return Ok(());
    }
    let uses = merged(uses);
    let travelling = change.transaction.count_uses(&uses, &change.policy).await?;
    if change.settings.and_plans().any(|settings| settings.device_travel_days > 0) {
        travel::follow_uses(change, travelling).await?;
    }
    Ok(judging::note_uses(&change.transaction, &uses).await?)
}

/// One report for each binding, which says what all of its reports said.
fn merged(uses: Vec<proto::KeyUse>) -> Vec<proto::KeyUse> {
    let mut by_binding = BTreeMap::<i64, proto::KeyUse>::new();
    for mut used in uses {
        if used.addresses.is_empty() {
            used.addresses.push(proto::AddressUse { last_at: used.last_at, ..proto::AddressUse::default() });
        }
        let all = by_binding.entry(used.binding_id).or_default();
        // A request's time counts before that of one which only stayed open.
        (_, all.last_at) = (all.count > 0, all.last_at).max((used.count > 0, used.last_at));
        (all.binding_id, all.count) = (used.binding_id, all.count.saturating_add(used.count));
        for seen in used.addresses {
            match all.addresses.iter_mut().find(|known| (&known.address, known.device) == (&seen.address, seen.device))
            {
                Some(known) => known.last_at = known.last_at.max(seen.last_at),
                None => all.addresses.push(seen),
            }
        }
    }
    by_binding.into_values().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merging_keeps_every_count_and_each_addresses_last_use() {
        let seen = |host: u8, last_at| proto::AddressUse { address: vec![192, 0, 2, host], last_at, device: 0 };
        let used = |count, last_at, addresses| proto::KeyUse { binding_id: 7, count, last_at, addresses };
        let reports =
            vec![used(2, 10, vec![seen(1, 10)]), used(0, 30, vec![seen(1, 30)]), used(3, 20, vec![seen(2, 20)])];
        assert_eq!(merged(reports), [used(5, 20, vec![seen(1, 30), seen(2, 20)])]);
    }
}
