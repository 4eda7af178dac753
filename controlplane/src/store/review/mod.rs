//! The review's rows: one for each refused key, and a bounded number of addresses.

mod list;

use std::collections::BTreeMap;

use sea_orm::sea_query::{Expr, ExprTrait};
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter, QuerySelect};

use super::transaction::Transaction;
use super::{CHUNK, Result, Store};
use crate::model::tables::{review_address, review_key};
use crate::model::{CaseRows, UNJUDGED};

/// Few enough that a ban never waits long behind one step.
const CASES_PER_STEP: u64 = 500;

impl Store {
    /// Some of the keys that were judged by other rules than those with this fingerprint, and whether that is all.
    pub async fn stale_cases(&self, fingerprint: i64) -> Result<(Vec<String>, bool)> {
        let judged_by = review_key::Column::JudgedBy;
        // Unlike "not equal", this uses the index.
        let stale = ColumnTrait::lt(&judged_by, fingerprint).or(ColumnTrait::gt(&judged_by, fingerprint));
        let select = review_key::Entity::find().select_only().column(review_key::Column::KeyId).filter(stale);
        let key_ids: Vec<String> = select.limit(CASES_PER_STEP).into_tuple().all(&self.reader).await?;
        let are_all = (key_ids.len() as u64) < CASES_PER_STEP;
        Ok((key_ids, are_all))
    }

    pub async fn review_addresses(&self, key_id: &str) -> Result<Vec<review_address::Model>> {
        let of_key = review_address::Entity::find().filter(ColumnTrait::eq(&review_address::Column::KeyId, key_id));
        Ok(of_key.all(&self.reader).await?)
    }
}

impl Transaction {
    /// By key id. A key that has none is left out.
    pub async fn case_rows(&self, key_ids: &[String]) -> Result<BTreeMap<String, CaseRows>> {
        let mut cases = BTreeMap::new();
        for chunk in key_ids.chunks(CHUNK) {
            let keys = review_key::Entity::find().filter(review_key::Column::KeyId.is_in(chunk));
            for key in keys.all(&self.sql).await? {
                cases.insert(key.key_id.clone(), CaseRows { key, addresses: Vec::new() });
            }
            let addresses = review_address::Entity::find().filter(review_address::Column::KeyId.is_in(chunk));
            for address in addresses.all(&self.sql).await? {
                if let Some(case) = cases.get_mut(&address.key_id) {
                    case.addresses.push(address);
                }
            }
        }
        Ok(cases)
    }

    /// Takes each case as it was stored, if it was, and as it is now. Only what differs is written.
    pub async fn save_case_rows(&self, cases: Vec<(Option<CaseRows>, CaseRows)>) -> Result<()> {
        let (mut keys, mut addresses, mut gone) = (Vec::new(), Vec::new(), Vec::new());
        for (stored, CaseRows { key, addresses: new }) in cases {
            let (old_key, old) = stored.map_or((None, Vec::new()), |old| (Some(old.key), old.addresses));
            let lost = old.iter().filter(|old| new.iter().all(|refused| refused.address != old.address));
            gone.extend(lost.map(|refused| [refused.key_id.clone().into(), refused.address.clone().into()]));
            addresses.extend(
                new.into_iter().filter(|refused| !old.contains(refused)).map(IntoActiveModel::into_active_model),
            );
            if old_key.as_ref() != Some(&key) {
                keys.push(key.into_active_model());
            }
        }
        self.for_rows("DELETE FROM sentinel_review_addresses WHERE (key_id, address) IN (VALUES ?)", gone).await?;
        self.upsert_all(keys.into_iter()).await?;
        self.upsert_all(addresses.into_iter()).await
    }

    /// An allowed use is reported later than a refusal, and may show that the two came at once.
    pub async fn reopen_cases_refused_since(&self, at: i64, binding_ids: Vec<i64>) -> Result<()> {
        let sql = format!(
            "UPDATE sentinel_review_keys SET judged_by = {UNJUDGED} WHERE refused AND overlapped_at = 0
             AND last_at >= {at} AND key_id IN (SELECT key_id FROM sentinel_bindings WHERE id IN (VALUES ?))"
        );
        self.for_rows(&sql, binding_ids.into_iter().map(|id| [id.into()]).collect()).await
    }

    /// Has these keys' cases judged again.
    pub(in crate::store) async fn reopen_cases(&self, key_ids: &[String]) -> Result<()> {
        for chunk in key_ids.chunks(CHUNK) {
            let update =
                review_key::Entity::update_many().col_expr(review_key::Column::JudgedBy, Expr::value(UNJUDGED));
            update.filter(review_key::Column::KeyId.is_in(chunk)).exec(&self.sql).await?;
        }
        Ok(())
    }

    /// Deletes some of the addresses that were last refused before `time`, and returns whether there may be more.
    pub(in crate::store) async fn delete_review_addresses_before(&self, time: i64) -> Result<bool> {
        use review_address::{Column, Entity};
        let old = ColumnTrait::lt(&Column::LastAt, time);
        let select = Entity::find().select_only().column(Column::KeyId).filter(old.clone());
        let key_ids: Vec<String> = select.limit(CASES_PER_STEP).into_tuple().all(&self.sql).await?;
        Entity::delete_many().filter(old).filter(Column::KeyId.is_in(key_ids.clone())).exec(&self.sql).await?;
        self.reopen_cases(&key_ids).await?;
        Ok(key_ids.len() as u64 == CASES_PER_STEP)
    }
}
