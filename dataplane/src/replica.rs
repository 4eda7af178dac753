//! Putting a replica together, and taking it out of service.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use sentinel_proto as proto;
use sentinel_shared::notice::Notice;
use sentinel_shared::ops::Readiness;
use sentinel_shared::redis_link::RedisLink;
use tokio::net::TcpListener;
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep, timeout, timeout_at};
use tokio_util::sync::CancellationToken;

use crate::bindings::{Bindings, Follower};
use crate::config::Config;
use crate::control::ControlPlane;
use crate::events::Reporter;
use crate::gateway;
use crate::keys::KeyCheckCache;
use crate::limits::Limits;
use crate::listener::Workers;
use crate::per_minute::PerMinute;
use crate::self_service::ControlCalls;
use crate::services::Services;

/// No request waits longer than this for Redis.
const REDIS_DEADLINE: Duration = Duration::from_millis(200);
const GATEWAY_POLL: Duration = Duration::from_secs(5);
const FINAL_FLUSH: Duration = Duration::from_secs(5);

pub struct Replica {
    services: Arc<Services>,
    workers: Workers,
    reporter: Arc<Reporter>,
    readiness: Readiness,
    follower: JoinHandle<()>,
    leave: CancellationToken,
}

impl Replica {
    /// Starts the threads and background tasks. It waits for no other server.
    pub fn start(config: Config, listener: TcpListener, readiness: Readiness) -> anyhow::Result<Self> {
        let replica_id = rand::random();
        let control = Arc::new(ControlPlane::new(&config)?);
        let redis = RedisLink::start(config.common.redis.clone(), REDIS_DEADLINE);
        let services = Arc::new(Services {
            bindings: Bindings::start(&config, Arc::clone(&redis), Arc::clone(&control), readiness.clone()),
            self_service: ControlCalls::new(Arc::clone(&control)),
            key_checks: KeyCheckCache::default(),
            held_prompts: PerMinute::default(),
            notices: Arc::default(),
            limits: Limits::start(redis, &config.common.identity),
            gateway_tls: config.gateways.tls_connector()?,
            stopping: false.into(),
            crowded: false.into(),
            open_requests: 0.into(),
            failed_open: 0.into(),
            config,
        });
        let cache = services.bindings.cache();
        let reporter = Reporter::start(&services.config, replica_id, Arc::clone(&control), Arc::clone(cache));
        let address = listener.local_addr()?;
        let workers = Workers::start(&services, &reporter, listener)?;
        tokio::spawn(look_for_gateways(Arc::clone(&services)));

        let (status_of, events_of, outbox) = (Arc::clone(&services), Arc::clone(&reporter), reporter.outbox());
        let (confirmed, uses_of) = (Arc::clone(&outbox), Arc::clone(&reporter));
        let follower = Follower {
            replica_id,
            name: services.config.name.clone(),
            control,
            cache: Arc::clone(cache),
            status: Box::new(move || proto::Applied {
                open_requests: status_of.open_requests.load(Relaxed),
                failed_open: status_of.failed_open.load(Relaxed),
                event_backlog: outbox.backlog(),
                events_dropped: outbox.dropped(),
                unstored_for_millis: Some(events_of.unstored_for().as_millis() as u64),
                notices: status_of.notices.current(),
                trusts_everyone: status_of.config.common.trusts_everyone(),
                ..proto::Applied::default()
            }),
            on_stored: Box::new(move |batch_id| confirmed.remove(batch_id)),
            recent_use: Box::new(move |binding_id| uses_of.recent_use(binding_id)),
        };
        let leave = CancellationToken::new();
        let follower = tokio::spawn(follower.run(leave.clone()));
        tracing::info!(%address, workers = services.config.worker_threads, "proxy listening");
        Ok(Self { services, workers, reporter, readiness, follower, leave })
    }

    /// Meaningful once the replica is ready.
    pub fn is_monitoring(&self) -> bool {
        self.services.bindings.cache().policy().monitor
    }

    /// Serves until `stop`, then for the shutdown delay, then until open requests end or the grace
    /// period does.
    pub async fn serve_until(self, stop: CancellationToken) {
        let config = &self.services.config;
        stop.cancelled().await;
        self.readiness.block("shutdown");
        self.services.stopping.store(true, Relaxed);
        sleep(config.shutdown_delay).await;
        let deadline = Instant::now() + config.shutdown_grace;
        if timeout_at(deadline, self.workers.drain()).await.is_err() {
            let open = self.services.open_requests.load(Relaxed);
            tracing::warn!(open, "the grace period is over; ending open requests");
        }

        let patience =
            deadline.saturating_duration_since(Instant::now()).clamp(Duration::from_millis(500), FINAL_FLUSH);
        let last_words = async { tokio::join!(self.reporter.flush(), self.services.limits.release_all()) };
        if timeout(patience, last_words).await.is_err() {
            tracing::warn!(events = self.reporter.outbox().backlog(), "stopping with events that nobody took");
        }
        self.leave.cancel();
        // The follower bounds its own goodbye.
        let _ = self.follower.await;
    }
}

/// Says at the start that a gateway is not there, and not only once a client has been refused.
async fn look_for_gateways(services: Arc<Services>) {
    for target in &services.config.gateways.targets {
        while gateway::listens(target).await.is_err() {
            services.notices.raise(Notice::GatewayUnreachable, target.to_string());
            sleep(GATEWAY_POLL).await;
        }
        services.notices.withdraw(Notice::GatewayUnreachable, &target.to_string());
    }
}
