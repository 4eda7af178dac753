//! What both planes must agree on: key identity, rules and the decision, the Redis and NATS
//! layouts, settings, and how a process is observed and stopped.

pub mod backoff;
pub mod binding;
pub mod check;
pub mod client_address;
pub mod config;
pub mod connection_limit;
pub mod decision;
pub mod dependency;
pub mod device;
pub mod event_stream;
pub mod fleet_credential;
pub mod holder;
pub mod key;
pub mod line_writer;
pub mod listen;
pub mod mirror;
pub mod nats;
pub mod network;
pub mod notice;
pub mod ops;
pub mod pass;
pub mod policy;
pub mod process;
pub mod redis_link;
pub mod rule;
pub mod startup;
pub mod telemetry;
pub mod tls;
pub mod unix_time;
pub mod version;
