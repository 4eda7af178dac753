//! The activity: hourly counts, each of one source, which is a key with a network, a client and a device.

mod lists;

use std::ops::RangeInclusive;

use sea_orm::ActiveValue::NotSet;
use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter};

use super::transaction::Transaction;
use super::{CHUNK, Result, Store};
use crate::model::tables::{activity, activity_source};
use crate::model::{ActivityCounts, ActivitySource};

async fn sources(database: &impl ConnectionTrait, key_ids: &[String], first_hour: i64) -> Result<Vec<ActivitySource>> {
    let select = activity_source::Entity::find().filter(activity_source::Column::KeyId.is_in(key_ids));
    Ok(select.filter(activity_source::Column::LastHour.gte(first_hour)).all(database).await?)
}

async fn counts(
    database: &impl ConnectionTrait,
    sources: &[ActivitySource],
    hours: RangeInclusive<i64>,
) -> Result<Vec<ActivityCounts>> {
    let mut rows = Vec::new();
    for chunk in sources.chunks(CHUNK) {
        let select =
            activity::Entity::find().filter(activity::Column::SourceId.is_in(chunk.iter().map(|source| source.id)));
        rows.extend(select.filter(activity::Column::Hour.between(*hours.start(), *hours.end())).all(database).await?);
    }
    Ok(rows)
}

impl Store {
    /// Those of up to a step's worth of keys that were seen in this hour or later.
    pub async fn activity_sources(&self, key_ids: &[String], first_hour: i64) -> Result<Vec<ActivitySource>> {
        sources(&self.reader, key_ids, first_hour).await
    }

    pub async fn activity_counts(&self, sources: &[ActivitySource], first_hour: i64) -> Result<Vec<ActivityCounts>> {
        counts(&self.reader, sources, first_hour..=i64::MAX).await
    }
}

impl Transaction {
    pub async fn activity_sources(&self, key_ids: &[String], first_hour: i64) -> Result<Vec<ActivitySource>> {
        sources(&self.sql, key_ids, first_hour).await
    }

    pub async fn activity_counts(
        &self,
        sources: &[ActivitySource],
        hours: RangeInclusive<i64>,
    ) -> Result<Vec<ActivityCounts>> {
        counts(&self.sql, sources, hours).await
    }

    /// Returns them with their ids.
    pub async fn create_sources(&self, sources: Vec<ActivitySource>) -> Result<Vec<ActivitySource>> {
        let rows = sources.into_iter().map(|source| activity_source::ActiveModel { id: NotSet, ..source.into() });
        let created = self.insert_and(rows.collect::<Vec<_>>().into_iter(), "RETURNING *").await?;
        Ok(created.iter().map(|row| sea_orm::FromQueryResult::from_query_result(row, "")).collect::<Result<_, _>>()?)
    }

    pub async fn update_sources(&self, sources: Vec<ActivitySource>) -> Result<()> {
        self.upsert_all(sources.into_iter().map(IntoActiveModel::into_active_model)).await
    }

    /// No two may be of one source and hour.
    pub async fn add_activity(&self, rows: Vec<ActivityCounts>) -> Result<()> {
        let sum = "ON CONFLICT (hour, source_id) DO UPDATE SET served = sentinel_activity.served + excluded.served,
            refused = sentinel_activity.refused + excluded.refused, limited = sentinel_activity.limited + excluded.limited";
        self.insert_and(rows.into_iter().map(IntoActiveModel::into_active_model), sum).await.map(drop)
    }
}
