//! Each key's recent moves. They outlast its binding.

use sea_orm::ActiveValue::NotSet;
use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, PaginatorTrait, QueryFilter, QueryOrder};
use sentinel_shared::unix_time::{self, DAY};

use crate::model::tables::slot_move::{ActiveModel, Column, Entity, Model};
use crate::model::{BindingRow, MoveKind};
use crate::store::transaction::Transaction;
use crate::store::{Result, Store};
use crate::views::{Move, Page, Paging};

/// Older moves go when the key next moves, or once it is neither bound nor archived.
pub(in crate::store) const KEPT: i64 = 90 * DAY;

impl Store {
    pub async fn moves(&self, key_id: &str, paging: Paging) -> Result<Page<Move>> {
        let view = |row: Model| Move {
            id: row.id,
            at: unix_time::at(row.at),
            kind: row.kind.parse().unwrap_or(MoveKind::Admin),
            from: row.from_network,
            to: row.to_network,
        };
        paging.fetch(self, Entity::find().filter(Column::KeyId.eq(key_id)).order_by_desc(Column::Id), view).await
    }

    /// The moves of the last 24 hours that count against `moves_per_day`.
    pub async fn moves_spent(&self, binding_ids: &[i64]) -> Result<u64> {
        spent(&self.reader, binding_ids, unix_time::now()).await
    }
}

impl Transaction {
    pub async fn moves_spent(&self, binding_ids: &[i64]) -> Result<u64> {
        spent(&self.sql, binding_ids, self.now).await
    }

    pub async fn log_move(&self, binding: &BindingRow, kind: MoveKind, from: Option<String>, to: String) -> Result<()> {
        let (binding_id, key_id) = (binding.id, binding.key_id.clone());
        let old = Entity::delete_many().filter(Column::KeyId.eq(&key_id)).filter(Column::At.lt(self.now - KEPT));
        old.exec(&self.sql).await?;
        let row = Model {
            id: 0,
            key_id,
            binding_id,
            at: self.now,
            kind: kind.into_str().into(),
            from_network: from,
            to_network: to,
        };
        self.insert_all([ActiveModel { id: NotSet, ..row.into() }].into_iter()).await
    }
}

async fn spent(database: &impl ConnectionTrait, binding_ids: &[i64], now: i64) -> Result<u64> {
    let recent = Entity::find().filter(Column::BindingId.is_in(binding_ids.to_vec())).filter(Column::At.gt(now - DAY));
    Ok(recent
        .filter(Column::Kind.is_in([MoveKind::Roamed, MoveKind::Pass, MoveKind::Handover].map(|kind| kind.into_str())))
        .count(database)
        .await?)
}
