//! Keeping one key's flood from filling the intercept log, with every refusal still counted.
//!
//! A key that has had its rows for the hour gets few more: a refusal is added to the last minute's row
//! of its address, or else, once that minute has its rows, to one row that is marked as `mixed`.

use std::collections::{BTreeMap, HashMap};

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QueryOrder, QuerySelect};
use sentinel_shared::unix_time::MINUTE;

use crate::model::tables::intercept::{Column, Entity, Model};
use crate::store::transaction::Transaction;
use crate::store::{CHUNK, Result};

const ROWS_PER_HOUR: usize = 500;
/// Beyond those.
const ROWS_PER_MINUTE: usize = 10;

/// A row that may take more refusals. One that is not stored yet has no id.
struct MergedRow {
    row: Model,
    added: i64,
}

impl Transaction {
    /// Adds what it must to stored rows, and returns the rows to insert.
    pub(in crate::store) async fn merge_floods(&self, intercepts: &[Model]) -> Result<Vec<Model>> {
        let times = || intercepts.iter().map(|row| row.at);
        let (first, last) = (times().min().unwrap_or(0), times().max().unwrap_or(0));
        let mut by_key = BTreeMap::<String, Vec<Model>>::new();
        for row in intercepts {
            by_key.entry(row.key_id.clone()).or_default().push(row.clone());
        }
        let logged = self.rows_between(by_key.keys().cloned().collect(), first - 60 * MINUTE, last + MINUTE).await?;

        let (mut new, mut additions) = (Vec::new(), Vec::new());
        for (key_id, rows) in by_key {
            let room = ROWS_PER_HOUR.saturating_sub(logged.get(&key_id).map_or(0, |count| *count as usize));
            if rows.len() <= room {
                new.extend(rows);
                continue;
            }
            // An alert has summed up its rows, and would miss what was added to them.
            let recent = Entity::find()
                .filter(Column::KeyId.eq(key_id))
                .filter(Column::At.between(first - MINUTE, last + MINUTE))
                .filter(Column::Alerted.eq(false))
                .order_by_desc(Column::Id)
                .limit(CHUNK as u64);
            for MergedRow { row, added } in merge(recent.all(&self.sql).await?, rows, room) {
                if row.id == 0 {
                    new.push(Model { count: row.count + added, ..row });
                } else if added > 0 {
                    additions.push([row.id.into(), added.into(), row.mixed.into()]);
                }
            }
        }
        self.for_rows(
            "WITH folded (id, added, is_mixed) AS (VALUES ?) UPDATE sentinel_intercepts
             SET count = count + folded.added, mixed = folded.is_mixed FROM folded WHERE sentinel_intercepts.id = folded.id",
            additions,
        )
        .await?;
        Ok(new)
    }

    async fn rows_between(&self, key_ids: Vec<String>, from: i64, to: i64) -> Result<HashMap<String, i64>> {
        let mut counts = HashMap::new();
        for chunk in key_ids.chunks(CHUNK) {
            let select = Entity::find()
                .select_only()
                .column(Column::KeyId)
                .expr(Column::At.count())
                .filter(Column::KeyId.is_in(chunk))
                .filter(Column::At.between(from, to))
                .group_by(Column::KeyId);
            counts.extend(select.into_tuple::<(String, i64)>().all(&self.sql).await?);
        }
        Ok(counts)
    }
}

/// The first `room` of one key's new rows stay as they are.
fn merge(stored: Vec<Model>, new: Vec<Model>, room: usize) -> Vec<MergedRow> {
    let mut open: Vec<_> = stored.into_iter().map(|row| MergedRow { row, added: 0 }).collect();
    for (index, row) in new.into_iter().enumerate() {
        match (index >= room).then(|| merge_target(&open, &row)).flatten() {
            Some(merge_target) => {
                let target = &mut open[merge_target];
                target.added += row.count;
                target.row.mixed |= row.mixed || target.row.attempt_ip != row.attempt_ip;
            }
            None => open.push(MergedRow { row, added: 0 }),
        }
    }
    open
}

fn merge_target(open: &[MergedRow], new: &Model) -> Option<usize> {
    let is_alike = |row: &Model| {
        (&row.reason, row.blocked, row.binding_id) == (&new.reason, new.blocked, new.binding_id)
            && (row.at - new.at).abs() < MINUTE
    };
    let alike = || open.iter().map(|open| &open.row).enumerate().filter(|(_, row)| is_alike(row));
    let own = alike().find(|(_, row)| if new.mixed { row.mixed } else { row.attempt_ip == new.attempt_ip });
    let shared =
        || (alike().count() >= ROWS_PER_MINUTE).then(|| alike().max_by_key(|(_, row)| (row.mixed, row.at))).flatten();
    own.or_else(shared).map(|(index, _)| index)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(host: i64, at: i64) -> Model {
        Model { attempt_ip: format!("2001:db8::{host:x}"), count: 1, at, ..Model::default() }
    }

    #[test]
    fn a_slow_flood_takes_few_rows_and_loses_no_count() {
        let open = merge(Vec::new(), (0..3000).map(|host| refusal(host, host * 200)).collect(), ROWS_PER_HOUR);
        assert!((ROWS_PER_HOUR..700).contains(&open.len()), "{}", open.len());
        assert_eq!(open.iter().map(|open| open.row.count + open.added).sum::<i64>(), 3000);
        assert!(open.iter().all(|open| open.row.mixed == (open.added > 0)));
    }

    #[test]
    fn a_few_busy_addresses_keep_rows_of_their_own() {
        let open = merge(Vec::new(), (0..90).map(|turn| refusal(turn % 3, turn * 500)).collect(), 0);
        assert_eq!(open.iter().map(|open| (open.added, open.row.mixed)).collect::<Vec<_>>(), [(29, false); 3]);
    }
}
