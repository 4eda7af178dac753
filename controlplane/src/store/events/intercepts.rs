//! The intercept log.

use std::collections::{BTreeMap, HashMap};
use std::net::IpAddr;

use ipnetwork::IpNetwork;
use sea_orm::ActiveValue::NotSet;
use sea_orm::sea_query::{Expr, ExprTrait, Func};
use sea_orm::{ColumnTrait, Condition, EntityTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait, Select};
use sentinel_shared::decision::Reason;

use crate::model::tables::intercept::{ActiveModel, Column, Entity, Model};
use crate::model::tables::{binding, binding_text, intercept_group as group};
use crate::store::network_search::AddressTable;
use crate::store::owners::SHOWN_OWNER;
use crate::store::paging::contains_text;
use crate::store::transaction::Transaction;
use crate::store::{CHUNK, Result, Store};
use crate::views::{Intercept, InterceptFilter, Page, Paging};

/// So many are looked up by name. With more, reading from the newest row soon fills a page.
const FEW_GROUPS: usize = 200;
const ROWS_PER_STEP: u64 = 4000;
const MAX_KNOWN_KEYS: usize = 50_000;

/// The binding and owner of each key that an export has met, so that it looks each up once.
#[derive(Default)]
pub struct KnownKeys(HashMap<String, Option<(i64, String)>>);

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
        self.link_bindings(&mut page.items, &mut KnownKeys::default()).await?;
        Ok(page)
    }

    /// As many as one page may have.
    pub async fn latest_intercepts(&self, filter: &InterceptFilter) -> Result<Vec<Intercept>> {
        let select = self.matching(filter).await?.order_by_desc(Column::At).limit(u64::from(Paging::MAX_SIZE));
        let mut rows: Vec<Intercept> = select.all(&self.reader).await?.into_iter().map(Into::into).collect();
        self.link_bindings(&mut rows, &mut KnownKeys::default()).await?;
        Ok(rows)
    }

    /// The key of each of the latest intercepts from there.
    pub async fn keys_intercepted_from(&self, address: IpAddr) -> Result<Vec<String>> {
        let select =
            Entity::find().select_only().column(Column::KeyId).filter(Column::AttemptIp.eq(address.to_string()));
        Ok(select.order_by_desc(Column::At).limit(u64::from(Paging::MAX_SIZE)).into_tuple().all(&self.reader).await?)
    }

    /// A step back through all matching intercepts. Nothing is held open between steps.
    pub async fn intercepts_before(
        &self,
        filter: &InterceptFilter,
        id: i64,
        known: &mut KnownKeys,
    ) -> Result<Vec<Intercept>> {
        let select = self.matching(filter).await?.filter(Column::Id.lt(id)).order_by_desc(Column::Id);
        let mut rows: Vec<Intercept> =
            select.limit(ROWS_PER_STEP).all(&self.reader).await?.into_iter().map(Into::into).collect();
        self.link_bindings(&mut rows, known).await?;
        Ok(rows)
    }

    /// Gives each row its key's present binding and owner.
    async fn link_bindings(&self, rows: &mut [Intercept], known: &mut KnownKeys) -> Result<()> {
        use binding::Column::{Id, KeyId};
        if known.0.len() > MAX_KNOWN_KEYS {
            known.0.clear();
        }
        let key_of = |row: &Intercept| row.key_id.clone().unwrap_or_default();
        let new = rows.iter().filter(|row| row.key_id.as_ref().is_some_and(|key_id| !known.0.contains_key(key_id)));
        let new: HashMap<_, _> = new.map(|row| (key_of(row), row.binding_id)).collect();
        if !new.is_empty() {
            // By id too, since a key's id can have been migrated.
            let wanted = KeyId.is_in(new.keys()).or(Id.is_in(new.values().flatten().copied()));
            let select =
                binding::Entity::find().select_only().columns([Id, KeyId]).expr(Expr::cust(SHOWN_OWNER)).filter(wanted);
            let present: Vec<(i64, String, String)> = select.into_tuple().all(&self.reader).await?;
            let by_key: HashMap<_, _> = present.iter().map(|(id, key_id, _)| (key_id, *id)).collect();
            let owners: HashMap<_, _> = present.iter().map(|(id, _, owner)| (*id, owner)).collect();
            for (key_id, former) in new {
                let id = by_key.get(&key_id).copied().or(former);
                known.0.insert(key_id, id.and_then(|id| Some((id, String::clone(owners.get(&id)?)))));
            }
        }
        for row in rows {
            if let Some((id, owner)) = row.key_id.as_ref().and_then(|key_id| known.0.get(key_id)?.as_ref()) {
                (row.key_id, row.binding_id, row.owner) = (None, Some(*id), (!owner.is_empty()).then(|| owner.clone()));
            }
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
        if let Some(network) = filter.ip {
            let is_one = network == IpNetwork::from(network.ip());
            let named = if is_one {
                Some(vec![network.ip().to_string()])
            } else {
                self.logged_addresses_within(network).await?
            };
            let within = || self.within(AddressTable::Intercepts, network);
            select = select.filter(named.map_or_else(within, |addresses| Column::AttemptIp.is_in(addresses)));
        }
        if let Some(id) = filter.binding_id {
            let of_key = self.binding(id).await?.map(|row| Column::KeyId.eq(row.key_id));
            select = select.filter(Condition::any().add(Column::BindingId.eq(id)).add_option(of_key));
        }
        Ok(select
            .apply_if(filter.request_id(), |select, id| select.filter(Column::RequestId.eq(id)))
            .apply_if(filter.key_id.as_deref(), |select, id| select.filter(Column::KeyId.eq(id)))
            .apply_if(filter.reason.as_deref(), |select, reason| select.filter(Column::Reason.eq(reason)))
            .apply_if(filter.from, |select, from| select.filter(Column::At.gte(from.timestamp_millis())))
            .apply_if(filter.to, |select, to| select.filter(Column::At.lte(to.timestamp_millis()))))
    }
}

impl Transaction {
    /// More than the highest `suspend_after_networks`, if the key has so many.
    pub async fn addresses_refused_since(&self, key_id: &str, at: i64) -> Result<Vec<IpAddr>> {
        let select = Entity::find().select_only().column(Column::AttemptIp).distinct();
        let select = select.filter(ColumnTrait::eq(&Column::KeyId, key_id)).filter(ColumnTrait::gt(&Column::At, at));
        let select = select.filter(ColumnTrait::ne(&Column::Reason, Reason::KeyBanned.code())).limit(5000);
        let addresses: Vec<String> = select.into_tuple().all(&self.sql).await?;
        Ok(addresses.iter().filter_map(|address| address.parse().ok()).collect())
    }

    pub(in crate::store) async fn insert_intercepts(&self, rows: &[Model]) -> Result<()> {
        let new: Vec<_> = rows.iter().map(|row| ActiveModel { id: NotSet, ..row.clone().into() }).collect();
        self.insert_all(new.into_iter()).await?;
        self.count_in_groups(rows, 1).await
    }

    /// Deletes some of the intercepts from before `time`, and returns whether there may be more.
    pub(in crate::store) async fn delete_intercepts_before(&self, time: i64) -> Result<bool> {
        let rows = Entity::find().filter(Column::At.lt(time)).limit(CHUNK as u64).all(&self.sql).await?;
        let ids: Vec<_> = rows.iter().map(|row| row.id).collect();
        Entity::delete_many().filter(Column::Id.is_in(ids)).exec(&self.sql).await?;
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
