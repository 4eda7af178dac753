//! The test harness: Sentinel's real binaries, real servers of their own on free loopback ports,
//! and a stand-in gateway. The end-to-end tests, the fault run and the benchmark all use it.

pub mod admin;
pub mod certificates;
pub mod client;
pub mod failover;
pub mod fault_run;
pub mod faults;
pub mod gateway;
pub mod gateway_db;
pub mod history;
pub mod host;
pub mod mmdb;
pub mod pooler;
pub mod process;
pub mod raw;
pub mod receiver;
pub mod relay;
pub mod servers;
pub mod site;
pub mod wait;
