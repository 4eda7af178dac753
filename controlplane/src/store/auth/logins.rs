//! Which logins have been ended before their time. A login itself is a signed token, and has no row.

use sea_orm::{ActiveModelTrait, ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter};
use sentinel_shared::unix_time;

use crate::model::tables::{ended_login, login_epoch};
use crate::model::{Action, Login};
use crate::store::transaction::Transaction;
use crate::store::{Result, Store};

async fn epoch(database: &impl ConnectionTrait) -> Result<i64> {
    Ok(login_epoch::Entity::find().one(database).await?.map_or(0, |row| row.epoch))
}

pub(in crate::store) async fn is_valid(database: &impl ConnectionTrait, login: &Login) -> Result<bool> {
    let ended = ended_login::Entity::find_by_id(login.id.as_str()).one(database).await?;
    Ok(ended.is_none() && epoch(database).await? == login.epoch)
}

impl Store {
    pub async fn login_epoch(&self) -> Result<i64> {
        epoch(&self.reader).await
    }

    pub async fn is_login_valid(&self, login: &Login) -> Result<bool> {
        is_valid(&self.reader, login).await
    }
}

impl Transaction {
    pub async fn end_login(&mut self, login: &Login) -> Result<()> {
        if !is_valid(&self.sql, login).await? {
            return Ok(());
        }
        // A day late, for a control plane whose clock is behind this one's.
        let expired = ended_login::Column::ExpiresAt.lt(self.now - unix_time::DAY);
        ended_login::Entity::delete_many().filter(expired).exec(&self.sql).await?;
        let row = ended_login::Model { id: login.id.clone(), expires_at: login.expires_at };
        row.into_active_model().insert(&self.sql).await?;
        self.audit::<()>(Action::Logout, "", None, None);
        Ok(())
    }

    pub async fn end_all_logins(&mut self) -> Result<()> {
        login_epoch::Entity::delete_many().exec(&self.sql).await?;
        // Random, so that it is not one that a restored database has forgotten.
        let row = login_epoch::Model { id: 1, epoch: rand::random() };
        row.into_active_model().insert(&self.sql).await?;
        self.audit::<()>(Action::LoginsEnded, "", None, None);
        Ok(())
    }
}
