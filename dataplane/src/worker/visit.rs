//! What is known of a request from its head, and its entry in the metrics and the access log.

use std::cell::Cell;
use std::net::IpAddr;
use std::rc::Rc;
use std::time::Instant;

use http::StatusCode;
use http::request::Parts;
use sentinel_shared::key::KeyId;

use super::{Client, Line, Outcome, Worker};
use crate::keys::Carried;
use crate::refusal::RequestId;
use crate::wall_clock::unix_millis;

pub struct Visit {
    pub client: Rc<Client>,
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

impl Visit {
    pub fn begin(client: Rc<Client>, head: &Parts, found: &[Carried<'_>]) -> Self {
        client.activity.request_began();
        let address = client.address(&head.headers);
        Self {
            address: address.unwrap_or(client.peer),
            address_known: address.is_some(),
            id: RequestId(rand::random()),
            started: Instant::now(),
            unix_millis: unix_millis(),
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

    pub fn known_address(&self) -> Option<IpAddr> {
        self.address_known.then_some(self.address)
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

impl Drop for Visit {
    fn drop(&mut self) {
        self.client.activity.request_ended();
        if let (Some(log), Some(line)) = (&self.worker().access_log, &self.log_line) {
            log.write(line, self, self.result.get());
        }
    }
}
