//! Finding bindings.

use std::collections::{HashMap, HashSet};

use ipnetwork::IpNetwork;
use sea_orm::{
    ColumnTrait, Condition, ConnectionTrait, EntityTrait, ExprTrait, Order, PaginatorTrait, QueryFilter, QueryOrder,
    QuerySelect, QueryTrait, Select,
};
use sentinel_shared::key::KeyId;
use sentinel_shared::network;

use super::networks;
use crate::model::tables::binding::{Column, Entity};
use crate::model::tables::{archived, binding_network, binding_text};
use crate::model::{ANY_ADDRESS, BindingRow};
use crate::store::network_search::AddressTable;
use crate::store::owners::owned_by;
use crate::store::paging::contains_text;
use crate::store::transaction::Transaction;
use crate::store::{CHUNK, Result, Store, plans};
use crate::views::{BindingFilter, Page, Paging, Sort, Status};

impl Sort {
    fn apply(self, select: Select<Entity>) -> Select<Entity> {
        let (column, order) = match self {
            Self::Oldest => (None, Order::Asc),
            Self::Newest => (None, Order::Desc),
            Self::FirstUsed => (Some(Column::FirstUsedAt), Order::Asc),
            Self::FirstUsedDescending => (Some(Column::FirstUsedAt), Order::Desc),
            Self::LastUsed => (Some(Column::LastUsedAt), Order::Asc),
            Self::LastUsedDescending => (Some(Column::LastUsedAt), Order::Desc),
            Self::Requests => (Some(Column::RequestCount), Order::Asc),
            Self::RequestsDescending => (Some(Column::RequestCount), Order::Desc),
        };
        select.apply_if(column, |select, column| select.order_by(column, order.clone())).order_by(Column::Id, order)
    }
}

async fn with_value(database: &impl ConnectionTrait, value: &str, after_id: i64, most: usize) -> Result<Vec<i64>> {
    use binding_network::Column::{BindingId, Network};
    let select = binding_network::Entity::find().select_only().column(BindingId);
    let select = select.filter(ColumnTrait::eq(&Network, value)).filter(ColumnTrait::gt(&BindingId, after_id));
    Ok(select.order_by_asc(BindingId).limit(most as u64).into_tuple().all(database).await?)
}

impl Store {
    async fn filtered(&self, filter: &BindingFilter) -> Result<Select<Entity>> {
        let mut select = Entity::find();
        if let Some(text) = &filter.q {
            let matching = binding_text::Entity::find().select_only().column(binding_text::Column::BindingId);
            let matching = matching.filter(contains_text(binding_text::Column::Text.into_expr(), text));
            // Asked for no order, the database reads the table straight through, at twice the speed.
            let ids: Vec<i64> = matching.clone().limit(CHUNK as u64).into_tuple().all(&self.reader).await?;
            let are_all = ids.len() < CHUNK;
            select = select.filter(if are_all {
                Column::Id.is_in(ids)
            } else {
                Column::Id.in_subquery(matching.into_query())
            });
        }
        if let Some(owner) = &filter.owner {
            select = select.filter(owned_by(std::slice::from_ref(owner)));
        }
        if let Some(name) = &filter.plan {
            let all = self.plans().await?;
            let named = all.iter().find(|plan| plan.name == *name);
            select = select.filter(named.map_or_else(Condition::any, |plan| plans::having(plan, &all)));
        }
        if let Some(wanted) = filter.ip {
            let named = networks::read(&self.reader).await?;
            let overlaps = |other: &IpNetwork| other.contains(wanted.ip()) || wanted.contains(other.ip());
            let mut values = vec![ANY_ADDRESS.to_owned()];
            values.extend(network::covering(wanted.ip()).map(|network| network::to_text(&network)));
            values.extend(named.iter().filter(|named| named.addresses.iter().any(overlaps)).map(|named| named.value()));
            let is_one = wanted == IpNetwork::from(wanted.ip());
            let matching = Condition::any()
                .add(binding_network::Column::Network.is_in(values))
                .add_option((!is_one).then(|| self.within(AddressTable::Rules, wanted)));
            let ids = binding_network::Entity::find().select_only().column(binding_network::Column::BindingId);
            select = select.filter(Column::Id.in_subquery(ids.filter(matching).into_query()));
        }
        Ok(select.apply_if(filter.status, |select, status| select.filter(Column::Banned.eq(status == Status::Banned))))
    }

    /// A step through the bindings that have an entry with this value.
    pub async fn ids_with_value(&self, value: &str, after_id: i64, most: usize) -> Result<Vec<i64>> {
        with_value(&self.reader, value, after_id, most).await
    }

    pub async fn count_with_value(&self, value: &str) -> Result<u64> {
        Ok(binding_network::Entity::find()
            .filter(binding_network::Column::Network.eq(value))
            .count(&self.reader)
            .await?)
    }

