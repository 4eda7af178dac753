//! The background jobs of a term, and what each shows to the others and to the admin API.

mod catch_up;
pub mod clock_jump;
pub mod housekeeping;

use std::sync::Arc;
use std::time::Duration;

use sentinel_shared::redis_link::RedisLink;
use tokio::task::JoinSet;

use housekeeping::Housekeeper;

use crate::alerts::{self, LastFailure, Webhooks};
use crate::bindings::claims::Claims;
use crate::config::Config;
use crate::events::consumer::{self, Backlog};
use crate::events::uses;
use crate::fleet::mirror::Mirror;
use crate::sync::GatewaySync;
use crate::term::Term;

const REDIS_DEADLINE: Duration = Duration::from_secs(2);

pub struct Jobs {
    pub claims: Arc<Claims>,
    pub housekeeper: Arc<Housekeeper>,
    pub sync: Arc<GatewaySync>,
    pub webhook_failure: LastFailure,
    config: Arc<Config>,
    backlog: Backlog,
    mirror: Arc<Mirror>,
    webhooks: Webhooks,
}

impl Jobs {
    pub fn new(config: Arc<Config>, webhooks: Webhooks) -> Self {
        let redis = RedisLink::start(config.common.redis.clone(), REDIS_DEADLINE);
        let backlog = Backlog::default();
        Self {
            claims: Arc::default(),
            housekeeper: Arc::new(Housekeeper::new(backlog.clone())),
            sync: Arc::new(GatewaySync::new(config.sync.clone(), webhooks.0.clone())),
            webhook_failure: LastFailure::default(),
            mirror: Arc::new(Mirror::new(redis, &config.common.identity)),
            config,
            backlog,
            webhooks,
        }
    }

    /// They run until `running` is dropped.
    pub fn spawn(&self, term: &Arc<Term>, running: &mut JoinSet<()>) {
        let (common, share) = (&self.config.common, || Arc::clone(term));
        self.backlog.set(common.nats.is_none().then_some(0));
        running.spawn(Arc::clone(&self.claims).run(share()));
        running.spawn(catch_up::run(share()));
        running.spawn(Arc::clone(&self.sync).run(share()));
        running.spawn(uses::run(share()));
        running.spawn(term.store.clone().limit_wal());
        running.spawn(alerts::deliver(
            share(),
            self.webhooks.clone(),
            self.webhook_failure.clone(),
            self.config.console_url.clone(),
        ));
        running.spawn(housekeeping::run(share(), Arc::clone(&self.housekeeper), Arc::clone(&self.config)));
        if common.redis.is_some() {
            running.spawn(Arc::clone(&self.mirror).run(share()));
        }
        if let Some(nats) = &common.nats {
            running.spawn(consumer::consume(share(), self.backlog.clone(), nats.clone(), common.identity.clone()));
        }
    }
}
