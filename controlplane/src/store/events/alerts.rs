//! The outbox of alerts. An alert is queued in the transaction that stores its cause.

use sea_orm::ActiveValue::NotSet;
use sea_orm::sea_query::{Expr, ExprTrait};
use sea_orm::{ColumnTrait, Condition, EntityTrait, PaginatorTrait, QueryFilter, QueryOrder, QuerySelect, Value};

use crate::model::tables::{alert, intercept};
use crate::model::{Alert, Offender, QueuedAlert};
use crate::settings::Settings;
use crate::store::transaction::Transaction;
use crate::store::{Result, Store};

/// Keys at the threshold that have had no alert in their window.
const DUE: &str = "
    WITH latest (key_id, since, until, threshold) AS (VALUES ?)
    SELECT key_id, since FROM latest
    WHERE NOT EXISTS (SELECT 1 FROM sentinel_alerts a WHERE a.key_id = latest.key_id AND a.at > since AND a.at < 2 * until - since)
      AND (SELECT SUM(count) FROM sentinel_intercepts i
           WHERE i.key_id = latest.key_id AND i.at > since AND i.at <= until AND NOT i.alerted) >= latest.threshold";

impl Transaction {
    /// It is sent if this write commits. Nothing is queued without a webhook, or of a type that is not wanted.
    pub async fn queue_alert(&self, alert: &Alert, settings: &Settings) -> Result<()> {
        if settings.alert_webhook_url.is_none() || !settings.sends_alert(&alert.kind()) {
            return Ok(());
        }
        // Under no key, since a key's row holds back the alert about its intercepts.
        self.insert_alert(String::new(), self.now, alert).await
    }

    /// Takes each key with the start and the end of its window. Returns those that are due, with that start.
    pub async fn keys_due_for_alert(
        &self,
        windows: Vec<(&str, i64, i64)>,
        threshold: u32,
    ) -> Result<Vec<(String, i64)>> {
        let row = |(key_id, since, until): (&str, i64, i64)| {
            [key_id.into(), since.into(), until.into(), i64::from(threshold).into()]
        };
        let (rows, mut due): (Vec<[Value; 4]>, _) = (windows.into_iter().map(row).collect(), Vec::new());
        for found in self.query_for_rows(DUE, &rows).await? {
            due.push(found.try_get_many_by_index()?);
        }
        Ok(due)
    }

    /// Marks a key's intercepts in a window. Returns its display form, and their addresses with the busiest first.
    pub async fn mark_alerted(&self, key_id: &str, since: i64, until: i64) -> Result<(String, Vec<Offender>)> {
        use intercept::{Column, Entity};
        let in_window = Condition::all()
            .add(Column::KeyId.eq(key_id))
            .add(Column::At.between(since + 1, until))
            .add(Column::Alerted.eq(false));
        let sums = Entity::find()
            .select_only()
            .column(Column::AttemptIp)
            .expr(Expr::col(Column::Count).sum().cast_as("BIGINT"));
        let sums =
            sums.expr(Expr::col(Column::TokenDisplay).max()).filter(in_window.clone()).group_by(Column::AttemptIp);
        let mut by_address: Vec<(String, i64, String)> = sums.into_tuple().all(&self.sql).await?;
        by_address.sort_by_key(|(_, count, _)| -count);
        Entity::update_many().col_expr(Column::Alerted, Expr::value(true)).filter(in_window).exec(&self.sql).await?;
        let display = by_address.first().map(|(_, _, display)| display.clone()).unwrap_or_default();
        Ok((display, by_address.into_iter().map(|(address, count, _)| Offender { address, count }).collect()))
    }

    pub async fn insert_alert(&self, key_id: String, at: i64, alert: &Alert) -> Result<()> {
        if alert.is_needless() {
            return Ok(());
        }
        let (message_id, content) = (QueuedAlert::new_message_id(), serde_json::json!(alert).to_string());
        let row = alert::Model { id: 0, message_id, key_id, at, content, delivered_at: 0 };
        self.insert_all([alert::ActiveModel { id: NotSet, ..row.into() }].into_iter()).await
    }
}

impl Store {
    /// How many alerts wait, and the oldest of them.
    pub async fn undelivered_alerts(&self, limit: u64) -> Result<(u64, Vec<QueuedAlert>)> {
        let waiting = alert::Entity::find().filter(alert::Column::DeliveredAt.eq(0));
        let rows = waiting.clone().order_by_asc(alert::Column::Id).limit(limit).all(&self.reader).await?;
        let total = if (rows.len() as u64) < limit { rows.len() as u64 } else { waiting.count(&self.reader).await? };
        let queued = |row: alert::Model| {
            Some(QueuedAlert {
                id: row.id,
                message_id: row.message_id,
                at: row.at,
                alert: Alert::from_stored(&row.content)?,
            })
        };
        Ok((total, rows.into_iter().filter_map(queued).collect()))
    }

    pub async fn mark_delivered(&self, alerts: &[QueuedAlert]) -> Result<()> {
        let transaction = self.begin(None).await?;
        let update = alert::Entity::update_many().col_expr(alert::Column::DeliveredAt, Expr::value(transaction.now));
        update.filter(alert::Column::Id.is_in(alerts.iter().map(|queued| queued.id))).exec(&transaction.sql).await?;
        transaction.commit().await.map(drop)
    }
}
