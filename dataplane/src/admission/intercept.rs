//! Noting a refusal for the intercept log, with no key in what is noted.

use http::header::USER_AGENT;
use http::request::Parts;
use sentinel_proto as proto;
use sentinel_shared::binding::Binding;
use sentinel_shared::decision::Reason;
use sentinel_shared::key::{Key, KeyId};

use super::mistaken_address;
use crate::events::InterceptKey;
use crate::keys::PresentedKey;
use crate::redact::shorten;
use crate::worker::RequestContext;

pub fn record(
    context: &RequestContext,
    intercept_key: InterceptKey,
    binding: Option<&Binding>,
    head: &Parts,
    key: &Key<'_>,
    found: &[PresentedKey<'_>],
) {
    context.worker().counters.lock().intercepted(intercept_key, || {
        mistaken_address::look_for(context, head);
        let user_agent = head.headers.get(USER_AGENT).map(|value| String::from_utf8_lossy(value.as_bytes()));
        let redactor = context.worker().services.redactor(found);
        proto::Intercept {
            token_display: key.display(),
            method: redactor.clean(head.method.as_str()),
            path: redactor.clean(head.uri.path()),
            user_agent: redactor.clean(&user_agent.unwrap_or_default()),
            ..sample(context, binding, intercept_key.reason)
        }
    });
}

/// For an open request, whose head is gone. The control plane fills in the key's display form.
pub fn record_cut(context: &RequestContext, key: KeyId, binding: Option<&Binding>, reason: Reason) {
    context
        .worker()
        .counters
        .lock()
        .intercepted(key_of(context, key, reason, true), || sample(context, binding, reason));
}

pub fn key_of(context: &RequestContext, key: KeyId, reason: Reason, blocked: bool) -> InterceptKey {
    let device = context.device.get().id().filter(|_| reason.is_about_device());
    InterceptKey { key, address: context.address, reason, blocked, device }
}

fn sample(context: &RequestContext, binding: Option<&Binding>, reason: Reason) -> proto::Intercept {
    let software = context.software.get().filter(|_| reason.is_about_device());
    proto::Intercept {
        client: software.map(|software| software.to_string()).unwrap_or_default(),
        binding_id: binding.map(|binding| binding.id),
        bound_ip: binding.map(|binding| shorten(binding.rule.to_string())).unwrap_or_default(),
        request_id: context.id.to_string(),
        ..proto::Intercept::default()
    }
}
