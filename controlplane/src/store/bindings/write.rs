//! Creating, changing and deleting bindings. Each change takes a revision and a row in the change log.

use std::collections::HashMap;

use sea_orm::ActiveValue::{NotSet, Set};
use sea_orm::sea_query::Expr;
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter, QueryResult};
use sentinel_shared::key::KeyId;

use crate::model::tables::{binding, binding_network, binding_text, slot_move};
use crate::model::{ANY_ADDRESS, Action, BindingRow, Mode, fold_case};
use crate::store::transaction::Transaction;
use crate::store::{CHUNK, Result};
use crate::views::BindingState;

impl Transaction {
    /// Returns the rows with their ids. The caller audits them as a whole.
    /// A row that has an id keeps it, and must come alone.
    pub async fn create_bindings(&mut self, rows: Vec<BindingRow>) -> Result<Vec<BindingRow>> {
        let mut created = Vec::with_capacity(rows.len());
        for chunk in rows.chunks(CHUNK) {
            let mut rows = self.with_gateway_facts(chunk.to_vec()).await?;
            for row in &mut rows {
                row.revision = self.log_change(Some(&row.key_id), self.actor.is_none());
            }
            let new = |row: &BindingRow| binding::ActiveModel {
                id: if row.id == 0 { NotSet } else { Set(row.id) },
                ..row.clone().into_active_model()
            };
            let ids =
                self.insert_and(rows.iter().map(new).collect::<Vec<_>>().into_iter(), "RETURNING key_id, id").await?;
            let ids =
                ids.iter().map(QueryResult::try_get_many_by_index).collect::<Result<HashMap<String, i64>, _>>()?;
            rows.iter_mut().for_each(|row| row.id = ids[&row.key_id]);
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
        let mut changed = Vec::new();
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
            changed.push((before, after));
        }
        self.overwrite_bindings(changed).await
    }

    /// The same with no revision, and no entry in the audit log.
    pub(in crate::store) async fn overwrite_bindings(
        &self,
        rows: Vec<(BindingRow, BindingRow)>,
    ) -> Result<Vec<BindingRow>> {
        let (mut changed, mut to_index) = (Vec::new(), Vec::new());
        for (before, after) in rows {
            if (before.bound_ip(), before.search_text()) != (after.bound_ip(), after.search_text())
                || before.shown_owner() != after.shown_owner()
            {
                to_index.push(after.clone());
            }
            changed.push(after);
        }
        for chunk in to_index.chunks(CHUNK) {
            self.unindex(chunk).await?;
            self.index(chunk).await?;
        }
        // Every row exists, so this is an update of many rows in one statement.
        self.upsert_all(changed.clone().into_iter().map(IntoActiveModel::into_active_model)).await?;
        Ok(changed)
    }

    /// Gives a binding its key's present id.
    pub async fn rename_key(&mut self, row: &BindingRow, present: KeyId) -> Result<()> {
        let (former, present) = (&row.key_id, present.to_string());
        self.log_change(Some(former), false);
        let moves = slot_move::Entity::update_many().col_expr(slot_move::Column::KeyId, Expr::value(&present));
        moves.filter(slot_move::Column::KeyId.eq(former)).exec(&self.sql).await?;
        let update = binding::Entity::update_many()
            .col_expr(binding::Column::Revision, Expr::value(self.log_change(Some(&present), false)))
            .col_expr(binding::Column::KeyId, Expr::value(&present));
        update.filter(binding::Column::Id.eq(row.id)).exec(&self.sql).await?;
        Ok(())
    }

    /// Keeps them out of the archive for another period.
    pub async fn notice_bindings(&self, ids: &[i64]) -> Result<()> {
        for chunk in ids.chunks(CHUNK) {
            let update = binding::Entity::update_many().col_expr(binding::Column::LastNoticedAt, Expr::value(self.now));
            let update = update.filter(binding::Column::LastNoticedAt.lt(self.now));
            update.filter(binding::Column::Id.is_in(chunk.to_vec())).exec(&self.sql).await?;
        }
        Ok(())
    }

    /// Their keys' intercepts, moves and passes stay.
    pub async fn delete_bindings(&mut self, action: Action, rows: &[BindingRow]) -> Result<()> {
        for chunk in rows.chunks(CHUNK) {
            let ids: Vec<_> = chunk.iter().map(|row| row.id).collect();
            binding::Entity::delete_many().filter(binding::Column::Id.is_in(ids)).exec(&self.sql).await?;
            self.unindex(chunk).await?;
        }
        self.binding_rows -= rows.len() as i64;
        for row in rows {
            self.log_change(Some(&row.key_id), false);
            self.audit(action, &row.token_display, Some(BindingState::from(row)), None);
        }
        Ok(())
    }

    async fn index(&self, rows: &[BindingRow]) -> Result<()> {
        let (mut networks, mut texts) = (Vec::new(), Vec::new());
        for row in rows {
            for value in row.values().chain((row.mode() == Mode::All).then_some(ANY_ADDRESS)) {
                networks.push(binding_network::Model { binding_id: row.id, network: value.into() }.into_active_model());
            }
            let owner = Some(fold_case(row.shown_owner())).filter(|owner| !owner.is_empty());
            texts.push(binding_text::Model { binding_id: row.id, text: row.search_text(), owner }.into_active_model());
        }
        self.insert_all(networks.into_iter()).await?;
        self.insert_all(texts.into_iter()).await
    }

    async fn unindex(&self, rows: &[BindingRow]) -> Result<()> {
        let ids: Vec<_> = rows.iter().map(|row| row.id).collect();
        let networks =
            binding_network::Entity::delete_many().filter(binding_network::Column::BindingId.is_in(ids.clone()));
        networks.exec(&self.sql).await?;
        let texts = binding_text::Entity::delete_many().filter(binding_text::Column::BindingId.is_in(ids));
        Ok(texts.exec(&self.sql).await.map(drop)?)
    }
}
