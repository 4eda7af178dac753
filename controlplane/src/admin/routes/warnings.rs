//! The dashboard's warnings: what is wrong, and what to do about it.

use std::collections::HashMap;
use std::net::IpAddr;

use sentinel_shared::config::Common;
use sentinel_shared::notice::Notice;
use sentinel_shared::unix_time;
use serde::Serialize;
use utoipa::ToSchema;

use crate::admin::App;
use crate::auth::token_owners::TokenOwners;
use crate::jobs::clock_jump;
use crate::model::{Action, BindingRow};
use crate::settings::{Enforcement, FailsafeMode, Settings};
use crate::term::Term;
use crate::term::replicas::Replica;
use crate::{alerts, store};

/// So many of the newest keys on one private address, and at least half of them, look like a proxy.
const SHARED_ADDRESS_KEYS: usize = 5;
const NEWEST_KEYS: u64 = 200;
const SHOWN_KEYS: u64 = 5;

#[derive(Serialize, ToSchema)]
pub struct Warning {
    code: WarningCode,
    message: String,
    /// What the message names: the address, the replicas, the time, or why the webhook fails. Otherwise empty.
    subject: String,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum WarningCode {
    SharedPrivateAddress,
    SharedIpv6Network,
    HistoryLost,
    ReplicaBehind,
    EventsDropped,
    WebhookFailing,
    WebhookFormat,
    OrphanedTokens,
    FailOpen,
    MonitorMode,
    ClockJumped,
    TrustsEveryone,
    GeoipFileUnusable,
    ServedWithoutKey,
    GatewayUnreachable,
    GatewayIsSentinel,
    CdnEdgeAddress,
    DockerBridgeAddress,
    UnknownFirstUseNetwork,
    DatabaseUnwritable,
    GatewaySyncFailing,
    UsedAroundSentinel,
    ReplicaOutdated,
}

impl From<(Notice, String)> for Warning {
    fn from((notice, subject): (Notice, String)) -> Self {
        let code = match notice {
            Notice::ServedWithoutKey => WarningCode::ServedWithoutKey,
            Notice::GatewayUnreachable => WarningCode::GatewayUnreachable,
            Notice::GatewayIsSentinel => WarningCode::GatewayIsSentinel,
            Notice::CdnEdgeAddress => WarningCode::CdnEdgeAddress,
            Notice::DockerBridgeAddress => WarningCode::DockerBridgeAddress,
        };
        Self { code, message: notice.message(&subject), subject }
    }
}

pub async fn warnings(app: &App, term: &Term) -> store::Result<Vec<Warning>> {
    let trusts_everyone = app.config.common.trusts_everyone();
    let owners = TokenOwners::load(app.config.sso.as_ref(), &term.store).await?;
    let removed = owners.removed(&term.store).await?.join(", ");
    let newest = term.store.newest_bindings(NEWEST_KEYS).await?;
    let history_lost_at = term.store.history_lost_at().await?;
    let shared = shared_private_address(&newest);
    let (settings, replicas) = (term.feed.head().settings, term.replicas.list());
    let names = |is_affected: fn(&Replica) -> bool| {
        let names: Vec<_> =
            replicas.iter().filter(|replica| is_affected(replica)).map(|replica| replica.name.as_str()).collect();
        (!names.is_empty()).then(|| names.join(", "))
    };
    let failed_open: u64 = replicas.iter().map(|replica| replica.failed_open).sum();
    let trusting = names(|replica| replica.trusts_everyone);
    let found = [
        term.store.write_failure().map(|cause| {
            let message = format!(
                "The database cannot be written, so no key can bind and no change or login is saved. Is its disk full? {cause}"
            );
            Warning { code: WarningCode::DatabaseUnwritable, message, subject: cause }
        }),
        used_around(term).await?,
        app.jobs.sync.status().failure.map(|cause| {
            let message = format!("The gateway cannot be read, so owners and the states of keys may be old: {cause}");
            Warning { code: WarningCode::GatewaySyncFailing, message, subject: cause }
        }),
        clock_jump::jump(term, unix_time::now()).await?.map(|jump| Warning {
            code: WarningCode::ClockJumped,
            message: jump.to_string(),
            subject: jump.days().to_string(),
        }),
        (trusts_everyone || trusting.is_some()).then(|| Warning {
            code: WarningCode::TrustsEveryone,
            message: Common::TRUSTS_EVERYONE.into(),
            subject: trusting.unwrap_or_default(),
        }),
        shared.map(|(address, keys)| {
            let message = format!(
                "{keys} recent keys are bound to the private address {address}. If that is a proxy or Docker's NAT, \
                 the bindings protect nothing: set TRUSTED_PROXY_IPS, then unbind them."
            );
            Warning { code: WarningCode::SharedPrivateAddress, message, subject: address.into() }
        }),
        term.store.network_of_strangers().await?.map(|network| {
            let message = format!(
                "A rule allows {network}, which stands for every IPv4 host behind a translator or tunnel, so the \
                 binding protects nothing there. Search the bindings for that address, then unbind or narrow them."
            );
            Warning { code: WarningCode::SharedIpv6Network, message, subject: network }
        }),
        history_lost_at.map(|at| {
            let at = unix_time::at(at).format("%Y-%m-%dT%H:%M:%SZ").to_string();
            let message = format!(
                "At {at} the database was found to have lost changes that were in force, as after a failover to a \
                 lagging standby or a restore. Repeat the bans and changes of rules from just before then."
            );
            Warning { code: WarningCode::HistoryLost, message, subject: at }
        }),
        names(|replica| !replica.connected || replica.behind > 0).map(|names| {
            let message = format!(
                "Disconnected or behind, so changes may reach them late: {names}. Check their logs and their link to \
                 the control plane."
            );
            Warning { code: WarningCode::ReplicaBehind, message, subject: names }
        }),
        outdated_replicas(term),
        names(|replica| replica.events_dropped > 0).map(|names| {
            let message = format!(
                "Events have been dropped since they started, so counts are too low: {names}. Check NATS and the \
                 control plane."
            );
            Warning { code: WarningCode::EventsDropped, message, subject: names }
        }),
        app.jobs.webhook_failure.cause().map(|cause| {
            let message = format!("Alerts are waiting, because the webhook fails: {cause}");
            Warning { code: WarningCode::WebhookFailing, message, subject: cause }
        }),
        alerts::misfit(&settings).map(|kind| {
            let message = format!("The webhook's URL calls for another format: set alert_webhook_kind to {kind}.");
            Warning { code: WarningCode::WebhookFormat, message, subject: kind }
        }),
        (!removed.is_empty()).then(|| {
            let message = format!("No longer admins, but their API tokens still work: {removed}. Revoke those tokens.");
            Warning { code: WarningCode::OrphanedTokens, message, subject: removed }
        }),
        term.geo.problems().map(|problems| {
            let message = format!(
                "A file of GEOIP_FILES cannot be used, so providers and countries may be missing or old: {problems}"
            );
            Warning { code: WarningCode::GeoipFileUnusable, message, subject: problems }
        }),
        settings.unknown_first_use_network().map(|name| Warning {
            code: WarningCode::UnknownFirstUseNetwork,
            message: Settings::describe_unknown_network(&name),
            subject: name,
        }),
        (settings.failsafe_mode == FailsafeMode::Open).then(|| {
            let message = format!(
                "failsafe_mode is open: during an outage, keys that cannot be checked are forwarded. The running \
                 replicas have forwarded {failed_open} requests that way."
            );
            Warning { code: WarningCode::FailOpen, message, subject: String::new() }
        }),
        (settings.enforcement == Enforcement::Monitor).then(|| {
            let message = "Monitor mode is on: keys used from wrong addresses are logged, and still forwarded.".into();
            Warning { code: WarningCode::MonitorMode, message, subject: String::new() }
        }),
    ];
    Ok(found.into_iter().flatten().chain(term.replicas.notices().into_iter().map(Into::into)).collect())
}

fn outdated_replicas(term: &Term) -> Option<Warning> {
    let (policy, names) = (term.feed.head().settings.policy(), term.replicas.outdated().join(", "));
    let is_needed = policy.checks_devices() || policy.at_once || !policy.plans.is_empty();
    let message = format!(
        "These replicas are of an earlier release, and apply no plan and no device setting: {names}. Upgrade them."
    );
    (is_needed && !names.is_empty()).then_some(Warning { code: WarningCode::ReplicaOutdated, message, subject: names })
}

async fn used_around(term: &Term) -> store::Result<Option<Warning>> {
    let found = term.store.audited_since(Action::UsedAround, unix_time::now() - unix_time::DAY, SHOWN_KEYS).await?;
    let subject = found.iter().map(|(key, _)| key.as_str()).collect::<Vec<_>>().join(", ");
    Ok(found.first().map(|(_, at)| {
        let at = unix_time::at(*at).format("%Y-%m-%dT%H:%M:%SZ");
        let message = format!(
            "The gateway charged keys on which Sentinel had served nothing, last noticed at {at}: {subject}. Somebody \
             has a way around Sentinel. Check first that clients cannot reach the gateway's own port."
        );
        Warning { code: WarningCode::UsedAroundSentinel, message, subject }
    }))
}

fn shared_private_address(rows: &[BindingRow]) -> Option<(&str, usize)> {
    let mut counts = HashMap::<_, usize>::new();
    for row in rows {
        let address = row.allowed_ips.split('/').next().and_then(|address| address.parse().ok());
        if address.is_some_and(is_private) {
            *counts.entry(row.allowed_ips.as_str()).or_default() += 1;
        }
    }
    counts
        .into_iter()
        .max_by_key(|(_, keys)| *keys)
        .filter(|(_, keys)| *keys >= SHARED_ADDRESS_KEYS && keys * 2 >= rows.len())
}

fn is_private(address: IpAddr) -> bool {
    match address {
        // The last is 100.64.0.0/10, which carriers and cloud load balancers use.
        IpAddr::V4(v4) => v4.is_private() || v4.is_loopback() || v4.is_link_local() || v4.to_bits() >> 22 == 0x191,
        // Release 0.1 bound the loopback address as its /64, which is written `::`.
        IpAddr::V6(v6) => v6.is_unique_local() || v6.is_unicast_link_local() || v6.is_loopback() || v6.is_unspecified(),
    }
}
