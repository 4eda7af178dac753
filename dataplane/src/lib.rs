//! The data plane: a proxy that forwards a request only if every key in it allows its address.
//!
//! The folders follow a request's way: `listener` accepts it, and `request` has its steps, in which
//! `admission` decides with the help of `keys`, `bindings` and `limits`, `relay` carries it to the
//! `gateway`, and `events` reports what happened. `worker` holds the state that these share.
//! `self_service` serves the page on which a refused holder asks for help or moves the key.

mod admission;
mod bindings;
pub mod check;
mod config;
mod control;
mod devices;
mod events;
mod gateway;
mod health;
mod http1;
mod keys;
mod limits;
mod listener;
mod notices;
mod path;
mod per_minute;
mod redact;
mod refusal;
mod relay;
mod replica;
mod request;
mod self_service;
mod services;
mod socket;
mod worker;

pub use config::Config;
pub use replica::Replica;
