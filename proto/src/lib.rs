//! The gRPC service and the event messages, generated from `sentinel/v1/*.proto`.
#![allow(clippy::large_enum_variant, reason = "nearly every message is the large one, an update")]
#![allow(clippy::wildcard_imports, reason = "generated code")]

tonic::include_proto!("sentinel.v1");
