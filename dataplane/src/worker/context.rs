//! What is known of a request from its head, and its entry in the metrics and the access log.

use std::cell::Cell;
use std::net::IpAddr;
use std::rc::Rc;
use std::time::Instant;

use http::StatusCode;
use http::request::Parts;
use sentinel_shared::key::KeyId;
use sentinel_shared::unix_time;

use super::{ClientConnection, Line, Outcome, Worker};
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
        self.client.connection_state.request_ended();
        if let (Some(log), Some(line)) = (&self.worker().access_log, &self.log_line) {
            log.write(line, (self.id, self.address, self.started), self.result.get());
        }
    }
}
