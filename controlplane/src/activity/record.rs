//! Storing the replicas' counts, in a bounded number of rows for each key and hour.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use sentinel_shared::unix_time::HOUR;

use crate::model::{ActivityCounts, ActivitySource, OTHERS, shared_devices};
use crate::store::{Result, Transaction};

/// Refusals get only half, so that a flood leaves room for the owner.
const ROWS_PER_HOUR: usize = 32;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SourceName {
    pub key_id: String,
    pub network: String,
    pub client: String,
    pub device: String,
}

impl SourceName {
    pub fn others(key_id: String) -> Self {
        Self { key_id, network: OTHERS.into(), client: OTHERS.into(), device: String::new() }
    }

    fn of(source: &ActivitySource) -> Self {
        let ActivitySource { key_id, network, client, device, .. } = source.clone();
        Self { key_id, network, client, device }
    }
}

/// The counts have no source id yet.
pub type Report = (SourceName, ActivityCounts);

/// The rows of each key and hour, and whether each has a request that was served.
type Hours = BTreeMap<(String, i64), HashMap<SourceName, bool>>;

pub async fn store(transaction: &Transaction, reports: Vec<Report>) -> Result<()> {
    let hours = || reports.iter().map(|(_, counts)| counts.hour);
    let Some((first, last)) = hours().min().zip(hours().max()) else { return Ok(()) };
    let recent = transaction.activity_sources(&keys(reports.iter().map(|(name, _)| name)), first).await?;
    let (names, mut rows): (HashMap<_, _>, _) =
        (recent.iter().map(|source| (source.id, SourceName::of(source))).collect(), Hours::new());
    for counts in transaction.activity_counts(&recent, first..=last).await? {
        let name = names[&counts.source_id].clone();
        rows.entry((name.key_id.clone(), counts.hour)).or_default().insert(name, counts.served > 0);
    }
    let sums = within_bounds(reports, &mut rows);

    let mut sources: HashMap<_, _> = recent.into_iter().map(|source| (SourceName::of(&source), source)).collect();
    let unseen: Vec<_> = sums.keys().filter(|(_, name)| !sources.contains_key(name)).collect();
    let found = find_or_create(transaction, &unseen).await?;
    sources.extend(found.into_iter().map(|source| (SourceName::of(&source), source)));

    let before = sources.clone();
    for ((_, hour), rows) in &rows {
        let served = rows.iter().filter(|(_, is_served)| **is_served).map(|(name, _)| name);
        let shared = shared_devices(served.clone().map(|name| (*hour, name.device.as_str())));
        for name in rows.keys() {
            let Some(source) = sources.get_mut(name) else { continue };
            source.last_hour = source.last_hour.max(*hour);
            if rows[name] && shared.contains(&(*hour, name.device.as_str())) {
                source.shared_hour = source.shared_hour.max(*hour);
            }
        }
    }
    let counts = sums.into_iter().map(|((_, name), counts)| ActivityCounts { source_id: sources[&name].id, ..counts });
    transaction.add_activity(counts.collect()).await?;
    let changed = sources.into_iter().filter(|(name, source)| before[name] != *source);
    transaction.update_sources(changed.map(|(_, source)| source).collect()).await
}

fn keys<'a>(names: impl Iterator<Item = &'a SourceName>) -> Vec<String> {
    Vec::from_iter(names.map(|name| name.key_id.clone()).collect::<BTreeSet<_>>())
}

/// Adds up the reports by hour and source. Those that find no room go to their key's row of others.
fn within_bounds(reports: Vec<Report>, hours: &mut Hours) -> BTreeMap<(i64, SourceName), ActivityCounts> {
    let mut sums = BTreeMap::<_, ActivityCounts>::new();
    for (mut name, counts) in reports {
        let rows = hours.entry((name.key_id.clone(), counts.hour)).or_default();
        let room = if counts.served > 0 { ROWS_PER_HOUR } else { ROWS_PER_HOUR / 2 };
        if rows.len() >= room - 1 && !rows.contains_key(&name) {
            name = SourceName::others(name.key_id);
        }
        *rows.entry(name.clone()).or_default() |= counts.served > 0;
        let sum = sums.entry((counts.hour, name)).or_default();
        (sum.hour, sum.served) = (counts.hour, sum.served + counts.served);
        (sum.refused, sum.limited) = (sum.refused + counts.refused, sum.limited + counts.limited);
    }
    sums
}

/// Returns every source of those keys.
async fn find_or_create(transaction: &Transaction, unseen: &[&(i64, SourceName)]) -> Result<Vec<ActivitySource>> {
    if unseen.is_empty() {
        return Ok(Vec::new());
    }
    let key_ids = keys(unseen.iter().map(|(_, name)| name));
    let mut by_key = HashMap::<String, Vec<ActivitySource>>::new();
    for source in transaction.activity_sources(&key_ids, 0).await? {
        by_key.entry(source.key_id.clone()).or_default().push(source);
    }
    for (hour, SourceName { key_id, network, client, device }) in unseen.iter().copied().cloned() {
        let known = by_key.entry(key_id.clone()).or_default();
        if known.iter().any(|source| (&source.network, &source.client, &source.device) == (&network, &client, &device))
        {
            continue;
        }
        let has_device = |source: &ActivitySource| !source.device.is_empty();
        let source = ActivitySource {
            new_network: network != OTHERS && !known.is_empty() && known.iter().all(|source| source.network != network),
            // An agent's first calls have no id, so a key's first device is not new beside those.
            new_device: !device.is_empty()
                && known.iter().any(|source| has_device(source) || source.client != client)
                && known.iter().all(|source| source.device != device),
            first_at: transaction.now.clamp(hour * HOUR, (hour + 1) * HOUR - 1),
            last_hour: hour,
            key_id,
            network,
            client,
            device,
            ..ActivitySource::default()
        };
        known.push(source);
    }
    let (mut new, mut all): (Vec<_>, Vec<_>) = by_key.into_values().flatten().partition(|source| source.id == 0);
    let bindings =
        transaction.bindings_by_key(&new.iter().map(|source| source.key_id.clone()).collect::<Vec<_>>()).await?;
    for source in &mut new {
        if let Some(row) = bindings.get(&source.key_id) {
            (source.binding_id, source.token_display) = (Some(row.id), row.token_display.clone());
        }
    }
    all.extend(transaction.create_sources(new).await?);
    Ok(all)
}
