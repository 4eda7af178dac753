//! Owners: those whom an admin has named, and the gateway's users.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

use sea_orm::sea_query::{Expr, ExprTrait, Func, Order, Query, SelectStatement, UnionType};
use sea_orm::{ColumnTrait, Condition, ConnectionTrait, EntityTrait, QueryFilter, QuerySelect, QueryTrait, Select};
use sentinel_shared::{network, unix_time};

use super::paging::{contains_literal, contains_text};
use super::{Result, Store, Transaction};
use crate::model::tables::{binding, binding_text, gateway_key};
use crate::model::{ANY_ADDRESS, BindingRow, GatewayKey, KeyState, Mode, OwnerId, fold_case};
use crate::views::{Owner, Page, Paging};

/// A binding's owner, in SQL.
pub(super) const SHOWN_OWNER: &str = "CASE WHEN owner = '' THEN gateway_user ELSE owner END";
const IS_UNBOUND: &str = "NOT EXISTS (SELECT 1 FROM sentinel_bindings WHERE key_id = reference)
    AND NOT EXISTS (SELECT 1 FROM sentinel_bindings WHERE gateway_reference = reference)";
const SHOWN_PLACES: usize = 10;

/// The bindings of exactly these owners. The index has their names only in lower case.
pub(super) fn owned_by(owners: &[String]) -> Condition {
    let ids = binding_text::Entity::find().select_only().column(binding_text::Column::BindingId);
    let ids = ids.filter(binding_text::Column::Owner.is_in(owners.iter().map(|owner| fold_case(owner))));
    Condition::all()
        .add(ColumnTrait::in_subquery(&binding::Column::Id, ids.into_query()))
        .add(Expr::cust(SHOWN_OWNER).is_in(owners))
}

fn unused_keys() -> Select<gateway_key::Entity> {
    let live = ColumnTrait::ne(&gateway_key::Column::State, KeyState::Deleted.into_str());
    gateway_key::Entity::find().filter(live).filter(Expr::cust(IS_UNBOUND))
}

/// Each owner once, in the column `name`.
fn names(text: Option<&str>) -> SelectStatement {
    let holds = |name: Expr, email: Expr| {
        let text = text?;
        // SQLite puts only ASCII in lower case, so other capitals are found as they were typed.
        let in_lower_case = |value: Expr| contains_text(Func::lower(value).into(), text);
        Some(in_lower_case(name.clone()).or(contains_literal(name, text)).or(in_lower_case(email)))
    };
    let (owner, user) = (Expr::cust(SHOWN_OWNER), Expr::col(gateway_key::Column::UserName));
    let users = unused_keys().select_only().expr(user.clone()).filter(user.clone().ne(""));
    let users = users.apply_if(holds(user, Expr::col(gateway_key::Column::Email)), QueryFilter::filter);
    let owners = binding::Entity::find().select_only().expr_as(owner.clone(), "name").filter(owner.clone().ne(""));
    let owners = owners.apply_if(holds(owner, Expr::col(binding::Column::GatewayEmail)), QueryFilter::filter);
    owners.into_query().union(UnionType::Distinct, users.into_query()).take()
}

impl Store {
    /// By name.
    pub async fn owners(&self, text: Option<&str>, paging: Paging) -> Result<Page<Owner>> {
        let mut select = Query::select();
        select.column("name").expr(Expr::cust("COUNT(*) OVER ()")).from_subquery(names(text), "owners");
        select.order_by("name", Order::Asc).offset(paging.offset()).limit(paging.page_size.into());
        let mut rows = self.reader.query_all(&select).await?;
        let names = rows.iter().map(|row| row.try_get_by_index(0)).collect::<Result<Vec<String>, _>>()?;
        if rows.is_empty() && paging.page > 1 {
            rows = self.reader.query_all(select.offset(0).limit(1)).await?;
        }
        let total = rows.first().map(|row| row.try_get_by_index::<i64>(1)).transpose()?.unwrap_or(0);
        Ok(paging.page(self.describe_owners(&names).await?, total as u64))
    }

