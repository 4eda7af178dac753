//! The values in a request that could be keys, the routes on which they count, and what the gateway
//! has said of them.

mod carriers;
mod check_cache;
mod passes;
mod route;

pub use carriers::{Carriers, PresentedKey, PresentedKeys, is_named};
pub use check_cache::{CachedCheck, CheckResult, KeyCheckCache};
pub use passes::{basic_credentials, without_passes};
pub use route::{OpenPaths, Route, asks_for_websocket, is_success};
