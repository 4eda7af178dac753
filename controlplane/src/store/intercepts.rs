//! The intercept log.

use std::collections::{BTreeMap, HashMap};

use chrono::{DateTime, Utc};
use ipnetwork::IpNetwork;
use sea_orm::ActiveValue::NotSet;
use sea_orm::sea_query::{Expr, ExprTrait, Func};
use sea_orm::{ColumnTrait, Condition, EntityTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait, Select};
use serde::{Deserialize, Deserializer, Serialize, de};
use utoipa::{IntoParams, ToSchema};

use super::network_search::{Addresses, typed};
use super::paging::contains_text;
use super::tables::intercept::{ActiveModel, Column, Entity, Model};
use super::tables::{binding, binding_text, intercept_group as group};
use super::{CHUNK, Page, Paging, Result, Store, Write};
use crate::time;

/// So many are looked up by name. With more, reading from the newest row soon fills a page.
const FEW_GROUPS: usize = 200;

/// Refusals of one key from one address within about a second, or a minute in a flood, and one sample request.
#[derive(Serialize, ToSchema)]
pub struct Intercept {
    pub id: i64,
    pub key_id: String,
    /// The key's present binding. If it has none, the one that it had then, or `null`.
    #[schema(required)]
    pub binding_id: Option<i64>,
    /// The key has a binding now.
    pub bound: bool,
    pub token_display: String,
    /// The binding's present owner. Left out if it has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub owner: Option<String>,
    pub bound_ip: String,
    pub attempt_ip: String,
    /// The 403's code.
    pub reason: String,
    pub count: i64,
    /// Only in a flood, and then true: `count` includes other addresses than `attempt_ip`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub mixed: Option<bool>,
    /// False in monitor mode.
    pub blocked: bool,
    pub alerted: bool,
    pub intercepted_at: DateTime<Utc>,
    pub method: String,
    /// Without its query.
    pub path: String,
    pub user_agent: String,
    pub request_id: String,
}

impl From<Model> for Intercept {
    fn from(row: Model) -> Self {
        Self {
            id: row.id,
            key_id: row.key_id,
            binding_id: row.binding_id,
            bound: false,
            token_display: row.token_display,
            owner: None,
            bound_ip: row.bound_ip,
            attempt_ip: row.attempt_ip,
            reason: row.reason,
            count: row.count,
            mixed: row.mixed.then_some(true),
            blocked: row.blocked,
            alerted: row.alerted,
            intercepted_at: time::at(row.at),
            method: row.method,
            path: row.path,
            user_agent: row.user_agent,
            request_id: row.request_id,
        }
    }
}

#[derive(Clone, Default, PartialEq, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct InterceptFilter {
    /// Text in the key's display form or its owner, or a request id.
    q: Option<String>,
    /// The address that the key was used from, or a network that holds it.
    #[serde(default, deserialize_with = "typed")]
    #[param(value_type = Option<String>)]
    ip: Option<IpNetwork>,
    /// Those of this binding's key, also from before it was last bound.
    binding_id: Option<i64>,
    key_id: Option<String>,
    /// `ip_not_allowed`, `key_banned` or `first_use_not_allowed`.
    pub reason: Option<String>,
    /// Both ends of the range are included.
    #[serde(default, deserialize_with = "moment")]
    from: Option<DateTime<Utc>>,
    #[serde(default, deserialize_with = "moment")]
    to: Option<DateTime<Utc>>,
}

pub(super) fn moment<'de, D: Deserializer<'de>>(text: D) -> Result<Option<DateTime<Utc>>, D::Error> {
    DateTime::deserialize(text)
        .map(Some)
        .map_err(|_| de::Error::custom(format!("{} (in a query, + is %2B)", time::EXPECTED)))
}

impl InterceptFilter {
    fn request_id(&self) -> Option<&str> {
        self.q.as_deref().filter(|text| text.starts_with("req_"))
    }

    fn display_text(&self) -> Option<&str> {
        self.q.as_deref().filter(|_| self.request_id().is_none())
    }

    /// The groups that the matching rows are in.
    fn groups(&self) -> Select<group::Entity> {
        group::Entity::find()
            .select_only()
            .apply_if(self.display_text(), |select, text| select.filter(shows(group::Column::TokenDisplay, text)))
            .apply_if(self.reason.as_deref(), |select, reason| select.filter(group::Column::Reason.eq(reason)))
    }

    fn matches_whole_groups(&self) -> bool {
        *self == Self { q: self.display_text().map(Into::into), reason: self.reason.clone(), ..Self::default() }
    }
}

/// Whether the display form holds the text, or is that of a key whose owner does.
fn shows(display: impl ColumnTrait, text: &str) -> Expr {
    let owner = binding_text::Column::Owner;
    let ids = binding_text::Entity::find().select_only().column(binding_text::Column::BindingId);
    let ids = ids.filter(ColumnTrait::is_not_null(&owner)).filter(contains_text(owner.into_expr(), text));
    let owned = binding::Entity::find().select_only().column(binding::Column::TokenDisplay);
    let owned = owned.filter(binding::Column::Id.into_expr().in_subquery(ids.into_query()));
    // A display form is ASCII, which either database can put in lower case.
    contains_text(Func::lower(display.into_expr()).into(), text).or(display.into_expr().in_subquery(owned.into_query()))
}

