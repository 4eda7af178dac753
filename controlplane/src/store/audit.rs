//! The audit log: who changed what, and from where.

use std::collections::HashMap;

use sea_orm::sea_query::Func;
use sea_orm::{ColumnTrait, Condition, EntityTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait};
use sentinel_shared::unix_time;
use serde::Serialize;
use serde_json::json;

use super::paging::{contains_literal, contains_text};
use super::transaction::Transaction;
use super::{Result, Store};
use crate::model::Action;
use crate::model::tables::audit::{self, Column};
use crate::views::{AuditEntry, AuditFilter, Page, Paging};

impl Transaction {
    /// Does nothing in a write that nobody made, such as a first use.
    pub fn audit<T: Serialize>(&mut self, action: Action, target: &str, before: Option<T>, after: Option<T>) {
        let Some(actor) = &self.actor else { return };
        self.audit.push(audit::Model {
            id: 0,
            at: self.now,
            actor: actor.name.clone(),
            address: actor.address.map(|address| address.to_string()).unwrap_or_default(),
            action: action.into_str().into(),
            target: target.into(),
            before: before.map(|state| json!(state).to_string()),
            after: after.map(|state| json!(state).to_string()),
        });
    }
}

impl Store {
    /// When each key was last unbound, by its display form, as far as the log reaches back.
    pub async fn unbind_times(&self) -> Result<HashMap<String, i64>> {
        let select = audit::Entity::find().select_only().column(Column::Target).expr(Column::At.max());
        let select = select.filter(Column::Action.eq(Action::Unbound.into_str())).group_by(Column::Target);
        Ok(select.into_tuple::<(String, i64)>().all(&self.reader).await?.into_iter().collect())
    }

    /// The targets of the latest entries of one action since then, the newest first.
    pub async fn audited_since(&self, action: Action, at: i64, most: u64) -> Result<Vec<(String, i64)>> {
        let select = audit::Entity::find().select_only().columns([Column::Target, Column::At]);
        let select = select.filter(Column::Action.eq(action.into_str())).filter(Column::At.gte(at));
        Ok(select.order_by_desc(Column::At).limit(most).into_tuple().all(&self.reader).await?)
    }

    pub async fn audit_log(&self, filter: &AuditFilter, paging: Paging) -> Result<Page<AuditEntry>> {
        let parse = |state: Option<String>| serde_json::from_str(&state?).ok();
        let view = |row: audit::Model| AuditEntry {
            id: row.id,
            at: unix_time::at(row.at),
            actor: row.actor,
            address: row.address,
            action: row.action,
            target: row.target,
            before: parse(row.before),
            after: parse(row.after),
        };
        let select = audit::Entity::find()
            .apply_if(filter.q.as_deref(), |select, text| select.filter(mentions(text)))
            .apply_if(filter.actor.as_deref(), |select, actor| select.filter(Column::Actor.eq(actor)))
            .apply_if(filter.action, |select, action| select.filter(Column::Action.eq(action.into_str())))
            .apply_if(filter.from, |select, from| select.filter(Column::At.gte(from.timestamp_millis())))
            .apply_if(filter.to, |select, to| select.filter(Column::At.lte(to.timestamp_millis())));
        paging.fetch(self, select.order_by_desc(Column::Id), view).await
    }
}

fn mentions(text: &str) -> Condition {
    let quoted = json!(text).to_string();
    let in_json = &quoted[1..quoted.len() - 1];
    let places = [
        (Column::Actor, text),
        (Column::Address, text),
        (Column::Target, text),
        (Column::Before, in_json),
        (Column::After, in_json),
    ];
    // SQLite puts only ASCII in lower case, so other capitals are found as they were typed.
    places.into_iter().fold(Condition::any(), |any, (column, text)| {
        any.add(contains_text(Func::lower(column.into_expr()).into(), text))
            .add(contains_literal(column.into_expr(), text))
    })
}
