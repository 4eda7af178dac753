//! Noting a refusal for the intercept log, with no key in what is noted.

use http::header::USER_AGENT;
use http::request::Parts;
use sentinel_proto as proto;
use sentinel_shared::binding::Binding;
use sentinel_shared::decision::Reason;
use sentinel_shared::key::{Key, KeyId};

use super::mistaken_address;
use crate::events::Offence;
use crate::keys::{Carried, shorten};
use crate::worker::Visit;

pub fn record(
    visit: &Visit,
    offence: Offence,
    binding: Option<&Binding>,
    head: &Parts,
    key: &Key<'_>,
    found: &[Carried<'_>],
) {
    visit.worker().ledger.lock().intercepted(offence, || {
        mistaken_address::look_for(visit, head);
        let user_agent = head.headers.get(USER_AGENT).map(|value| String::from_utf8_lossy(value.as_bytes()));
        let redactor = visit.worker().services.redactor(found);
        proto::Intercept {
            token_display: key.display(),
            method: redactor.clean(head.method.as_str()),
            path: redactor.clean(head.uri.path()),
            user_agent: redactor.clean(&user_agent.unwrap_or_default()),
            ..sample(visit, binding)
        }
    });
}

/// For an open request, whose head is gone. The control plane fills in the key's display form.
pub fn record_cut(visit: &Visit, key: KeyId, binding: Option<&Binding>, reason: Reason) {
    let offence = Offence { key, address: visit.address, reason, blocked: true };
    visit.worker().ledger.lock().intercepted(offence, || sample(visit, binding));
}

fn sample(visit: &Visit, binding: Option<&Binding>) -> proto::Intercept {
    proto::Intercept {
        binding_id: binding.map(|binding| binding.id),
        bound_ip: binding.map(|binding| shorten(binding.rule.to_string())).unwrap_or_default(),
        request_id: visit.id.to_string(),
        ..proto::Intercept::default()
    }
}
