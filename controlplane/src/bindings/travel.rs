//! A known device brings an entry along to wherever it is, unless it turns out to be in two places at once.

use std::net::IpAddr;

use ipnetwork::IpNetwork;
use metrics::counter;
use sentinel_proto as proto;
use sentinel_shared::decision::{Verdict, decide_for};
use sentinel_shared::device::{Device, Requester};
use sentinel_shared::network;
use sentinel_shared::unix_time::{HOUR, MINUTE, SECOND};

use super::change::Change;
use super::slots::Opens;
use super::uses::RecentUses;
use super::{Result, edit};
use crate::model::{Action, Actor, Alert, BindingRow, DeviceCopied, Entry, Source, address_of};
use crate::term::Term;

const ACTOR: &str = "travel";
/// An entry lasts an hour beyond its device's last use. It gets this much more, so that not every use renews it.
const SPARE: i64 = MINUTE;
/// In two places so often within an hour. A laptop that changes its network in mid-request is so once.
const OVERLAPS_OF_A_COPY: usize = 3;
/// Uses at home and abroad that are no further apart are an overlap, at most once a minute.
const AT_ONCE: i64 = 5 * SECOND;

/// Lets the device bring its network along, if it may. Returns the binding as it then is.
pub async fn consider(term: &Term, row: BindingRow, address: IpAddr, device: Device) -> Result<BindingRow> {
    let uses = RecentUses::ask(term, &[row.id]).await;
    let mut change = Change::begin(term, Some(&Actor { name: ACTOR.into(), address: Some(address) })).await?;
    let Some(before) = change.by_id(&[row.id]).await?.pop() else { return Ok(row) };
    let context = change.context.clone();
    let (policy, now) = (&context.policy, context.now);
    let enforced = uses.noted_in(before.clone(), policy, now)?.enforced()?;
    let verdict = decide_for(Some(&enforced), Requester::new(address, Some(device)), policy, now);
    let (Verdict::Travel(here) | Verdict::Learn(here), true) = (verdict, enforced.may_travel(device, policy, now))
    else {
        return Ok(before);
    };

    let its_own = uses.open.iter().flatten().filter(|open| open.device == Device::number(Some(device)));
    let elsewhere =
        its_own.filter_map(address_of).find(|other| other.is_ipv4() == address.is_ipv4() && !here.contains(*other));
    let arrive = |row| arrive(uses.noted_in(row, policy, now)?, device, here, elsewhere.is_some(), now);
    let edited = context.edit(before, Opens::No, arrive)?;
    let after = match elsewhere.filter(|_| is_stopped(edited.after(), device)) {
        Some(elsewhere) => {
            let after = change.save(Action::DeviceCopied, edited).await?;
            report_copy(&change, &after, device, [elsewhere, address]).await?;
            after
        }
        None => {
            counter!("sentinel_device_travels_total").increment(1);
            change.save(Action::Travelled, edited).await?
        }
    };
    change.commit().await.map(|_| after)
}

