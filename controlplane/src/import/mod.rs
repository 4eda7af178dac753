//! Imports: all or nothing, and never in the way of a ban.
//!
//! The rows are staged in small writes, and one more commits them all. They are then applied in steps, by
//! the next control plane if this one dies. Whatever touches a key meanwhile applies that key's row first.

mod compare;
mod file;
mod outcome;

use metrics::counter;
use serde_json::json;
use tokio::sync::{Mutex, MutexGuard};

use compare::{compare, overtaken};
pub use file::ImportFile;
pub use outcome::Outcome;

use crate::bindings::change::Change;
use crate::bindings::import_row::ImportRow;
use crate::bindings::{Error, Result, STEP, fit};
use crate::model::{Action, Actor};
use crate::sheet::LineError;
use crate::store::{self, Staged};
use crate::term::Term;
use crate::term::replicas::Confirmation;

/// Its rows are held in memory, and there is one staging table, so one at a time.
static IMPORTING: Mutex<()> = Mutex::const_new(());

#[derive(Clone, Copy)]
pub struct Options {
    pub dry_run: bool,
    /// Bindings that exist may change.
    pub update: bool,
}

pub enum Failure {
    /// Never empty.
    Lines(Vec<LineError>),
    Other(Error),
}

impl From<store::Error> for Failure {
    fn from(cause: store::Error) -> Self {
        Self::Other(cause.into())
    }
}

impl From<Error> for Failure {
    fn from(cause: Error) -> Self {
        Self::Other(cause)
    }
}

/// The right to import. Take it before the file is read.
pub struct ImportLock {
    _held: MutexGuard<'static, ()>,
}

impl ImportLock {
    pub async fn wait() -> Self {
        Self { _held: IMPORTING.lock().await }
    }

    pub async fn import(
        self,
        term: &Term,
        actor: &Actor,
        file: ImportFile,
        options: Options,
    ) -> Result<(Outcome, Confirmation), Failure> {
        finish(term).await?;
        let (checked_at, networks) = (term.feed.head().position.revision, term.store.networks().await?);
        let ImportFile { rows, errors, outcome, .. } = compare(term, file, &networks, options.update).await?;
        if !errors.is_empty() {
            return Err(Failure::Lines(errors));
        }
        if options.dry_run {
            return Ok((outcome, term.confirm(0).await));
        }
        let mut turns = 0..;
        for step in rows.steps {
            let staged: Vec<_> = step.unpack().iter().zip(&mut turns).map(|(row, turn)| stage(row, turn)).collect();
            if staged.is_empty() {
                continue;
            }
            let transaction = term.store.begin_in_background().await?;
            transaction.stage(staged).await?;
            transaction.commit().await?;
        }

        let mut transaction = term.store.begin(Some(actor)).await?;
        let errors = overtaken(&transaction, checked_at, options.update, &term.feed.head().settings).await?;
        if !errors.is_empty() {
            return Err(Failure::Lines(errors));
        }
        let remaining = transaction.networks().await?;
        if networks.iter().any(|old| remaining.iter().all(|named| named.name != old.name)) {
            return Err(Failure::Other(Error::Conflict(
                "nothing was imported: a network was renamed or deleted meanwhile. Try again".into(),
            )));
        }
        transaction.set_importer(Some(actor)).await?;
        let counts = json!({ "created": outcome.created, "updated": outcome.updated, "unchanged": outcome.unchanged });
        transaction.audit(Action::Imported, "bindings", None, Some(counts));
        transaction.commit().await?;
        counter!("sentinel_bindings_created_total", "by" => "admin").increment(outcome.created as u64);
        let revision = finish(term).await?;
        if outcome.updated > 0 {
            fit::all_keys(term, |_| false).await?;
        }
        Ok((outcome, term.confirm(revision).await))
    }
}

fn stage(row: &ImportRow, turn: i64) -> Staged {
    Staged { turn, key_id: row.key_id.clone(), content: serde_json::to_string(row).expect("it is text and numbers") }
}

/// Finishes what an earlier control plane, or a call that was cut short, has left.
pub async fn recover(term: &Term) -> Result<()> {
    let Ok(_alone) = IMPORTING.try_lock() else { return Ok(()) };
    finish(term).await.map(drop)
}

/// Applies all that is staged if it was committed, and discards it if not. Returns the last revision.
async fn finish(term: &Term) -> Result<u64> {
    let mut revision = 0;
    while term.store.has_import().await? {
        let mut change = Change::begin_in_background(term).await?;
        let rows = change.transaction.take_staged(STEP).await?;
        let is_last = rows.len() < STEP;
        change.apply_staged(&rows).await?;
        if is_last {
            change.transaction.set_importer(None).await?;
        }
        revision = change.commit_step(is_last).await?;
    }
    Ok(revision)
}
