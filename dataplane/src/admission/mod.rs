//! Deciding whether a request may pass: is it well-formed, do its keys allow its address, and do the limits have room?
//!
//! What is served on a key is enforced, and only what the gateway accepted is bound. There are two
//! proofs of that: the key check before a request, and the request's own success.

mod candidate;
mod intercept;
mod key_check;
mod mistaken_address;
mod recheck;
mod resolver;
mod sources;
mod validate;

use std::sync::atomic::Ordering::Relaxed;

use http::request::Parts;
use hyper::body::{Body, Incoming};
use sentinel_shared::notice::Notice;
use sentinel_shared::policy::Policy;

use candidate::{Candidate, CandidateState, Candidates};
pub use key_check::{comes_from_us, question};
pub use recheck::recheck_open_requests;
use resolver::KeyResolver;
use sources::Servers;

use crate::events::InterceptKey;
use crate::keys::{PresentedKey, PresentedKeys, Route};
use crate::limits::{LimitRequest, Permit, RateLimitStatus};
use crate::refusal::{BadRequestKind, Refusal, cors};
use crate::services::Services;
use crate::worker::{Grant, InFlightRequest, Outcome, RequestContext};

pub struct Admitted<'a> {
    pub grant: Grant,
    pub permit: Option<Permit>,
    /// What is left of the tightest rate limit, if one was consulted.
    pub rate_limit: Option<RateLimitStatus>,
    /// Present if the request's success would prove something.
    pub pending_proof: Option<Box<PendingProof<'a>>>,
}

/// The values of a working request that the key check did not vouch for.
pub struct PendingProof<'a> {
    candidates: Candidates<'a>,
    found: &'a [PresentedKey<'a>],
}

pub struct Refused(pub Refusal, pub Option<RateLimitStatus>);

impl From<Refusal> for Refused {
    fn from(refusal: Refusal) -> Self {
        Self(refusal, None)
    }
}

pub async fn admit<'a>(
    context: &RequestContext,
    head: &Parts,
    body: &Incoming,
    found: &'a Result<PresentedKeys<'a>, Refusal>,
) -> Result<Admitted<'a>, Refused> {
    let found = found.as_deref().map_err(|refusal| *refusal)?;
    validate::well_formed(head, !found.is_empty(), context.address_known)?;
    let Services { config, bindings, limits, .. } = &*context.worker().services;
    if config.needs_settings && !bindings.cache().has_policy() {
        return Err(Refusal::BindingUnavailable.into());
    }
    let (changes, policy) = (bindings.cache().changes(), bindings.cache().policy());
    let route = config.open_paths.route(head);
    let mut candidates = resolver(context, head, &policy).before_forwarding(route, found).await?;
    report_references(context, &candidates);
    refuse_if_blocked(context, head, found, &candidates, &policy)?;
    require_proof(route, &candidates, &policy)?;
    if body.size_hint().lower() > config.max_body_bytes {
        return Err(Refusal::BodyTooLarge(config.max_body_bytes).into());
    }

    // Only now, so that a refused thief spends nothing of the owner's allowance. A placeholder
    // beside a key is everybody's, and must not be limited as one key.
    let has_key = candidates.iter().any(Candidate::is_key);
    let limited = candidates
        .iter()
        .filter(|candidate| if has_key { candidate.is_key() } else { candidate.state == CandidateState::Unclear });
    let mut limited = limited.map(|candidate| (candidate.id, candidate.lookup.binding())).peekable();
    let (mut permit, mut rate_limit) = (None, None);
    if limited.peek().is_some()
        && let Some(request) = LimitRequest::of(limited, context.address, &policy)
    {
        let decision = Box::pin(limits.acquire(&request)).await;
        rate_limit = decision.rate_limit;
        permit = Some(decision.verdict.map_err(|refusal| Refused(refusal, rate_limit))?);
    }

    let mut grant = Grant { checked: Some(changes), ..Grant::default() };
    extend(&mut grant, context, &candidates);
    // Beside a key, a success says nothing of a value that may be a placeholder.
    candidates.retain(|candidate| {
        candidate.state.is_unconfirmed() && (!has_key || candidate.is_key() || candidate.is_recognised)
    });
    let needs_proof = route.may_run_a_model() && !(has_key && candidates.is_empty());
    Ok(Admitted {
        grant,
        permit,
        rate_limit,
        pending_proof: needs_proof.then(|| Box::new(PendingProof { candidates, found })),
    })
}

