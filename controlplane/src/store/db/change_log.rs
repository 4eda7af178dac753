//! Reading the change log.

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QueryOrder, QuerySelect};
use sentinel_proto as proto;
use sentinel_shared::key::KeyId;

use crate::model::tables::change::{Column, Entity, Model};
use crate::store::bindings::search;
use crate::store::{Error, Result, Store};

/// A page of the log. Each changed key comes with its present state, which may be newer still.
pub struct Changes {
    pub position: proto::Position,
    pub keys: Vec<(KeyId, Option<proto::Binding>)>,
    pub settings: bool,
    /// Something other than a first use.
    pub supersedes: bool,
}

impl From<&Model> for proto::Position {
    fn from(row: &Model) -> Self {
        Self { revision: row.revision as u64, stamp: row.stamp }
    }
}

impl Store {
    pub async fn newest_position(&self) -> Result<proto::Position> {
        Ok(Entity::find()
            .order_by_desc(Column::Revision)
            .one(&self.tail)
            .await?
            .as_ref()
            .ok_or(Error::Superseded)?
            .into())
    }

    /// Up to `limit` changes after `from`. `None`: `from` has been pruned, or is from another history.
    pub async fn changes_after(&self, from: proto::Position, limit: u64) -> Result<Option<Changes>> {
        let select = Entity::find().filter(Column::Revision.gte(from.revision as i64)).order_by_asc(Column::Revision);
        let rows = select.limit(limit + 1).all(&self.tail).await?;
        let Some((_, rows)) = rows.split_first().filter(|(first, _)| proto::Position::from(*first) == from) else {
            return Ok(None);
        };
        let mut key_ids: Vec<_> = rows.iter().filter_map(|row| row.key_id.clone()).collect();
        key_ids.sort_unstable();
        key_ids.dedup();
        let bound = search::by_key(&self.tail, &key_ids).await?;
        let mut keys = Vec::with_capacity(key_ids.len());
        for key_id in key_ids {
            let binding = bound.get(&key_id).map(|row| row.enforced()).transpose()?;
            keys.extend(key_id.parse().ok().map(|key| (key, binding.as_ref().map(Into::into))));
        }
        Ok(Some(Changes {
            position: rows.last().map_or(from, Into::into),
            keys,
            settings: rows.iter().any(|row| row.key_id.is_none()),
            supersedes: rows.iter().any(|row| !row.first_use),
        }))
    }
}
