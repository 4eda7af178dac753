//! The state of a worker thread, of each connection on it, and of each request on those.

mod access_log;
mod connection;
mod connection_state;
mod context;
mod forwarded_headers;
mod in_flight;
mod metrics;
mod watchdog;

use std::cell::RefCell;
use std::rc::{Rc, Weak};
use std::sync::Arc;

use parking_lot::Mutex;
use slab::Slab;

pub use access_log::{AccessLog, Line};
pub use connection::ClientConnection;
pub use connection_state::{ConnectionState, Order, Phase};
pub use context::RequestContext;
pub use forwarded_headers::ForwardedHeaders;
pub use in_flight::{Grant, InFlightRequest, spawn_stream};
use metrics::Metrics;
pub use metrics::Outcome;
pub use watchdog::TICK;

use crate::events::EventCounters;
use crate::gateway::Pool;
use crate::http1::ResponseHeaderCases;
use crate::services::Services;
use crate::socket::SendQueue;

pub struct Worker {
    pub services: Arc<Services>,
    pub sends: Rc<SendQueue>,
    pub pool: Pool,
    pub header_cases: ResponseHeaderCases,
    pub counters: Arc<Mutex<EventCounters>>,
    pub metrics: Metrics,
    access_log: Option<AccessLog>,
    /// These two are what the watchdog looks after.
    connections: RefCell<Slab<Rc<ConnectionState>>>,
    forwarded: RefCell<Slab<Weak<InFlightRequest>>>,
}

impl Worker {
    pub fn new(services: Arc<Services>, counters: Arc<Mutex<EventCounters>>, access_log: Option<AccessLog>) -> Self {
        let (sends, notices) = (SendQueue::start(), Arc::clone(&services.notices));
        Self {
            pool: Pool::new(&services.config.gateways, services.gateway_tls.clone(), Rc::clone(&sends), notices),
            sends,
            header_cases: ResponseHeaderCases::default(),
            counters,
            metrics: Metrics::register(),
            access_log,
            connections: RefCell::default(),
            forwarded: RefCell::default(),
            services,
        }
    }

    /// Those of the forwarded requests that are `wanted`.
    pub fn open_requests(&self, wanted: impl Fn(&InFlightRequest) -> bool) -> Vec<Weak<InFlightRequest>> {
        let forwarded = self.forwarded.borrow();
        forwarded
            .iter()
            .map(|(_, in_flight)| in_flight)
            .filter(|in_flight| in_flight.upgrade().is_some_and(|in_flight| wanted(&in_flight)))
            .cloned()
            .collect()
    }

    /// Puts a new connection under the watchdog, until the second value is dropped.
    pub fn watch_connection(&self) -> (Rc<ConnectionState>, Watched<'_>) {
        let connection_state = Rc::<ConnectionState>::default();
        let slot = self.connections.borrow_mut().insert(Rc::clone(&connection_state));
        self.metrics.open_connections.increment(1);
        (connection_state, Watched { worker: self, slot })
    }
}

pub struct Watched<'a> {
    worker: &'a Worker,
    slot: usize,
}

impl Drop for Watched<'_> {
    fn drop(&mut self) {
        self.worker.connections.borrow_mut().remove(self.slot);
        self.worker.metrics.open_connections.decrement(1);
    }
}
