//! Reaching the gateway.

mod connect;
mod connection;
mod pool;
mod presence;
mod target;
mod upload;

use std::sync::Arc;
use std::time::Duration;

use sentinel_shared::tls;
use tokio_rustls::TlsConnector;

pub use connect::Stream;
pub use connection::GatewayConnection;
pub use pool::Pool;
pub use presence::{is_own_port, listens};
pub use target::Target;
pub use upload::Upload;

/// The `DOWNSTREAM_*` settings that say where the gateways are.
pub struct Settings {
    pub targets: Vec<Target>,
    /// PEM.
    pub extra_roots: Option<Vec<u8>>,
    pub connection_lifetime: Duration,
}

impl Settings {
    /// Present if any gateway is reached over https.
    pub fn tls_connector(&self) -> anyhow::Result<Option<TlsConnector>> {
        let needed = self.targets.iter().any(|target| target.tls_name.is_some());
        let tls = needed.then(|| tls::client_config(self.extra_roots.as_deref())).transpose()?;
        Ok(tls.map(|tls| Arc::new(tls).into()))
    }
}

/// Opens a connection outside any pool, for an error that says what is wrong.
pub async fn open_once(target: &Target, tls: Option<&TlsConnector>) -> std::io::Result<Box<GatewayConnection>> {
    Ok(GatewayConnection::new(connect::connect(target, tls, &crate::socket::SendQueue::start()).await?, 0))
}
