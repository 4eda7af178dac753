//! Whom a request's keys are asked about: the bindings' caches, the control plane and the gateway.

use std::time::Instant;

use http::request::Parts;
use sentinel_shared::key::KeyId;

use super::candidate::Candidate;
use super::{key_check, mistaken_address};
use crate::bindings::{Bindings, Lookup};
use crate::control::Claim;
use crate::keys::{CheckResult, PresentedKey};
use crate::refusal::Refusal;
use crate::worker::RequestContext;

/// The real servers, or the tests' script. `None` from a call to the control plane: it did not answer.
pub trait Sources {
    fn cached(&self, key: KeyId, now: Instant) -> Option<Lookup>;
    fn hears_control_plane(&self) -> bool;
    async fn look_up(&self, key: KeyId, may_ask_control_plane: bool) -> Lookup;
    async fn check_key(&self, presented: &PresentedKey<'_>) -> Result<CheckResult, Refusal>;
    async fn claim(&self, candidate: &Candidate<'_>, deadline: Instant) -> Option<Lookup>;
    async fn ask_to_move(&self, candidate: &Candidate<'_>, is_accepted: impl AsyncFnOnce() -> bool) -> Option<Lookup>;
    async fn rename(&self, former: KeyId, present: KeyId) -> Option<Lookup>;
}

pub struct Servers<'r> {
    pub bindings: &'r Bindings,
    pub context: &'r RequestContext,
    pub head: &'r Parts,
}

impl Servers<'_> {
    fn claim_for(&self, candidate: &Candidate<'_>) -> Claim {
        let (key, identity) = (&candidate.presented.key, &self.context.worker().services.config.common.identity);
        Claim {
            key: candidate.id,
            requester: self.context.requester(),
            software: self.context.software.get().unwrap_or_default(),
            display: key.display(),
            gateway_reference: identity.gateway_reference(key),
        }
    }
}

impl Sources for Servers<'_> {
    fn cached(&self, key: KeyId, now: Instant) -> Option<Lookup> {
        self.bindings.local(key, now)
    }

    fn hears_control_plane(&self) -> bool {
        self.bindings.cache().is_live(Instant::now())
    }

    async fn look_up(&self, key: KeyId, may_ask_control_plane: bool) -> Lookup {
        if may_ask_control_plane {
            self.bindings.look_up(key).await
        } else {
            self.bindings.look_up_in_caches(key).await
        }
    }

    async fn check_key(&self, presented: &PresentedKey<'_>) -> Result<CheckResult, Refusal> {
        key_check::ask(self.context, self.head, presented).await
    }

    async fn claim(&self, candidate: &Candidate<'_>, deadline: Instant) -> Option<Lookup> {
        mistaken_address::look_for(self.context, self.head);
        self.bindings.claim(&self.claim_for(candidate), deadline).await
    }

    async fn ask_to_move(&self, candidate: &Candidate<'_>, is_accepted: impl AsyncFnOnce() -> bool) -> Option<Lookup> {
        self.bindings.ask_to_move(&self.claim_for(candidate), &candidate.lookup, is_accepted).await
    }

    async fn rename(&self, former: KeyId, present: KeyId) -> Option<Lookup> {
        self.bindings.rename(former, present).await
    }
}
