//! Becoming the active control plane, doing its jobs, and starting over when the database is lost.

use std::convert::Infallible;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use metrics::gauge;
use parking_lot::Mutex;
use sentinel_proto::Position;
use sentinel_shared::backoff::Backoff;
use sentinel_shared::config::describe_enforcement;
use sentinel_shared::dependency::Dependency;
use sentinel_shared::ops::Readiness;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, timeout};
use tokio_util::sync::CancellationToken;

use crate::config::Config;
use crate::geo::Geo;
use crate::jobs::Jobs;
use crate::series;
use crate::settings::Settings;
use crate::store::{Error, Lock, Result, Store, check_installation, with_db_timeout};
use crate::term::feed::{ChangeFeed, HEARTBEAT};
use crate::term::replicas::ReplicaRegistry;
use crate::term::{Active, Term};

const DATABASE: &str = "the database";
const LOCK: &str = "the lock, which another control plane holds";
/// A little more than the longest pause between a replica's attempts to reconnect.
const RECONNECTING: Duration = Duration::from_millis(1200);

pub struct Leader {
    config: Arc<Config>,
    active: Active,
    readiness: Readiness,
    replicas: Arc<ReplicaRegistry>,
    jobs: Arc<Jobs>,
    geo: Arc<Geo>,
    database: Dependency,
    /// The last change that this process announced, in its last term.
    announced: Mutex<Option<Position>>,
}

impl Leader {
    pub fn new(config: Arc<Config>, active: Active, readiness: Readiness, jobs: Arc<Jobs>) -> Self {
        readiness.block(DATABASE);
        series::register();
        if let Some(caveat) = config.database.caveat() {
            tracing::warn!("{caveat}");
        }
        Self {
            geo: Geo::start(&config.geoip_files),
            config,
            active,
            readiness,
            replicas: Arc::new(ReplicaRegistry::new()),
            jobs,
            database: Dependency::new("database"),
            announced: Mutex::default(),
        }
    }

    /// Returns at `stop`, or with an error that waiting will not mend.
    pub async fn run(&self, stop: &CancellationToken) -> anyhow::Result<()> {
        let mut backoff = Backoff::reconnect();
        let mut has_connected = false;
        while !stop.is_cancelled() {
            let session = self.config.database.connect().await;
            // A refused password at the start is a mistake. Later, it may be a rotation under way.
            let may_pass = has_connected && session.is_err();
            has_connected |= session.is_ok();
            match async { self.with_session(session?, stop).await }.await {
                Ok(()) => break,
                Err(Error::Unusable(cause)) if !may_pass => anyhow::bail!(cause),
                Err(cause) => self.database.down(cause),
            }
            stop.run_until_cancelled(backoff.wait()).await;
        }
        Ok(())
    }

    async fn with_session(&self, (mut lock, store): (Lock, Store), stop: &CancellationToken) -> Result<()> {
        let moved = lock.watch_endpoint();
        let leading = async {
            tokio::select! {
                lost = moved => lost,
                lost = self.lead(&mut lock, store.clone()) => lost,
            }
        };
        let outcome = stop.run_until_cancelled(Box::pin(leading)).await;
        if let Some(term) = self.active.take() {
            *self.announced.lock() = Some(term.feed.head().position);
        }
        gauge!("sentinel_controlplane_active").set(0);
        self.readiness.block(DATABASE);
        self.readiness.unblock(LOCK);
        let _ = timeout(HEARTBEAT, async { tokio::join!(store.close(), lock.release()) }).await;
        outcome.transpose().map(drop)
    }

    async fn lead(&self, lock: &mut Lock, store: Store) -> Result<Infallible> {
        with_db_timeout(check_installation(&store, &self.config.common.identity)).await?;
        self.wait_for(lock).await?;

        // The lock is renewed throughout, since a migration can take longer than the lease.
        let lease = watch::Sender::new(Instant::now());
        let mut renewing = pin!(renew(lock, &lease));
        let mut jobs = JoinSet::new();
        let term = tokio::select! {
            lost = &mut renewing => return lost,
            term = self.begin_term(store, &mut jobs) => term?,
        };
        let _ends_term = term.end.clone().drop_guard();
        let serving = async {
            let mut lease = lease.subscribe();
            self.active.extend(&term, *lease.borrow_and_update());
            self.database.up();
            self.readiness.unblock(DATABASE);
            self.readiness.unblock(LOCK);
            gauge!("sentinel_controlplane_active").set(1);
            tracing::info!("this control plane is active");
            tracing::info!("enforcement is {}", describe_enforcement(term.feed.head().settings.policy().monitor));
            if let Some(problem) = term.feed.head().settings.unknown_first_use_network() {
                tracing::warn!("{}", Settings::describe_unknown_network(&problem));
            }
            let mut settled = 0;
            while lease.changed().await.is_ok() {
                self.active.extend(&term, *lease.borrow_and_update());
                self.replicas.refresh(std::mem::replace(&mut settled, term.feed.head().position.revision));
            }
        };
        tokio::select! {
            lost = renewing => lost,
            lost = term.feed.run() => lost,
            lost = term.store.watch_writer() => lost,
            () = serving => Err(Error::Superseded),
            ended = jobs.join_next() => Err(Error::Unusable(format!("a background job ended: {ended:?}"))),
        }
    }

    async fn wait_for(&self, lock: &mut Lock) -> Result<()> {
        if lock.try_take(self.config.lock_key).await? {
            return Ok(());
        }
        self.database.up();
        self.readiness.block(LOCK);
        self.readiness.unblock(DATABASE);
        tracing::info!("another control plane is active; waiting to take over");
        while !lock.try_take(self.config.lock_key).await? {
            sleep(HEARTBEAT).await;
        }
        // If only its session was ended, the other one notices at its next renewal.
        sleep(2 * HEARTBEAT).await;
        Ok(())
    }

    async fn begin_term(&self, mut store: Store, jobs: &mut JoinSet<()>) -> Result<Arc<Term>> {
        let follows_another = store.begin_term(&self.config.common.identity).await?;
        self.replicas.expect_all();
        let term = Arc::new(Term {
            feed: ChangeFeed::open(store.clone(), self.config.defaults.clone()).await?,
            store,
            replicas: Arc::clone(&self.replicas),
            geo: Arc::clone(&self.geo),
            identity: self.config.common.identity.clone(),
            reconnected_by: Instant::now() + if follows_another { RECONNECTING } else { Duration::ZERO },
            end: CancellationToken::new(),
        });
        let announced = *self.announced.lock();
        if let Some(remembered) = announced {
            with_db_timeout(term.store.compare_history(remembered, "the control plane", &term.feed.head().settings))
                .await?;
        }
        self.jobs.spawn(&term, jobs);
        Ok(term)
    }
}

async fn renew(lock: &mut Lock, lease: &watch::Sender<Instant>) -> Result<Infallible> {
    loop {
        let asked_at = Instant::now();
        lock.renew().await?;
        lease.send_replace(asked_at + Lock::LEASE);
        sleep(HEARTBEAT).await;
    }
}