impl PendingProof<'_> {
    /// Call it when the request has succeeded, before the answer is relayed.
    pub async fn bind(mut self, in_flight: &InFlightRequest, head: &Parts) -> Result<(), Refusal> {
        let (context, worker) = (&in_flight.context, in_flight.context.worker());
        let policy = worker.services.bindings.cache().policy();
        resolver(context, head, &policy).after_success(&mut self.candidates).await;
        refuse_if_blocked(context, head, self.found, &self.candidates, &policy)?;
        let mut grant = in_flight.grant.borrow_mut();
        extend(&mut grant, context, &self.candidates);
        grant.checked = None;
        if grant.keys.is_empty() {
            worker.metrics.served_without_key.increment(1);
            worker
                .services
                .notices
                .raise(Notice::ServedWithoutKey, worker.services.redactor(self.found).clean(head.uri.path()));
        }
        Ok(())
    }
}

fn resolver<'r>(context: &'r RequestContext, head: &'r Parts, policy: &'r Policy) -> KeyResolver<'r, Servers<'r>> {
    let Services { config, bindings, key_checks, .. } = &*context.worker().services;
    KeyResolver {
        sources: Servers { bindings, context, head },
        identity: &config.common.identity,
        policy,
        key_checks,
        has_key_check: config.key_check_path.is_some(),
        address: context.address,
        started: context.started,
        unix_millis: context.unix_millis,
    }
}

/// Only a replica sees the key, and so only it can say which of the gateway's hashes a binding has.
fn report_references(context: &RequestContext, candidates: &[Candidate<'_>]) {
    let worker = context.worker();
    for candidate in candidates {
        if let Some(binding) = candidate.lookup.binding_once()
            && let Some(reference) = worker.services.config.common.identity.gateway_reference(&candidate.presented.key)
        {
            worker.counters.lock().referred(binding.id, reference);
        }
    }
}

/// Logs each key's refusal, also one that monitor mode lets through.
fn refuse_if_blocked(
    context: &RequestContext,
    head: &Parts,
    found: &[PresentedKey<'_>],
    candidates: &[Candidate<'_>],
    policy: &Policy,
) -> Result<(), Refusal> {
    for candidate in candidates {
        // What is refused is the request that follows a preflight.
        if let CandidateState::Refused(reason) = candidate.state
            && !cors::is_preflight(head)
        {
            let key =
                InterceptKey { key: candidate.id, address: context.address, reason, blocked: reason.blocks(policy) };
            intercept::record(context, key, candidate.lookup.binding(), head, &candidate.presented.key, found);
        }
    }
    if let Some((key, reason)) =
        candidates.iter().find_map(|candidate| Some((candidate.id, candidate.blocked_by(policy)?)))
    {
        context.refused_key.set(Some(key));
        return Err(reason.into());
    }
    let is_unresolved = candidates.iter().any(|candidate| candidate.state == CandidateState::Unresolved);
    if is_unresolved && !policy.fail_open { Err(Refusal::BindingUnavailable) } else { Ok(()) }
}

fn require_proof(route: Route, candidates: &[Candidate<'_>], policy: &Policy) -> Result<(), Refusal> {
    let is_unclear = || candidates.iter().any(|candidate| candidate.state == CandidateState::Unclear);
    if policy.require_key && route.may_run_a_model() && !candidates.iter().any(Candidate::is_key) && !is_unclear() {
        return Err(Refusal::KeyRequired);
    }
    // Its success could be the console's, so the value could neither be bound by it nor be served unbound.
    if route == Route::Ambiguous && is_unclear() {
        return Err(Refusal::BadRequest(BadRequestKind::AmbiguousPath));
    }
    Ok(())
}

/// Adds the values to what the request runs on, and counts it for the keys that allow it.
fn extend(grant: &mut Grant, context: &RequestContext, candidates: &[Candidate<'_>]) {
    let (worker, keys) = (context.worker(), || candidates.iter().filter(|candidate| candidate.is_key()));
    let allowed = keys().filter(|candidate| candidate.state == CandidateState::Allowed);
    for binding in allowed.filter_map(|candidate| candidate.lookup.binding()) {
        let is_first = !std::mem::replace(&mut grant.is_counted, true);
        worker.counters.lock().allowed(binding.id, is_first, context.address, context.unix_millis);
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
