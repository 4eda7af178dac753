//! What replicas report, and the figures and alerts that are made from it.

mod alerts;
mod batches;
mod dashboard;
mod intercepts;
mod merge;
pub mod offenders;
pub mod trend;
