//! The activity as the API shows it: rows, one key's timeline, what is new, and the keys that look shared.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap};

use chrono::{DateTime, Utc};
use sentinel_shared::unix_time::{self, DAY, HOUR};

use crate::model::{ActivityCounts, ActivitySource, BindingRow, shared_devices};
use crate::store::{Result, Store};
use crate::views::{
    ActivityRow, ActivityTotals, Lane, LaneHour, NewSource, Page, Paging, SharedKey, Timeline, UsedBy, UsedKey,
};

const MOST_LANES: usize = 50;
const LANES_AS_EVIDENCE: usize = 8;

fn first_hour(days: u32) -> i64 {
    (unix_time::now() - i64::from(days) * DAY) / HOUR + 1
}

fn start_of(hour: i64) -> DateTime<Utc> {
    unix_time::at(hour * HOUR)
}

/// The present bindings of the sources' keys.
struct Keys(HashMap<String, BindingRow>);

impl Keys {
    async fn of(store: &Store, sources: Vec<&ActivitySource>) -> Result<Self> {
        let key_ids: BTreeSet<_> = sources.iter().map(|source| source.key_id.clone()).collect();
        store.bindings_by_key(&Vec::from_iter(key_ids)).await.map(Self)
    }

    fn key(&self, source: &ActivitySource) -> UsedKey {
        let row = self.0.get(&source.key_id);
        UsedKey {
            binding_id: row.map(|row| row.id).or(source.binding_id),
            key_id: source.key_id.clone(),
            token_display: row.map_or(&source.token_display, |row| &row.token_display).clone(),
            owner: row.map(|row| row.shown_owner().into()).unwrap_or_default(),
        }
    }
}

pub async fn rows(store: &Store, rows: Vec<(ActivityCounts, ActivitySource)>) -> Result<Vec<ActivityRow>> {
    let keys = Keys::of(store, rows.iter().map(|(_, source)| source).collect()).await?;
    let row = |(counts, source): &(ActivityCounts, ActivitySource)| ActivityRow {
        hour: start_of(counts.hour),
        key: keys.key(source),
        by: UsedBy::from(source),
        totals: ActivityTotals::of([counts]),
    };
    Ok(rows.iter().map(row).collect())
}

pub async fn timeline(store: &Store, row: &BindingRow, days: u32) -> Result<Timeline> {
    let mut sources = store.activity_sources(std::slice::from_ref(&row.key_id), first_hour(days)).await?;
    // Devices that had company come before a flood's.
    sources.sort_by_key(|source| Reverse((source.shared_hour >= first_hour(days), source.last_hour, source.id)));
    let omitted = sources.split_off(sources.len().min(MOST_LANES)).len();
    let counts = store.activity_counts(&sources, first_hour(days)).await?;
    Ok(Timeline { lanes: lanes(&sources, &counts, Some(row)), omitted, shared_hours: shared_hours(&sources, &counts) })
}

pub async fn new_sources(store: &Store, days: u32, paging: Paging) -> Result<Page<NewSource>> {
    let page = store.new_sources(unix_time::now() - i64::from(days) * DAY, paging).await?;
    let (keys, counts) =
        (Keys::of(store, page.items.iter().collect()).await?, store.activity_counts(&page.items, 0).await?);
    Ok(page.map(|source| NewSource {
        first_at: unix_time::at(source.first_at),
        key: keys.key(&source),
        by: UsedBy::from(&source),
        new_network: source.new_network,
        new_device: source.new_device,
        totals: ActivityTotals::of(counts.iter().filter(|counts| counts.source_id == source.id)),
    }))
}

pub async fn shared_keys(store: &Store, days: u32, paging: Paging) -> Result<Page<SharedKey>> {
    let (page, first_hour) = (store.shared_keys(first_hour(days), paging).await?, first_hour(days));
    let mut all = store.activity_sources(&page.items, first_hour).await?;
    all.retain(|source| source.shared_hour >= first_hour);
    all.sort_by_key(|source| Reverse((source.shared_hour, source.id)));
    let of_key = |key_id: &String| {
        all.iter().filter(|source| source.key_id == *key_id).take(LANES_AS_EVIDENCE).cloned().collect()
    };
    let sources: Vec<Vec<_>> = page.items.iter().map(of_key).collect();
    let (keys, counts) =
        (Keys::of(store, all.iter().collect()).await?, store.activity_counts(&sources.concat(), first_hour).await?);
    let shared = |sources: &Vec<ActivitySource>| {
        let latest = sources.first()?;
        Some(SharedKey {
            key: keys.key(latest),
            last_at: start_of(latest.shared_hour),
            shared_hours: shared_hours(sources, &counts),
            lanes: lanes(sources, &counts, keys.0.get(&latest.key_id)),
        })
    };
    Ok(paging.page(sources.iter().filter_map(shared).collect(), page.total))
}

/// The latest first.
fn lanes(sources: &[ActivitySource], counts: &[ActivityCounts], row: Option<&BindingRow>) -> Vec<Lane> {
    let devices = row.map(BindingRow::devices).unwrap_or_default();
    let lane = |source: &ActivitySource| {
        let mut hours: Vec<_> = counts.iter().filter(|counts| counts.source_id == source.id).collect();
        hours.sort_by_key(|counts| counts.hour);
        Lane {
            by: source.into(),
            label: devices
                .iter()
                .find(|known| known.id == source.device)
                .map(|known| known.label.clone())
                .unwrap_or_default(),
            first_at: unix_time::at(source.first_at),
            last_at: start_of(source.last_hour),
            totals: ActivityTotals::of(hours.iter().copied()),
            hours: hours
                .iter()
                .map(|counts| LaneHour { hour: start_of(counts.hour), totals: ActivityTotals::of([*counts]) })
                .collect(),
        }
    };
    let mut lanes: Vec<_> = sources.iter().map(lane).collect();
    lanes.sort_by_key(|lane| Reverse(lane.last_at));
    lanes
}

fn shared_hours(sources: &[ActivitySource], counts: &[ActivityCounts]) -> Vec<DateTime<Utc>> {
    let devices: HashMap<_, _> = sources.iter().map(|source| (source.id, source.device.as_str())).collect();
    let served = counts.iter().filter(|counts| counts.served > 0);
    let shared = shared_devices(served.filter_map(|counts| Some((counts.hour, *devices.get(&counts.source_id)?))));
    shared.into_iter().map(|(hour, _)| hour).collect::<BTreeSet<_>>().into_iter().map(start_of).collect()
}
