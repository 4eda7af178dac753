//! Imports: all or nothing, and never in the way of a ban.
//!
//! The rows are staged in small writes, and one more commits them all. They are then applied in steps, by
//! the next control plane if this one dies. Whatever touches a key meanwhile applies that key's row first.

use std::collections::{BTreeMap, HashMap, HashSet};

use metrics::counter;
use sentinel_shared::key::KeyId;
use sentinel_shared::unix_time;
use serde::Serialize;
use serde_json::{Value, json};
use tokio::sync::{Mutex, MutexGuard};
use utoipa::ToSchema;

use crate::bindings::change::Change;
use crate::bindings::import_row::ImportRow;
use crate::bindings::slots::Context;
use crate::bindings::{Error, Result, STEP};
use crate::model::{Action, Actor, BindingRow, Part};
use crate::redact;
use crate::settings::{NamedNetwork, Settings};
use crate::sheet::{LineError, Lines, Sheet};
use crate::store::{self, Staged, Transaction};
use crate::term::Term;
use crate::term::replicas::Confirmation;
use crate::views::BindingState;

const PREVIEW_ROWS: usize = 20;
const SHOWN_CHANGES: usize = 10_000;
const COMPARED: [&str; 10] = [
    "bound_ip",
    "binding_mode",
    "entries",
    "status_label",
    "owner",
    "note",
    "roaming",
    "max_ips",
    "rate_limit",
    "concurrency_limit",
];

/// A file is held in memory, and there is one staging table, so one at a time.
static IMPORTING: Mutex<()> = Mutex::const_new(());

#[derive(Clone, Copy)]
pub struct Options {
    pub dry_run: bool,
    /// Bindings that exist may change.
    pub update: bool,
}

#[derive(Default, Serialize, ToSchema)]
#[schema(as = ImportOutcome)]
pub struct Outcome {
    created: usize,
    /// Only with `update`.
    updated: usize,
    /// Keys that are bound already, and stay as they are.
    unchanged: usize,
    /// Rows that the gateway has deleted, or whose key was unbound after the export.
    skipped: usize,
    /// The first of the bindings to create.
    preview: Vec<PreviewRow>,
    /// What becomes of the updated bindings: of the first 10,000, if there are more.
    changes: Vec<ChangedRow>,
    warnings: Vec<String>,
}

#[derive(Serialize, ToSchema)]
struct PreviewRow {
    line: u64,
    token_display: String,
    owner: String,
    bound_ip: String,
    note: String,
    /// Above 0, the next address to use this key will be allowed.
    free_slots: u32,
}

#[derive(Serialize, ToSchema)]
struct ChangedRow {
    line: u64,
    id: i64,
    token_display: String,
    owner: String,
    fields: Vec<ChangedField>,
    /// After the change. Above 0, the next address to use this key will be allowed.
    free_slots: u32,
}

