//! Noting what a request is let through on, and counting it.

use std::sync::atomic::Ordering::Relaxed;

use sentinel_shared::decision::learned_network;
use sentinel_shared::policy::Policy;

use super::candidate::{Candidate, CandidateState};
use crate::events::Handling;
use crate::worker::{Grant, Outcome, RequestContext};

/// Adds the values to what the request runs on, and counts it for the keys that allow it.
pub fn extend(grant: &mut Grant, context: &RequestContext, candidates: &[Candidate<'_>], policy: &Policy) {
    let (worker, keys) = (context.worker(), || candidates.iter().filter(|candidate| candidate.is_key()));
    let allowed = keys().filter(|candidate| candidate.state == CandidateState::Allowed);
    for binding in allowed.filter_map(|candidate| candidate.lookup.binding()) {
        let (use_key, is_first) = (context.use_key(binding), !std::mem::replace(&mut grant.is_counted, true));
        let (mut counters, own) = (worker.counters.lock(), policy.of(Some(binding)));
        counters.allowed(use_key, is_first, context.unix_millis);
        grant.by_device |= use_key.device.is_some();
        if binding.roams_at_once(own) || own.travel_days() > 0 {
            counters.opened(use_key);
            grant.counted_open.push(use_key);
        }
    }
    for candidate in keys() {
        grant.outcome = match (grant.outcome, candidate.state) {
            (Outcome::FailedOpen, _) => Outcome::FailedOpen,
            (_, CandidateState::Unresolved) => {
                worker.services.failed_open.fetch_add(1, Relaxed);
                Outcome::FailedOpen
            }
            (Outcome::Monitored, _) | (_, CandidateState::Refused(_)) => Outcome::Monitored,
            _ => Outcome::Allowed,
        };
        grant.checked = grant.checked.filter(|_| candidate.lookup.binding().is_some());
        grant.renames.extend(candidate.present_id.map(|present| (candidate.id, present)));
        grant.others.retain(|other| *other != candidate.id);
        if !grant.keys.contains(&candidate.id) {
            grant.keys.push(candidate.id);
            count_activity(context, std::slice::from_ref(candidate), policy, Handling::Served);
        }
    }
    grant.by_rule =
        matches!(grant.outcome, Outcome::Allowed) && keys().all(|candidate| candidate.state == CandidateState::Allowed);
    for candidate in candidates {
        if !grant.keys.contains(&candidate.id) && !grant.others.contains(&candidate.id) {
            grant.others.push(candidate.id);
        }
    }
}

/// A value that nobody could look up may be no key at all, and is left out.
pub fn count_activity(context: &RequestContext, candidates: &[Candidate<'_>], policy: &Policy, handling: Handling) {
    for candidate in candidates.iter().filter(|_| policy.records_activity) {
        let binding = candidate.lookup.binding();
        if binding.is_some() || matches!(candidate.state, CandidateState::Refused(_)) {
            context.count_activity(candidate.id, learned_network(context.address, policy.of(binding)), handling);
        }
    }
}
