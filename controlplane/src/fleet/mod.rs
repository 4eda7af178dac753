//! Keeping the replicas and the Redis mirror current, and answering the replicas' calls.

mod connection;
mod follow;
pub mod grpc;
pub mod mirror;
