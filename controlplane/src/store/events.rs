//! Storing a batch of events, exactly once.

use std::collections::{BTreeMap, HashMap};
use std::net::IpAddr;

use anyhow::ensure;
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter, QuerySelect};
use sentinel_proto as proto;
use sentinel_shared::key::KeyId;
use sentinel_shared::policy::Policy;

use super::tables::{binding, event_batch, intercept};
use super::{BindingRow, CHUNK, Entry, Judge, Result, Store, Write};
use crate::settings::Settings;
use crate::time;

/// A batch that has been checked, so that the database cannot refuse it for its content.
pub struct Events {
    id: String,
    intercepts: Vec<intercept::Model>,
    uses: Vec<proto::KeyUse>,
    allowed: Vec<proto::AllowedCount>,
}

impl TryFrom<proto::EventBatch> for Events {
    type Error = anyhow::Error;

    fn try_from(batch: proto::EventBatch) -> anyhow::Result<Self> {
        let is_word = |text: &str| (1..=64).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_graphic());
        ensure!(is_word(&batch.id), "its id is missing or malformed");
        let times = batch.intercepts.iter().map(|event| event.at);
        let mut times =
            times.chain(batch.uses.iter().map(|event| event.last_at)).chain(batch.allowed.iter().map(|event| event.at));
        ensure!(times.all(|at| (1..time::YEAR_10000).contains(&at)), "it has a time out of range");

        // PostgreSQL's text cannot hold a NUL.
        let text = |text: String| text.replace('\0', "");
        let mut intercepts = Vec::with_capacity(batch.intercepts.len());
        for event in batch.intercepts {
            ensure!(is_word(&event.reason), "it has an intercept without a reason");
            intercepts.push(intercept::Model {
                id: 0,
                key_id: KeyId::try_from(event.key_id.as_slice())?.to_string(),
                binding_id: event.binding_id,
                token_display: text(event.token_display),
                bound_ip: text(event.bound_ip),
                attempt_ip: event.attempt_ip.parse::<IpAddr>()?.to_string(),
                reason: event.reason,
                count: event.count.into(),
                blocked: event.blocked,
                alerted: false,
                at: event.at,
                method: text(event.method),
                path: text(event.path),
                user_agent: text(event.user_agent),
                request_id: text(event.request_id),
                mixed: false,
            });
        }
        Ok(Self { id: batch.id, intercepts, uses: batch.uses, allowed: batch.allowed })
    }
}

impl Events {
    /// What clients wrote.
    pub fn texts(&mut self) -> impl Iterator<Item = &mut String> {
        self.intercepts.iter_mut().flat_map(|row| [&mut row.method, &mut row.path, &mut row.user_agent])
    }
}

impl Store {
    /// `false`: the batch had been stored before.
    pub async fn store_events(&self, mut events: Events, settings: &Settings) -> Result<bool> {
        let write = self.write(None).await?;
        if event_batch::Entity::find_by_id(&events.id).one(&write.transaction).await?.is_some() {
            return Ok(false);
        }
        write
            .insert_all([event_batch::Model { id: events.id.clone(), at: write.now }.into_active_model()].into_iter())
            .await?;
        write.count_requests(&events.allowed, &events.intercepts).await?;
        for uses in events.uses.chunks(CHUNK) {
            write.count_uses(uses, &settings.policy()).await?;
        }
        if !events.intercepts.is_empty() {
            write.log_intercepts(&mut events.intercepts, settings).await?;
        }
        write.commit().await.map(|_| true)
    }
}

impl Write {
    async fn log_intercepts(&self, intercepts: &mut [intercept::Model], settings: &Settings) -> Result<()> {
        let mut latest = BTreeMap::new();
        for row in intercepts.iter() {
            latest.entry(row.key_id.clone()).and_modify(|at: &mut i64| *at = Ord::max(row.at, *at)).or_insert(row.at);
        }
        let bindings = self.bindings_by_key(&latest.keys().cloned().collect::<Vec<_>>()).await?;
        for row in intercepts.iter_mut() {
            // A thief's spelling of the key must not give its rows another name.
            if let Some(binding) = bindings.get(&row.key_id) {
                row.token_display.clone_from(&binding.token_display);
            }
        }
        self.insert_intercepts(&self.fold_floods(intercepts).await?).await?;
        self.count_offenders(intercepts).await?;
        self.note_refusals(intercepts, &bindings, &Judge::new(settings.policy())).await?;
        self.for_rows(
            "WITH seen (key_id, at) AS (VALUES ?) UPDATE sentinel_bindings SET last_noticed_at = seen.at
             FROM seen WHERE sentinel_bindings.key_id = seen.key_id AND last_noticed_at < seen.at",
            latest.iter().map(|(key_id, at)| [key_id.into(), (*at).into()]).collect(),
        )
        .await?;
        self.raise_alerts(&latest, &bindings, settings).await
    }

    /// A request that stays open is a use of its entry, but no new request.
    async fn count_uses(&self, uses: &[proto::KeyUse], policy: &Policy) -> Result<()> {
        let ids: Vec<_> = uses.iter().map(|used| used.binding_id).collect();
        let earliest = uses.iter().map(|used| used.last_at).min().unwrap_or(0);
        self.note_uses_since(earliest, ids.clone()).await?;
        let stored = binding::Entity::find().select_only().columns([binding::Column::Id, binding::Column::Entries]);
        let stored = stored.filter(binding::Column::Id.is_in(ids)).into_tuple::<(i64, String)>();
        let mut stored: HashMap<_, _> = stored.all(&self.transaction).await?.into_iter().collect();
        let mut rows = Vec::with_capacity(uses.len());
        for used in uses {
            let Some(mut text) = stored.remove(&used.binding_id) else { continue };
            if let Ok(mut entries) = serde_json::from_str::<Vec<Entry>>(&text) {
                Entry::note_use(&mut entries, used, policy, self.now);
                text = BindingRow::encode(&entries);
            }
            let at = if used.count > 0 { used.last_at } else { 0 };
            rows.push([used.binding_id.into(), i64::from(used.count).into(), at.into(), text.into()]);
        }
        self.for_rows(
            "WITH used (id, count, at, noted) AS (VALUES ?) UPDATE sentinel_bindings SET
                 request_count = request_count + used.count,
                 first_used_at = CASE WHEN first_used_at = 0 THEN used.at ELSE first_used_at END,
                 last_used_at = CASE WHEN last_used_at < used.at THEN used.at ELSE last_used_at END,
                 entries = used.noted
             FROM used WHERE sentinel_bindings.id = used.id",
            rows,
        )
        .await
    }
}
