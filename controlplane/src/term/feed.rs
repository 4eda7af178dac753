//! Following the change log, and announcing what is new in it.
//!
//! Announcing from the log, and not from the code that made each change, gives everyone one order
//! of events. It also makes each heartbeat a proof that the database was just read.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use metrics::gauge;
use sentinel_proto as proto;
use sentinel_shared::key::KeyId;
use sentinel_shared::version::Version;
use tokio::sync::{broadcast, watch};
use tokio::time::timeout;

use crate::settings::{Settings, Values};
use crate::store::{Error, Result, Store, with_db_timeout};

pub const HEARTBEAT: Duration = Duration::from_millis(500);
pub const BRIEFLY: Duration = Duration::from_millis(100);
pub const PAGE: u64 = 1000;
/// A replica that falls this many updates behind is disconnected, and starts afresh.
const BACKLOG: usize = 1024;

/// The newest announced change, and the settings as of then.
#[derive(Clone)]
pub struct Head {
    pub position: proto::Position,
    pub settings: Arc<Settings>,
    pub overrides: Arc<Values>,
}

pub struct ChangeFeed {
    store: Store,
    defaults: Settings,
    /// The revision with which this term began.
    pub opening: u64,
    /// What has been read from the log, which the mirror follows, and what replicas have been told.
    logged: watch::Sender<Head>,
    head: watch::Sender<Head>,
    /// The revision that Redis holds. `None` while it is down or being rebuilt.
    pub mirrored: watch::Sender<Option<u64>>,
    updates: broadcast::Sender<Arc<proto::Update>>,
}

impl ChangeFeed {
    pub async fn open(store: Store, defaults: Settings) -> Result<Self> {
        let (position, overrides) =
            (with_db_timeout(store.newest_position()).await?, with_db_timeout(store.overrides()).await?);
        let settings = with_db_timeout(settings_with(&store, &defaults, &overrides)).await?;
        let head = Head { position, settings: Arc::new(settings), overrides: Arc::new(overrides) };
        Ok(Self {
            store,
            defaults,
            opening: position.revision,
            logged: watch::Sender::new(head.clone()),
            head: watch::Sender::new(head),
            mirrored: watch::Sender::new(None),
            updates: broadcast::Sender::new(BACKLOG),
        })
    }

    pub fn head(&self) -> Head {
        self.head.borrow().clone()
    }

    pub fn version(&self, revision: u64) -> Version {
        Version { term: self.store.term(), revision }
    }

    pub fn watch(&self) -> watch::Receiver<Head> {
        self.head.subscribe()
    }

    pub fn watch_log(&self) -> watch::Receiver<Head> {
        self.logged.subscribe()
    }

    pub async fn mirror_holds(&self, revision: u64) {
        let _ = self.mirrored.subscribe().wait_for(|mirrored| *mirrored >= Some(revision)).await;
    }

    /// As [`Self::mirror_holds`], but a Redis that is down, or has just frozen, is not waited out.
    pub async fn let_mirror_catch_up(&self, revision: u64) {
        let mut mirrored = self.mirrored.subscribe();
        let _ = timeout(BRIEFLY, mirrored.wait_for(|mirrored| mirrored.is_none_or(|held| held >= revision))).await;
    }

    /// The head, and exactly the updates that come after it.
    pub fn subscribe(&self) -> (Head, broadcast::Receiver<Arc<proto::Update>>) {
        let head = self.head.borrow();
        (head.clone(), self.updates.subscribe())
    }

    /// A connection that hangs ends the term, or changes would be committed and never announced.
    pub async fn run(&self) -> Result<Infallible> {
        let revision = gauge!("sentinel_revision");
        loop {
            let mut head = self.head();
            // Our own last change is gone from the log only if the database has been restored.
            let changes =
                with_db_timeout(self.store.changes_after(head.position, PAGE)).await?.ok_or(Error::Superseded)?;
            let more = changes.position.revision - head.position.revision == PAGE;
            head.position = changes.position;
            if changes.settings {
                head.overrides = Arc::new(with_db_timeout(self.store.overrides()).await?);
                head.settings =
                    Arc::new(with_db_timeout(settings_with(&self.store, &self.defaults, &head.overrides)).await?);
            }
            let update = proto::Update {
                policy: changes.settings.then(|| (&*head.settings.policy()).into()),
                supersedes: changes.supersedes,
                ..self.update(head.position, changes.keys)
            };
            self.logged.send_replace(head.clone());
            // Once replicas hear of this they distrust an older mirror, and if this process died
            // before writing it, that would last for the whole outage.
            if update.supersedes {
                self.let_mirror_catch_up(head.position.revision).await;
            }
            revision.set(head.position.revision as f64);
            // Under the head's lock, for `subscribe`. Having no subscribers is no error.
            self.head.send_modify(|current| {
                *current = head;
                let _ = self.updates.send(Arc::new(update));
            });
            if !more {
                let _ = timeout(HEARTBEAT, self.store.changed()).await;
            }
        }
    }

    pub fn update(&self, position: proto::Position, keys: Vec<(KeyId, Option<proto::Binding>)>) -> proto::Update {
        let changes = keys.into_iter().map(|(key, binding)| proto::Change { key_id: key.to_vec(), binding }).collect();
        proto::Update { term: self.store.term(), position: Some(position), changes, ..proto::Update::default() }
    }
}

async fn settings_with(store: &Store, defaults: &Settings, overrides: &Values) -> Result<Settings> {
    Ok(defaults.with(overrides).with_networks(store.networks().await?).with_plans(store.plans().await?))
}
