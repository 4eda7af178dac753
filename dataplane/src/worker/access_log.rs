//! The optional access log: a JSON line on standard output when each request ends.

use std::io;

use http::StatusCode;
use http::request::Parts;
use metrics::counter;
use sentinel_shared::line_writer::LineWriter;
use serde_json::json;

use super::Visit;
use super::metrics::Outcome;
use crate::keys::Redactor;
use crate::wall_clock::unix_millis;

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
            keys: redactor.found.iter().map(|carried| carried.key.display()).collect(),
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

    pub(super) fn write(&self, line: &Line, visit: &Visit, result: Option<(Outcome, Option<StatusCode>)>) {
        let (outcome, status) = result.unzip();
        let entry = json!({
            "time_ms": unix_millis(),
            "request_id": visit.id.to_string(),
            "address": visit.address,
            "method": line.method,
            "path": line.path,
            "keys": line.keys,
            "outcome": outcome.map(Outcome::label),
            "status": status.flatten().map(|status| status.as_u16()),
            "duration_ms": visit.started.elapsed().as_micros() as f64 / 1000.0,
        });
        self.0.write(entry.to_string());
    }
}
