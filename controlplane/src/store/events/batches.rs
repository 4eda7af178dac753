//! Storing a batch of events, exactly once.

use std::collections::{BTreeMap, HashMap};

use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter, QuerySelect};
use sentinel_proto as proto;
use sentinel_shared::policy::Policy;

use crate::model::tables::{binding, event_batch, intercept};
use crate::model::{BindingRow, Entry, KnownDevice, Mode, Source};
use crate::store::Result;
use crate::store::transaction::Transaction;

impl Transaction {
    /// `false`: the batch had been stored before.
    pub async fn record_batch(&self, id: &str) -> Result<bool> {
        if event_batch::Entity::find_by_id(id).one(&self.sql).await?.is_some() {
            return Ok(false);
        }
        self.insert_all([event_batch::Model { id: id.into(), at: self.now }.into_active_model()].into_iter()).await?;
        Ok(true)
    }

    /// `latest` has the time of each key's last intercept.
    pub async fn log_intercepts(&self, intercepts: &[intercept::Model], latest: &BTreeMap<String, i64>) -> Result<()> {
        self.insert_intercepts(&self.merge_floods(intercepts).await?).await?;
        self.count_offenders(intercepts).await?;
        self.for_rows(
            "WITH seen (key_id, at) AS (VALUES ?) UPDATE sentinel_bindings SET last_noticed_at = seen.at
             FROM seen WHERE sentinel_bindings.key_id = seen.key_id AND last_noticed_at < seen.at",
            latest.iter().map(|(key_id, at)| [key_id.into(), (*at).into()]).collect(),
        )
        .await
    }

    /// A request that stays open is a use of its entry, but no new request.
    /// Returns the reports about keys with a travelling device, or with one that is at home for the first time that
    /// day, each with whether it is the latter.
    pub async fn count_uses<'a>(
        &self,
        uses: &'a [proto::KeyUse],
        policy: &Policy,
    ) -> Result<Vec<(&'a proto::KeyUse, bool)>> {
        use binding::Column::{BindingMode, Devices, Entries, Id};
        let stored = binding::Entity::find().select_only().columns([Id, Entries, Devices, BindingMode]);
        let stored = stored.filter(Id.is_in(uses.iter().map(|used| used.binding_id)));
        let stored = stored.into_tuple::<(i64, String, String, String)>().all(&self.sql).await?;
        let mut stored: HashMap<_, _> =
            stored.into_iter().map(|(id, entries, devices, mode)| (id, (entries, devices, mode))).collect();
        let (mut rows, mut travelling) = (Vec::with_capacity(uses.len()), Vec::new());
        for used in uses {
            let Some((mut text, devices, mode)) = stored.remove(&used.binding_id) else { continue };
            let mut devices = KnownDevice::decode(&devices);
            if let Ok(mut entries) = serde_json::from_str::<Vec<Entry>>(&text) {
                Entry::note_use(&mut entries, used, policy, self.now);
                text = BindingRow::encode(&entries);
                let rule = (mode != Mode::All.into_str()).then_some(entries.as_slice());
                let is_new_day = KnownDevice::note_use(&mut devices, rule, used, policy, self.now);
                if is_new_day || entries.iter().any(|entry| entry.source == Source::Device) {
                    travelling.push((used, is_new_day));
                }
            }
            let at = if used.count > 0 { used.last_at } else { 0 };
            let served = used.addresses.iter().map(|seen| seen.last_at).fold(used.last_at, Ord::max);
            rows.push([
                used.binding_id.into(),
                i64::from(used.count).into(),
                at.into(),
                served.into(),
                text.into(),
                KnownDevice::encode(&devices).into(),
            ]);
        }
        self.for_rows(
            "WITH used (id, count, at, served, noted, noted_devices) AS (VALUES ?) UPDATE sentinel_bindings SET
                 request_count = request_count + used.count,
                 first_used_at = CASE WHEN first_used_at = 0 THEN used.at ELSE first_used_at END,
                 last_used_at = CASE WHEN last_used_at < used.at THEN used.at ELSE last_used_at END,
                 last_served_at = CASE WHEN last_served_at < used.served THEN used.served ELSE last_served_at END,
                 entries = used.noted, devices = used.noted_devices
             FROM used WHERE sentinel_bindings.id = used.id",
            rows,
        )
        .await?;
        Ok(travelling)
    }
}
