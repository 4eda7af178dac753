//! Finding the state of each value in a request that could be a key: allowed, refused, or no key at all.
//!
//! It stops as soon as one value blocks the request, so that a refused request binds nothing more.
//! What waits for the network is boxed, to keep the future of a warm request small.

use std::net::IpAddr;
use std::time::{Duration, Instant};

use sentinel_shared::decision::{Reason, Verdict, decide_for};
use sentinel_shared::device::{Requester, SentDevice};
use sentinel_shared::key::{Identity, KeyId};
use sentinel_shared::policy::Policy;

use super::candidate::{Candidate, CandidateState, Candidates, Likelihood, last_word_of, merge_spellings};
use super::sources::Sources;
use crate::bindings::Lookup;
use crate::keys::{CachedCheck, CheckResult, KeyCheckCache, PresentedKey, Route};
use crate::refusal::Refusal;

/// How long a request waits for its keys to be resolved and claimed, beside the key checks.
const TIMEOUT: Duration = Duration::from_secs(3);

pub struct KeyResolver<'r, S> {
    pub sources: S,
    pub identity: &'r Identity,
    pub policy: &'r Policy,
    pub key_checks: &'r KeyCheckCache,
    /// `KEY_CHECK_PATH` is set.
    pub has_key_check: bool,
    pub address: IpAddr,
    pub device: SentDevice,
    pub started: Instant,
    pub unix_millis: i64,
}

