//! The dashboard's figures, from counts that are kept as events are stored.

use chrono::Timelike;
use chrono_tz::Tz;
use sea_orm::{ColumnTrait, EntityTrait, PaginatorTrait, QueryFilter};
use sentinel_shared::unix_time::{self, DAY, SECOND};

use super::offenders::Kind;
use crate::model::Offender;
use crate::model::tables::binding;
use crate::store::{Result, Store};
use crate::views::{BindingCounts, Figures, InterceptFilter, Paging, RefusedKey};

const TOP: u64 = 10;

impl Store {
    pub async fn figures(&self, days: u32, zone: Tz, log_retention_days: u32) -> Result<Figures> {
        let now = unix_time::now();
        let today = now / DAY;
        let since_midnight = i64::from(unix_time::at(now).with_timezone(&zone).num_seconds_from_midnight()) * SECOND;
        let first = (now - since_midnight) / DAY + 1 - i64::from(days);
        // A late event can bring back a part of a block that was pruned.
        let ranked_from = if log_retention_days > 0 { first.max(today - i64::from(log_retention_days)) } else { first };
        let everything = InterceptFilter::default();
        let (trend, bindings, recent, top_keys, top_addresses) = tokio::try_join!(
            self.trend(days, zone, now),
            self.binding_counts(),
            self.intercepts(&everything, Paging { page: 1, page_size: TOP as u32 }),
            self.top_keys(ranked_from, today),
            self.top_offenders(Kind::Address, ranked_from, today, TOP),
        )?;
        Ok(Figures {
            today: trend.last().map(|day| day.counts).unwrap_or_default(),
            bindings,
            trend,
            recent_intercepts: recent.items,
            top_keys,
            top_addresses: top_addresses.into_iter().map(|(address, count)| Offender { address, count }).collect(),
        })
    }

    async fn binding_counts(&self) -> Result<BindingCounts> {
        let banned = binding::Entity::find().filter(binding::Column::Banned.eq(true)).count(&self.reader).await?;
        Ok(BindingCounts { active: (self.installation().await?.binding_rows as u64).saturating_sub(banned), banned })
    }

    async fn top_keys(&self, first: i64, today: i64) -> Result<Vec<RefusedKey>> {
        let top = self.top_offenders(Kind::Key, first, today, TOP).await?;
        let key_ids: Vec<_> = top.iter().map(|(key_id, _)| key_id.clone()).collect();
        let mut bound = self.bindings_by_key(&key_ids).await?;
        let mut keys = Vec::new();
        for (key_id, count) in top {
            keys.push(match bound.remove(&key_id) {
                Some(row) => RefusedKey {
                    binding_id: Some(row.id),
                    owner: row.shown_owner().into(),
                    token_display: row.token_display,
                    note: row.note,
                    count,
                },
                None => {
                    let token_display = self.logged_display(&key_id).await?.unwrap_or_default();
                    RefusedKey { binding_id: None, token_display, owner: String::new(), note: String::new(), count }
                }
            });
        }
        Ok(keys)
    }
}
