//! Pruning, so that no table grows without bound.

use sea_orm::sea_query::{Expr, ExprTrait};
use sea_orm::{ColumnTrait, EntityTrait, Iterable, PrimaryKeyToColumn, QueryFilter, QuerySelect, QueryTrait};
use sentinel_shared::event_stream;
use sentinel_shared::unix_time::{DAY, HOUR};

use super::auth::lockout::LOCKOUT;
use super::bindings::moves;
use super::events::offenders;
use super::events::trend::QUARTER;
use super::{Result, Store};
use crate::model::tables::{
    activity, activity_source, alert, archived, audit, change, daily_count, event_batch, intercept_group,
    login_failure, offender, pass, quarter_count, review_key, slot_move,
};

/// Few enough that a ban never waits long behind one step.
const ROWS_PER_STEP: u64 = 2000;

impl Store {
    /// Longer than the event stream keeps a batch, so that any redelivery is recognised.
    const BATCH_ID_DAYS: i64 = event_stream::MAX_AGE_DAYS as i64 + 1;
    pub const MAX_TREND_DAYS: u32 = 366;

    /// `keep_revision` and later changes stay whatever their age: the log must hold its head.
    pub async fn prune(&self, now: i64, log_retention_days: u32, keep_revision: u64) -> Result<()> {
        let before = |days: i64| now - days * DAY;
        let trend_start = now / DAY - i64::from(Self::MAX_TREND_DAYS);
        self.delete::<change::Entity>(
            change::Column::At.lt(before(1)).and(change::Column::Revision.lt(keep_revision as i64)),
        )
        .await?;
        self.delete::<event_batch::Entity>(event_batch::Column::At.lt(before(Self::BATCH_ID_DAYS))).await?;
        self.delete::<login_failure::Entity>(login_failure::Column::At.lt(now - LOCKOUT)).await?;
        self.delete::<alert::Entity>(alert::Column::At.lt(before(30))).await?;
        self.delete::<daily_count::Entity>(daily_count::Column::Day.lt(trend_start)).await?;
        self.delete::<quarter_count::Entity>(quarter_count::Column::Quarter.lt(trend_start * DAY / QUARTER)).await?;
        let (mut offenders_start, mut review_start) = (trend_start, trend_start * DAY);
        if log_retention_days > 0 {
            let start = before(log_retention_days.into());
            self.delete_intercepts(start).await?;
            self.delete::<audit::Entity>(audit::Column::At.lt(start)).await?;
            let expiring =
                archived::Entity::find().select_only().expr(archived::Column::BindingId.into_expr().cast_as("TEXT"));
            let expiring = expiring.filter(archived::Column::At.lt(start)).into_query();
            self.delete::<pass::Entity>(pass::Column::Subject.in_subquery(expiring)).await?;
            self.delete::<archived::Entity>(archived::Column::At.lt(start)).await?;
            offenders_start = Ord::max(offenders_start, start / DAY);
            review_start = Ord::max(review_start, start);
        }
        self.delete_cases(review_start).await?;
        let is_forgotten = ["sentinel_bindings", "sentinel_archive"]
            .map(|table| format!("NOT EXISTS (SELECT 1 FROM {table} kept WHERE kept.key_id = sentinel_moves.key_id)"));
        let old = slot_move::Column::At.lt(now - moves::KEPT).and(Expr::cust(is_forgotten.join(" AND ")));
        self.delete::<slot_move::Entity>(old).await?;
        self.delete::<offender::Entity>(offenders::starting_before(offenders_start)).await
    }

    /// With 0 days, all of it.
    pub async fn prune_activity(&self, now: i64, days: u32) -> Result<()> {
        let first_hour = if days == 0 { i64::MAX } else { (now - i64::from(days) * DAY) / HOUR };
        self.delete::<activity::Entity>(activity::Column::Hour.lt(first_hour)).await?;
        self.delete::<activity_source::Entity>(activity_source::Column::LastHour.lt(first_hour)).await
    }

    async fn delete_intercepts(&self, before: i64) -> Result<()> {
        let mut more = true;
        while more {
            let transaction = self.begin_in_background().await?;
            more = transaction.delete_intercepts_before(before).await?;
            transaction.commit().await?;
        }
        self.delete::<intercept_group::Entity>(intercept_group::Column::RowCount.eq(0)).await
    }

    async fn delete_cases(&self, before: i64) -> Result<()> {
        let mut more = true;
        while more {
            let transaction = self.begin_in_background().await?;
            more = transaction.delete_review_addresses_before(before).await?;
            transaction.commit().await?;
        }
        self.delete::<review_key::Entity>(review_key::Column::LastAt.lt(before)).await
    }

    async fn delete<E: EntityTrait>(&self, old: Expr) -> Result<()> {
        let key = || E::PrimaryKey::iter().map(PrimaryKeyToColumn::into_column);
        loop {
            let transaction = self.begin_in_background().await?;
            let step = E::find().select_only().columns(key()).filter(old.clone()).limit(ROWS_PER_STEP).into_query();
            let in_step = Expr::tuple(key().map(Expr::col)).in_subquery(step);
            let deleted = E::delete_many().filter(in_step).exec(&transaction.sql).await?.rows_affected;
            transaction.commit().await?;
            if deleted < ROWS_PER_STEP {
                return Ok(());
            }
        }
    }
}
