//! What replicas report, and the figures and alerts that are made from it.

mod alerts;
mod batches;
mod dashboard;
pub mod intercepts;
mod merge;
pub mod offenders;
mod pending_uses;
pub mod trend;
