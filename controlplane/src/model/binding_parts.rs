//! When each part of a binding last changed, so that an older export cannot undo that.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use strum::{Display, EnumIter, IntoEnumIterator};

use super::binding::BindingRow;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, EnumIter, Display)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Part {
    /// With its slots.
    Rule,
    Status,
    Owner,
    Note,
    Roaming,
    RateLimit,
    ConcurrencyLimit,
    Plan,
}

impl Part {
    pub fn differing<'a>(one: &'a BindingRow, other: &'a BindingRow) -> impl Iterator<Item = Self> + 'a {
        Self::iter().filter(|part| match part {
            Self::Rule => (one.mode(), &one.entries, one.max_ips) != (other.mode(), &other.entries, other.max_ips),
            Self::Status => (one.banned, one.banned_until) != (other.banned, other.banned_until),
            Self::Plan => one.plan_id != other.plan_id,
            Self::Owner => one.owner != other.owner,
            Self::Note => one.note != other.note,
            Self::Roaming => (&one.roaming, one.clashed_at) != (&other.roaming, other.clashed_at),
            Self::RateLimit => one.rate_limit != other.rate_limit,
            Self::ConcurrencyLimit => one.concurrency_limit != other.concurrency_limit,
        })
    }
}

impl BindingRow {
    pub fn last_change(&self, part: Part) -> i64 {
        self.change_times().get(&part).copied().unwrap_or(match part {
            Part::Rule => self.created_at,
            // Banned from its start, or by a release that did not note when.
            Part::Status if self.banned => self.created_at.max(self.last_noticed_at),
            _ => 0,
        })
    }

    /// Dates what differs from `before` later than any export of that, whatever the clocks did.
    pub fn note_changes(&mut self, before: &Self, now: i64) {
        let at = now.max(before.last_noticed_at.max(before.created_at) + 1);
        let mut times = before.change_times();
        times.extend(Part::differing(before, self).map(|part| (part, at)));
        (self.changed_at, self.last_noticed_at) = (serde_json::json!(times).to_string(), at);
    }

    fn change_times(&self) -> BTreeMap<Part, i64> {
        serde_json::from_str(&self.changed_at).unwrap_or_default()
    }
}