impl<S: Sources> KeyResolver<'_, S> {
    pub async fn before_forwarding<'a>(
        &self,
        route: Route,
        found: &'a [PresentedKey<'a>],
    ) -> Result<Candidates<'a>, Refusal> {
        let (deadline, mut candidates) = (self.started + TIMEOUT, Candidates::new());
        for presented in found {
            let mut candidate = self.find(presented, self.identity.id(&presented.key), deadline).await;
            if let Some(former) = self.identity.former_id(&presented.key) {
                candidate = Box::pin(self.under_either_id(candidate, former, deadline)).await;
            }
            candidates.push(candidate);
        }
        let is_open =
            |state| matches!(state, CandidateState::Unproven | CandidateState::ToClaim | CandidateState::ToMove);
        if candidates.iter().any(|candidate| is_open(candidate.state)) {
            Box::pin(self.prove_and_claim(route, &mut candidates, deadline)).await?;
        }
        merge_spellings(&mut candidates);
        Ok(candidates)
    }

    /// The gateway took some credential. A placeholder that is bound refuses all who send it, so only the
    /// likeliest values are taken for that credential.
    pub async fn after_success(&self, candidates: &mut Candidates<'_>) {
        let mut likelihoods = Vec::with_capacity(candidates.len());
        for candidate in candidates.iter() {
            likelihoods.push(self.likelihood(candidate).await);
        }
        let best = likelihoods.iter().flatten().max().copied();
        for (candidate, likelihood) in candidates.iter_mut().zip(likelihoods) {
            if likelihood.is_some() && likelihood == best {
                candidate.state = CandidateState::ToClaim;
            }
        }
        for index in 0..candidates.len() {
            if last_word_of(candidates, index).is_some_and(|word| word.state == CandidateState::ToClaim) {
                candidates[index].state = CandidateState::Rejected;
            }
        }
        self.claim_all(candidates, Instant::now() + TIMEOUT).await;
        for candidate in candidates.iter() {
            if !candidate.state.is_unconfirmed() && candidate.state != CandidateState::Allowed {
                self.key_checks.insert(self.spelling(candidate.presented), CachedCheck::Key, None, self.started);
            }
        }
        merge_spellings(candidates);
    }

    /// `None`: the gateway rejects it now.
    async fn likelihood(&self, candidate: &Candidate<'_>) -> Option<Likelihood> {
        if candidate.state != CandidateState::Unclear {
            match self.ask_gateway(candidate.presented).await {
                Ok(CheckResult::Rejected) => return None,
                Ok(CheckResult::Accepted | CheckResult::Limited) => return Some(Likelihood::Recognised),
                Ok(CheckResult::Declined | CheckResult::Failed) | Err(_) => {}
            }
        }
        Some(match self.cached_check(candidate.presented) {
            _ if candidate.is_recognised => Likelihood::Recognised,
            Ok(CachedCheck::NotAKey | CachedCheck::FormerlyNotAKey) => Likelihood::OnceRejected,
            _ => Likelihood::Unknown,
        })
    }

    async fn find<'a>(&self, presented: &'a PresentedKey<'a>, id: KeyId, deadline: Instant) -> Candidate<'a> {
        let lookup = match self.sources.cached(id, self.started) {
            Some(lookup) => lookup,
            None => {
                let may_ask_control_plane = Instant::now() < deadline && self.cached_check(presented).is_ok();
                Box::pin(self.sources.look_up(id, may_ask_control_plane)).await
            }
        };
        let state = match self.state_of_key(&lookup) {
            _ if lookup.binding().is_none() => CandidateState::Unproven,
            // An address takes a free slot on the same proof as the first.
            CandidateState::ToClaim if !matches!(self.verdict(&lookup), Verdict::Allow | Verdict::LearnDevice) => {
                CandidateState::Unproven
            }
            state => state,
        };
        Candidate { presented, id, present_id: None, is_recognised: lookup.binding().is_some(), lookup, state }
    }

    /// Of two bindings of one key, a ban decides, or else the older. One that has only its former id
    /// takes the present one when its owner comes, and from then on covers every spelling.
    async fn under_either_id<'a>(&self, present: Candidate<'a>, former: KeyId, deadline: Instant) -> Candidate<'a> {
        let former = Candidate { present_id: Some(present.id), ..self.find(present.presented, former, deadline).await };
        let Some(old) = former.lookup.binding() else { return present };
        match present.lookup.binding() {
            Some(new) if (!new.banned, new.id) <= (!old.banned, old.id) => present,
            None if former.state == CandidateState::Allowed => match self.sources.rename(former.id, present.id).await {
                Some(lookup) if lookup.binding() == Some(old) => {
                    Candidate { id: present.id, present_id: None, lookup, ..former }
                }
                _ => former,
            },
            _ => former,
        }
    }

    async fn prove_and_claim(
        &self,
        route: Route,
        candidates: &mut Candidates<'_>,
        mut deadline: Instant,
    ) -> Result<(), Refusal> {
        for index in 0..candidates.len() {
            let (is_blocked, asked_at) = (self.is_blocked(candidates), Instant::now());
            // A key must not get a second binding for each scheme that the gateway takes.
            let is_repeat = last_word_of(candidates, index).is_some_and(Candidate::may_be_the_key);
            let key = &candidates[index].presented.key;
            let is_last_word = candidates.iter().any(|whole| whole.presented.key.is_scheme_and(key));
            let candidate = &mut candidates[index];
            match candidate.state {
                CandidateState::ToMove if is_blocked || route == Route::OpenReading => {
                    candidate.state = CandidateState::Refused(Reason::IpNotAllowed)
                }
                CandidateState::ToMove => self.try_to_move(candidate).await,
                CandidateState::Unproven if is_blocked || is_repeat => {}
                CandidateState::Unproven => candidate.state = self.prove(route, candidate, is_last_word).await?,
                _ => {}
            }
            deadline += asked_at.elapsed();
        }
        self.claim_all(candidates, deadline).await;
        Ok(())
    }

    async fn prove(
        &self,
        route: Route,
        candidate: &mut Candidate<'_>,
        is_last_word: bool,
    ) -> Result<CandidateState, Refusal> {
        let (is_open, presented) = (matches!(route, Route::Open | Route::OpenReading), candidate.presented);
        // Nobody could say whether it has a binding, so it may be banned.
        let is_unknown = matches!(candidate.lookup, Lookup::Unknown);
        let has_key_shape = presented.key.looks_like_a_key();
        if (route == Route::OpenReading && !is_unknown) || (is_open && !self.has_key_check && !has_key_shape) {
            // The gateway is not asked, but each new value still costs a look-up, and so counts as a guess.
            if candidate.lookup.binding().is_none() && self.cached_check(presented)? == CachedCheck::Nothing {
                self.key_checks.insert(
                    self.spelling(presented),
                    CachedCheck::Nothing,
                    Some(self.address),
                    self.started,
                );
            }
            return Ok(CandidateState::Unproven);
        }
        let state = self.check(route, candidate, is_last_word).await?;
        let seems_a_key = candidate.is_recognised || has_key_shape;
        Ok(match (route, state) {
            // A gateway may tell the balance of a key that it no longer serves.
            (Route::OpenReading, _) if seems_a_key || !state.is_unconfirmed() => CandidateState::Unresolved,
            // No success can confirm it here, and served unbound it would work from anywhere.
            (_, CandidateState::Unclear) if seems_a_key && (is_open || is_unknown) => CandidateState::Unresolved,
            (_, CandidateState::Unclear) if is_open => CandidateState::Unproven,
            _ => state,
        })
    }

    async fn check(
        &self,
        route: Route,
        candidate: &mut Candidate<'_>,
        is_last_word: bool,
    ) -> Result<CandidateState, Refusal> {
        // A binding overrides a cached rejection, and a bound key is no guess.
        let cached = match self.cached_check(candidate.presented) {
            Ok(CachedCheck::NotAKey) | Err(_) if candidate.lookup.binding().is_some() => CachedCheck::Nothing,
            cached => cached?,
        };
        // On an open path, no success would show that the key has been switched on since.
        // After a scheme, a success would bind the scheme with it.
        if cached == CachedCheck::NotAKey && route != Route::Open && !is_last_word {
            return Ok(CandidateState::Rejected);
        }
        let as_key = match self.state_of_key(&candidate.lookup) {
            CandidateState::ToMove => CandidateState::ToClaim,
            state => state,
        };
        let cannot_be_bound = as_key != CandidateState::ToClaim || !self.sources.hears_control_plane();
        let result = self.ask_gateway(candidate.presented).await?;
        candidate.is_recognised |= result == CheckResult::Limited;
        Ok(match result {
            CheckResult::Accepted => as_key,
            // LiteLLM can say this before it has looked the value up, and no success will confirm it here.
            CheckResult::Limited if route == Route::Open && !matches!(candidate.lookup, Lookup::Unknown) => {
                CandidateState::Unproven
            }
            CheckResult::Rejected => CandidateState::Rejected,
            // Forwarding it again would only spend the owner's tokens on a response that is withheld.
            _ if cached == CachedCheck::Key && cannot_be_bound => as_key,
            _ => CandidateState::Unclear,
        })
    }

    /// A key moves only to where the gateway accepts it.
    async fn try_to_move(&self, candidate: &mut Candidate<'_>) {
        // A known device is served through the failures that a known key survives.
        if let (Lookup::Bound(entry), Some(device)) = (&candidate.lookup, self.device.id())
            && !self.sources.hears_control_plane()
            && entry.binding.may_travel(device, self.policy, self.unix_millis)
        {
            candidate.state = CandidateState::Allowed;
            return;
        }
        let is_accepted = async || {
            matches!(self.ask_gateway(candidate.presented).await, Ok(CheckResult::Accepted | CheckResult::Limited))
        };
        let moved = self.sources.ask_to_move(candidate, is_accepted).await;
        self.take_decision(candidate, moved.unwrap_or_else(|| candidate.lookup.clone()));
    }

    async fn claim_all(&self, candidates: &mut Candidates<'_>, deadline: Instant) {
        for index in 0..candidates.len() {
            if candidates[index].state == CandidateState::ToClaim && !self.is_blocked(candidates) {
                let candidate = &mut candidates[index];
                match self.sources.claim(candidate, deadline).await {
                    Some(lookup) => self.take_decision(candidate, lookup),
                    None => candidate.state = CandidateState::Unresolved,
                }
            }
        }
    }

    /// `lookup` is the binding after the control plane has decided on a claim or a move.
    fn take_decision(&self, candidate: &mut Candidate<'_>, lookup: Lookup) {
        candidate.state = match self.state_of_key(&lookup) {
            // It declined, perhaps by settings newer than those that this request began with.
            CandidateState::ToClaim | CandidateState::ToMove if lookup.binding().is_some() => {
                let is_device = self.verdict(&lookup) == Verdict::LearnDevice;
                CandidateState::Refused(if is_device { Reason::DeviceNotAllowed } else { Reason::IpNotAllowed })
            }
            CandidateState::ToClaim => CandidateState::Refused(Reason::FirstUseNotAllowed),
            decided => decided,
        };
        candidate.lookup = lookup;
    }

    async fn ask_gateway(&self, presented: &PresentedKey<'_>) -> Result<CheckResult, Refusal> {
        if !self.has_key_check {
            return Ok(CheckResult::Accepted);
        }
        let result = self.sources.check_key(presented).await?;
        self.key_checks.record(self.spelling(presented), result, self.address, Instant::now());
        Ok(result)
    }

    /// An error: the value is new, and this address has had too many rejected to be asking about another.
    fn cached_check(&self, presented: &PresentedKey<'_>) -> Result<CachedCheck, Refusal> {
        if let Some(cached) = self.key_checks.get(self.spelling(presented), self.started) {
            return Ok(cached);
        }
        let wait = self.key_checks.wait_for(self.address, self.policy.rejected_keys_per_minute, self.started);
        wait.map_or(Ok(CachedCheck::Nothing), |wait| Err(Refusal::TooManyRejectedKeys(wait)))
    }

    /// Where it came counts too: a gateway that rejects a value in one header may accept it in another.
    fn spelling(&self, presented: &PresentedKey<'_>) -> KeyId {
        self.identity.spelling_id(&presented.key, presented.places)
    }

    fn state_of_key(&self, lookup: &Lookup) -> CandidateState {
        match (lookup, self.verdict(lookup)) {
            (Lookup::Unknown, _) => CandidateState::ToClaim,
            (_, Verdict::Refuse(reason)) => CandidateState::Refused(reason),
            (_, Verdict::Roam(_) | Verdict::Travel(_)) => CandidateState::ToMove,
            (_, Verdict::ReadBody) => CandidateState::NeedsBody,
            // The owner's other keys may have the slots, and a "no" to a move is remembered.
            (Lookup::Bound(entry), Verdict::Learn(_) | Verdict::LearnDevice)
                if self.policy.of(Some(&entry.binding)).slots_per_owner && self.sources.hears_control_plane() =>
            {
                CandidateState::ToMove
            }
            (Lookup::Bound(_), Verdict::Allow) => CandidateState::Allowed,
            _ => CandidateState::ToClaim,
        }
    }

    fn verdict(&self, lookup: &Lookup) -> Verdict {
        decide_for(
            lookup.binding(),
            Requester { address: self.address, device: self.device },
            self.policy,
            self.unix_millis,
        )
    }

    fn is_blocked(&self, candidates: &Candidates<'_>) -> bool {
        candidates.iter().any(|candidate| candidate.blocked_by(self.policy).is_some())
    }
}

#[cfg(test)]
#[path = "resolver_tests.rs"]
mod tests;
