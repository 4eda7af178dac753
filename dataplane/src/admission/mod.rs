//! Deciding whether a request may pass: is it well-formed, do its keys allow its address and device, and do the limits have room?
//!
//! What is served on a key is enforced, and only what the gateway accepted is bound. There are two
//! proofs of that: the key check before a request, and the request's own success.

mod candidate;
mod grant;
mod intercept;
mod key_check;
mod mistaken_address;
mod recheck;
mod resolver;
mod sources;
mod validate;

use std::time::{Duration, Instant};

use http::request::Parts;
use sentinel_shared::decision::{Verdict, decide};
use sentinel_shared::device::SentDevice;
use sentinel_shared::notice::Notice;
use sentinel_shared::policy::Policy;

use candidate::{Candidate, CandidateState, Candidates};
pub use key_check::{comes_from_us, question};
pub use recheck::recheck_open_requests;
use resolver::KeyResolver;
use sources::Servers;

use crate::devices;
use crate::events::Handling;
use crate::keys::{PresentedKey, PresentedKeys, Route};
use crate::limits::{LimitRequest, RateLimitStatus};
use crate::refusal::{BadRequestKind, Refusal, cors};
use crate::services::Services;
use crate::worker::{Grant, InFlightRequest, RequestContext};

/// From an address that is not allowed, a prompt is passed on only to find its device. So many of one address may be in
/// a minute, each for so long.
const HELD_PER_MINUTE: u32 = 60;
const HELD_FOR: Duration = Duration::from_secs(120);

#[allow(
    clippy::large_enum_variant,
    reason = "nearly every request is admitted, and a box would cost each an allocation"
)]
pub enum Admission<'a> {
    Admitted(Admitted<'a>),
    /// The device's id decides. Ask again once the body has shown it, which may take so long.
    NeedsBody(Duration),
}

pub struct Admitted<'a> {
    pub grant: Grant,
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

/// `now` is later than the request's start once its body has been waited for.
pub async fn admit<'a>(
    context: &RequestContext,
    head: &Parts,
    body_bytes: u64,
    found: &'a Result<PresentedKeys<'a>, Refusal>,
    now: Instant,
) -> Result<Admission<'a>, Refused> {
    let found = found.as_deref().map_err(|refusal| *refusal)?;
    validate::well_formed(head, !found.is_empty(), context.address_known)?;
    let Services { config, bindings, limits, .. } = &*context.worker().services;
    if config.needs_settings && !bindings.cache().has_policy() {
        return Err(Refusal::BindingUnavailable.into());
    }
    let (changes, policy) = (bindings.cache().changes(), bindings.cache().policy());
    let route = config.open_paths.route(head);
    if context.software.get().is_none() && !found.is_empty() && policy.reads_devices() {
        let (software, device) = devices::read(head, route, &config.device_headers, &config.common.identity);
        context.software.set(Some(software));
        context.device.set(device);
    }
    let mut candidates = loop {
        let candidates = resolver(context, head, &policy, now).before_forwarding(route, found).await?;
        if !needs_body(&candidates, &policy) {
            break candidates;
        }
        match time_for_body(context, &candidates, &policy).filter(|_| body_bytes <= config.max_body_bytes) {
            Some(time) => return Ok(Admission::NeedsBody(time)),
            None if body_bytes > config.max_body_bytes => {
                return Err(Refusal::BodyTooLarge(config.max_body_bytes).into());
            }
            None => context.device.set(SentDevice::Missing),
        }
    };
    if !policy.records_activity && context.device.get() == SentDevice::InBody {
        context.device.set(SentDevice::NotNeeded);
    }
    report_references(context, &candidates);
    refuse_if_blocked(context, head, found, &candidates, &policy)?;
    require_proof(route, &candidates, &policy)?;
    if body_bytes > config.max_body_bytes {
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
        if decision.verdict.is_err() {
            grant::count_activity(context, &candidates, &policy, Handling::Limited);
        }
        permit = Some(decision.verdict.map_err(|refusal| Refused(refusal, rate_limit))?);
    }

    let mut grant = Grant { checked: Some(changes), _permit: permit, ..Grant::default() };
    grant::extend(&mut grant, context, &candidates, &policy);
    // Beside a key, a success says nothing of a value that may be a placeholder.
    candidates.retain(|candidate| {
        candidate.state.is_unconfirmed() && (!has_key || candidate.is_key() || candidate.is_recognised)
    });
    let needs_proof = route.may_run_a_model() && !(has_key && candidates.is_empty());
    let pending_proof = needs_proof.then(|| Box::new(PendingProof { candidates, found }));
    Ok(Admission::Admitted(Admitted { grant, rate_limit, pending_proof }))
}

fn needs_body(candidates: &[Candidate<'_>], policy: &Policy) -> bool {
    candidates.iter().any(|candidate| candidate.state == CandidateState::NeedsBody)
        && candidates.iter().all(|candidate| candidate.blocked_by(policy).is_none())
}

/// `None`: the address is not allowed, and has had its turns.
fn time_for_body(context: &RequestContext, candidates: &[Candidate<'_>], policy: &Policy) -> Option<Duration> {
    let mut bindings = candidates.iter().filter_map(|candidate| candidate.lookup.binding());
    if bindings.all(|binding| decide(Some(binding), context.address, policy, context.unix_millis) == Verdict::Allow) {
        return Some(Duration::MAX);
    }
    let held = &context.worker().services.held_prompts;
    if held.wait_for(context.address, HELD_PER_MINUTE, context.started).is_some() {
        return None;
    }
    held.add(context.address, context.started);
    Some(HELD_FOR)
}

impl PendingProof<'_> {
    /// Call it when the request has succeeded, before the answer is relayed.
    pub async fn bind(mut self, in_flight: &InFlightRequest, head: &Parts) -> Result<(), Refusal> {
        let (context, worker) = (&in_flight.context, in_flight.context.worker());
        let policy = worker.services.bindings.cache().policy();
        resolver(context, head, &policy, context.started).after_success(&mut self.candidates).await;
        refuse_if_blocked(context, head, self.found, &self.candidates, &policy)?;
        let mut grant = in_flight.grant.borrow_mut();
        grant::extend(&mut grant, context, &self.candidates, &policy);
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

fn resolver<'r>(
    context: &'r RequestContext,
    head: &'r Parts,
    policy: &'r Policy,
    now: Instant,
) -> KeyResolver<'r, Servers<'r>> {
    let Services { config, bindings, key_checks, .. } = &*context.worker().services;
    KeyResolver {
        sources: Servers { bindings, context, head },
        identity: &config.common.identity,
        policy,
        key_checks,
        has_key_check: config.key_check_path.is_some(),
        address: context.address,
        device: context.device.get(),
        started: now,
        unix_millis: context.unix_millis + (now - context.started).as_millis() as i64,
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
            let key = intercept::key_of(context, candidate.id, reason, candidate.blocked_by(policy).is_some());
            intercept::record(context, key, candidate.lookup.binding(), head, &candidate.presented.key, found);
        }
    }
    if let Some((key, reason)) =
        candidates.iter().find_map(|candidate| Some((candidate.id, candidate.blocked_by(policy)?)))
    {
        context.refused_key.set(Some(key));
        if !cors::is_preflight(head) {
            grant::count_activity(context, candidates, policy, Handling::Refused);
        }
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
