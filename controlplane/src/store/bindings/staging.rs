//! Where an import waits to be applied. Its rows count only once the installation names an importer.

use sea_orm::sea_query::Expr;
use sea_orm::{
    ColumnTrait, DbErr, EntityTrait, IntoActiveModel, QueryFilter, QueryOrder, QuerySelect, QueryTrait, Select,
};
use serde::de::DeserializeOwned;

use crate::model::Actor;
use crate::model::tables::staged::{Column, Entity};
use crate::model::tables::{change, installation};
use crate::store::transaction::Transaction;
use crate::store::{CHUNK, Result, Store};

pub type Staged = crate::model::tables::staged::Model;

impl Staged {
    pub fn read<T: DeserializeOwned>(&self) -> Result<T> {
        serde_json::from_str(&self.content)
            .map_err(|cause| DbErr::Type(format!("a staged import is damaged: {cause}")).into())
    }
}

impl Store {
    /// Whether an import is left to apply or to discard.
    pub async fn has_import(&self) -> Result<bool> {
        Ok(self.installation().await?.importer.is_some()
            || Entity::find().order_by_asc(Column::Turn).one(&self.reader).await?.is_some())
    }
}

impl Transaction {
    pub async fn stage(&self, rows: Vec<Staged>) -> Result<()> {
        self.insert_all(rows.into_iter().map(IntoActiveModel::into_active_model)).await
    }

    /// Who committed the import that is being applied.
    pub fn importer(&self) -> Option<Actor> {
        let (name, address) = serde_json::from_str(self.importer.as_ref()?).unwrap_or_default();
        Some(Actor { name, address })
    }

    /// Naming one commits all that is staged.
    pub async fn set_importer(&mut self, actor: Option<&Actor>) -> Result<()> {
        self.importer = actor.map(|actor| serde_json::json!([actor.name, actor.address]).to_string());
        let update = installation::Entity::update_many()
            .col_expr(installation::Column::Importer, Expr::value(self.importer.clone()));
        Ok(update.exec(&self.sql).await.map(drop)?)
    }

    /// The staged rows of keys that have changed after this revision.
    pub async fn staged_and_changed(&self, revision: u64) -> Result<Vec<Staged>> {
        let changed = change::Entity::find().select_only().column(change::Column::KeyId);
        let changed = changed.filter(change::Column::Revision.gt(revision as i64)).into_query();
        Ok(Entity::find().filter(Column::KeyId.in_subquery(changed)).all(&self.sql).await?)
    }

    pub async fn take_staged(&self, most: usize) -> Result<Vec<Staged>> {
        self.take(Entity::find().order_by_asc(Column::Turn).limit(most as u64)).await
    }

    pub async fn take_staged_keys(&self, key_ids: &[String]) -> Result<Vec<Staged>> {
        let mut rows = Vec::new();
        for chunk in key_ids.chunks(CHUNK) {
            rows.extend(self.take(Entity::find().filter(Column::KeyId.is_in(chunk))).await?);
        }
        Ok(rows)
    }

    async fn take(&self, select: Select<Entity>) -> Result<Vec<Staged>> {
        let rows = select.all(&self.sql).await?;
        if !rows.is_empty() {
            let turns: Vec<_> = rows.iter().map(|row| row.turn).collect();
            Entity::delete_many().filter(Column::Turn.is_in(turns)).exec(&self.sql).await?;
        }
        Ok(rows)
    }
}
