//! Passes, of which only hashes are kept. A key or a named network has at most one.

use std::collections::HashSet;

use sea_orm::sea_query::{Expr, ExprTrait, OnConflict};
use sea_orm::{
    ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter, QueryOrder, QuerySelect, QueryTrait,
};
use sentinel_shared::unix_time;

use crate::model::tables::binding;
use crate::model::tables::pass::{Column, Entity, Model};
use crate::model::{RouterState, Subject};
use crate::store::transaction::Transaction;
use crate::store::{CHUNK, Result, Store};
use crate::views::PassState;

impl Store {
    pub async fn pass_state(&self, subject: &Subject) -> Result<PassState> {
        let row = Entity::find_by_id(subject.to_string()).one(&self.reader).await?;
        Ok(row.filter(is_in_force).map_or_else(PassState::default, |row| PassState {
            created_at: Some(unix_time::at(row.created_at)),
            created_by: Some(row.created_by),
            last_used_at: unix_time::unless_never(row.last_used_at),
        }))
    }

    pub async fn has_pass(&self, hash: &str) -> Result<bool> {
        Ok(by_hash(&self.reader, hash).await?.is_some())
    }

    /// The oldest bindings that have no pass and are not banned.
    pub async fn ids_without_pass(&self, most: usize) -> Result<Vec<i64>> {
        let id = binding::Column::Id;
        let own_pass = Expr::col((Entity, Column::Subject)).eq(Expr::col((binding::Entity, id)).cast_as("TEXT"));
        let pass = Entity::find().select_only().column(Column::Subject).filter(own_pass).into_query();
        let select = binding::Entity::find().select_only().column(id);
        let select = select.filter(binding::Column::Banned.into_expr().not()).filter(Expr::exists(pass).not());
        Ok(select.order_by_asc(id).limit(most as u64).into_tuple().all(&self.reader).await?)
    }
}

impl Transaction {
    pub async fn pass(&self, hash: &str) -> Result<Option<(Subject, RouterState)>> {
        let row = by_hash(&self.sql, hash).await?;
        Ok(row.map(|row| (Subject::from_stored(&row.subject), serde_json::from_str(&row.trail).unwrap_or_default())))
    }

    /// Those of the subjects that have a pass.
    pub async fn having_passes(&self, subjects: &[Subject]) -> Result<HashSet<Subject>> {
        let mut having = HashSet::new();
        for chunk in subjects.chunks(CHUNK) {
            let rows = Entity::find().filter(one_of(chunk)).all(&self.sql).await?;
            having.extend(rows.into_iter().filter(is_in_force).map(|row| Subject::from_stored(&row.subject)));
        }
        Ok(having)
    }

    /// Takes each subject with the hash of its new pass.
    pub async fn put_passes(&self, passes: &[(Subject, String)]) -> Result<()> {
        let created_by = self.actor.as_ref().map(|actor| actor.name.clone()).unwrap_or_default();
        let renewed = [Column::PassHash, Column::CreatedAt, Column::CreatedBy, Column::LastUsedAt];
        let overwrite = OnConflict::column(Column::Subject).update_columns(renewed).to_owned();
        for chunk in passes.chunks(CHUNK) {
            let mut rows = Vec::with_capacity(chunk.len());
            for (subject, hash) in chunk {
                let (subject, pass_hash, created_by) = (subject.to_string(), hash.clone(), created_by.clone());
                rows.push(
                    Model { subject, pass_hash, created_at: self.now, created_by, ..Model::default() }
                        .into_active_model(),
                );
            }
            Entity::insert_many(rows).on_conflict(overwrite.clone()).exec_without_returning(&self.sql).await?;
        }
        Ok(())
    }

    pub async fn delete_passes(&self, subjects: &[Subject]) -> Result<()> {
        for chunk in subjects.chunks(CHUNK) {
            Entity::delete_many().filter(one_of(chunk)).exec(&self.sql).await?;
        }
        Ok(())
    }

    /// Ends a pass and keeps its router's state, so that the next one replaces the address that this one set.
    /// `unknown` is the hash of a pass that nobody has.
    pub async fn retire_pass(&self, subject: &Subject, unknown: String) -> Result<()> {
        let update = Entity::update_many()
            .col_expr(Column::PassHash, Expr::value(unknown))
            .col_expr(Column::CreatedAt, Expr::value(0_i64));
        Ok(update.filter(one_of(std::slice::from_ref(subject))).exec(&self.sql).await.map(drop)?)
    }

    /// Hands a pass on to a network's new name.
    pub async fn hand_on_pass(&self, from: Subject, to: Subject) -> Result<()> {
        let update = Entity::update_many().col_expr(Column::Subject, Expr::value(to.to_string()));
        Ok(update.filter(one_of(&[from])).exec(&self.sql).await.map(drop)?)
    }

    pub async fn note_pass_use(&self, subject: Subject, trail: Option<&RouterState>) -> Result<()> {
        let trail = trail.map(|trail| serde_json::json!(trail).to_string()).unwrap_or_default();
        let update = Entity::update_many()
            .col_expr(Column::LastUsedAt, Expr::value(self.now))
            .col_expr(Column::Trail, Expr::value(trail));
        Ok(update.filter(one_of(&[subject])).exec(&self.sql).await.map(drop)?)
    }
}

fn is_in_force(row: &Model) -> bool {
    row.created_at != 0
}

fn one_of(subjects: &[Subject]) -> Expr {
    ColumnTrait::is_in(&Column::Subject, subjects.iter().map(Subject::to_string).collect::<Vec<_>>())
}

async fn by_hash(database: &impl ConnectionTrait, hash: &str) -> Result<Option<Model>> {
    Ok(Entity::find().filter(ColumnTrait::eq(&Column::PassHash, hash)).one(database).await?)
}
