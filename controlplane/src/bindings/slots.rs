//! The rule that every edit of a binding passes: a slot becomes free only by an action that says so.
//!
//! A free slot goes to whoever uses the key next. It is what is left of `max_ips` beside the entries, so an entry that
//! leaves would free one. Here it takes its slot along instead, whichever edit removed it.

use std::sync::Arc;

use sentinel_shared::policy::Policy;

use super::Result;
use crate::model::{BindingRow, Mode};

/// Whether an action's name tells the admin that it may free a slot.
#[derive(Clone, Copy, PartialEq)]
pub enum Opens {
    No,
    Yes,
}

/// What an edit is judged by.
#[derive(Clone)]
pub struct Context {
    pub now: i64,
    pub policy: Arc<Policy>,
}

/// A row and what it becomes. Only [`Context::edit`] makes one, and only this can be saved.
pub struct Edited {
    before: BindingRow,
    after: BindingRow,
}

impl Edited {
    pub fn before(&self) -> &BindingRow {
        &self.before
    }

    pub fn after(&self) -> &BindingRow {
        &self.after
    }

    pub fn into_rows(self) -> (BindingRow, BindingRow) {
        (self.before, self.after)
    }
}

impl Context {
    /// `edit` gets the row without the entries, and the ban, that have ended.
    pub fn edit(
        &self,
        before: BindingRow,
        opens: Opens,
        edit: impl FnOnce(BindingRow) -> Result<BindingRow>,
    ) -> Result<Edited> {
        let mut row = before.clone();
        if before.ends_at.is_some_and(|end| end <= self.now) {
            row = self.no_more_open(&before, row.with_entries(before.live_entries(self.now)?))?;
        }
        let after = edit(if row.has_ban_ended(self.now) { row.without_ban() } else { row })?;
        Ok(Edited { after: if opens == Opens::Yes { after } else { self.no_more_open(&before, after)? }, before })
    }

    fn no_more_open(&self, before: &BindingRow, after: BindingRow) -> Result<BindingRow> {
        if (before.mode(), &before.entries, before.max_ips) == (after.mode(), &after.entries, after.max_ips) {
            return Ok(after);
        }
        let free = before.free_slots(&self.policy);
        if after.mode() == Mode::All || after.free_slots(&self.policy) <= free {
            return Ok(after);
        }
        Ok(BindingRow { max_ips: Some((after.used_slots()? + free) as i32), ..after })
    }
}
