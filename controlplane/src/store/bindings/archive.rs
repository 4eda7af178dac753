//! The archive of bindings that fell out of use.

use chrono::{DateTime, Utc};
use sea_orm::ActiveValue::NotSet;
use sea_orm::{
    ActiveModelTrait, ColumnTrait, Condition, EntityTrait, IntoActiveModel, QueryFilter, QueryOrder, QuerySelect,
    QueryTrait, Select,
};
use sentinel_shared::{network, unix_time};
use serde::{Deserialize, Serialize};

use crate::model::tables::{archived, audit, binding};
use crate::model::{ANY_ADDRESS, Action, BindingRow, Entry, KeyState, Mode, Source};
use crate::store::paging::{contains_literal, contains_text};
use crate::store::transaction::Transaction;
use crate::store::{CHUNK, Result, Store};
use crate::views::{ArchivedBinding, Page, Paging};

/// What a restore needs beyond the archive's columns. A binding in the audit log reads as one too.
#[derive(Serialize, Deserialize)]
struct Rest {
    binding_mode: Mode,
    created_at: DateTime<Utc>,
    max_ips: Option<i32>,
    rate_limit: Option<i32>,
    concurrency_limit: Option<i32>,
    stored_entries: Option<String>,
    roaming: Option<String>,
    clashed_at: Option<i64>,
    changed_at: Option<String>,
    gateway_reference: Option<String>,
    stored_devices: Option<String>,
    plan_id: Option<i64>,
}

impl From<&BindingRow> for Rest {
    fn from(row: &BindingRow) -> Self {
        Self {
            binding_mode: row.mode(),
            created_at: unix_time::at(row.created_at),
            max_ips: row.max_ips,
            rate_limit: row.rate_limit,
            concurrency_limit: row.concurrency_limit,
            stored_entries: Some(row.entries.clone()),
            roaming: row.roaming.clone(),
            clashed_at: Some(row.clashed_at),
            changed_at: Some(row.changed_at.clone()),
            gateway_reference: row.gateway_reference.clone(),
            stored_devices: Some(row.devices.clone()),
            plan_id: Some(row.plan_id),
        }
    }
}

/// A row of the archive, for changing its rule.
pub struct ArchivedRow {
    id: i64,
    at: i64,
    pub binding: BindingRow,
}

fn copy(row: &BindingRow, at: i64) -> archived::Model {
    archived::Model {
        id: 0,
        binding_id: (row.id != 0).then_some(row.id),
        bound_ip: row.bound_ip().into(),
        search_text: row.search_text(),
        rest: Some(serde_json::json!(Rest::from(row)).to_string()),
        key_id: row.key_id.clone(),
        owner: row.owner.clone(),
        token_display: row.token_display.clone(),
        note: row.note.clone(),
        first_used_at: row.first_used_at,
        last_used_at: row.last_used_at,
        request_count: row.request_count,
        at,
    }
}

/// Archiving frees a key, so it must neither lift a ban nor reward a thief who keeps trying, nor free a key
/// that the gateway would serve.
fn dormant(since: i64) -> Select<binding::Entity> {
    use binding::Column;
    binding::Entity::find()
        .filter(Column::Banned.eq(false))
        .filter(
            Condition::any()
                .add(Column::GatewayState.is_null())
                .add(Column::GatewayState.ne(KeyState::Active.into_str())),
        )
        .filter(Column::LastUsedAt.lt(since))
        .filter(Column::LastNoticedAt.lt(since))
        .filter(Column::ImportedAt.lt(since))
        .filter(Condition::any().add(Column::LastUsedAt.gt(0)).add(Column::CreatedAt.lt(since)))
}

impl Store {
    pub async fn dormant_bindings(&self, since: i64, after_id: i64, limit: u64) -> Result<Vec<BindingRow>> {
        let select = dormant(since).filter(binding::Column::Id.gt(after_id)).order_by_asc(binding::Column::Id);
        Ok(select.limit(limit).all(&self.reader).await?)
    }

    pub async fn archive(&self, text: Option<&str>, paging: Paging) -> Result<Page<ArchivedBinding>> {
        use archived::Column;
        let select = archived::Entity::find()
            .apply_if(text, |select, text| select.filter(contains_text(Column::SearchText.into_expr(), text)));
        let view = |row: archived::Model| ArchivedBinding {
            id: row.id,
            token_display: row.token_display,
            owner: row.owner,
            bound_ip: row.bound_ip,
            note: row.note,
            first_used_at: unix_time::unless_never(row.first_used_at),
            last_used_at: unix_time::unless_never(row.last_used_at),
            request_count: row.request_count,
            archived_at: unix_time::at(row.at),
        };
        paging.fetch(self, select.order_by_desc(Column::Id), view).await
    }
}

impl Transaction {
    /// Moves those of the bindings that are still dormant, and returns how many that is.
    pub async fn archive_bindings(&mut self, ids: Vec<i64>, since: i64) -> Result<u64> {
        let rows = dormant(since).filter(binding::Column::Id.is_in(ids)).all(&self.sql).await?;
        self.delete_bindings(Action::Archived, &rows).await?;
        let copies = rows.iter().map(|row| archived::ActiveModel { id: NotSet, ..copy(row, self.now).into() });
        self.insert_all(copies.collect::<Vec<_>>().into_iter()).await?;
        Ok(rows.len() as u64)
    }

