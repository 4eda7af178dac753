//! The resolver against a scripted gateway and control plane.

use std::cell::RefCell;

use sentinel_shared::binding::Binding;
use sentinel_shared::key::{Gateway, Key};
use sentinel_shared::ops::Readiness;
use sentinel_shared::version::Version;

use super::*;
use crate::bindings::Cache;
use crate::control::KeyState;

const KEY: &str = "sk-0123456789abcdef0123456789abcdef0123456789abcdef";
const OTHER: &str = "sk-fedcba9876543210fedcba9876543210fedcba9876543210";
const HERE: &str = "192.0.2.1";

struct Scripted {
    /// What the gateway says of every value.
    check: CheckResult,
    /// The address that `KEY` is bound to.
    bound_to: Option<&'static str>,
    is_control_plane_up: bool,
    calls: RefCell<Vec<&'static str>>,
}

fn identity() -> Identity {
    Identity::new(b"0123456789abcdef", Gateway::NewApi)
}

fn presented(value: &str) -> PresentedKey<'_> {
    PresentedKey { key: Key::parse(value.as_bytes(), Gateway::NewApi).unwrap().unwrap(), places: 0 }
}

fn bound(key: KeyId, address: &str) -> Lookup {
    let binding = sentinel_proto::Binding { id: 1, networks: vec![address.into()], ..Default::default() };
    let state = KeyState { as_of: Version::default(), binding: Some(Binding::try_from(binding).unwrap()) };
    Cache::new(8, Duration::ZERO, Readiness::default()).learn(key, state)
}

impl Sources for &Scripted {
    fn cached(&self, key: KeyId, _: Instant) -> Option<Lookup> {
        self.bound_to.filter(|_| key == identity().id(&presented(KEY).key)).map(|address| bound(key, address))
    }

    fn hears_control_plane(&self) -> bool {
        self.is_control_plane_up
    }

    async fn look_up(&self, _: KeyId, _: bool) -> Lookup {
        if self.is_control_plane_up { Lookup::Unbound } else { Lookup::Unknown }
    }

    async fn check_key(&self, _: &PresentedKey<'_>) -> Result<CheckResult, Refusal> {
        self.calls.borrow_mut().push("check");
        Ok(self.check)
    }

    async fn claim(&self, candidate: &Candidate<'_>, _: Instant) -> Option<Lookup> {
        self.calls.borrow_mut().push("claim");
        self.is_control_plane_up.then(|| bound(candidate.id, HERE))
    }

    async fn ask_to_move(&self, _: &Candidate<'_>, _: impl AsyncFnOnce() -> bool) -> Option<Lookup> {
        None
    }

    async fn rename(&self, _: KeyId, _: KeyId) -> Option<Lookup> {
        None
    }
}

impl Scripted {
    fn new(check: CheckResult) -> Self {
        Self { check, bound_to: None, is_control_plane_up: true, calls: RefCell::default() }
    }

    /// The state of `KEY` after each of so many requests, and every call that they made.
    async fn resolve(self, route: Route, values: &[&str], requests: usize) -> (Vec<CandidateState>, String) {
        let (identity, policy, key_checks) = (identity(), Policy::default(), KeyCheckCache::default());
        let (found, mut states): (Vec<_>, _) = (values.iter().map(|value| presented(value)).collect(), Vec::new());
        for _ in 0..requests {
            let resolver = KeyResolver {
                sources: &self,
                identity: &identity,
                policy: &policy,
                key_checks: &key_checks,
                has_key_check: true,
                address: HERE.parse().unwrap(),
                device: sentinel_shared::device::SentDevice::NotNeeded,
                started: Instant::now(),
                unix_millis: 1,
            };
            let candidates = resolver.before_forwarding(route, &found).await.ok().unwrap();
            let own = candidates.iter().find(|candidate| candidate.id == identity.id(&presented(KEY).key));
            states.push(own.unwrap().state);
        }
        (states, self.calls.take().join(" "))
    }
}

#[tokio::test]
async fn an_unbound_value_is_claimed_only_where_the_gateway_vouches_for_it() {
    use CandidateState::{Allowed, Rejected, Unclear, Unproven, Unresolved};
    for (route, check, state, calls) in [
        (Route::Working, CheckResult::Accepted, Allowed, "check claim"),
        (Route::Working, CheckResult::Rejected, Rejected, "check"),
        (Route::Working, CheckResult::Failed, Unclear, "check"),
        (Route::Open, CheckResult::Accepted, Allowed, "check claim"),
        (Route::Open, CheckResult::Limited, Unproven, "check"),
        (Route::Open, CheckResult::Failed, Unresolved, "check"),
        (Route::OpenReading, CheckResult::Accepted, Unproven, ""),
    ] {
        assert_eq!(Scripted::new(check).resolve(route, &[KEY], 1).await, (vec![state], calls.into()));
    }
}

#[tokio::test]
async fn a_rejection_is_asked_for_once_except_on_an_open_path() {
    for (route, calls) in [(Route::Working, "check"), (Route::Open, "check check")] {
        assert_eq!(Scripted::new(CheckResult::Rejected).resolve(route, &[KEY], 2).await.1, calls);
    }
}

#[tokio::test]
async fn a_cached_key_costs_no_call_and_a_refused_one_lets_no_other_bind() {
    let refused = CandidateState::Refused(Reason::IpNotAllowed);
    for (address, values, state) in [(HERE, &[KEY][..], CandidateState::Allowed), ("192.0.2.2", &[OTHER, KEY], refused)]
    {
        let scripted = Scripted { bound_to: Some(address), ..Scripted::new(CheckResult::Accepted) };
        assert_eq!(scripted.resolve(Route::Working, values, 1).await, (vec![state], String::new()));
    }
}

#[tokio::test]
async fn a_key_that_nobody_can_look_up_is_unresolved_on_every_route() {
    for route in [Route::Working, Route::Open, Route::OpenReading] {
        let scripted = Scripted { is_control_plane_up: false, ..Scripted::new(CheckResult::Accepted) };
        assert_eq!(scripted.resolve(route, &[KEY], 1).await.0, [CandidateState::Unresolved]);
    }
}
