//! What all of a replica's worker threads share.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};

use tokio_rustls::TlsConnector;

use crate::bindings::Bindings;
use crate::config::Config;
use crate::keys::{KeyCheckCache, PresentedKey};
use crate::limits::Limits;
use crate::notices::Notices;
use crate::per_minute::PerMinute;
use crate::redact::Redactor;
use crate::self_service::ControlCalls;

pub struct Services {
    pub config: Config,
    pub bindings: Bindings,
    pub self_service: ControlCalls,
    pub key_checks: KeyCheckCache,
    /// Prompts that were passed on from an address that is not allowed, to find out whether their device is.
    pub held_prompts: PerMinute,
    pub notices: Arc<Notices>,
    pub limits: Arc<Limits>,
    /// Present if any gateway is reached over https.
    pub gateway_tls: Option<TlsConnector>,
    pub stopping: AtomicBool,
    /// Clients are waiting for a file descriptor, so connections are not kept for long.
    pub crowded: AtomicBool,
    pub open_requests: AtomicU64,
    pub failed_open: AtomicU64,
}

impl Services {
    pub fn redactor<'a>(&'a self, found: &'a [PresentedKey<'a>]) -> Redactor<'a> {
        Redactor { found, identity: &self.config.common.identity, cache: self.bindings.cache() }
    }
}
