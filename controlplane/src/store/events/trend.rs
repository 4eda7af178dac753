//! Requests by day, in any time zone.
//!
//! They are counted by UTC day, as release 0.1 did, and by the quarter of an hour, on which every zone's days begin.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use chrono_tz::Tz;
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QuerySelect};
use sentinel_proto as proto;
use sentinel_shared::unix_time::{self, DAY, MINUTE};

use crate::model::tables::{daily_count, intercept, quarter_count};
use crate::store::transaction::Transaction;
use crate::store::{Result, Store};
use crate::views::{Counts, DayCounts};

pub(in crate::store) const QUARTER: i64 = 15 * MINUTE;

/// A day or a quarter since 1970, and how many requests were allowed and intercepted in it.
type Period = (i64, i64, i64);

/// A replica of release 0.1 names only the UTC day. It reports within seconds, so the time of arrival is close.
fn time_of(allowed: &proto::AllowedCount, now: i64) -> i64 {
    let day_start = allowed.at / DAY * DAY;
    if allowed.by_quarter { allowed.at } else { now.clamp(day_start, day_start + DAY - 1) }
}

impl Transaction {
    pub async fn count_requests(&self, allowed: &[proto::AllowedCount], intercepts: &[intercept::Model]) -> Result<()> {
        for (table, column, length) in [("daily", "day", DAY), ("quarter", "quarter", QUARTER)] {
            let mut periods = BTreeMap::<i64, (i64, i64)>::new();
            for allowed in allowed {
                periods.entry(time_of(allowed, self.now) / length).or_default().0 += i64::from(allowed.count);
            }
            for row in intercepts {
                periods.entry(row.at / length).or_default().1 += row.count;
            }
            let sql = format!(
                "INSERT INTO sentinel_{table}_counts AS old ({column}, allowed, intercepted) VALUES ? ON CONFLICT ({column})
                 DO UPDATE SET allowed = old.allowed + excluded.allowed, intercepted = old.intercepted + excluded.intercepted"
            );
            let rows =
                periods.into_iter().map(|(period, counts)| [period.into(), counts.0.into(), counts.1.into()]).collect();
            self.for_rows(&sql, rows).await?;
        }
        Ok(())
    }
}

impl Store {
    /// Oldest first, ending today.
    pub(in crate::store) async fn trend(&self, days: u32, zone: Tz, now: i64) -> Result<Vec<DayCounts>> {
        // A zone's date is up to a day behind, and its days begin up to a day earlier.
        let first = now / DAY - i64::from(days) - 1;
        let daily = {
            use daily_count::{Column, Entity};
            let select = Entity::find().select_only().columns([Column::Day, Column::Allowed, Column::Intercepted]);
            select.filter(Column::Day.gte(first)).into_tuple::<Period>().all(&self.reader).await?
        };
        let quarters = if zone == Tz::UTC {
            Vec::new()
        } else {
            use quarter_count::{Column, Entity};
            let select = Entity::find().select_only().columns([Column::Quarter, Column::Allowed, Column::Intercepted]);
            select.filter(Column::Quarter.gte(first * DAY / QUARTER)).into_tuple::<Period>().all(&self.reader).await?
        };
        Ok(by_date(&daily, &quarters, days, zone, now))
    }
}

/// What a UTC day has beyond its quarters was counted by release 0.1, and stays on that date, or on today's.
fn by_date(daily: &[Period], quarters: &[Period], days: u32, zone: Tz, now: i64) -> Vec<DayCounts> {
    let date_at = |millis: i64| unix_time::at(millis).with_timezone(&zone).date_naive();
    let mut dates = BTreeMap::<NaiveDate, Counts>::new();
    let mut add = |date: NaiveDate, allowed: i64, intercepted: i64| {
        let counts = dates.entry(date).or_default();
        counts.allowed += allowed;
        counts.intercepted += intercepted;
    };
    let mut rest: BTreeMap<_, _> =
        daily.iter().map(|&(day, allowed, intercepted)| (day, (allowed, intercepted))).collect();
    for &(quarter, allowed, intercepted) in quarters {
        add(date_at(quarter * QUARTER), allowed, intercepted);
        if let Some(rest) = rest.get_mut(&(quarter * QUARTER / DAY)) {
            *rest = (rest.0 - allowed, rest.1 - intercepted);
        }
    }
    let today = date_at(now);
    for (day, (allowed, intercepted)) in rest.into_iter().filter(|(day, _)| *day <= now / DAY) {
        add(unix_time::at(day * DAY).date_naive().min(today), allowed.max(0), intercepted.max(0));
    }
    let shown = (0..u64::from(days)).rev().filter_map(|back| today.checked_sub_days(chrono::Days::new(back)));
    shown.map(|date| DayCounts { date, counts: dates.get(&date).copied().unwrap_or_default() }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn millis(text: &str) -> i64 {
        chrono::DateTime::parse_from_rfc3339(text).unwrap().timestamp_millis()
    }

    fn allowed(daily: &[Period], quarters: &[Period], zone: Tz, now: &str) -> Vec<i64> {
        by_date(daily, quarters, 3, zone, millis(now)).iter().map(|day| day.counts.allowed).collect()
    }

    #[test]
    fn days_begin_at_local_midnight_and_follow_daylight_saving() {
        for (zone, now, expected) in [
            (Tz::Asia__Kathmandu, "2026-03-09T00:10:00+05:45", [96, 96, 1]),
            (Tz::Asia__Kolkata, "2026-03-09T00:20:00+05:30", [96, 96, 2]),
            (Tz::America__New_York, "2026-03-09T00:10:00-04:00", [96, 92, 1]),
            (Tz::Australia__Lord_Howe, "2026-04-06T00:10:00+10:30", [96, 98, 1]),
        ] {
            let last = millis(now) / QUARTER;
            let quarters: Vec<_> = (last - 500..=last).map(|quarter| (quarter, 1, 0)).collect();
            assert_eq!(allowed(&[], &quarters, zone, now), expected, "{zone}");
        }
    }

    #[test]
    fn counts_without_a_time_keep_their_date_and_none_is_counted_twice() {
        let now = "2026-01-10T02:00:00Z";
        let (day, quarter) = (millis(now) / DAY, millis(now) / QUARTER);
        let daily = [(day - 1, 100, 0), (day, 11, 0)];
        assert_eq!(allowed(&daily, &[], Tz::UTC, now), [0, 100, 11]);
        assert_eq!(allowed(&daily, &[(quarter, 1, 0)], Tz::Asia__Shanghai, now), [0, 100, 11]);
        assert_eq!(allowed(&daily, &[(quarter, 1, 0)], Tz::America__Denver, now), [0, 0, 111]);
    }

    #[test]
    fn a_count_by_day_is_timed_by_its_arrival_within_that_day() {
        let count = |by_quarter| proto::AllowedCount { at: DAY, count: 1, by_quarter };
        assert_eq!([DAY + 5, 9 * DAY].map(|now| time_of(&count(false), now)), [DAY + 5, 2 * DAY - 1]);
        assert_eq!(time_of(&count(true), 9 * DAY), DAY);
    }
}
