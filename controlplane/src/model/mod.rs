//! The data that the control plane keeps, and nothing that reads or writes it.

mod activity;
mod alert;
mod audit;
mod auth;
mod ban;
mod binding;
mod binding_parts;
mod device;
mod entry;
mod gateway;
mod moves;
mod pass;
mod review;
pub mod tables;

pub use activity::{ActivityCounts, ActivitySource, OTHERS, shared_devices};
pub use alert::{
    Alert, AlertedKey, Ask, Clash, DeviceCopied, HistoryLost, Intercepted, Learned, Offender, QueuedAlert, Suspended,
    UsedAround,
};
pub use audit::{Action, Actor};
pub use auth::{Account, Credential, Login, PASSWORD_USER, Role, TOKEN_ACTOR_PREFIX};
pub use ban::{Ban, Suspension};
pub use binding::{ANY_ADDRESS, BindingRow, Damaged, Mode, fold_case};
pub use binding_parts::Part;
pub use device::KnownDevice;
pub use entry::{Displaced, Entry, Source, address_of};
pub use gateway::{GatewayFacts, GatewayKey, KeyState, OwnerId};
pub use moves::MoveKind;
pub use pass::{RouterState, Subject};
pub use review::{CaseRows, DEVICE_PREFIX, UNJUDGED, device_subject};
