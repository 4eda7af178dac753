//! Deciding whether a request may pass: its form, then its keys, then its limits.
//!
//! What is served on a key is enforced, and only what the gateway accepted is bound. There are two
//! witnesses to that: the key check before a request, and the request's own success.

mod case;
mod form;
mod hearing;
mod intercept;
mod key_check;
mod mistaken_address;
mod recheck;

use std::sync::atomic::Ordering::Relaxed;

use http::request::Parts;
use hyper::body::{Body, Incoming};
use sentinel_shared::notice::Notice;

use case::{Case, Cases, Standing};
use hearing::Hearing;
pub use key_check::{comes_from_us, question};
pub use recheck::recheck_open_requests;

use crate::keys::{Carried, Found};
use crate::limits::{Allowance, Demand, Place};
use crate::refusal::Refusal;
use crate::worker::{Grant, Open, Outcome, Visit};

pub struct Admitted<'a> {
    pub grant: Grant,
    pub place: Option<Place>,
    /// What is left of the tightest rate limit, if one was consulted.
    pub allowance: Option<Allowance>,
    /// Present if the request's success would prove something.
    pub doubt: Option<Box<Doubt<'a>>>,
}

/// The values of a working request that the key check did not vouch for.
pub struct Doubt<'a> {
    cases: Cases<'a>,
    found: &'a [Carried<'a>],
}

pub struct Refused(pub Refusal, pub Option<Allowance>);

impl From<Refusal> for Refused {
    fn from(refusal: Refusal) -> Self {
        Self(refusal, None)
    }
}

pub async fn admit<'a>(
    visit: &Visit,
    head: &Parts,
    body: &Incoming,
    found: &'a Result<Found<'a>, Refusal>,
) -> Result<Admitted<'a>, Refused> {
    let found = found.as_deref().map_err(|refusal| *refusal)?;
    form::validate(visit, head, found)?;
    let (services, mut cases) = (&visit.worker().services, Cases::new());
    let changes = services.bindings.cache().changes();
    let hearing = Hearing::new(visit, head, found);
    let route = services.config.open_paths.route(head);
    hearing.before_forwarding(route, &mut cases).await?;
    form::check_length(visit, body.size_hint().lower())?;

    // Only now, so that a refused thief spends nothing of the owner's allowance. A placeholder
    // beside a key is everybody's, and must not be limited as one key.
    let has_key = cases.iter().any(Case::is_key);
    let limited = cases.iter().filter(|case| if has_key { case.is_key() } else { case.standing == Standing::Unclear });
    let mut limited = limited.map(|case| (case.id, case.known.binding())).peekable();
    let (mut place, mut allowance) = (None, None);
    if limited.peek().is_some()
        && let Some(demand) = Demand::of(limited, visit.address, &hearing.policy)
    {
        let answer = Box::pin(services.limits.acquire(&demand)).await;
        allowance = answer.allowance;
        place = Some(answer.verdict.map_err(|refusal| Refused(refusal, allowance))?);
    }

    let mut grant = Grant { checked: Some(changes), ..Grant::default() };
    extend(&mut grant, visit, &cases);
    // Beside a key, a success says nothing of a value that may be a placeholder.
    cases.retain(|case| case.standing.is_in_doubt() && (!has_key || case.is_key() || case.is_recognised));
    let is_in_doubt = route.may_run_a_model() && !(has_key && cases.is_empty());
    Ok(Admitted { grant, place, allowance, doubt: is_in_doubt.then(|| Box::new(Doubt { cases, found })) })
}

impl Doubt<'_> {
    /// Call it when the request has succeeded, before the answer is relayed.
    pub async fn settle(mut self, open: &Open, head: &Parts) -> Result<(), Refusal> {
        let (visit, worker) = (&open.visit, open.visit.worker());
        Hearing::new(visit, head, self.found).after_success(&mut self.cases).await?;
        let mut grant = open.grant.borrow_mut();
        extend(&mut grant, visit, &self.cases);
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

/// Adds the values to what the request runs on, and counts it for the keys that allow it.
fn extend(grant: &mut Grant, visit: &Visit, cases: &[Case<'_>]) {
    let (worker, keys) = (visit.worker(), || cases.iter().filter(|case| case.is_key()));
    let allowed = keys().filter(|case| case.standing == Standing::Allowed);
    for binding in allowed.filter_map(|case| case.known.binding()) {
        let is_first = !std::mem::replace(&mut grant.is_counted, true);
        worker.ledger.lock().allowed(binding.id, is_first, visit.address, visit.unix_millis);
    }
    for case in keys() {
        grant.outcome = match (grant.outcome, case.standing) {
            (Outcome::FailedOpen, _) => Outcome::FailedOpen,
            (_, Standing::Unresolved) => {
                worker.services.failed_open.fetch_add(1, Relaxed);
                Outcome::FailedOpen
            }
            (Outcome::Monitored, _) | (_, Standing::Refused(_)) => Outcome::Monitored,
            _ => Outcome::Allowed,
        };
        grant.checked = grant.checked.filter(|_| case.known.binding().is_some());
        grant.renames.extend(case.present_id.map(|present| (case.id, present)));
        grant.others.retain(|other| *other != case.id);
        if !grant.keys.contains(&case.id) {
            grant.keys.push(case.id);
        }
    }
    grant.by_rule = matches!(grant.outcome, Outcome::Allowed) && keys().all(|case| case.standing == Standing::Allowed);
    for case in cases {
        if !grant.keys.contains(&case.id) && !grant.others.contains(&case.id) {
            grant.others.push(case.id);
        }
    }
}
