//! Changing bindings. First uses, admins, imports, roaming and the jobs all come here, and nothing here knows of HTTP.
//!
//! [`edit`] says what a change does to one row, [`slots`] keeps that from opening the key, and [`change`] commits it. Changes to many rows go in small
//! steps, so that a ban or a first use never waits long behind them.

pub mod bulk;
pub mod change;
pub mod claims;
pub mod devices;
pub mod edit;
pub mod fit;
pub mod holder;
pub mod import_row;
#[cfg(test)]
mod model;
pub mod references;
pub mod roaming;
pub mod single;
pub mod slots;
pub mod suspension;
pub mod travel;
pub mod uses;

use std::collections::HashSet;
use std::sync::Arc;

use sentinel_shared::rule::Target;

use change::Change;

use crate::model::{BindingRow, Damaged};
use crate::settings::Settings;
use crate::store;
use crate::term::replicas::Confirmation;
use crate::views::Binding;

/// Rows in one write.
pub const STEP: usize = 500;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A field, and what is wrong with it.
    #[error("{0}: {1}")]
    Invalid(&'static str, String),
    /// It names each field itself.
    #[error("{0}")]
    InvalidFields(String),
    #[error("there is no such {0}")]
    NotFound(&'static str),
    #[error("{0}")]
    Conflict(String),
    #[error(transparent)]
    Store(#[from] store::Error),
}

impl From<Damaged> for Error {
    fn from(cause: Damaged) -> Self {
        Self::Store(cause.into())
    }
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A binding after a change, and who has applied that.
pub struct Changed {
    pub binding: Binding,
    /// The values that left its rule.
    pub removed: Vec<String>,
    pub replicas: Confirmation,
}

impl Changed {
    pub async fn confirm(change: Change<'_>, before: &BindingRow, after: BindingRow) -> Result<Self> {
        let settings = Arc::clone(&change.settings);
        Ok(Self::new(before, &after, &settings, change.confirm().await?))
    }

    fn new(before: &BindingRow, after: &BindingRow, settings: &Settings, replicas: Confirmation) -> Self {
        let kept: HashSet<_> = after.values().collect();
        let removed = before.values().filter(|value| !kept.contains(value)).map(Into::into).collect();
        Self { binding: Binding::of(after, settings), removed, replicas }
    }
}

/// An address, a network or `@name` as somebody typed it, in its normal form.
pub fn value(field: &'static str, typed: &str) -> Result<String> {
    typed.parse::<Target>().map(|target| target.to_string()).map_err(|cause| Error::Invalid(field, cause.to_string()))
}
