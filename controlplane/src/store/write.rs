//! A write transaction. Every change to a binding passes through here, and takes a revision, a row
//! in the change log and, if somebody made it, a row in the audit log.

use std::sync::Arc;

use sea_orm::ActiveValue::{NotSet, Set};
use sea_orm::sea_query::{Expr, OnConflict};
use sea_orm::{
    ActiveModelTrait, ColumnTrait, ConnectionTrait, DatabaseTransaction, EntityTrait, IntoActiveModel, Iterable,
    QueryFilter, QuerySelect, Statement, TransactionTrait, Value,
};
use sentinel_shared::key::KeyId;
use tokio::sync::Notify;

use super::binding_row::ANY_ADDRESS;
use super::paging::fold_case;
use super::tables::{audit, binding, binding_network, binding_text, change, installation, slot_move};
use super::{Action, Actor, BindingRow, BindingState, CHUNK, Error, Mode, Result, Store};
use crate::time;

pub struct Write {
    pub(super) transaction: DatabaseTransaction,
    pub(super) actor: Option<Actor>,
    pub(super) audit: Vec<audit::Model>,
    pub(super) importer: Option<String>,
    changes: Vec<change::Model>,
    revision: i64,
    binding_rows: i64,
    changed: Arc<Notify>,
    pub now: i64,
}

impl Store {
    /// Waits for earlier writes. Dropping the result undoes it.
    pub async fn write(&self, actor: Option<&Actor>) -> Result<Write> {
        let transaction = self.writer.begin().await?;
        let row = installation::Entity::find().lock_exclusive().one(&transaction).await?;
        let installation::Model { revision, binding_rows, importer, .. } =
            row.filter(|row| row.term == self.term).ok_or(Error::Superseded)?;
        Ok(Write {
            transaction,
            actor: actor.cloned(),
            audit: Vec::new(),
            importer,
            changes: Vec::new(),
            revision,
            binding_rows,
            changed: Arc::clone(&self.changed),
            now: time::now(),
        })
    }
}

impl Write {
    /// What follows is audited as this actor's. Returns the one before.
    pub fn act_as(&mut self, actor: Option<Actor>) -> Option<Actor> {
        std::mem::replace(&mut self.actor, actor)
    }

    /// Returns the rows with their ids, in no particular order. The caller audits them as a whole.
    /// A row that has an id keeps it, and must come alone.
    pub async fn create_bindings(&mut self, rows: Vec<BindingRow>) -> Result<Vec<BindingRow>> {
        let mut created = Vec::with_capacity(rows.len());
        for chunk in rows.chunks(CHUNK) {
            let mut new = Vec::with_capacity(chunk.len());
            for row in chunk {
                let revision = self.log_change(Some(&row.key_id), self.actor.is_none());
                new.push(binding::ActiveModel {
                    id: if row.id == 0 { NotSet } else { Set(row.id) },
                    ..BindingRow { revision, ..row.clone() }.into_active_model()
                });
            }
            let rows = binding::Entity::insert_many(new).exec_with_returning(&self.transaction).await?;
            self.index(&rows).await?;
            created.extend(rows);
        }
        self.binding_rows += created.len() as i64;
        Ok(created)
    }

    /// Takes rows as this write read them, each with what it becomes. Returns those that changed.
    pub async fn update_bindings(
        &mut self,
        action: Action,
        rows: Vec<(BindingRow, BindingRow)>,
    ) -> Result<Vec<BindingRow>> {
        let (mut changed, mut to_index) = (Vec::new(), Vec::new());
        for (before, mut after) in rows {
            if before == after {
                continue;
            }
            after.revision = self.log_change(Some(&after.key_id), false);
            after.note_changes(&before, self.now);
            if self.actor.is_some() {
                self.audit(
                    action,
                    &after.token_display,
                    Some(BindingState::from(&before)),
                    Some(BindingState::from(&after)),
                );
            }
            if (before.bound_ip(), &before.note, &before.owner) != (after.bound_ip(), &after.note, &after.owner) {
                to_index.push(after.clone());
            }
            changed.push(after);
        }
        for chunk in to_index.chunks(CHUNK) {
            self.unindex(chunk).await?;
            self.index(chunk).await?;
        }
        // Every row exists, so this is an update of many rows in one statement.
        let columns =
            binding::Column::iter().filter(|column| !matches!(column, binding::Column::Id | binding::Column::KeyId));
        let overwrite = OnConflict::column(binding::Column::Id).update_columns(columns).to_owned();
        for chunk in changed.chunks(CHUNK) {
            let rows: Vec<_> = chunk.iter().map(|row| row.clone().into_active_model()).collect();
            binding::Entity::insert_many(rows)
                .on_conflict(overwrite.clone())
                .exec_without_returning(&self.transaction)
                .await?;
        }
        Ok(changed)
    }

    /// Gives a binding its key's present id.
    pub async fn rename_key(&mut self, row: &BindingRow, present: KeyId) -> Result<()> {
        let (former, present) = (&row.key_id, present.to_string());
        self.log_change(Some(former), false);
        let moves = slot_move::Entity::update_many().col_expr(slot_move::Column::KeyId, Expr::value(&present));
        moves.filter(slot_move::Column::KeyId.eq(former)).exec(&self.transaction).await?;
        let update = binding::Entity::update_many()
            .col_expr(binding::Column::Revision, Expr::value(self.log_change(Some(&present), false)))
            .col_expr(binding::Column::KeyId, Expr::value(present));
        update.filter(binding::Column::Id.eq(row.id)).exec(&self.transaction).await?;
        Ok(())
    }

