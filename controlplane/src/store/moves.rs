//! Each key's recent moves. They outlast its binding.

use chrono::{DateTime, Utc};
use sea_orm::ActiveValue::NotSet;
use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, PaginatorTrait, QueryFilter, QueryOrder};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::tables::slot_move::{ActiveModel, Column, Entity, Model};
use super::{BindingRow, Page, Paging, Result, Store, Write};
use crate::time::{self, DAY};

/// Older moves go when the key next moves, or once it is neither bound nor archived.
pub(super) const KEPT: i64 = 90 * DAY;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum MoveKind {
    Roamed,
    /// A displaced network took its slot back.
    Returned,
    /// The same, while the newcomer was not quiet.
    Clash,
    /// By the holder, with a pass.
    Pass,
    Admin,
}

impl MoveKind {
    pub const ALL: [Self; 5] = [Self::Roamed, Self::Returned, Self::Clash, Self::Pass, Self::Admin];

    pub fn name(self) -> &'static str {
        match self {
            Self::Roamed => "roamed",
            Self::Returned => "returned",
            Self::Clash => "clash",
            Self::Pass => "pass",
            Self::Admin => "admin",
        }
    }
}

#[derive(Serialize, ToSchema)]
pub struct Move {
    id: i64,
    at: DateTime<Utc>,
    kind: MoveKind,
    /// `null` if no entry gave way.
    #[schema(required)]
    from: Option<String>,
    to: String,
}

/// The data of the alert that two parties hold a key.
#[derive(Serialize, Deserialize)]
pub struct Clash {
    pub binding_id: i64,
    pub token_display: String,
    pub owner: String,
    pub note: String,
    /// The network that took its slot back.
    pub returned: String,
    /// The network that had the slot, and was still using it.
    pub newcomer: String,
}

impl Store {
    pub async fn moves(&self, key_id: &str, paging: Paging) -> Result<Page<Move>> {
        let view = |row: Model| Move {
            id: row.id,
            at: time::at(row.at),
            kind: MoveKind::ALL.into_iter().find(|kind| kind.name() == row.kind).unwrap_or(MoveKind::Admin),
            from: row.from_network,
            to: row.to_network,
        };
        paging.fetch(self, Entity::find().filter(Column::KeyId.eq(key_id)).order_by_desc(Column::Id), view).await
    }

    /// The moves of the last 24 hours that count against `moves_per_day`.
    pub async fn moves_spent(&self, binding_id: i64) -> Result<u64> {
        spent(&self.reader, binding_id, time::now()).await
    }
}

impl Write {
    pub async fn moves_spent(&self, binding_id: i64) -> Result<u64> {
        spent(&self.transaction, binding_id, self.now).await
    }

    pub async fn log_move(&self, binding: &BindingRow, kind: MoveKind, from: Option<String>, to: String) -> Result<()> {
        let (binding_id, key_id) = (binding.id, binding.key_id.clone());
        let old = Entity::delete_many().filter(Column::KeyId.eq(&key_id)).filter(Column::At.lt(self.now - KEPT));
        old.exec(&self.transaction).await?;
        let row = Model {
            id: 0,
            key_id,
            binding_id,
            at: self.now,
            kind: kind.name().into(),
            from_network: from,
            to_network: to,
        };
        self.insert_all([ActiveModel { id: NotSet, ..row.into() }].into_iter()).await
    }
}

async fn spent(database: &impl ConnectionTrait, binding_id: i64, now: i64) -> Result<u64> {
    let recent = Entity::find().filter(Column::BindingId.eq(binding_id)).filter(Column::At.gt(now - DAY));
    Ok(recent.filter(Column::Kind.is_in([MoveKind::Roamed.name(), MoveKind::Pass.name()])).count(database).await?)
}
