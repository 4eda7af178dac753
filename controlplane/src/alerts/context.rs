//! What is added to an alert as it is sent: whose addresses those are, and where to act on it.

use sentinel_shared::network;
use sentinel_shared::policy::Language;

use crate::geo::{Geo, Place};
use crate::model::Alert;
use crate::settings::WebhookKind;

pub struct Context<'a> {
    pub kind: WebhookKind,
    pub language: Language,
    pub console_url: Option<&'a str>,
    pub geo: &'a Geo,
}

impl Context<'_> {
    /// Of an address or a network.
    pub fn place(&self, address: &str) -> Option<Place> {
        self.geo.lookup(network::parse(address).ok()?.ip())
    }

    /// The key's page, if it has one.
    pub fn link(&self, alert: &Alert) -> Option<String> {
        let page = match (alert.key().and_then(|key| key.binding_id), alert) {
            (Some(id), _) => format!("bindings?binding={id}"),
            (None, Alert::HistoryLost(_) | Alert::UsedAround(_)) => "audit".into(),
            (None, _) => "review".into(),
        };
        Some(format!("{}/admin/ui/{page}", self.console_url?))
    }
}
