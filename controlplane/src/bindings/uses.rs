//! The uses of a binding that the replicas have seen, and that its row may not show yet.

use std::time::Duration;

use sentinel_proto as proto;
use sentinel_shared::policy::Policy;
use tokio::time::Instant;

use super::Result;
use crate::model::{BindingRow, Entry};
use crate::term::Term;

/// Well within what a replica waits for the answer to a claim.
const ANSWER_TIMEOUT: Duration = Duration::from_millis(500);

#[derive(Default)]
pub struct RecentUses {
    uses: Vec<proto::KeyUse>,
    /// `None`: a replica is silent, or may be on its way here.
    unknown_until: Option<i64>,
}

impl RecentUses {
    /// Call it before the row is read, so that each use is in one of the two.
    pub async fn ask(term: &Term, binding_id: i64) -> Self {
        let have_reconnected = Instant::now() >= term.reconnected_by;
        let answers = if have_reconnected { term.replicas.recent_uses(binding_id, ANSWER_TIMEOUT).await } else { None };
        // After the replicas, since a use passes from them into the queue.
        let queued = term.store.pending_uses_of(binding_id).await;
        let unknown_until =
            answers.iter().flatten().map(|answer| answer.unknown_until).max().filter(|_| queued.is_ok());
        let uses = answers.into_iter().flatten().flat_map(|answer| answer.uses).chain(queued.unwrap_or_default());
        Self { uses: uses.collect(), unknown_until }
    }

    /// Until then there may have been uses that nobody can name.
    pub fn unknown_until(&self) -> i64 {
        self.unknown_until.unwrap_or(i64::MAX)
    }

    pub fn noted_in(&self, row: BindingRow, policy: &Policy, now: i64) -> Result<BindingRow> {
        let mut entries = row.entries()?;
        for used in &self.uses {
            Entry::note_use(&mut entries, used, policy, now);
        }
        Ok(row.with_entries(entries))
    }
}