    /// Keeps them out of the archive for another period.
    pub async fn notice_bindings(&self, ids: &[i64]) -> Result<()> {
        for chunk in ids.chunks(CHUNK) {
            let update = binding::Entity::update_many().col_expr(binding::Column::LastNoticedAt, Expr::value(self.now));
            let update = update.filter(binding::Column::LastNoticedAt.lt(self.now));
            update.filter(binding::Column::Id.is_in(chunk.to_vec())).exec(&self.transaction).await?;
        }
        Ok(())
    }

    /// Their keys' intercepts, moves and passes stay.
    pub async fn delete_bindings(&mut self, action: Action, rows: &[BindingRow]) -> Result<()> {
        for chunk in rows.chunks(CHUNK) {
            let ids: Vec<_> = chunk.iter().map(|row| row.id).collect();
            binding::Entity::delete_many().filter(binding::Column::Id.is_in(ids)).exec(&self.transaction).await?;
            self.unindex(chunk).await?;
        }
        self.binding_rows -= rows.len() as i64;
        for row in rows {
            self.log_change(Some(&row.key_id), false);
            self.audit(action, &row.token_display, Some(BindingState::from(row)), None);
        }
        Ok(())
    }

    /// Returns the newest revision, which replicas confirm.
    pub async fn commit(mut self) -> Result<u64> {
        let has_changes = !self.changes.is_empty();
        if has_changes {
            let changes = std::mem::take(&mut self.changes);
            let key_ids: Vec<_> = changes.iter().filter_map(|change| change.key_id.clone()).collect();
            self.reopen_cases(&key_ids).await?;
            self.insert_all(changes.into_iter().map(IntoActiveModel::into_active_model)).await?;
            let update = installation::Entity::update_many()
                .col_expr(installation::Column::Revision, Expr::value(self.revision))
                .col_expr(installation::Column::BindingRows, Expr::value(self.binding_rows));
            update.exec(&self.transaction).await?;
        }
        let entries = std::mem::take(&mut self.audit);
        self.insert_all(entries.into_iter().map(|entry| audit::ActiveModel { id: NotSet, ..entry.into() })).await?;
        self.transaction.commit().await?;
        if has_changes {
            self.changed.notify_one();
        }
        Ok(self.revision as u64)
    }

    pub(super) fn log_change(&mut self, key_id: Option<&str>, first_use: bool) -> i64 {
        self.revision += 1;
        let key_id = key_id.map(Into::into);
        self.changes.push(change::Model {
            revision: self.revision,
            stamp: rand::random(),
            key_id,
            first_use,
            at: self.now,
        });
        self.revision
    }

    pub(super) async fn insert_all<A>(&self, mut rows: impl Iterator<Item = A>) -> Result<()>
    where
        A: ActiveModelTrait,
        <A::Entity as EntityTrait>::Model: IntoActiveModel<A>,
    {
        loop {
            let chunk: Vec<_> = rows.by_ref().take(CHUNK).collect();
            if chunk.is_empty() {
                return Ok(());
            }
            A::Entity::insert_many(chunk).exec_without_returning(&self.transaction).await?;
        }
    }

    /// Runs `sql` with the rows as parameters in place of its `?`.
    pub(super) async fn for_rows<const N: usize>(&self, sql: &str, rows: Vec<[Value; N]>) -> Result<()> {
        for chunk in rows.chunks(CHUNK) {
            self.transaction.execute_raw(self.statement(sql, chunk)).await?;
        }
        Ok(())
    }

    /// Puts `($1, $2), ($3, $4)` and so on in place of the `?`. Both databases take that form.
    pub(super) fn statement<const N: usize>(&self, sql: &str, rows: &[[Value; N]]) -> Statement {
        let row = |row| (1..=N).map(|column| format!("${}", row * N + column)).collect::<Vec<_>>().join(", ");
        let placeholders = (0..rows.len()).map(|index| format!("({})", row(index))).collect::<Vec<_>>().join(", ");
        let backend = self.transaction.get_database_backend();
        Statement::from_sql_and_values(backend, sql.replace('?', &placeholders), rows.concat())
    }

    async fn index(&self, rows: &[BindingRow]) -> Result<()> {
        let (mut networks, mut texts) = (Vec::new(), Vec::new());
        for row in rows {
            for value in row.values().chain((row.mode() == Mode::All).then_some(ANY_ADDRESS)) {
                networks.push(binding_network::Model { binding_id: row.id, network: value.into() }.into_active_model());
            }
            let owner = (!row.owner.is_empty()).then(|| fold_case(&row.owner));
            texts.push(binding_text::Model { binding_id: row.id, text: row.search_text(), owner }.into_active_model());
        }
        self.insert_all(networks.into_iter()).await?;
        self.insert_all(texts.into_iter()).await
    }

    async fn unindex(&self, rows: &[BindingRow]) -> Result<()> {
        let ids: Vec<_> = rows.iter().map(|row| row.id).collect();
        let networks =
            binding_network::Entity::delete_many().filter(binding_network::Column::BindingId.is_in(ids.clone()));
        networks.exec(&self.transaction).await?;
        let texts = binding_text::Entity::delete_many().filter(binding_text::Column::BindingId.is_in(ids));
        Ok(texts.exec(&self.transaction).await.map(drop)?)
    }
}
