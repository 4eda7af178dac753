//! Whom a plan would refuse, judged by its keys' rules and their recent activity. Nothing is changed.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap, HashSet};

use sentinel_shared::decision::{Verdict, decide_for};
use sentinel_shared::device::{Requester, SentDevice};
use sentinel_shared::network;
use sentinel_shared::unix_time::{self, DAY, HOUR};
use serde::Serialize;
use utoipa::ToSchema;

use super::{Changes, split};
use crate::bindings::{Result, STEP, devices, edit, fit, holder};
use crate::model::{ActivitySource, BindingRow};
use crate::settings::{Plan, Roaming, Settings};
use crate::term::Term;

const SHOWN_KEYS: usize = 20;
const RECENT: i64 = 7 * DAY;

#[derive(Default, Serialize, ToSchema)]
pub struct PlanPreview {
    /// Bindings that would have the plan, or lose it.
    keys: u64,
    /// Those of them that would lose a place or a device, or be refused where they were served in the last 7 days.
    refused_keys: u64,
    /// Up to 20 of those.
    refused: Vec<PreviewedKey>,
}

#[derive(Serialize, ToSchema)]
struct PreviewedKey {
    binding_id: i64,
    token_display: String,
    owner: String,
    places: BTreeSet<String>,
    /// Each by its client.
    devices: BTreeSet<String>,
}

/// Of changes to the plan of this name, or without one of a new plan.
pub async fn of(term: &Term, name: Option<&str>, changes: Changes) -> Result<PlanPreview> {
    let before = term.feed.head().settings;
    let (old, mut all) = split(before.plans().cloned().collect(), name)?;
    let old = Plan { id: if name.is_some() { old.id } else { -1 }, ..old };
    let new = changes.applied_to(old.clone(), &all, &term.store.networks().await?, &before)?;
    let groups = [old.groups, new.groups.clone()].concat();
    all.push(new);
    let after = Settings::clone(&before).with_plans(all);
    let is_affected = |row: &BindingRow| {
        [&before, &after].iter().any(|settings| row.plan(settings).is_some_and(|plan| plan.id == old.id))
    };

    let (mut preview, mut after_id, mut done, now) = (PlanPreview::default(), 0, HashSet::new(), unix_time::now());
    while let rows @ [.., last] = term.store.bindings_near_plan(old.id, &groups, after_id, STEP).await?.as_slice() {
        after_id = last.id;
        let rows: Vec<_> = rows.iter().filter(|row| is_affected(row) && !done.contains(&row.id)).cloned().collect();
        let (holders, mut sources) = (fit::holders(term, &rows, &after).await?, HashMap::<_, Vec<_>>::new());
        for key_ids in holders.iter().flatten().map(|row| row.key_id.clone()).collect::<Vec<_>>().chunks(STEP) {
            for source in term.store.activity_sources(key_ids, (now - RECENT) / HOUR).await? {
                sources.entry(source.key_id.clone()).or_default().push(source);
            }
        }
        for rows in holders {
            let mut fitted = fit::fitted(rows.clone(), &|row| fit::is_capped(row, &before), &after, now)?;
            for (index, row) in rows.iter().enumerate().filter(|(_, row)| is_affected(row) && done.insert(row.id)) {
                let mut key = PreviewedKey::losses(row, &fitted[index]);
                key.replay(
                    row,
                    &mut fitted,
                    index,
                    sources.remove(&row.key_id).unwrap_or_default(),
                    [&before, &after],
                )?;
                preview.note(key, !row.policy(&after.policy()).monitor && !row.banned && !row.is_dead());
            }
        }
    }
    Ok(preview)
}

impl PlanPreview {
    fn note(&mut self, key: PreviewedKey, is_enforced: bool) {
        self.keys += 1;
        if is_enforced && !(key.places.is_empty() && key.devices.is_empty()) {
            self.refused_keys += 1;
            self.refused.extend((self.refused.len() < SHOWN_KEYS).then_some(key));
        }
    }
}

impl PreviewedKey {
    fn losses(before: &BindingRow, after: &BindingRow) -> Self {
        let kept = after.devices();
        Self {
            binding_id: before.id,
            token_display: before.token_display.clone(),
            owner: before.shown_owner().into(),
            places: before.values().filter(|value| after.values().all(|kept| kept != *value)).map(Into::into).collect(),
            devices: before
                .devices()
                .into_iter()
                .filter(|known| !kept.contains(known))
                .map(|known| known.client)
                .collect(),
        }
    }

    /// Lets each source come again, the latest first, to the row at `index` of those that are counted together.
    fn replay(
        &mut self,
        stored: &BindingRow,
        rows: &mut [BindingRow],
        index: usize,
        mut sources: Vec<ActivitySource>,
        [before, after]: [&Settings; 2],
    ) -> Result<()> {
        let (old_policy, policy, now) = (before.policy(), after.policy(), unix_time::now());
        sources.sort_by_key(|source| Reverse(source.last_hour));
        for source in &sources {
            let Ok(place) = network::parse(&source.network) else { continue };
            // An agent's calls beside a conversation have no id.
            let is_side_call = || sources.iter().any(|other| other.client == source.client && !other.device.is_empty());
            let no_id = |_| if is_side_call() { SentDevice::SideCall } else { SentDevice::Missing };
            let requester =
                Requester { address: place.ip(), device: source.device.parse().map_or_else(no_id, SentDevice::Id) };
            let is_refused =
                matches!(decide_for(Some(&stored.enforced()?), requester, &old_policy, now), Verdict::Refuse(_));
            if is_refused && !stored.policy(&old_policy).monitor {
                continue;
            }
            let others: Vec<_> = rows[..index].iter().chain(&rows[index + 1..]).cloned().collect();
            let row = &mut rows[index];
            let mut verdict = decide_for(Some(&row.enforced()?), requester, &policy, now);
            if let Verdict::Learn(network) = verdict {
                if holder::has_room_for_place(row, &others, place.ip(), after)? {
                    *row = edit::learn(row.clone(), network, now)?;
                    verdict = decide_for(Some(&row.enforced()?), requester, &policy, now);
                } else if row.roaming(after) == Roaming::Off {
                    self.places.insert(source.network.clone());
                }
            }
            match (verdict, requester.device.id()) {
                (Verdict::LearnDevice, Some(device))
                    if holder::has_room_for_device(row, &others, Some(device), &policy) =>
                {
                    *row = devices::add(row.clone(), device, &source.client, false, now)?;
                }
                (Verdict::Refuse(reason), _) if !reason.is_about_device() => {
                    _ = self.places.insert(source.network.clone())
                }
                (Verdict::Refuse(_) | Verdict::LearnDevice, _) => _ = self.devices.insert(source.client.clone()),
                _ => {}
            }
        }
        Ok(())
    }
}
