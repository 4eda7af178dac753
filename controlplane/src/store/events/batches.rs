//! Storing a batch of events, exactly once.

use std::collections::{BTreeMap, HashMap};

use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter, QuerySelect};
use sentinel_proto as proto;
use sentinel_shared::policy::Policy;

use crate::model::tables::{binding, event_batch, intercept};
use crate::model::{BindingRow, Entry};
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
    pub async fn count_uses(&self, uses: &[proto::KeyUse], policy: &Policy) -> Result<()> {
        let ids: Vec<_> = uses.iter().map(|used| used.binding_id).collect();
        let stored = binding::Entity::find().select_only().columns([binding::Column::Id, binding::Column::Entries]);
        let stored = stored.filter(binding::Column::Id.is_in(ids)).into_tuple::<(i64, String)>();
        let mut stored: HashMap<_, _> = stored.all(&self.sql).await?.into_iter().collect();
        let mut rows = Vec::with_capacity(uses.len());
        for used in uses {
            let Some(mut text) = stored.remove(&used.binding_id) else { continue };
            if let Ok(mut entries) = serde_json::from_str::<Vec<Entry>>(&text) {
                Entry::note_use(&mut entries, used, policy, self.now);
                text = BindingRow::encode(&entries);
            }
            let at = if used.count > 0 { used.last_at } else { 0 };
            let served = used.addresses.iter().map(|seen| seen.last_at).fold(used.last_at, Ord::max);
            rows.push([used.binding_id.into(), i64::from(used.count).into(), at.into(), served.into(), text.into()]);
        }
        self.for_rows(
            "WITH used (id, count, at, served, noted) AS (VALUES ?) UPDATE sentinel_bindings SET
                 request_count = request_count + used.count,
                 first_used_at = CASE WHEN first_used_at = 0 THEN used.at ELSE first_used_at END,
                 last_used_at = CASE WHEN last_used_at < used.at THEN used.at ELSE last_used_at END,
                 last_served_at = CASE WHEN last_served_at < used.served THEN used.served ELSE last_served_at END,
                 entries = used.noted
             FROM used WHERE sentinel_bindings.id = used.id",
            rows,
        )
        .await
    }
}