/// Renews the entries of travelling devices, and looks for one that is at home as well. Call it once the uses are
/// noted in the rows. Replicas also hear of each such key anew, and so know when its devices were last at home.
pub async fn follow_uses(change: &mut Change<'_>, uses: Vec<(&proto::KeyUse, bool)>) -> Result<()> {
    let context = change.context.clone();
    for (used, is_new_day) in uses {
        let Some(before) = change.transaction.bindings_by_id(&[used.binding_id]).await?.pop() else { continue };
        if before.policy(&context.policy).travel_days() == 0 {
            continue;
        }
        let (mut entries, enforced, mut overlap) = (before.entries()?, before.enforced()?, None);
        for entry in entries.iter_mut().filter(|entry| entry.source == Source::Device) {
            let Ok(device) = entry.device.parse::<Device>() else { continue };
            let seen = used.addresses.iter().filter(|seen| seen.device == Device::number(Some(device)));
            let seen: Vec<_> =
                seen.filter_map(|seen| Some((address_of(seen)?, seen.last_at.min(context.now)))).collect();
            let here = seen.iter().filter(|(address, _)| entry.covers(*address, &context.policy));
            let Some(&(abroad, at)) = here.max_by_key(|(_, at)| *at) else { continue };
            if entry.expires_at < at + HOUR && enforced.may_travel(device, &context.policy, at) {
                entry.expires_at = at + HOUR + SPARE;
            }
            let is_at_home = |(address, then): &&(IpAddr, i64)| {
                address.is_ipv4() == abroad.is_ipv4()
                    && (then - at).abs() <= AT_ONCE
                    && enforced.is_home(*address, &context.policy, at)
            };
            overlap = overlap.or(seen.iter().find(is_at_home).map(|(home, _)| (device, [*home, abroad])));
        }
        let mut after = before.clone().with_entries(entries);
        if let Some((device, _)) = overlap.filter(|(device, _)| last_overlap(&before, *device) < context.now - MINUTE) {
            after = with_overlap(after, device, context.now)?;
        }
        if after == before && is_new_day {
            change.transaction.announce(&before.key_id);
        }
        let edited = context.edit(before, Opens::No, |_| Ok(after))?;
        match overlap.filter(|(device, _)| is_stopped(edited.after(), *device)) {
            Some((device, addresses)) => {
                let after = change.save_as(ACTOR, Action::DeviceCopied, edited).await?;
                report_copy(change, &after, device, addresses).await?;
            }
            None => drop(change.save(Action::Travelled, edited).await?),
        }
    }
    Ok(())
}

/// The device's entry for this family of addresses moves here. `is_elsewhere`: it has a request open at another place.
pub(super) fn arrive(
    row: BindingRow,
    device: Device,
    here: IpNetwork,
    is_elsewhere: bool,
    now: i64,
) -> Result<BindingRow> {
    let (id, mut entries) = (device.to_string(), row.entries()?);
    entries.retain(|entry| entry.device != id || !entry.has_family_of(here.ip()));
    let entry = Entry::new(network::to_text(&here), Source::Device);
    edit::push(&mut entries, Entry { device: id, expires_at: now + HOUR + SPARE, last_used_at: now, ..entry })?;
    let row = row.with_entries(entries);
    if is_elsewhere { with_overlap(row, device, now) } else { Ok(row) }
}

fn with_overlap(row: BindingRow, device: Device, now: i64) -> Result<BindingRow> {
    let mut devices = row.devices();
    for known in devices.iter_mut().filter(|known| known.device() == Some(device)) {
        known.overlaps.retain(|at| now - at < HOUR);
        known.overlaps.push(now);
        if known.overlaps.len() >= OVERLAPS_OF_A_COPY {
            known.travel_stopped_at = now;
        }
    }
    Ok(row.with_devices(&devices)?)
}

fn last_overlap(row: &BindingRow, device: Device) -> i64 {
    let known = row.devices().into_iter().find(|known| known.device() == Some(device));
    known.and_then(|known| known.overlaps.last().copied()).unwrap_or(0)
}

fn is_stopped(row: &BindingRow, device: Device) -> bool {
    row.devices().iter().any(|known| known.device() == Some(device) && known.travel_stopped_at != 0)
}

async fn report_copy(change: &Change<'_>, row: &BindingRow, device: Device, addresses: [IpAddr; 2]) -> Result<()> {
    let known = row.devices().into_iter().find(|known| known.device() == Some(device)).unwrap_or_default();
    let addresses = addresses.map(|address| address.to_string());
    let copied = DeviceCopied { key: row.into(), device: known.id, client: known.client, addresses };
    counter!("sentinel_devices_copied_total").increment(1);
    Ok(change.transaction.queue_alert(&Alert::DeviceCopied(copied), &change.settings).await?)
}
