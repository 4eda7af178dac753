//! Finding where each of a request's values stands.
//!
//! A hearing stops as soon as one value blocks the request, so that a refused request binds nothing
//! more. What waits for the network is boxed, to keep the future of a warm request small.

use std::sync::Arc;
use std::time::{Duration, Instant};

use http::request::Parts;
use sentinel_shared::decision::{Reason, Verdict, decide};
use sentinel_shared::key::KeyId;
use sentinel_shared::policy::Policy;

use super::case::{Case, Cases, Evidence, Standing, merge_spellings};
use super::key_check::{self, Answer};
use super::{intercept, mistaken_address};
use crate::bindings::{Bindings, Known};
use crate::events::Offence;
use crate::keys::{Carried, Route, Said};
use crate::refusal::{Flaw, Refusal, cors};
use crate::worker::Visit;

/// How long a request waits for its keys to be resolved and claimed, beside the key checks.
const PATIENCE: Duration = Duration::from_secs(3);

pub struct Hearing<'r, 'a> {
    visit: &'r Visit,
    head: &'r Parts,
    found: &'a [Carried<'a>],
    pub policy: Arc<Policy>,
}

impl<'r, 'a> Hearing<'r, 'a> {
    pub fn new(visit: &'r Visit, head: &'r Parts, found: &'a [Carried<'a>]) -> Self {
        Self { visit, head, found, policy: visit.worker().services.bindings.cache().policy() }
    }

    pub async fn before_forwarding(&self, route: Route, cases: &mut Cases<'a>) -> Result<(), Refusal> {
        let deadline = self.visit.started + PATIENCE;
        for carried in self.found {
            let identity = &self.visit.worker().services.config.common.identity;
            let mut case = self.find(carried, identity.id(&carried.key), deadline).await;
            if let Some(former) = identity.former_id(&carried.key) {
                case = Box::pin(self.under_either_id(case, former, deadline)).await;
            }
            cases.push(case);
        }
        if cases.iter().any(|case| matches!(case.standing, Standing::Unproven | Standing::ToClaim | Standing::ToMove)) {
            Box::pin(self.prove_and_claim(route, cases, deadline)).await?;
        }
        self.conclude(cases)?;
        let may_be_key = |case: &Case<'_>| case.is_key() || case.standing == Standing::Unclear;
        if self.policy.require_key && route.may_run_a_model() && !cases.iter().any(may_be_key) {
            return Err(Refusal::KeyRequired);
        }
        // Its success could be the console's, so the value could neither be bound by it nor be served unbound.
        if route == Route::Ambiguous && cases.iter().any(|case| case.standing == Standing::Unclear) {
            return Err(Refusal::BadRequest(Flaw::AmbiguousPath));
        }
        Ok(())
    }

    /// The gateway took some credential. A placeholder that is bound refuses all who send it, so only the
    /// likeliest values are taken for that credential.
    pub async fn after_success(&self, cases: &mut Cases<'a>) -> Result<(), Refusal> {
        let mut evidence = Vec::with_capacity(cases.len());
        for case in cases.iter() {
            evidence.push(self.evidence(case).await);
        }
        let best = evidence.iter().flatten().max().copied();
        for (case, evidence) in cases.iter_mut().zip(evidence) {
            if evidence.is_some() && evidence == best {
                case.standing = Standing::ToClaim;
            }
        }
        for index in 0..cases.len() {
            if last_word_of(cases, index).is_some_and(|word| word.standing == Standing::ToClaim) {
                cases[index].standing = Standing::Rejected;
            }
        }
        self.claim_all(cases, Instant::now() + PATIENCE).await;
        for case in cases.iter().filter(|case| !case.standing.is_in_doubt() && case.standing != Standing::Allowed) {
            key_check::remember_as_key(self.visit, case.carried);
        }
        self.conclude(cases)
    }

    /// `None`: the gateway rejects it now.
    async fn evidence(&self, case: &Case<'_>) -> Option<Evidence> {
        if case.standing != Standing::Unclear {
            match key_check::ask(self.visit, self.head, case.carried).await {
                Ok(Answer::Rejected) => return None,
                Ok(Answer::Accepted | Answer::Limited) => return Some(Evidence::Recognised),
                Ok(Answer::Unclear) | Err(_) => {}
            }
        }
        Some(match key_check::recall(self.visit, case.carried, &self.policy) {
            _ if case.is_recognised => Evidence::Recognised,
            Ok(Said::NotAKey | Said::FormerlyNotAKey) => Evidence::OnceRejected,
            _ => Evidence::Unknown,
        })
    }

    async fn find(&self, carried: &'a Carried<'a>, id: KeyId, deadline: Instant) -> Case<'a> {
        let known = match self.bindings().local(id, self.visit.started) {
            Some(known) => known,
            None => Box::pin(self.look_up(carried, id, deadline)).await,
        };
        let standing = match self.standing(&known) {
            _ if known.binding().is_none() => Standing::Unproven,
            // An address takes a free slot on the same proof as the first.
            Standing::ToClaim if self.verdict(&known) != Verdict::Allow => Standing::Unproven,
            standing => standing,
        };
        Case { carried, id, present_id: None, is_recognised: known.binding().is_some(), known, standing }
    }

    /// Of two bindings of one key, a ban decides, or else the older. One that has only its former id
    /// takes the present one when its owner comes, and from then on covers every spelling.
    async fn under_either_id(&self, present: Case<'a>, former: KeyId, deadline: Instant) -> Case<'a> {
        let former = Case { present_id: Some(present.id), ..self.find(present.carried, former, deadline).await };
        let Some(old) = former.known.binding() else { return present };
        match present.known.binding() {
            Some(new) if (!new.banned, new.id) <= (!old.banned, old.id) => present,
            None if former.standing == Standing::Allowed => match self.bindings().rename(former.id, present.id).await {
                Some(known) if known.binding() == Some(old) => {
                    Case { id: present.id, present_id: None, known, ..former }
                }
                _ => former,
            },
            _ => former,
        }
    }

    async fn prove_and_claim(&self, route: Route, cases: &mut Cases<'a>, mut deadline: Instant) -> Result<(), Refusal> {
        for index in 0..cases.len() {
            let (is_blocked, asked_at) = (self.is_blocked(cases), Instant::now());
            // A key must not get a second binding for each scheme that the gateway takes.
            let is_repeat = last_word_of(cases, index).is_some_and(Case::may_be_the_key);
            let is_last_word = cases.iter().any(|whole| whole.carried.key.is_scheme_and(&cases[index].carried.key));
            let case = &mut cases[index];
            match case.standing {
                Standing::ToMove if is_blocked || route == Route::OpenReading => {
                    case.standing = Standing::Refused(Reason::IpNotAllowed)
                }
                Standing::ToMove => self.try_to_move(case).await,
                Standing::Unproven if is_blocked || is_repeat => {}
                Standing::Unproven => case.standing = self.prove(route, case, is_last_word).await?,
                _ => {}
            }
            deadline += asked_at.elapsed();
        }
        self.claim_all(cases, deadline).await;
        Ok(())
    }

    async fn prove(&self, route: Route, case: &mut Case<'_>, is_last_word: bool) -> Result<Standing, Refusal> {
        let (is_open, key) = (matches!(route, Route::Open | Route::OpenReading), &case.carried.key);
        // Nobody could say whether it has a binding, so it may be banned.
        let is_unknown = matches!(case.known, Known::Nothing);
        let is_checked = self.visit.worker().services.config.key_check_path.is_some();
        if (route == Route::OpenReading && !is_unknown) || (is_open && !is_checked && !key.looks_like_a_key()) {
            if case.known.binding().is_none() {
                key_check::pass_unasked(self.visit, case.carried, &self.policy)?;
            }
            return Ok(Standing::Unproven);
        }
        let standing = self.check(route, case, is_last_word).await?;
        let seems_a_key = case.is_recognised || case.carried.key.looks_like_a_key();
        Ok(match (route, standing) {
            // A gateway may tell the balance of a key that it no longer serves.
            (Route::OpenReading, _) if seems_a_key || !standing.is_in_doubt() => Standing::Unresolved,
            // No success can settle it here, and served unbound it would work from anywhere.
            (_, Standing::Unclear) if seems_a_key && (is_open || is_unknown) => Standing::Unresolved,
            (_, Standing::Unclear) if is_open => Standing::Unproven,
            _ => standing,
        })
    }

    async fn check(&self, route: Route, case: &mut Case<'_>, is_last_word: bool) -> Result<Standing, Refusal> {
        // A binding overrides the memory of a rejection, and a bound key is no guess.
        let said = match key_check::recall(self.visit, case.carried, &self.policy) {
            Ok(Said::NotAKey) | Err(_) if case.known.binding().is_some() => Said::Nothing,
            recalled => recalled?,
        };
        // On an open path, no success would show that the key has been switched on since.
        // After a scheme, a success would bind the scheme with it.
        if said == Said::NotAKey && route != Route::Open && !is_last_word {
            return Ok(Standing::Rejected);
        }
        let as_key = self.standing(&case.known);
        let cannot_be_bound = as_key != Standing::ToClaim || !self.bindings().cache().is_live(Instant::now());
        let answer = key_check::ask(self.visit, self.head, case.carried).await?;
        case.is_recognised |= answer == Answer::Limited;
        Ok(match answer {
            Answer::Accepted => as_key,
            // LiteLLM can say this before it has looked the value up, and no success will confirm it here.
            Answer::Limited if route == Route::Open && !matches!(case.known, Known::Nothing) => Standing::Unproven,
            Answer::Rejected => Standing::Rejected,
            // Forwarding it again would only spend the owner's tokens on an answer that is withheld.
            Answer::Limited | Answer::Unclear if said == Said::Key && cannot_be_bound => as_key,
            Answer::Limited | Answer::Unclear => Standing::Unclear,
        })
    }

    /// A key moves only to where the gateway accepts it.
    async fn try_to_move(&self, case: &mut Case<'_>) {
        let is_accepted = async || {
            matches!(key_check::ask(self.visit, self.head, case.carried).await, Ok(Answer::Accepted | Answer::Limited))
        };
        let display = case.carried.key.display();
        let moved = self.bindings().ask_to_move(case.id, &case.known, &display, self.visit.address, is_accepted).await;
        self.take_answer(case, moved.unwrap_or_else(|| case.known.clone()));
    }

    async fn claim_all(&self, cases: &mut Cases<'a>, deadline: Instant) {
        for index in 0..cases.len() {
            if cases[index].standing == Standing::ToClaim && !self.is_blocked(cases) {
                self.claim(&mut cases[index], deadline).await;
            }
        }
    }

    async fn claim(&self, case: &mut Case<'_>, deadline: Instant) {
        mistaken_address::look_for(self.visit, self.head);
        let display = case.carried.key.display();
        let Some(known) = self.bindings().claim(case.id, &display, self.visit.address, deadline).await else {
            case.standing = Standing::Unresolved;
            return;
        };
        self.take_answer(case, known);
    }

    fn take_answer(&self, case: &mut Case<'_>, known: Known) {
        case.standing = match self.standing(&known) {
            // The control plane declined, perhaps by settings newer than those that this request began with.
            Standing::ToClaim | Standing::ToMove if known.binding().is_some() => {
                Standing::Refused(Reason::IpNotAllowed)
            }
            Standing::ToClaim => Standing::Refused(Reason::FirstUseNotAllowed),
            settled => settled,
        };
        case.known = known;
    }

    async fn look_up(&self, carried: &Carried<'_>, id: KeyId, deadline: Instant) -> Known {
        if Instant::now() >= deadline || key_check::recall(self.visit, carried, &self.policy).is_err() {
            self.bindings().look_up_in_caches(id).await
        } else {
            self.bindings().look_up(id).await
        }
    }

    /// Logs each refusal, and says whether the request ends here.
    fn conclude(&self, cases: &mut Cases<'a>) -> Result<(), Refusal> {
        merge_spellings(cases);
        let blocked = cases.iter().find_map(|case| Some((case.id, case.blocked_by(&self.policy)?)));
        for case in cases.iter() {
            // What is refused is the request that follows a preflight.
            if let Standing::Refused(reason) = case.standing
                && !cors::is_preflight(self.head)
            {
                let offence =
                    Offence { key: case.id, address: self.visit.address, reason, blocked: reason.blocks(&self.policy) };
                intercept::record(self.visit, offence, case.known.binding(), self.head, &case.carried.key, self.found);
            }
        }
        match blocked {
            Some((key, reason)) => {
                self.visit.refused_key.set(Some(key));
                Err(reason.into())
            }
            None if !self.policy.fail_open && cases.iter().any(|case| case.standing == Standing::Unresolved) => {
                Err(Refusal::BindingUnavailable)
            }
            None => Ok(()),
        }
    }

    /// Of a value that is a key.
    fn standing(&self, known: &Known) -> Standing {
        match (known, self.verdict(known)) {
            (Known::Nothing, _) => Standing::ToClaim,
            (_, Verdict::Refuse(reason)) => Standing::Refused(reason),
            (_, Verdict::Roam(_)) => Standing::ToMove,
            (Known::Bound(_), Verdict::Allow) => Standing::Allowed,
            _ => Standing::ToClaim,
        }
    }

    fn verdict(&self, known: &Known) -> Verdict {
        decide(known.binding(), self.visit.address, &self.policy, self.visit.unix_millis)
    }

    fn is_blocked(&self, cases: &Cases<'_>) -> bool {
        cases.iter().any(|case| case.blocked_by(&self.policy).is_some())
    }

    fn bindings(&self) -> &Bindings {
        &self.visit.worker().services.bindings
    }
}

/// Of a value such as `DPoP KEY` that has no binding of its own, the case of `KEY`.
fn last_word_of<'c, 'a>(cases: &'c Cases<'a>, index: usize) -> Option<&'c Case<'a>> {
    let whole = Some(&cases[index]).filter(|case| case.known.binding().is_none())?;
    cases.iter().find(|other| whole.carried.key.is_scheme_and(&other.carried.key))
}