    async fn describe_owners(&self, names: &[String]) -> Result<Vec<Owner>> {
        use binding::Column::{AllowedIps, Banned, BindingMode, Id, LastUsedAt};
        use gateway_key::Column::{Email, Reference, UserGroup, UserName};
        let new = |name: &String| (name.clone(), (Owner { owner: name.clone(), ..Owner::default() }, HashMap::new()));
        let mut owners: HashMap<_, (_, HashMap<String, i64>)> = names.iter().map(new).collect();

        let rules = binding::Entity::find().select_only().expr(Expr::cust(SHOWN_OWNER));
        let rules = rules.columns([AllowedIps, BindingMode, Banned]).expr(ColumnTrait::count(&Id));
        let rules =
            rules.expr(ColumnTrait::max(&LastUsedAt)).filter(owned_by(names)).group_by(Expr::cust("1, 2, 3, 4"));
        for (name, values, mode, banned, keys, last_used_at) in
            rules.into_tuple::<(String, String, String, bool, i64, i64)>().all(&self.reader).await?
        {
            let Some((owner, places)) = owners.get_mut(&name) else { continue };
            owner.keys += keys as u64;
            owner.banned_keys += if banned { keys as u64 } else { 0 };
            owner.last_used_at = Ord::max(owner.last_used_at, unix_time::unless_never(last_used_at));
            for value in network::split_list(&values).chain((mode == Mode::All.into_str()).then_some(ANY_ADDRESS)) {
                *places.entry(value.into()).or_default() += keys;
            }
        }

        let of_users = |keys: Select<gateway_key::Entity>| {
            keys.select_only().column(UserName).filter(ColumnTrait::is_in(&UserName, names)).group_by(UserName)
        };
        let users =
            of_users(gateway_key::Entity::find()).exprs([Email, UserGroup].map(|column| ColumnTrait::max(&column)));
        for (name, email, group) in users.into_tuple::<(String, String, String)>().all(&self.reader).await? {
            owners.entry(name).and_modify(|(owner, _)| (owner.email, owner.group) = (email, group));
        }
        let unused = of_users(unused_keys()).expr(ColumnTrait::count(&Reference));
        for (name, keys) in unused.into_tuple::<(String, i64)>().all(&self.reader).await? {
            owners.entry(name).and_modify(|(owner, _)| owner.unused_keys = keys as u64);
        }

        let with_places = |(owner, places): (Owner, HashMap<String, i64>)| {
            let (place_count, mut places) = (places.len() as u64, Vec::from_iter(places));
            places.sort_by_key(|(value, keys)| (Reverse(*keys), value.clone()));
            Owner {
                place_count,
                places: places.into_iter().take(SHOWN_PLACES).map(|(value, _)| value).collect(),
                ..owner
            }
        };
        Ok(names.iter().filter_map(|name| owners.remove(name)).map(with_places).collect())
    }

    pub async fn bindings_of_owners(&self, owners: &[OwnerId]) -> Result<Vec<BindingRow>> {
        bindings_of(&self.reader, owners).await
    }

    pub async fn ids_of_owner(&self, owner: &str) -> Result<Vec<i64>> {
        let select = binding::Entity::find().select_only().column(binding::Column::Id);
        Ok(select.filter(owned_by(&[owner.into()])).into_tuple().all(&self.reader).await?)
    }

    /// Some of the keys of one of the gateway's users that are not deleted, and have no binding.
    pub async fn unused_keys_of(&self, user: &str, most: usize) -> Result<Vec<GatewayKey>> {
        let select = unused_keys().filter(ColumnTrait::eq(&gateway_key::Column::UserName, user));
        Ok(select.limit(most as u64).all(&self.reader).await?)
    }
}

impl Transaction {
    pub async fn bindings_of_owner(&self, owner: OwnerId) -> Result<Vec<BindingRow>> {
        bindings_of(&self.sql, &[owner]).await
    }
}

async fn bindings_of(database: &impl ConnectionTrait, owners: &[OwnerId]) -> Result<Vec<BindingRow>> {
    let (mut names, mut users, mut conditions) = (Vec::new(), Vec::new(), Vec::new());
    for owner in owners.iter().cloned() {
        match owner {
            OwnerId::Named(name) => names.push(name),
            OwnerId::User(id) => users.push(id),
        }
    }
    if !names.is_empty() {
        conditions.push(owned_by(&names).add(ColumnTrait::ne(&binding::Column::Owner, "")));
    }
    if !users.is_empty() {
        let keys = gateway_key::Entity::find().select_only().column(gateway_key::Column::Reference);
        let keys = keys.filter(ColumnTrait::is_in(&gateway_key::Column::UserId, users)).into_query();
        // One statement each, since an OR of them would use neither index.
        for column in [binding::Column::KeyId, binding::Column::GatewayReference] {
            let is_unnamed = ColumnTrait::eq(&binding::Column::Owner, "");
            conditions.push(Condition::all().add(ColumnTrait::in_subquery(&column, keys.clone())).add(is_unnamed));
        }
    }
    let mut rows = BTreeMap::new();
    for condition in conditions {
        rows.extend(
            binding::Entity::find().filter(condition).all(database).await?.into_iter().map(|row| (row.id, row)),
        );
    }
    Ok(rows.into_values().collect())
}
