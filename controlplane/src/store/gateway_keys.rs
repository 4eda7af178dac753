//! The gateway's list of keys, and each binding's copy of its row.

use std::collections::{HashMap, HashSet};

use sea_orm::{
    ColumnTrait, Condition, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter, QueryOrder, QuerySelect,
};

use super::transaction::Transaction;
use super::{CHUNK, Result, Store};
use crate::model::tables::gateway_key::{Column, Entity};
use crate::model::tables::{binding, intercept};
use crate::model::{BindingRow, GatewayKey, KeyState};

async fn by_reference(database: &impl ConnectionTrait, references: &[String]) -> Result<HashMap<String, GatewayKey>> {
    let rows = Entity::find().filter(Column::Reference.is_in(references)).all(database).await?;
    Ok(rows.into_iter().map(|row| (row.reference.clone(), row)).collect())
}

async fn bindings_of(database: &impl ConnectionTrait, references: &[String]) -> Result<Vec<BindingRow>> {
    let either = Condition::any()
        .add(binding::Column::KeyId.is_in(references))
        .add(binding::Column::GatewayReference.is_in(references));
    Ok(binding::Entity::find().filter(either).all(database).await?)
}

/// Each call takes a step's worth of keys at most.
impl Store {
    /// A step through the references and their fingerprints.
    pub async fn gateway_fingerprints(&self, after: &str) -> Result<Vec<(String, i64)>> {
        let select = Entity::find().select_only().columns([Column::Reference, Column::Fingerprint]);
        let select = select.filter(Column::Reference.gt(after)).order_by_asc(Column::Reference);
        Ok(select.limit(CHUNK as u64).into_tuple().all(&self.reader).await?)
    }

    pub async fn gateway_groups(&self, most: u64) -> Result<Vec<String>> {
        let select = Entity::find().select_only().column(Column::UserGroup).distinct().filter(Column::UserGroup.ne(""));
        Ok(select.order_by_asc(Column::UserGroup).limit(most).into_tuple().all(&self.reader).await?)
    }

    pub async fn gateway_keys(&self, references: &[String]) -> Result<HashMap<String, GatewayKey>> {
        by_reference(&self.reader, references).await
    }

    pub async fn bindings_by_reference(&self, references: &[String]) -> Result<Vec<BindingRow>> {
        bindings_of(&self.reader, references).await
    }

    /// Those of the keys that monitor mode has let through since then. `None`: of the keys that had no binding.
    pub async fn monitored_since(&self, at: i64, key_ids: Option<Vec<String>>) -> Result<HashSet<String>> {
        use intercept::Column::{At, BindingId, Blocked, KeyId};
        let select = intercept::Entity::find().select_only().column(KeyId).distinct();
        let select = select.filter(At.gte(at)).filter(Blocked.eq(false));
        let select = select.filter(key_ids.map_or_else(|| BindingId.is_null(), |key_ids| KeyId.is_in(key_ids)));
        Ok(select.limit(CHUNK as u64).into_tuple::<String>().all(&self.reader).await?.into_iter().collect())
    }
}

impl Transaction {
    pub async fn with_gateway_facts(&self, rows: Vec<BindingRow>) -> Result<Vec<BindingRow>> {
        let references: Vec<_> = rows.iter().map(|row| row.reference().to_owned()).collect();
        let keys = by_reference(&self.sql, &references).await?;
        Ok(rows.into_iter().zip(&references).map(|(row, reference)| row.with_facts(keys.get(reference))).collect())
    }

    /// Returns the bindings whose group, user or state changed, as they were.
    pub async fn save_gateway_keys(&mut self, mut keys: Vec<GatewayKey>) -> Result<Vec<BindingRow>> {
        let references: Vec<_> = keys.iter().map(|key| key.reference.clone()).collect();
        let mut stored = by_reference(&self.sql, &references).await?;
        for key in keys.iter_mut().filter(|key| key.user_name.is_empty() && key.state == KeyState::Deleted.into_str()) {
            // Its user's row is gone, but it was still theirs.
            if let Some(old) = stored.remove(&key.reference) {
                (key.user_name, key.email, key.user_group) = (old.user_name, old.email, old.user_group);
            }
        }
        self.upsert_all(keys.into_iter().map(IntoActiveModel::into_active_model)).await?;
        self.copy_facts(bindings_of(&self.sql, &references).await?).await
    }

    /// Of keys that the gateway no longer lists, those that are bound keep their facts, as deleted. Returns them.
    pub async fn retire_gateway_keys(&mut self, references: &[String]) -> Result<HashSet<String>> {
        let rows = bindings_of(&self.sql, references).await?;
        let bound: HashSet<_> = rows.iter().map(|row| row.reference().to_owned()).collect();
        let unbound = references.iter().filter(|reference| !bound.contains(*reference));
        Entity::delete_many().filter(Column::Reference.is_in(unbound)).exec(&self.sql).await?;
        let deleted = Entity::update_many()
            .col_expr(Column::State, KeyState::Deleted.into_str().into())
            .col_expr(Column::Fingerprint, 0_i64.into());
        deleted.filter(Column::Reference.is_in(&bound)).exec(&self.sql).await?;
        self.copy_facts(rows).await.map(|_| bound)
    }

    pub async fn forget_gateway_keys(&mut self, references: &[String]) -> Result<()> {
        Entity::delete_many().filter(Column::Reference.is_in(references)).exec(&self.sql).await?;
        self.copy_facts(bindings_of(&self.sql, references).await?).await.map(drop)
    }

    /// Takes bindings' ids, each with its reference.
    pub async fn link_to_gateway(&mut self, mut references: HashMap<i64, String>) -> Result<()> {
        let unlinked = binding::Entity::find().filter(binding::Column::GatewayReference.is_null());
        let rows = unlinked.filter(binding::Column::Id.is_in(references.keys().copied())).all(&self.sql).await?;
        let link = |row: &BindingRow| BindingRow { gateway_reference: references.remove(&row.id), ..row.clone() };
        let linked = self.with_gateway_facts(rows.iter().map(link).collect()).await?;
        self.save_facts(rows, linked).await.map(drop)
    }

    async fn copy_facts(&mut self, rows: Vec<BindingRow>) -> Result<Vec<BindingRow>> {
        let current = self.with_gateway_facts(rows.clone()).await?;
        self.save_facts(rows, current).await
    }

    async fn save_facts(&mut self, before: Vec<BindingRow>, after: Vec<BindingRow>) -> Result<Vec<BindingRow>> {
        let mut changed: Vec<_> = before.into_iter().zip(after).filter(|(before, after)| before != after).collect();
        self.reopen_cases(&changed.iter().map(|(row, _)| row.key_id.clone()).collect::<Vec<_>>()).await?;
        let mut regrouped = Vec::new();
        for (before, after) in &mut changed {
            // Of the facts, replicas need only the group.
            if before.gateway_group != after.gateway_group {
                after.revision = self.log_change(Some(&after.key_id), false);
            }
            if before.revision != after.revision
                || before.gateway_user_id != after.gateway_user_id
                || before.is_dead() != after.is_dead()
            {
                regrouped.push(before.clone());
            }
        }
        self.overwrite_bindings(changed).await.map(|_| regrouped)
    }
}
