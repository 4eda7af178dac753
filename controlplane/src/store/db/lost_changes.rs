//! Noticing that the database has lost changes which somebody else remembers.

use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, QueryFilter, QueryOrder};
use sentinel_proto as proto;
use sentinel_shared::unix_time;
use serde::{Deserialize, Serialize};

use crate::model::tables::{audit, change};
use crate::model::{Action, Actor, Alert, HistoryLost};
use crate::settings::Settings;
use crate::store::{Result, Store};

/// How long the dashboard warns of a loss: enough for a weekend.
const RECENT: i64 = 3 * unix_time::DAY;

/// What a loss's audit row holds.
#[derive(Serialize, Deserialize)]
struct Record {
    remembered_revision: u64,
    /// The database's own revision and term when the loss was noticed.
    revision: u64,
    term: u64,
}

impl Record {
    /// One loss has many witnesses. History is lost only between terms, and never from before a
    /// record that is still there.
    fn covers(&self, term: u64, remembered_revision: u64) -> bool {
        term == self.term || remembered_revision <= self.revision
    }
}

impl Store {
    /// Call it before `witness` is made to forget the change at `remembered`. If the database has lost
    /// that change, this writes an audit row and queues an alert, once for each loss.
    pub async fn compare_history(&self, remembered: proto::Position, witness: &str, settings: &Settings) -> Result<()> {
        let revision = self.newest_position().await?.revision;
        let is_lost = match change::Entity::find_by_id(remembered.revision as i64).one(&self.tail).await? {
            Some(row) => row.stamp != remembered.stamp,
            // An older one has only been pruned.
            None => remembered.revision > revision,
        };
        if !is_lost {
            return Ok(());
        }
        let mut transaction = self.begin(Some(&Actor { name: "control plane".into(), address: None })).await?;
        let earlier = recent_loss(&transaction.sql).await?;
        let earlier = earlier.and_then(|row| serde_json::from_str::<Record>(&row.after?).ok());
        if earlier.is_some_and(|record| record.covers(self.term(), remembered.revision)) {
            return Ok(());
        }
        let record = Record { remembered_revision: remembered.revision, revision, term: self.term() };
        transaction.audit(Action::HistoryLost, witness, None, Some(record));
        let lost = HistoryLost { witness: witness.into(), remembered_revision: remembered.revision };
        transaction.queue_alert(&Alert::HistoryLost(lost), settings).await?;
        transaction.commit().await?;
        tracing::error!(witness, remembered = remembered.revision, "the database has lost changes that were in force");
        Ok(())
    }

    /// When a loss was last noticed, if that was lately.
    pub async fn history_lost_at(&self) -> Result<Option<i64>> {
        Ok(recent_loss(&self.reader).await?.map(|row| row.at))
    }
}

async fn recent_loss(database: &impl ConnectionTrait) -> Result<Option<audit::Model>> {
    let recent = audit::Entity::find().filter(audit::Column::At.gt(unix_time::now() - RECENT));
    let losses = recent.filter(audit::Column::Action.eq("history_lost"));
    Ok(losses.order_by_desc(audit::Column::At).one(database).await?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_record_covers_other_witnesses_of_its_loss_and_no_later_loss() {
        let record = Record { remembered_revision: 900, revision: 100, term: 5 };
        for (term, remembered, covered) in [(5, 950, true), (6, 100, true), (6, 101, false), (6, 900, false)] {
            assert_eq!(record.covers(term, remembered), covered, "{term} {remembered}");
        }
    }
}
