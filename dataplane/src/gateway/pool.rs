//! A worker's connections to the gateways. Each worker has its own, so nothing here is locked.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::io;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use nix::errno::Errno;
use sentinel_shared::backoff::Backoff;
use sentinel_shared::notice::Notice;
use smallvec::SmallVec;
use tokio_rustls::TlsConnector;

use super::connect::connect;
use super::{GatewayConnection, Settings, Target};
use crate::notices::Notices;
use crate::refusal::Refusal;
use crate::socket::SendQueue;

/// Under the 5 s after which uvicorn and Node close an idle connection. A request that meets such
/// a close may have been received, so it could not be sent again.
const MAX_IDLE_TIME: Duration = Duration::from_secs(4);
const MAX_IDLE_LINKS: usize = 1024;
/// How long a gateway that could not be reached is passed over.
const REST: Duration = Duration::from_secs(5);
/// How long a request waits for a file descriptor.
const DESCRIPTOR_WAIT: Duration = Duration::from_secs(120);

struct Gateway {
    target: Target,
    /// With the time at which each was last used, oldest first.
    idle: RefCell<VecDeque<(Instant, Box<GatewayConnection>)>>,
    resting_until: Cell<Option<Instant>>,
}

pub struct Pool {
    gateways: Vec<Gateway>,
    tls: Option<TlsConnector>,
    sends: Rc<SendQueue>,
    notices: Arc<Notices>,
    lifetime: Duration,
    /// As of the last sweep, which is exact enough and spares each request a look at the clock.
    now: Cell<Instant>,
}

impl Pool {
    pub fn new(settings: &Settings, tls: Option<TlsConnector>, sends: Rc<SendQueue>, notices: Arc<Notices>) -> Self {
        let gateway = |target: &Target| Gateway {
            target: target.clone(),
            idle: RefCell::default(),
            resting_until: Cell::new(None),
        };
        Self {
            gateways: settings.targets.iter().map(gateway).collect(),
            tls,
            sends,
            notices,
            lifetime: settings.connection_lifetime,
            now: Instant::now().into(),
        }
    }

    /// A connection to the first gateway that takes one.
    pub async fn lease(&self) -> Result<Box<GatewayConnection>, Refusal> {
        let mut failed = SmallVec::<[usize; 4]>::new();
        while let Some(index) = self.choose(&failed) {
            let connection = match self.take_idle(index) {
                Some(connection) => Some(connection),
                None => Box::pin(self.connect(index)).await?,
            };
            match connection {
                Some(connection) => return Ok(connection),
                None => failed.push(index),
            }
        }
        Err(Refusal::GatewayUnreachable)
    }

    pub fn target_of(&self, connection: &GatewayConnection) -> &Target {
        &self.gateways[connection.gateway].target
    }

    fn take_idle(&self, index: usize) -> Option<Box<GatewayConnection>> {
        let mut idle = self.gateways[index].idle.borrow_mut();
        std::iter::from_fn(|| idle.pop_back())
            .find_map(|(_, mut connection)| connection.is_reusable().then_some(connection))
    }

    /// `None`: this gateway cannot be reached. Having no descriptor for it is not its fault.
    async fn connect(&self, index: usize) -> Result<Option<Box<GatewayConnection>>, Refusal> {
        let (gateway, began) = (&self.gateways[index], Instant::now());
        let mut backoff = Backoff::new(Duration::from_millis(10), Duration::from_millis(200));
        loop {
            match connect(&gateway.target, self.tls.as_ref(), &self.sends).await {
                Ok(stream) => {
                    gateway.resting_until.set(None);
                    self.notices.withdraw(Notice::GatewayUnreachable, &gateway.target.to_string());
                    return Ok(Some(GatewayConnection::new(stream, index)));
                }
                Err(cause) if !lacks_descriptors(&cause) => {
                    self.rest(gateway, &cause);
                    return Ok(None);
                }
                Err(_) if began.elapsed() > DESCRIPTOR_WAIT => return Err(Refusal::Overloaded),
                Err(_) => backoff.wait().await,
            }
            if let Some(connection) = self.take_idle(index) {
                return Ok(Some(connection));
            }
        }
    }

    fn rest(&self, gateway: &Gateway, cause: &io::Error) {
        let now = Instant::now();
        if gateway.resting_until.get().is_none_or(|until| until <= now) {
            tracing::warn!(gateway = %gateway.target, %cause, "cannot reach the gateway (DOWNSTREAM_URL)");
            self.notices.raise(Notice::GatewayUnreachable, gateway.target.to_string());
            gateway.resting_until.set(Some(now + REST));
        }
    }

    /// A weighted choice. Resting gateways, and those of weight 0, are the last resort.
    fn choose(&self, failed: &[usize]) -> Option<usize> {
        if self.gateways.len() == 1 {
            return failed.is_empty().then_some(0);
        }
        let candidates = || self.gateways.iter().enumerate().filter(|(index, _)| !failed.contains(index));
        let rested = || {
            candidates().filter(|(_, gateway)| gateway.resting_until.get().is_none_or(|until| until <= self.now.get()))
        };
        let total: u32 = rested().map(|(_, gateway)| gateway.target.weight).sum();
        let mut ticket = rand::random_range(0..total.max(1));
        for (index, gateway) in rested() {
            if ticket < gateway.target.weight {
                return Some(index);
            }
            ticket -= gateway.target.weight;
        }
        rested().chain(candidates()).map(|(index, _)| index).next()
    }

    /// Keeps a connection whose request was sent whole, if it is fit for another. Its lifetime is
    /// limited so that traffic follows the gateway's name to a new address.
    pub fn give_back(&self, mut connection: Box<GatewayConnection>) {
        let now = self.now.get();
        let mut idle = self.gateways[connection.gateway].idle.borrow_mut();
        if connection.is_reusable() && now < connection.opened + self.lifetime && idle.len() < MAX_IDLE_LINKS {
            idle.push_back((now, connection));
        }
    }

    pub fn sweep(&self, now: Instant) {
        self.now.set(now);
        for gateway in &self.gateways {
            gateway
                .idle
                .borrow_mut()
                .retain(|(used, connection)| now < *used + MAX_IDLE_TIME && now < connection.opened + self.lifetime);
        }
    }
}

/// A failed name look-up does not say why, so the process is asked for one more descriptor.
fn lacks_descriptors(cause: &io::Error) -> bool {
    let says_so =
        |error: &io::Error| matches!(error.raw_os_error().map(Errno::from_raw), Some(Errno::EMFILE | Errno::ENFILE));
    says_so(cause) || std::fs::File::open("/").is_err_and(|error| says_so(&error))
}
