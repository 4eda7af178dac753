//! The audit log: who changed what, and from where.

use std::net::IpAddr;

use chrono::{DateTime, Utc};
use sea_orm::sea_query::Func;
use sea_orm::{ColumnTrait, Condition, EntityTrait, QueryFilter, QueryOrder, QueryTrait};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::{IntoParams, ToSchema};

use super::intercepts::moment;
use super::paging::{contains_literal, contains_text};
use super::tables::audit::{self, Column};
use super::{Page, Paging, Result, Store, Write};
use crate::time;

#[derive(Clone)]
pub struct Actor {
    pub name: String,
    /// None for the control plane's own jobs.
    pub address: Option<IpAddr>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Action {
    Login,
    LoginFailed,
    Logout,
    LoginsEnded,
    BindingCreated,
    RuleChanged,
    BindingUpdated,
    Banned,
    Unbanned,
    Unbound,
    AddressesReset,
    Imported,
    Archived,
    HistoryLost,
    Restored,
    EntryAdded,
    EntryRemoved,
    EntryExpired,
    Replaced,
    Moved,
    Clashed,
    Dismissed,
    NetworkCreated,
    NetworkChanged,
    NetworkDeleted,
    PassCreated,
    PassRevoked,
    ClockConfirmed,
    SettingsChanged,
    TokenCreated,
    TokenRevoked,
}

impl Action {
    fn name(self) -> String {
        json!(self).as_str().unwrap_or_default().into()
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct AuditFilter {
    /// Text in the actor, the address, the target, or the state before or after.
    q: Option<String>,
    /// The actor's whole name.
    actor: Option<String>,
    /// Such as `banned` or `login_failed`.
    #[param(value_type = Option<String>)]
    action: Option<Action>,
    /// Both ends of the range are included.
    #[serde(default, deserialize_with = "moment")]
    from: Option<DateTime<Utc>>,
    #[serde(default, deserialize_with = "moment")]
    to: Option<DateTime<Utc>>,
}

#[derive(Serialize, ToSchema)]
pub struct AuditEntry {
    id: i64,
    at: DateTime<Utc>,
    actor: String,
    /// Empty for the control plane's own jobs.
    address: String,
    action: String,
    target: String,
    #[schema(required)]
    before: Option<Value>,
    #[schema(required)]
    after: Option<Value>,
}

impl Write {
    /// Does nothing in a write that nobody made, such as a first use.
    pub fn audit<T: Serialize>(&mut self, action: Action, target: &str, before: Option<T>, after: Option<T>) {
        let Some(actor) = &self.actor else { return };
        self.audit.push(audit::Model {
            id: 0,
            at: self.now,
            actor: actor.name.clone(),
            address: actor.address.map(|address| address.to_string()).unwrap_or_default(),
            action: action.name(),
            target: target.into(),
            before: before.map(|state| json!(state).to_string()),
            after: after.map(|state| json!(state).to_string()),
        });
    }
}

impl Store {
    pub async fn audit_log(&self, filter: &AuditFilter, paging: Paging) -> Result<Page<AuditEntry>> {
        let parse = |state: Option<String>| serde_json::from_str(&state?).ok();
        let view = |row: audit::Model| AuditEntry {
            id: row.id,
            at: time::at(row.at),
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
            .apply_if(filter.action, |select, action| select.filter(Column::Action.eq(action.name())))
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
