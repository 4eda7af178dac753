//! Putting the control plane together.

use std::net::SocketAddr;
use std::sync::Arc;

use sentinel_shared::listen::{self, FileBudget};
use sentinel_shared::ops::Readiness;
use tokio_util::sync::CancellationToken;

use crate::alerts::Webhooks;
use crate::config::Config;
use crate::fleet::grpc::{self, Service};
use crate::jobs::Jobs;
use crate::leader::Leader;
use crate::term::Active;
use crate::{admin, outbound};

pub struct Server {
    pub admin_address: SocketAddr,
    pub grpc_address: SocketAddr,
    leader: Leader,
}

impl Server {
    /// Opens the ports. They answer "unavailable" until [`Self::run_until`] has become active.
    pub fn start(config: Config, readiness: Readiness) -> anyhow::Result<Self> {
        let (config, active, http) = (Arc::new(config), Active::default(), outbound::client()?);
        let admin_listener = listen::bind(config.admin_host, config.admin_port, "ADMIN_PORT")?;
        let grpc_listener = listen::bind(config.grpc_host, config.grpc_port, "GRPC_PORT")?;
        let (admin_address, grpc_address) = (admin_listener.local_addr()?, grpc_listener.local_addr()?);
        let jobs = Arc::new(Jobs::new(Arc::clone(&config), Webhooks(http.clone())));
        let (tls, credential) = (config.grpc_tls.as_ref(), &config.common.fleet_credential);
        let files = FileBudget::of_process();
        let most_replicas = if config.proxy_port.is_some() { files.for_side_port() } else { files.for_main_port() };
        let service =
            Service { active: active.clone(), claims: Arc::clone(&jobs.claims), sync: Arc::clone(&jobs.sync) };
        grpc::spawn(grpc_listener, most_replicas, tls, credential, service)?;
        let router = admin::router(Arc::clone(&config), active.clone(), Arc::clone(&jobs), http);
        tokio::spawn(listen::serve(admin_listener, router));
        tracing::info!(admin = %admin_address, grpc = %grpc_address, "control plane listening");
        Ok(Self { admin_address, grpc_address, leader: Leader::new(config, active, readiness, jobs) })
    }

    pub async fn run_until(&self, stop: &CancellationToken) -> anyhow::Result<()> {
        self.leader.run(stop).await
    }
}
