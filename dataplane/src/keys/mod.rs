//! The values in a request that could be keys, the routes on which they count, and what the gateway
//! has said of them.

mod carriers;
mod memory;
mod passes;
mod redact;
mod route;

pub use carriers::{Carried, Carriers, Found, is_named};
pub use memory::{Memory, Said};
pub use passes::{basic_credentials, without_passes};
pub use redact::{Redactor, shorten};
pub use route::{OpenPaths, Route, asks_for_websocket, is_success};
