//! The data that the control plane keeps, and nothing that reads or writes it.

mod alert;
mod audit;
mod auth;
mod binding;
mod binding_parts;
mod entry;
mod gateway;
mod moves;
mod pass;
mod review;
pub mod tables;

pub use alert::{Alert, AlertedKey, Ask, Clash, HistoryLost, Intercepted, Offender, QueuedAlert, UsedAround};
pub use audit::{Action, Actor};
pub use auth::{Account, Credential, Login, PASSWORD_USER, Role, TOKEN_ACTOR_PREFIX};
pub use binding::{ANY_ADDRESS, BindingRow, Damaged, Mode, fold_case};
pub use binding_parts::Part;
pub use entry::{Displaced, Entry, Source};
pub use gateway::{GatewayFacts, GatewayKey, KeyState};
pub use moves::MoveKind;
pub use pass::{RouterState, Subject};
pub use review::{CaseRows, UNJUDGED};