    /// Bindings that still hold an entry which has ended.
    pub async fn ids_with_ended_entries(&self, now: i64, most: usize) -> Result<Vec<i64>> {
        let select = Entity::find().select_only().column(Column::Id).filter(Column::EndsAt.lte(now));
        Ok(select.order_by_asc(Column::EndsAt).limit(most as u64).into_tuple().all(&self.reader).await?)
    }

    pub async fn bindings_by_id(&self, ids: &[i64]) -> Result<Vec<BindingRow>> {
        by_id(&self.reader, ids).await
    }

    pub async fn binding_by_key(&self, key: KeyId) -> Result<Option<BindingRow>> {
        Ok(Entity::find().filter(Column::KeyId.eq(key.to_string())).one(&self.reader).await?)
    }

    pub async fn bindings_by_key(&self, key_ids: &[String]) -> Result<HashMap<String, BindingRow>> {
        by_key(&self.reader, key_ids).await
    }

    pub async fn binding(&self, id: i64) -> Result<Option<BindingRow>> {
        Ok(Entity::find_by_id(id).one(&self.reader).await?)
    }

    /// Those of the keys that are bound or archived.
    pub async fn known_keys(&self, key_ids: &[String]) -> Result<HashSet<String>> {
        let mut known = HashSet::new();
        for chunk in key_ids.chunks(CHUNK) {
            let bound = Entity::find().select_only().column(Column::KeyId).filter(Column::KeyId.is_in(chunk));
            known.extend(bound.into_tuple::<String>().all(&self.reader).await?);
            let key_id = archived::Column::KeyId;
            let archived = archived::Entity::find().select_only().column(key_id).filter(key_id.is_in(chunk));
            known.extend(archived.into_tuple::<String>().all(&self.reader).await?);
        }
        Ok(known)
    }

    pub async fn bindings(&self, filter: &BindingFilter, sort: Sort, paging: Paging) -> Result<Page<BindingRow>> {
        let (select, view) = (sort.apply(self.filtered(filter).await?), std::convert::identity);
        if *filter != BindingFilter::default() {
            return paging.fetch(self, select, view).await;
        }
        paging.fetch_with_total(self, select, async { Ok(self.installation().await?.binding_rows as u64) }, view).await
    }

    /// A step through all matching bindings. Nothing is held open between steps.
    pub async fn bindings_after(&self, filter: &BindingFilter, id: i64) -> Result<Vec<BindingRow>> {
        Ok(self
            .filtered(filter)
            .await?
            .filter(Column::Id.gt(id))
            .order_by_asc(Column::Id)
            .limit(CHUNK as u64)
            .all(&self.reader)
            .await?)
    }

    /// A network in some rule that is so wide a part of an IPv6 transition range that it holds every IPv4 host.
    pub async fn network_of_strangers(&self) -> Result<Option<String>> {
        use binding_network::Column::Network;
        // Bounds that hold whether or not the collation passes over punctuation, so that the index is used.
        let in_range = Condition::any()
            .add(Network.between("64:ff9b", "64:ff9c"))
            .add(Network.between("2001:0", "2001:1").and(Network.starts_with("2001:0:")))
            .add(Network.is_in(["::/64", "2001::/32", "2001::/64"]));
        let select = binding_network::Entity::find().select_only().column(Network).distinct().filter(in_range);
        let found: Vec<String> =
            select.filter(Network.contains("/")).limit(CHUNK as u64).into_tuple().all(&self.reader).await?;
        Ok(found
            .into_iter()
            .find(|text| network::parse(text).is_ok_and(|network| network::is_shared_by_strangers(&network))))
    }

    pub async fn newest_bindings(&self, count: u64) -> Result<Vec<BindingRow>> {
        Ok(Entity::find().order_by_desc(Column::Id).limit(count).all(&self.reader).await?)
    }
}

impl Transaction {
    pub async fn ids_with_value(&self, value: &str, after_id: i64, most: usize) -> Result<Vec<i64>> {
        with_value(&self.sql, value, after_id, most).await
    }
    pub async fn bindings_by_id(&self, ids: &[i64]) -> Result<Vec<BindingRow>> {
        by_id(&self.sql, ids).await
    }

    pub async fn bindings_by_key(&self, key_ids: &[String]) -> Result<HashMap<String, BindingRow>> {
        by_key(&self.sql, key_ids).await
    }
}

async fn by_id(database: &impl ConnectionTrait, ids: &[i64]) -> Result<Vec<BindingRow>> {
    let mut rows = Vec::new();
    for chunk in ids.chunks(CHUNK) {
        rows.extend(
            Entity::find().filter(Column::Id.is_in(chunk.to_vec())).order_by_asc(Column::Id).all(database).await?,
        );
    }
    Ok(rows)
}

pub(in crate::store) async fn by_key(
    database: &impl ConnectionTrait,
    key_ids: &[String],
) -> Result<HashMap<String, BindingRow>> {
    let mut found = HashMap::new();
    for chunk in key_ids.chunks(CHUNK) {
        let rows = Entity::find().filter(Column::KeyId.is_in(chunk)).all(database).await?;
        found.extend(rows.into_iter().map(|row| (row.key_id.clone(), row)));
    }
    Ok(found)
}
