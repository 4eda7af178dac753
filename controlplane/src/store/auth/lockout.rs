//! The lockout of addresses that guess the password.

use std::net::IpAddr;

use sea_orm::{ActiveModelTrait, ConnectionTrait, EntityTrait, IntoActiveModel};
use sentinel_shared::network::client_block;
use sentinel_shared::unix_time;

use crate::model::tables::login_failure;
use crate::model::{Action, Actor};
use crate::store::{Result, Store};

const MAX_FAILURES: i64 = 5;
/// How long a lockout lasts, and how long a failure is remembered.
pub(in crate::store) const LOCKOUT: i64 = 15 * unix_time::MINUTE;

pub enum LoginAttempt {
    Accepted,
    Rejected,
    /// For so many more seconds.
    Locked(u64),
}

impl Store {
    /// Writes take turns, so guesses that are sent together are still counted one by one.
    pub async fn attempt_login(&self, name: &str, address: IpAddr, correct: bool) -> Result<LoginAttempt> {
        let block = client_block(address).to_string();
        // Looking first keeps a locked-out flood away from the queue of writes.
        if let (_, Some(locked)) = recent_failures(&self.reader, &block).await? {
            return Ok(locked);
        }
        let mut transaction = self.begin(Some(&Actor { name: name.into(), address: Some(address) })).await?;
        let (failures, locked) = recent_failures(&transaction.sql, &block).await?;
        if let Some(locked) = locked {
            return Ok(locked);
        }
        login_failure::Entity::delete_by_id(&block).exec(&transaction.sql).await?;
        if !correct {
            let row = login_failure::Model { address: block, failures: failures + 1, at: transaction.now };
            row.into_active_model().insert(&transaction.sql).await?;
        }
        transaction.audit::<()>(if correct { Action::Login } else { Action::LoginFailed }, "password", None, None);
        transaction.commit().await?;
        Ok(if correct { LoginAttempt::Accepted } else { LoginAttempt::Rejected })
    }
}

async fn recent_failures(database: &impl ConnectionTrait, block: &str) -> Result<(i64, Option<LoginAttempt>)> {
    let row = login_failure::Entity::find_by_id(block).one(database).await?.unwrap_or_default();
    Ok(match u64::try_from(row.at + LOCKOUT - unix_time::now()) {
        Ok(left) => (row.failures, (row.failures >= MAX_FAILURES).then(|| LoginAttempt::Locked(left.div_ceil(1000)))),
        Err(_) => (0, None),
    })
}
