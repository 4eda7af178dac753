//! Refusals by key and by address, for the dashboard's rankings.
//!
//! Each refusal is counted in one block of days of each length, so that a ranking over any number
//! of days adds up a few rows for each offender, and not one for each day.

use std::collections::BTreeMap;

use sea_orm::sea_query::{Expr, ExprTrait};
use sea_orm::{ColumnTrait, Condition, EntityTrait, QueryFilter, QueryOrder, QuerySelect};
use sentinel_shared::unix_time::DAY;

use crate::model::tables::intercept;
use crate::model::tables::offender::{Column, Entity};
use crate::store::transaction::Transaction;
use crate::store::{Result, Store};

/// In days. A block starts on a multiple of its length.
const LENGTHS: [i64; 3] = [16, 4, 1];

#[derive(Clone, Copy, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case", const_into_str)]
pub(in crate::store) enum Kind {
    Key,
    Address,
}

/// The length and first day of blocks that cover each day once. The last may reach past `today`.
fn blocks(first: i64, today: i64) -> impl Iterator<Item = (i64, i64)> {
    let longest_from = |day| Some((LENGTHS.into_iter().find(|length| day % length == 0)?, day));
    std::iter::successors(longest_from(first), move |(length, day)| longest_from(day + length))
        .take_while(move |(_, day)| *day <= today)
}

/// Blocks that start before `day`. It names the key's first columns, so that its index is used.
pub(in crate::store) fn starting_before(day: i64) -> Expr {
    Column::Kind
        .is_in([Kind::Key.into_str(), Kind::Address.into_str()])
        .and(Column::Days.is_in(LENGTHS))
        .and(Column::FirstDay.lt(day))
}

impl Transaction {
    pub(in crate::store) async fn count_offenders(&self, intercepts: &[intercept::Model]) -> Result<()> {
        let mut counts = BTreeMap::<_, i64>::new();
        for row in intercepts {
            for (kind, subject) in [(Kind::Key, &row.key_id), (Kind::Address, &row.attempt_ip)] {
                // Of a mixed intercept, only the sample is known to be from that address.
                let count = if row.mixed && matches!(kind, Kind::Address) { 1 } else { row.count };
                for days in LENGTHS {
                    *counts.entry((kind.into_str(), days, row.at / DAY / days * days, subject)).or_default() += count;
                }
            }
        }
        let rows = counts.into_iter().map(|((kind, days, first_day, subject), count)| {
            [kind.into(), days.into(), first_day.into(), subject.into(), count.into()]
        });
        self.for_rows(
            "INSERT INTO sentinel_offenders AS old (kind, days, first_day, subject, count) VALUES ?
             ON CONFLICT (kind, days, first_day, subject) DO UPDATE SET count = old.count + excluded.count",
            rows.collect(),
        )
        .await
    }
}

impl Store {
    /// The most refused from day `first` on, each with its count.
    pub(in crate::store) async fn top_offenders(
        &self,
        kind: Kind,
        first: i64,
        today: i64,
        most: u64,
    ) -> Result<Vec<(String, i64)>> {
        let of_kind = Entity::find().select_only().filter(Column::Kind.eq(kind.into_str()));
        // Pruning takes a long block with its first day, so only shorter ones hold the rest of it.
        let oldest = of_kind.clone().column(Column::FirstDay).filter(Column::Days.eq(1)).order_by_asc(Column::FirstDay);
        let oldest = oldest.into_tuple::<i64>().one(&self.reader).await?.unwrap_or(today);
        let covering = blocks(Ord::max(first, Ord::min(oldest, today)), today)
            .map(|(days, first_day)| Column::Days.eq(days).and(Column::FirstDay.eq(first_day)))
            .fold(Condition::any(), Condition::add);
        let total = || Expr::col(Column::Count).sum().cast_as("BIGINT");
        let totals = of_kind.column(Column::Subject).expr(total()).filter(covering).group_by(Column::Subject);
        let ranked = totals.order_by_desc(total()).order_by_asc(Column::Subject).limit(most);
        Ok(ranked.into_tuple().all(&self.reader).await?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_cover_each_day_once() {
        for first in 20_000..20_040 {
            for today in first..first + 100 {
                let days = blocks(first, today).flat_map(|(length, day)| day..day + length);
                assert!(days.filter(|day| *day <= today).eq(first..=today), "{first} to {today}");
                assert!(blocks(first, today).count() <= 13);
            }
        }
    }
}
