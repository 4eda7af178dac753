//! Reports of use that wait to be merged into their bindings.
//!
//! They are kept by blocks of binding ids, so that storing a report is a few inserts, and all the reports about a
//! binding are taken together.

use std::collections::BTreeMap;

use prost::Message;
use sea_orm::ActiveValue::NotSet;
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QueryOrder, QuerySelect};
use sentinel_proto as proto;

use crate::model::tables::pending_use::{ActiveModel, Column, Entity, Model};
use crate::store::transaction::Transaction;
use crate::store::{Result, Store};

const IDS_PER_BLOCK: i64 = 512;
/// About so many bindings are written in one step, from at most so many rows.
const BINDINGS_PER_STEP: i64 = 400;
const ROWS_PER_STEP: u64 = 500;

/// A damaged row costs its counts, and holds up no others.
fn decoded(rows: Vec<Model>) -> impl Iterator<Item = proto::KeyUse> {
    rows.into_iter().flat_map(|row| proto::EventBatch::decode(row.content.as_slice()).unwrap_or_default().uses)
}

impl Store {
    pub async fn pending_uses_of(&self, binding_id: i64) -> Result<Vec<proto::KeyUse>> {
        let rows = Entity::find().filter(Column::IdBlock.eq(binding_id / IDS_PER_BLOCK)).all(&self.reader).await?;
        Ok(decoded(rows).filter(|used| used.binding_id == binding_id).collect())
    }

    /// The rows for one step, from this block on, and the block to go on from. `None`: there are no more.
    pub async fn next_pending_uses(&self, from_block: i64) -> Result<Option<(Vec<i64>, i64)>> {
        let select = Entity::find().select_only().columns([Column::Id, Column::IdBlock, Column::UseCount]);
        let select =
            select.filter(Column::IdBlock.gte(from_block)).order_by_asc(Column::IdBlock).order_by_asc(Column::Id);
        let rows: Vec<(i64, i64, i64)> = select.limit(ROWS_PER_STEP).into_tuple().all(&self.reader).await?;
        let (mut ids, mut bindings, mut next) = (Vec::new(), 0, None);
        for block in rows.chunk_by(|one, other| one.1 == other.1) {
            ids.extend(block.iter().map(|(id, ..)| id));
            bindings += IDS_PER_BLOCK.min(block.iter().map(|(.., uses)| uses).sum());
            // A block that fills the step by itself may have more rows.
            next = Some(block[0].1 + i64::from(block.len() < ROWS_PER_STEP as usize));
            if bindings >= BINDINGS_PER_STEP {
                break;
            }
        }
        Ok(next.map(|next| (ids, next)))
    }
}

impl Transaction {
    pub async fn queue_uses(&self, uses: Vec<proto::KeyUse>) -> Result<()> {
        let mut blocks = BTreeMap::<i64, proto::EventBatch>::new();
        for used in uses {
            blocks.entry(used.binding_id / IDS_PER_BLOCK).or_default().uses.push(used);
        }
        let row = |(id_block, batch): (i64, proto::EventBatch)| {
            let row = Model { id: 0, id_block, use_count: batch.uses.len() as i64, content: batch.encode_to_vec() };
            ActiveModel { id: NotSet, ..row.into() }
        };
        self.insert_all(blocks.into_iter().map(row).collect::<Vec<_>>().into_iter()).await
    }

    /// Removes the rows, and returns their reports.
    pub async fn take_pending_uses(&self, ids: Vec<i64>) -> Result<Vec<proto::KeyUse>> {
        Ok(decoded(Entity::delete_many().filter(Column::Id.is_in(ids)).exec_with_returning(&self.sql).await?).collect())
    }
}
