//! A term: one unbroken stretch of being the active control plane.

pub mod feed;
pub mod replicas;

use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwapOption;
use metrics::histogram;
use sentinel_shared::key::Identity;
use tokio::time::{Instant, sleep, sleep_until, timeout};
use tokio_util::sync::CancellationToken;

use feed::{BRIEFLY, ChangeFeed};
use replicas::{Confirmation, ReplicaRegistry};

use crate::geo::Geo;
use crate::store::{Result, Store, Transaction};

const CONFIRM_TIMEOUT: Duration = Duration::from_secs(2);
/// Half of what a replica waits for the answer to a claim.
const REPLICATION_TIMEOUT: Duration = Duration::from_secs(1);

/// What every job and call needs to change bindings and put them in force. A job keeps its own state.
pub struct Term {
    pub store: Store,
    pub feed: ChangeFeed,
    pub replicas: Arc<ReplicaRegistry>,
    pub geo: Arc<Geo>,
    pub identity: Identity,
    /// By when replicas that followed an earlier control plane will have found this one.
    pub reconnected_by: Instant,
    pub end: CancellationToken,
}

impl Term {
    pub async fn ended(&self) {
        self.end.cancelled().await;
    }

    /// Commits a change, and waits until it is in force.
    pub async fn commit(&self, transaction: Transaction) -> Result<Confirmation> {
        let revision = transaction.commit().await?;
        Ok(self.confirm(revision).await)
    }

    pub async fn confirm(&self, revision: u64) -> Confirmation {
        let started = Instant::now();
        let in_force = async {
            let _ = self.feed.watch().wait_for(|head| head.position.revision >= revision).await;
            sleep_until(self.reconnected_by).await;
            self.replicas.all_applied(revision).await;
        };
        let _ = timeout(CONFIRM_TIMEOUT, in_force).await;
        histogram!("sentinel_change_confirm_seconds").record(started.elapsed());
        self.replicas.confirmation(revision)
    }

    /// Call it before a request is decided by a binding of this revision. If this process died right
    /// after, the other replicas would have to know the key already, or find it in the mirror.
    pub async fn wait_until_replicated(&self, revision: u64) {
        tokio::select! {
            () = self.replicas.responsive_applied(revision) => {}
            () = self.feed.mirror_holds(revision) => {}
            () = sleep(REPLICATION_TIMEOUT) => return,
        }
        // Both are better: a replica may be about to start, or remember the key as unbound.
        let both =
            async { tokio::join!(self.replicas.responsive_applied(revision), self.feed.let_mirror_catch_up(revision)) };
        let _ = timeout(BRIEFLY, both).await;
    }
}

/// The present term, if there is one, and until when its lock is certain.
#[derive(Clone, Default)]
pub struct Active(Arc<ArcSwapOption<(Arc<Term>, Instant)>>);

impl Active {
    /// Judged by the clock, so that a process which was frozen does not answer as it wakes.
    pub fn term(&self) -> Option<Arc<Term>> {
        let lease = self.0.load_full()?;
        (Instant::now() < lease.1).then(|| Arc::clone(&lease.0))
    }

    pub fn extend(&self, term: &Arc<Term>, until: Instant) {
        self.0.store(Some(Arc::new((Arc::clone(term), until))));
    }

    /// Leaves no term, and returns the last one even if its lease has run out.
    pub fn take(&self) -> Option<Arc<Term>> {
        self.0.swap(None).map(|lease| Arc::clone(&lease.0))
    }
}
