//! The uses of a binding that the replicas have seen, and that its row may not show yet.

use std::time::Duration;

use futures_util::future::join_all;
use sentinel_proto as proto;
use sentinel_shared::policy::Policy;
use tokio::time::Instant;

use super::Result;
use crate::model::{BindingRow, Entry, KnownDevice, Mode};
use crate::term::Term;

/// Well within what a replica waits for the answer to a claim.
const ANSWER_TIMEOUT: Duration = Duration::from_millis(500);
/// Fewer than a replica's stream queues.
const ASKED_AT_ONCE: usize = 16;

#[derive(Default)]
pub struct RecentUses {
    uses: Vec<proto::KeyUse>,
    /// `None`: a replica is silent, or may be on its way here.
    unknown_until: Option<i64>,
    /// The requests that are open now. `None`: not every replica could say.
    pub open: Option<Vec<proto::AddressUse>>,
}

impl RecentUses {
    /// Call it before the rows are read, so that each use is in one of the two.
    pub async fn ask(term: &Term, binding_ids: &[i64]) -> Self {
        let open = term.replicas.outdated().is_empty().then(Vec::new);
        let mut all = Self { uses: Vec::new(), unknown_until: Some(0), open };
        for ids in binding_ids.chunks(ASKED_AT_ONCE) {
            for one in join_all(ids.iter().map(|id| Self::ask_about(term, *id))).await {
                all.uses.extend(one.uses);
                all.unknown_until = all.unknown_until.zip(one.unknown_until).map(|(all, one)| all.max(one));
                all.open = all.open.zip(one.open).map(|(all, one)| [all, one].concat());
            }
            if all.unknown_until.is_none() {
                break;
            }
        }
        all
    }

    async fn ask_about(term: &Term, binding_id: i64) -> Self {
        let have_reconnected = Instant::now() >= term.reconnected_by;
        let answers = if have_reconnected { term.replicas.recent_uses(binding_id, ANSWER_TIMEOUT).await } else { None };
        // After the replicas, since a use passes from them into the queue.
        let queued = term.store.pending_uses_of(binding_id).await;
        let unknown_until =
            answers.iter().flatten().map(|answer| answer.unknown_until).max().filter(|_| queued.is_ok());
        let open = unknown_until.map(|_| answers.iter().flatten().flat_map(|answer| answer.open.clone()).collect());
        let uses = answers.into_iter().flatten().flat_map(|answer| answer.uses).chain(queued.unwrap_or_default());
        Self { uses: uses.collect(), unknown_until, open }
    }

    /// Until then there may have been uses that nobody can name.
    pub fn unknown_until(&self) -> i64 {
        self.unknown_until.unwrap_or(i64::MAX)
    }

    pub fn noted_in(&self, row: BindingRow, policy: &Policy, now: i64) -> Result<BindingRow> {
        let (mut entries, mut devices) = (row.entries()?, row.devices());
        for used in self.uses.iter().filter(|used| used.binding_id == row.id) {
            Entry::note_use(&mut entries, used, policy, now);
            KnownDevice::note_use(&mut devices, (row.mode() != Mode::All).then_some(&entries), used, policy, now);
        }
        Ok(row.with_entries(entries).with_devices(&devices)?)
    }
}