#[derive(Serialize, ToSchema)]
struct ChangedField {
    /// A field of the binding.
    field: String,
    before: Value,
    after: Value,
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

/// A file whose rows have each been checked on their own.
pub struct Import {
    rows: Vec<ImportRow>,
    errors: Vec<LineError>,
    outcome: Outcome,
}

impl From<Sheet> for Import {
    fn from(Sheet { records, mut errors, warnings, skipped, has_holders_rules }: Sheet) -> Self {
        let mut rows = Vec::with_capacity(records.len());
        for record in records {
            let line = record.line;
            match ImportRow::of(record, has_holders_rules) {
                Ok(row) => rows.push(row),
                Err(message) => errors.push(LineError { line, message }),
            }
        }
        Self { rows, errors, outcome: Outcome { skipped, warnings, ..Outcome::default() } }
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
        import: Import,
        options: Options,
    ) -> Result<(Outcome, Confirmation), Failure> {
        finish(term).await?;
        let (checked_at, networks) = (term.feed.head().position.revision, term.store.networks().await?);
        let Import { rows, errors, outcome } = compare(term, import, &networks, options.update).await?;
        if !errors.is_empty() {
            return Err(Failure::Lines(errors));
        }
        if options.dry_run {
            return Ok((outcome, term.confirm(0).await));
        }
        for (step, rows) in rows.chunks(STEP).enumerate() {
            let staged = rows.iter().zip((step * STEP) as i64..).map(|(row, turn)| stage(row, turn)).collect();
            let transaction = term.store.begin(None).await?;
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
        drop(rows);
        let revision = finish(term).await?;
        Ok((outcome, term.confirm(revision).await))
    }
}

/// Keeps the rows that create or change a binding.
async fn compare(term: &Term, import: Import, networks: &[NamedNetwork], update: bool) -> Result<Import> {
    let Import { rows: all, mut errors, mut outcome } = import;
    let (mut all, mut rows, mut passed_over) = (all.into_iter(), Vec::new(), 0);
    let (settings, mut outdated, mut holders) =
        (term.feed.head().settings, BTreeMap::<Part, Lines>::new(), Lines::default());
    let context = Context { now: unix_time::now(), default_slots: settings.auto_bind_slots };
    let unbound_at = if update { term.store.unbind_times().await? } else { HashMap::new() };
    let own_keys: HashSet<KeyId> = all.as_slice().iter().filter_map(|row| row.key_id.parse().ok()).collect();
    let (mut unbound, mut freed, mut still_learned) = (Lines::default(), Lines::default(), Lines::default());
    while !all.as_slice().is_empty() {
        let mut step: Vec<_> = all.by_ref().take(STEP).collect();
        redact::known_keys(term, step.iter_mut().flat_map(ImportRow::texts).collect(), |key| own_keys.contains(&key))
            .await?;
        let key_ids: Vec<_> = step.iter().map(|row| row.key_id.clone()).collect();
        let bound = term.store.bindings_by_key(&key_ids).await?;
        for row in step {
            if let Err(problem) = NamedNetwork::check_names(networks, row.values()) {
                errors.push(LineError { line: row.line, message: format!("allowed_ips: {problem}") });
                continue;
            }
            let Some(old) = bound.get(&row.key_id) else {
                if row
                    .exported_at()
                    .is_some_and(|at| unbound_at.get(&row.display).is_some_and(|unbound| *unbound >= at))
                {
                    unbound.add(row.line);
                    outcome.skipped += 1;
                } else {
                    outcome.note_new(&row, context)?;
                    rows.push(row);
                }
                continue;
            };
            let (_, new) = row.updated(old.clone(), context)?.into_rows();
            if update {
                row.outdated_parts(old, context)?
                    .into_iter()
                    .for_each(|part| outdated.entry(part).or_default().add(row.line));
            }
            if row.has_other_holders_rule(old) {
                holders.add(row.line);
            }
            if update && new != *old {
                if new.free_slots(context.default_slots) > old.free_slots(context.default_slots) {
                    freed.add(row.line);
                }
                outcome.note_change(row.line, old, &new, context);
                rows.push(row);
            } else if update || row.agrees_with(old, &settings)? {
                outcome.unchanged += 1;
                if row.is_list() && new.entries != old.entries {
                    still_learned.add(row.line);
                }
                passed_over += usize::from(Part::differing(old, &new).any(|part| part != Part::Rule || !row.is_list()));
            } else {
                errors.push(bound_already(&row, old));
            }
        }
    }
    if passed_over > 0 {
        outcome.warnings.push(format!(
            "the file has another owner, note or setting for {passed_over} of the keys that are bound already: use update=true to change them"
        ));
    }
    outcome.warnings.extend(outdated.into_iter().filter_map(|(part, lines)| {
        let but = if part == Part::Rule { ", but for addresses that are in its entries and no longer in allowed_ips" } else { "" };
        lines.warning(&format!("the key's {part} has changed since this file was exported, and stays as it is{but}. To change it, export again."))
    }));
    outcome.warnings.extend(unbound.warning(
        "the key was unbound after this file was exported, and stays so. To bind it again, import without update.",
    ));
    outcome
        .warnings
        .extend(freed.warning("max_ips frees a slot, so the next address to use this key will be allowed."));
    outcome.warnings.extend(
        still_learned
            .warning("the key has learned this address, and keeps it as learned. To pin it there, use update=true."),
    );
    outcome.warnings.extend(holders.warning(
        "the key's rule stays as it is, since holders write the gateway's allow-list themselves. If the column is your own, name it allowed_ips.",
    ));
    Ok(Import { rows, errors, outcome })
}

/// The lines that a first use or a ban has made wrong since they were compared.
async fn overtaken(
    transaction: &Transaction,
    checked_at: u64,
    update: bool,
    settings: &Settings,
) -> Result<Vec<LineError>> {
    let rows = transaction.staged_and_changed(checked_at).await?;
    let rows = rows.iter().map(Staged::read).collect::<store::Result<Vec<ImportRow>>>()?;
    let key_ids: Vec<_> = rows.iter().map(|row| row.key_id.clone()).collect();
    let bound = transaction.bindings_by_key(&key_ids).await?;
    let error = |row: &ImportRow| match bound.get(&row.key_id)? {
        old if update && old.banned && row.banned == Some(false) => Some(LineError {
            line: row.line,
            message: format!(
                "status: binding {} is banned, and changed during the import: check it, and import again",
                old.id
            ),
        }),
        old if !update && !row.agrees_with(old, settings).unwrap_or(false) => Some(bound_already(row, old)),
        _ => None,
    };
    Ok(rows.iter().filter_map(error).collect())
}

fn bound_already(row: &ImportRow, old: &BindingRow) -> LineError {
    let state = match old.banned {
        true => "banned",
        false if row.has_values_of(old) && row.banned != Some(true) => "may still learn or roam to other addresses",
        false => "active",
    };
    let message = format!(
        "key: is bound already, to {} and {state}: use update=true, edit or unbind binding {}, or remove this line",
        old.bound_ip(),
        old.id
    );
    LineError { line: row.line, message }
}

impl Outcome {
    fn note_new(&mut self, wanted: &ImportRow, context: Context) -> Result<()> {
        self.created += 1;
        if self.preview.len() < PREVIEW_ROWS {
            let row = wanted.created(context.now)?;
            let bound_ip = row.bound_ip().into();
            self.preview.push(PreviewRow {
                line: wanted.line,
                free_slots: row.free_slots(context.default_slots),
                token_display: row.token_display,
                owner: row.owner,
                bound_ip,
                note: row.note,
            });
        }
        Ok(())
    }

    fn note_change(&mut self, line: u64, old: &BindingRow, new: &BindingRow, context: Context) {
        self.updated += 1;
        if self.changes.len() == SHOWN_CHANGES {
            return;
        }
        let (before, after) = (json!(BindingState::from(old)), json!(BindingState::from(new)));
        // A new list of addresses says more plainly what its entries would.
        let differs =
            |field: &&str| before[*field] != after[*field] && (*field != "entries" || old.bound_ip() == new.bound_ip());
        let field = |field: &str| ChangedField {
            field: field.into(),
            before: before[field].clone(),
            after: after[field].clone(),
        };
        let fields = COMPARED.into_iter().filter(differs).map(field).collect();
        self.changes.push(ChangedRow {
            line,
            id: old.id,
            token_display: old.token_display.clone(),
            owner: new.owner.clone(),
            fields,
            free_slots: new.free_slots(context.default_slots),
        });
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
        let mut change = Change::begin(term, None).await?;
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
