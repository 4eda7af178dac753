//! The request path's metrics. Handles are registered once, so that counting is one atomic step.

use metrics::{Counter, Gauge, Histogram, counter, gauge, histogram};
use strum::VariantNames;

use crate::refusal::Refusal;

#[derive(Clone, Copy, Default)]
pub enum Outcome {
    Allowed,
    #[default]
    NoKey,
    Monitored,
    FailedOpen,
    /// A CORS preflight that was answered here, because its request will be refused.
    Preflight,
    /// Answered under `/_sentinel/`.
    SelfService,
    Refused(Refusal),
}

impl Outcome {
    const NOT_REFUSED: [Self; 6] =
        [Self::Allowed, Self::NoKey, Self::Monitored, Self::FailedOpen, Self::Preflight, Self::SelfService];

    pub fn label(self) -> &'static str {
        match self {
            Self::Allowed => "allowed",
            Self::NoKey => "no_key",
            Self::Monitored => "monitored",
            Self::FailedOpen => "failed_open",
            Self::Preflight => "preflight",
            Self::SelfService => "self_service",
            Self::Refused(refusal) => refusal.code(),
        }
    }
}

pub struct Metrics {
    requests: Vec<(&'static str, Counter)>,
    pub added: Histogram,
    pub gateway: Histogram,
    pub open_requests: Gauge,
    pub open_connections: Gauge,
    pub cut_revoked: Counter,
    pub cut_idle: Counter,
    pub keys: Counter,
    pub not_keys: Counter,
    pub key_checks_unclear: Counter,
    pub key_checks_failed: Counter,
    pub served_without_key: Counter,
}

impl Metrics {
    pub fn register() -> Self {
        let outcomes = Outcome::NOT_REFUSED.map(Outcome::label).into_iter().chain(Refusal::VARIANTS.iter().copied());
        let cut = |reason| counter!("sentinel_streams_cut_total", "reason" => reason);
        let key_checks = |result| counter!("sentinel_key_checks_total", "result" => result);
        Self {
            requests: outcomes.map(|label| (label, counter!("sentinel_requests_total", "outcome" => label))).collect(),
            added: histogram!("sentinel_added_seconds"),
            gateway: histogram!("sentinel_gateway_seconds"),
            open_requests: gauge!("sentinel_open_requests"),
            open_connections: gauge!("sentinel_open_connections"),
            cut_revoked: cut("revoked"),
            cut_idle: cut("idle"),
            keys: key_checks("key"),
            not_keys: key_checks("not_key"),
            key_checks_unclear: key_checks("unclear"),
            key_checks_failed: key_checks("failed"),
            served_without_key: counter!("sentinel_served_without_key_total"),
        }
    }

    pub fn count(&self, outcome: Outcome) {
        if let Some((_, counter)) = self.requests.iter().find(|(label, _)| *label == outcome.label()) {
            counter.increment(1);
        }
    }
}
