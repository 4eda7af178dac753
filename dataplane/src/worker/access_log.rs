//! The optional access log: a JSON line on standard output when each request ends.

use std::io;
use std::net::IpAddr;
use std::time::Instant;

use http::StatusCode;
use http::request::Parts;
use metrics::counter;
use sentinel_shared::line_writer::LineWriter;
use sentinel_shared::unix_time;
use serde_json::json;

use super::Outcome;
use crate::redact::Redactor;
use crate::refusal::RequestId;

/// What is noted of a request's head before it is passed on.
pub struct Line {
    method: String,
    path: String,
    keys: Vec<String>,
}

impl Line {
    pub fn new(head: &Parts, redactor: &Redactor<'_>) -> Box<Self> {
        Box::new(Self {
            method: redactor.clean(head.method.as_str()),
            path: redactor.clean(head.uri.path()),
            keys: redactor.found.iter().map(|presented| presented.key.display()).collect(),
        })
    }
}

/// If its reader stalls, lines are dropped, and requests go on.
#[derive(Clone)]
pub struct AccessLog(LineWriter);

impl AccessLog {
    pub fn start() -> io::Result<Self> {
        LineWriter::start("access-log", io::stdout(), counter!("sentinel_access_log_dropped_total")).map(Self)
    }

    pub(super) fn write(
        &self,
        line: &Line,
        (id, address, started): (RequestId, IpAddr, Instant),
        result: Option<(Outcome, Option<StatusCode>)>,
    ) {
        let (outcome, status) = result.unzip();
        let entry = json!({
            "time_ms": unix_time::now(),
            "request_id": id.to_string(),
            "address": address,
            "method": line.method,
            "path": line.path,
            "keys": line.keys,
            "outcome": outcome.map(Outcome::label),
            "status": status.flatten().map(|status| status.as_u16()),
            "duration_ms": started.elapsed().as_micros() as f64 / 1000.0,
        });
        self.0.write(entry.to_string());
    }
}
