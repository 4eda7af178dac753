//! Banning a key for a while, because too many networks have tried it.

use std::collections::BTreeSet;

use ipnetwork::IpNetwork;
use metrics::counter;
use sentinel_shared::decision::{Verdict, decide, learned_network};
use sentinel_shared::network;
use sentinel_shared::unix_time::{self, DAY, HOUR, MINUTE};

use super::Result;
use super::change::Change;
use super::slots::Opens;
use crate::model::{Action, Actor, Alert, Ban, BindingRow, Part, Suspended, Suspension};

const SHOWN_NETWORKS: usize = 20;

/// Call it once the key's new refusals are in the log. Those from before its last suspension, or before an admin last
/// lifted a ban, do not count again.
pub async fn consider(change: &mut Change<'_>, row: &BindingRow) -> Result<()> {
    let (context, all_settings) = (change.context.clone(), std::sync::Arc::clone(&change.settings));
    let (settings, policy, now) = (row.settings(&all_settings), row.policy(&context.policy), context.now);
    if settings.suspend_after_networks == 0 || row.banned {
        return Ok(());
    }
    let last = row.suspension().map_or(0, |last| last.at.timestamp_millis());
    let since = (now - DAY).max(last).max(row.last_change(Part::Status));
    let (mut addresses, enforced) =
        (change.transaction.addresses_refused_since(&row.key_id, since).await?, row.enforced()?);
    addresses.retain(|address| decide(Some(&enforced), *address, policy, now) != Verdict::Allow);
    let mut networks: BTreeSet<_> = addresses.into_iter().map(|address| learned_network(address, policy)).collect();
    let is_enough = |networks: &BTreeSet<_>| networks.len() >= settings.suspend_after_networks as usize;
    if is_enough(&networks) && policy.checks_devices() {
        let served = served_networks(change, row, since).await?;
        networks.retain(|network| {
            !served.iter().any(|served| network.contains(served.ip()) || served.contains(network.ip()))
        });
    }
    if !is_enough(&networks) {
        return Ok(());
    }

    let until = now + i64::from(settings.suspend_minutes) * MINUTE;
    let evidence = Suspension {
        at: unix_time::at(now),
        until: unix_time::at(until),
        enforced: !policy.monitor,
        network_count: networks.len(),
        networks: networks.iter().take(SHOWN_NETWORKS).map(network::to_text).collect(),
    };
    let reason = policy.language.pick("It was tried from too many networks", "此密钥被过多网络尝试使用");
    let edited = context.edit(change.one(row.id).await?, Opens::No, |row| {
        let row = BindingRow { suspension: serde_json::json!(evidence).to_string(), ..row };
        Ok(if evidence.enforced {
            row.with_ban(&Ban { until, reason: Some(reason.into()), may_shorten: false })
        } else {
            row
        })
    })?;
    let after = change.save(Action::Suspended, edited).await?;
    let actor = change.transaction.act_as(Some(Actor::job("suspension")));
    change.transaction.audit(Action::Suspended, &after.token_display, None, Some(&evidence));
    change.transaction.act_as(actor);
    counter!("sentinel_keys_suspended_total", "mode" => if evidence.enforced { "enforce" } else { "monitor" })
        .increment(1);
    let alert = Alert::Suspended(Suspended { key: (&after).into(), evidence });
    Ok(change.transaction.queue_alert(&alert, &all_settings).await?)
}

/// Where a device of the key has been served. An agent's first calls at a new place have no id, and are refused.
async fn served_networks(change: &Change<'_>, row: &BindingRow, since: i64) -> Result<Vec<IpNetwork>> {
    let mut sources = change.transaction.activity_sources(std::slice::from_ref(&row.key_id), since / HOUR).await?;
    let counts = change.transaction.activity_counts(&sources, since / HOUR..=i64::MAX).await?;
    let served: BTreeSet<_> = counts.iter().filter(|count| count.served > 0).map(|count| count.source_id).collect();
    sources.retain(|source| !source.device.is_empty() && served.contains(&source.id));
    Ok(sources.iter().filter_map(|source| network::parse(&source.network).ok()).collect())
}
