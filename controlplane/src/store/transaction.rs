//! A write transaction. There is one at a time, and it commits the change log and the audit log with it.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use sea_orm::ActiveValue::NotSet;
use sea_orm::sea_query::Expr;
use sea_orm::{DatabaseTransaction, EntityTrait, IntoActiveModel, QuerySelect, TransactionTrait};
use sentinel_shared::unix_time;
use tokio::sync::{Notify, OwnedMutexGuard};
use tokio::time::Instant;

use super::{Error, Result, Store};
use crate::model::Actor;
use crate::model::tables::{audit, change, installation};

pub struct Transaction {
    pub(super) sql: DatabaseTransaction,
    pub(super) actor: Option<Actor>,
    pub(super) audit: Vec<audit::Model>,
    pub(super) importer: Option<String>,
    changes: Vec<change::Model>,
    revision: i64,
    pub(super) binding_rows: i64,
    signals: Arc<WriteSignals>,
    _background: Option<OwnedMutexGuard<()>>,
    pub revision_at_start: u64,
    pub now: i64,
}

/// What transactions tell the rest of the control plane.
#[derive(Default)]
pub(super) struct WriteSignals {
    /// Told of each commit that adds to the change log.
    pub changed: Notify,
    /// Why the last commit failed, and when. A later change that succeeds clears it.
    failure: Mutex<Option<(String, Instant)>>,
}

/// Something is written each minute, so a fault that lasts is seen again within this time.
const FAILURE_LASTS: Duration = Duration::from_secs(90);

impl Store {
    /// Why the database could not be written lately.
    pub fn write_failure(&self) -> Option<String> {
        self.signals.failure.lock().clone().filter(|(_, at)| at.elapsed() < FAILURE_LASTS).map(|(cause, _)| cause)
    }

    /// Only one of these at a time queues for the writer, so any other transaction waits behind one at most.
    pub async fn begin_in_background(&self) -> Result<Transaction> {
        let turn = Arc::clone(&self.background).lock_owned().await;
        Ok(Transaction { _background: Some(turn), ..self.begin(None).await? })
    }

    /// Waits for earlier writes. Dropping the result undoes it.
    pub async fn begin(&self, actor: Option<&Actor>) -> Result<Transaction> {
        let sql = self.writer.begin().await?;
        let row = installation::Entity::find().lock_exclusive().one(&sql).await?;
        let installation::Model { revision, binding_rows, importer, .. } =
            row.filter(|row| row.term == self.term).ok_or(Error::Superseded)?;
        Ok(Transaction {
            sql,
            actor: actor.cloned(),
            audit: Vec::new(),
            importer,
            changes: Vec::new(),
            revision,
            binding_rows,
            signals: Arc::clone(&self.signals),
            _background: None,
            revision_at_start: revision as u64,
            now: unix_time::now(),
        })
    }
}

impl Transaction {
    /// What follows is audited as this actor's. Returns the one before.
    pub fn act_as(&mut self, actor: Option<Actor>) -> Option<Actor> {
        std::mem::replace(&mut self.actor, actor)
    }

    /// Returns the newest revision, which replicas confirm.
    pub async fn commit(self) -> Result<u64> {
        let (signals, is_change) = (Arc::clone(&self.signals), !self.changes.is_empty() || !self.audit.is_empty());
        let outcome = self.finish().await;
        match &outcome {
            Err(cause) => *signals.failure.lock() = Some((cause.to_string(), Instant::now())),
            Ok(_) if is_change => *signals.failure.lock() = None,
            Ok(_) => {}
        }
        outcome
    }

    async fn finish(mut self) -> Result<u64> {
        let has_changes = !self.changes.is_empty();
        if has_changes {
            let changes = std::mem::take(&mut self.changes);
            let key_ids: Vec<_> = changes.iter().filter_map(|change| change.key_id.clone()).collect();
            self.reopen_cases(&key_ids).await?;
            self.insert_all(changes.into_iter().map(IntoActiveModel::into_active_model)).await?;
            let update = installation::Entity::update_many()
                .col_expr(installation::Column::Revision, Expr::value(self.revision))
                .col_expr(installation::Column::BindingRows, Expr::value(self.binding_rows));
            update.exec(&self.sql).await?;
        }
        let entries = std::mem::take(&mut self.audit);
        self.insert_all(entries.into_iter().map(|entry| audit::ActiveModel { id: NotSet, ..entry.into() })).await?;
        self.sql.commit().await?;
        if has_changes {
            self.signals.changed.notify_one();
        }
        Ok(self.revision as u64)
    }

    /// Has the replicas hear of a key anew.
    pub fn announce(&mut self, key_id: &str) {
        self.log_change(Some(key_id), false);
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
}
