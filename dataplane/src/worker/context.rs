//! What is known of a request from its head, and its entry in the metrics and the access log.

use std::cell::Cell;
use std::net::IpAddr;
use std::rc::Rc;
use std::time::Instant;

use http::StatusCode;
use http::request::Parts;
use ipnetwork::IpNetwork;
use sentinel_shared::binding::Binding;
use sentinel_shared::device::{Requester, SentDevice};
use sentinel_shared::key::KeyId;
use sentinel_shared::unix_time;

use super::{ClientConnection, Line, Outcome, Worker};
use crate::devices::Software;
use crate::events::{ActivityKey, Handling, UseKey};
use crate::keys::PresentedKey;
use crate::refusal::RequestId;

pub struct RequestContext {
    pub client: Rc<ClientConnection>,
    /// The client's address; or, if a trusted proxy did not give it, the proxy's.
    pub address: IpAddr,
    pub address_known: bool,
    pub id: RequestId,
    pub started: Instant,
    /// The same moment by the wall clock.
    pub unix_millis: i64,
    /// The key whose rule has refused the request, if one has.
    pub refused_key: Cell<Option<KeyId>>,
    /// These two are read only from a request with a key, and only if the policy has a use for them.
    pub software: Cell<Option<Software>>,
    pub device: Cell<SentDevice>,
    /// The keys that it was served on, which are counted in the activity once its device is known.
    uncounted: Cell<Vec<(KeyId, IpNetwork)>>,
    log_line: Option<Box<Line>>,
    /// No status: the client left first.
    result: Cell<Option<(Outcome, Option<StatusCode>)>>,
}

impl RequestContext {
    pub fn begin(client: Rc<ClientConnection>, head: &Parts, found: &[PresentedKey<'_>]) -> Self {
        client.connection_state.request_began();
        let address = client.address(&head.headers);
        Self {
            address: address.unwrap_or(client.peer),
            address_known: address.is_some(),
            id: RequestId(rand::random()),
            started: Instant::now(),
            unix_millis: unix_time::now(),
            refused_key: None.into(),
            software: None.into(),
            device: Cell::default(),
            uncounted: Cell::default(),
            log_line: client
                .worker
                .access_log
                .is_some()
                .then(|| Line::new(head, &client.worker.services.redactor(found))),
            result: None.into(),
            client,
        }
    }

    pub fn worker(&self) -> &Rc<Worker> {
        &self.client.worker
    }

    pub fn requester(&self) -> Requester {
        Requester { address: self.address, device: self.device.get() }
    }

    pub fn use_key(&self, binding: &Binding) -> UseKey {
        let device = self.device.get().id().filter(|device| binding.slot_of(*device).is_some());
        UseKey { binding: binding.id, address: self.address, device }
    }

    pub fn count_activity(&self, key: KeyId, network: IpNetwork, handling: Handling) {
        if handling == Handling::Served && self.device.get() == SentDevice::InBody {
            return self.uncounted.set([self.uncounted.take(), vec![(key, network)]].concat());
        }
        let source = Some((network, self.software.get().unwrap_or_default(), self.device.get().id()));
        let row = ActivityKey { key, hour: self.unix_millis / unix_time::HOUR, source };
        self.worker().counters.lock().activity.count(row, handling);
    }

    /// Call it once the body has shown its device, or never will.
    pub fn found_device(&self, device: SentDevice) {
        self.device.set(device);
        self.uncounted
            .take()
            .into_iter()
            .for_each(|(key, network)| self.count_activity(key, network, Handling::Served));
    }

    /// Call it when the answer's head leaves, or the client does. Only the first call counts.
    pub fn conclude(&self, outcome: Outcome, status: Option<StatusCode>) {
        if self.result.get().is_none() {
            self.result.set(Some((outcome, status)));
            self.worker().metrics.count(outcome);
        }
    }
}

impl Drop for RequestContext {
    fn drop(&mut self) {
        self.found_device(SentDevice::Missing);
        self.client.connection_state.request_ended();
        if let (Some(log), Some(line)) = (&self.worker().access_log, &self.log_line) {
            log.write(line, (self.id, self.address, self.started), self.result.get());
        }
    }
}
