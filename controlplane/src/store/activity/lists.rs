//! Reading the activity of all keys.

use std::collections::HashMap;

use ipnetwork::IpNetwork;
use sea_orm::sea_query::{Expr, ExprTrait};
use sea_orm::{
    ColumnTrait, Condition, EntityTrait, PaginatorTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait, Select,
};
use sentinel_shared::network;
use sentinel_shared::unix_time::HOUR;

use crate::model::tables::activity::{Column, Entity};
use crate::model::tables::{activity_source as source, binding};
use crate::model::{ActivityCounts, ActivitySource};
use crate::store::network_search::AddressTable;
use crate::store::owners::owned_by;
use crate::store::{CHUNK, Result, Store};
use crate::views::{ActivityFilter, Page, Paging};

/// Counting millions of rows for each page would be slow.
const MOST_COUNTED: u64 = 10_000;

impl Store {
    /// The latest first.
    pub async fn activity(
        &self,
        filter: &ActivityFilter,
        paging: Paging,
    ) -> Result<Page<(ActivityCounts, ActivitySource)>> {
        let select = self.matching_activity(filter).await?;
        let counted =
            select.clone().select_only().column(Column::Hour).limit(Ord::max(MOST_COUNTED, paging.offset() + 1000));
        let total = async { Ok(counted.into_tuple::<i64>().all(&self.reader).await?.len() as u64) };
        let page = paging.fetch_with_total(self, latest_first(select), total, std::convert::identity).await?;
        Ok(paging.page(self.with_sources(page.items).await?, page.total))
    }

    /// A step back through all matching rows, from before this hour and source.
    pub async fn activity_before(
        &self,
        filter: &ActivityFilter,
        (hour, source_id): (i64, i64),
    ) -> Result<Vec<(ActivityCounts, ActivitySource)>> {
        let is_earlier = Expr::tuple([Column::Hour.into_expr(), Column::SourceId.into_expr()])
            .lt(Expr::tuple([hour.into(), source_id.into()]));
        let select = latest_first(self.matching_activity(filter).await?.filter(is_earlier));
        self.with_sources(select.limit(CHUNK as u64).all(&self.reader).await?).await
    }

    /// Sources with a network or a device that their key had not been used from, the latest first.
    pub async fn new_sources(&self, since: i64, paging: Paging) -> Result<Page<ActivitySource>> {
        let select = source::Entity::find().filter(Expr::cust("new_network OR new_device"));
        let select = select.filter(ColumnTrait::gte(&source::Column::FirstAt, since));
        paging
            .fetch(
                self,
                select.order_by_desc(source::Column::FirstAt).order_by_desc(source::Column::Id),
                std::convert::identity,
            )
            .await
    }

    /// The keys on which two devices of one kind were served in this hour or a later one, the latest first.
    pub async fn shared_keys(&self, first_hour: i64, paging: Paging) -> Result<Page<String>> {
        use source::Column::{KeyId, SharedHour};
        let keys = source::Entity::find().select_only().column(KeyId).filter(Expr::cust("shared_hour > 0"));
        let keys = keys.filter(ColumnTrait::gte(&SharedHour, first_hour)).group_by(KeyId);
        let total = keys.clone().into_tuple::<String>().count(&self.reader).await?;
        let page = keys.order_by_desc(ColumnTrait::max(&SharedHour)).order_by_asc(KeyId).offset(paging.offset());
        Ok(paging.page(page.limit(u64::from(paging.page_size)).into_tuple().all(&self.reader).await?, total))
    }

    async fn with_sources(&self, rows: Vec<ActivityCounts>) -> Result<Vec<(ActivityCounts, ActivitySource)>> {
        let select = source::Entity::find()
            .filter(ColumnTrait::is_in(&source::Column::Id, rows.iter().map(|row| row.source_id)));
        let sources: HashMap<_, _> =
            select.all(&self.reader).await?.into_iter().map(|source| (source.id, source)).collect();
        Ok(rows
            .into_iter()
            .filter_map(|row| sources.get(&row.source_id).cloned().map(|source| (row, source)))
            .collect())
    }

    async fn matching_activity(&self, filter: &ActivityFilter) -> Result<Select<Entity>> {
        use source::Column::{BindingId, Id, KeyId, Network};
        let mut wanted = Condition::all().add_option(filter.key_id.as_deref().map(|id| ColumnTrait::eq(&KeyId, id)));
        if let Some(id) = filter.binding_id {
            let of_key = self.binding(id).await?.map(|row| ColumnTrait::eq(&KeyId, row.key_id));
            wanted = wanted.add(Condition::any().add(ColumnTrait::eq(&BindingId, id)).add_option(of_key));
        }
        if let Some(owner) = &filter.owner {
            let keys = binding::Entity::find().select_only().column(binding::Column::KeyId);
            wanted = wanted
                .add(ColumnTrait::in_subquery(&KeyId, keys.filter(owned_by(std::slice::from_ref(owner))).into_query()));
        }
        if let Some(ip) = filter.ip {
            let covering =
                ColumnTrait::is_in(&Network, network::covering(ip.ip()).map(|network| network::to_text(&network)));
            let within = (ip != IpNetwork::from(ip.ip())).then(|| self.within(AddressTable::Activity, ip));
            wanted = wanted.add(Condition::any().add(covering).add_option(within));
        }
        let mut select = Entity::find();
        if !wanted.is_empty() {
            // A few are named, so that their rows are not looked for among all the others.
            let sources = source::Entity::find().select_only().column(Id).filter(wanted);
            let ids: Vec<i64> = sources.clone().limit(CHUNK as u64).into_tuple().all(&self.reader).await?;
            select = select.filter(if ids.len() < CHUNK {
                ColumnTrait::is_in(&Column::SourceId, ids)
            } else {
                // The sum keeps SQLite from reading every row of each of the many sources.
                Expr::cust("source_id + 0").in_subquery(sources.into_query())
            });
        }
        let hour = |time: chrono::DateTime<chrono::Utc>| time.timestamp_millis() / HOUR;
        Ok(select
            .apply_if(filter.from, |select, from| select.filter(ColumnTrait::gte(&Column::Hour, hour(from))))
            .apply_if(filter.to, |select, to| select.filter(ColumnTrait::lte(&Column::Hour, hour(to)))))
    }
}

fn latest_first(select: Select<Entity>) -> Select<Entity> {
    select.order_by_desc(Column::Hour).order_by_desc(Column::SourceId)
}