impl Store {
    pub async fn intercepts(&self, filter: &InterceptFilter, paging: Paging) -> Result<Page<Intercept>> {
        let select = self.matching(filter).await?.order_by_desc(Column::At).order_by_desc(Column::Id);
        let total = async {
            let sum = filter.groups().expr(group::Column::RowCount.sum().cast_as("BIGINT"));
            Ok(sum.into_tuple::<Option<i64>>().one(&self.reader).await?.flatten().unwrap_or(0) as u64)
        };
        let mut page: Page<Intercept> = if filter.matches_whole_groups() {
            paging.fetch_with_total(self, select, total, Into::into).await?
        } else {
            paging.fetch(self, select, Into::into).await?
        };
        self.link_bindings(&mut page.items).await?;
        Ok(page)
    }

    /// A step back through all matching intercepts. Nothing is held open between steps.
    pub async fn intercepts_before(&self, filter: &InterceptFilter, id: i64) -> Result<Vec<Intercept>> {
        let select = self.matching(filter).await?.filter(Column::Id.lt(id)).order_by_desc(Column::Id);
        let mut rows: Vec<Intercept> =
            select.limit(CHUNK as u64).all(&self.reader).await?.into_iter().map(Into::into).collect();
        self.link_bindings(&mut rows).await?;
        Ok(rows)
    }

    async fn link_bindings(&self, rows: &mut [Intercept]) -> Result<()> {
        use binding::Column::{Id, KeyId, Owner};
        // By id too, since a key's id can have been migrated.
        let ids = Id.is_in(rows.iter().filter_map(|row| row.binding_id));
        let select = binding::Entity::find().select_only().columns([Id, KeyId, Owner]);
        let select = select.filter(KeyId.is_in(rows.iter().map(|row| row.key_id.as_str())).or(ids));
        let present: Vec<(i64, String, String)> = select.into_tuple().all(&self.reader).await?;
        let by_key: HashMap<_, _> = present.iter().map(|(id, key_id, _)| (key_id, *id)).collect();
        let owners: HashMap<_, _> = present.iter().map(|(id, _, owner)| (*id, owner)).collect();
        for row in rows {
            row.binding_id = by_key.get(&row.key_id).copied().or(row.binding_id);
            let owner = row.binding_id.and_then(|id| owners.get(&id).copied());
            (row.bound, row.owner) = (owner.is_some(), owner.filter(|owner| !owner.is_empty()).cloned());
        }
        Ok(())
    }

    /// How the log shows a key. `None`: it was never refused.
    pub async fn logged_display(&self, key_id: &str) -> Result<Option<String>> {
        let logged = Entity::find().filter(ColumnTrait::eq(&Column::KeyId, key_id)).order_by_asc(Column::At);
        Ok(logged.one(&self.reader).await?.map(|row| row.token_display))
    }

    async fn matching(&self, filter: &InterceptFilter) -> Result<Select<Entity>> {
        let mut select = Entity::find();
        if let Some(text) = filter.display_text() {
            let displays = filter.groups().column(group::Column::TokenDisplay).limit(FEW_GROUPS as u64 + 1);
            let displays: Vec<String> = displays.into_tuple().all(&self.reader).await?;
            let are_few = displays.len() <= FEW_GROUPS;
            select = select.filter(if are_few {
                Column::TokenDisplay.is_in(displays)
            } else {
                shows(Column::TokenDisplay, text)
            });
        }
        if let Some(id) = filter.binding_id {
            let of_key = self.binding(id).await?.map(|row| Column::KeyId.eq(row.key_id));
            select = select.filter(Condition::any().add(Column::BindingId.eq(id)).add_option(of_key));
        }
        Ok(select
            .apply_if(filter.request_id(), |select, id| select.filter(Column::RequestId.eq(id)))
            .apply_if(filter.ip, |select, network| {
                let is_one = network == IpNetwork::from(network.ip());
                select.filter(if is_one {
                    Column::AttemptIp.eq(network.ip().to_string())
                } else {
                    self.within(Addresses::OfIntercepts, network)
                })
            })
            .apply_if(filter.key_id.as_deref(), |select, id| select.filter(Column::KeyId.eq(id)))
            .apply_if(filter.reason.as_deref(), |select, reason| select.filter(Column::Reason.eq(reason)))
            .apply_if(filter.from, |select, from| select.filter(Column::At.gte(from.timestamp_millis())))
            .apply_if(filter.to, |select, to| select.filter(Column::At.lte(to.timestamp_millis()))))
    }
}

impl Write {
    pub(super) async fn insert_intercepts(&self, rows: &[Model]) -> Result<()> {
        let new: Vec<_> = rows.iter().map(|row| ActiveModel { id: NotSet, ..row.clone().into() }).collect();
        self.insert_all(new.into_iter()).await?;
        self.count_in_groups(rows, 1).await
    }

    /// Deletes some of the intercepts from before `time`, and returns whether there may be more.
    pub(super) async fn delete_intercepts_before(&self, time: i64) -> Result<bool> {
        let rows = Entity::find().filter(Column::At.lt(time)).limit(CHUNK as u64).all(&self.transaction).await?;
        let ids: Vec<_> = rows.iter().map(|row| row.id).collect();
        Entity::delete_many().filter(Column::Id.is_in(ids)).exec(&self.transaction).await?;
        self.count_in_groups(&rows, -1).await?;
        Ok(rows.len() == CHUNK)
    }

    async fn count_in_groups(&self, rows: &[Model], each: i64) -> Result<()> {
        let mut counts = BTreeMap::<_, i64>::new();
        for row in rows {
            *counts.entry((&row.token_display, &row.reason)).or_default() += each;
        }
        self.for_rows(
            "INSERT INTO sentinel_intercept_groups AS old (token_display, reason, row_count) VALUES ?
             ON CONFLICT (token_display, reason) DO UPDATE SET row_count = old.row_count + excluded.row_count",
            counts
                .into_iter()
                .map(|((display, reason), count)| [display.into(), reason.into(), count.into()])
                .collect(),
        )
        .await
    }
}