    /// Removes a row from the archive, and returns the binding that it was. Its id is 0 if that was not kept.
    pub async fn take_archived(&self, id: i64) -> Result<Option<BindingRow>> {
        let Some(old) = archived::Entity::find_by_id(id).one(&self.sql).await? else { return Ok(None) };
        archived::Entity::delete_many().filter(archived::Column::Id.eq(id)).exec(&self.sql).await?;
        self.as_binding(old).await.map(Some)
    }

    /// The newest of the key's rows in the archive.
    pub async fn archive_id_of(&self, key_id: &str) -> Result<Option<i64>> {
        use archived::{Column, Entity};
        let select = Entity::find().select_only().column(Column::Id).filter(Column::KeyId.eq(key_id));
        Ok(select.order_by_desc(Column::Id).into_tuple().one(&self.sql).await?)
    }

    /// Ends the passes that wait in the archive for these keys, which have been bound again since.
    pub async fn delete_archived_passes(&self, rows: &[BindingRow]) -> Result<()> {
        self.for_rows(
            "DELETE FROM sentinel_passes WHERE subject IN
             (SELECT CAST(binding_id AS TEXT) FROM sentinel_archive WHERE key_id IN (VALUES ?))",
            rows.iter().map(|row| [row.key_id.as_str().into()]).collect(),
        )
        .await
    }

    /// A step through the archived rules that have an entry with this value, and where to go on, if anywhere.
    pub async fn archived_with_value(&self, value: &str, after_id: i64) -> Result<(Vec<ArchivedRow>, Option<i64>)> {
        use archived::Column;
        let select = archived::Entity::find().filter(contains_literal(Column::BoundIp.into_expr(), value));
        let select = select.filter(Column::Id.gt(after_id)).order_by_asc(Column::Id).limit(CHUNK as u64);
        let (rows, mut found) = (select.all(&self.sql).await?, Vec::new());
        let next = rows.get(CHUNK - 1).map(|last| last.id);
        for old in rows.into_iter().filter(|old| network::split_list(&old.bound_ip).any(|other| other == value)) {
            found.push(ArchivedRow { id: old.id, at: old.at, binding: self.as_binding(old).await? });
        }
        Ok((found, next))
    }

    pub async fn update_archived(&self, ArchivedRow { id, at, binding }: ArchivedRow) -> Result<()> {
        let row = archived::Model { id, ..copy(&binding, at) }.into_active_model().reset_all();
        Ok(row.update(&self.sql).await.map(drop)?)
    }

    async fn as_binding(&self, old: archived::Model) -> Result<BindingRow> {
        let rest = match old.rest.clone() {
            Some(rest) => Some(rest),
            None => self.audited_as_archived(&old).await?,
        };
        let values = network::split_list(&old.bound_ip).filter(|value| network::parse(value).is_ok());
        let listed: Vec<_> = values.map(|value| Entry::new(value.into(), Source::Listed)).collect();
        let is_open = old.bound_ip == ANY_ADDRESS;
        // With nothing more to go by, the rule gets no free slot.
        let rest = rest.and_then(|rest| serde_json::from_str::<Rest>(&rest).ok()).unwrap_or(Rest {
            binding_mode: if is_open { Mode::All } else { Mode::for_count(listed.len()) },
            created_at: unix_time::at(if old.first_used_at > 0 { old.first_used_at } else { old.at }),
            max_ips: (!listed.is_empty()).then_some(listed.len() as i32),
            stored_entries: None,
            ..Rest::from(&BindingRow::default())
        });
        let entries = rest.stored_entries.and_then(|entries| serde_json::from_str(&entries).ok()).unwrap_or(listed);
        let row = BindingRow {
            id: old.binding_id.unwrap_or(0),
            changed_at: rest.changed_at.unwrap_or_default(),
            gateway_reference: rest.gateway_reference,
            devices: rest.stored_devices.unwrap_or_default(),
            plan_id: rest.plan_id.unwrap_or(0),
            key_id: old.key_id,
            token_display: old.token_display,
            owner: old.owner,
            note: old.note,
            roaming: rest.roaming,
            clashed_at: rest.clashed_at.unwrap_or(0),
            max_ips: rest.max_ips,
            rate_limit: rest.rate_limit,
            concurrency_limit: rest.concurrency_limit,
            created_at: rest.created_at.timestamp_millis(),
            first_used_at: old.first_used_at,
            last_used_at: old.last_used_at,
            request_count: old.request_count,
            ..BindingRow::default()
        };
        Ok(row.with_rule(rest.binding_mode, entries))
    }

    /// The two rows were written together, and are pruned at the same age. Keys can share a display
    /// form, so only a single match is believed.
    async fn audited_as_archived(&self, old: &archived::Model) -> Result<Option<String>> {
        let audited = audit::Entity::find()
            .filter(audit::Column::At.eq(old.at))
            .filter(audit::Column::Action.eq("archived"))
            .filter(audit::Column::Target.eq(old.token_display.as_str()));
        let mut rows = audited.limit(2).all(&self.sql).await?;
        Ok(rows.pop().filter(|_| rows.is_empty()).and_then(|row| row.before))
    }
}
