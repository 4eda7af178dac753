//! Comparing a file with the bindings that exist.

use std::collections::{BTreeMap, HashMap};

use sentinel_shared::unix_time;

use super::ImportFile;
use crate::bindings::Result;
use crate::bindings::import_row::ImportRow;
use crate::bindings::slots::Context;
use crate::model::{BindingRow, Part};
use crate::redact;
use crate::settings::{NamedNetwork, Settings};
use crate::sheet::{FileKeys, LineError, Lines, MAX_ERRORS};
use crate::store::{self, Staged, Transaction};
use crate::term::Term;

/// Keeps the rows that create or change a binding.
pub async fn compare(term: &Term, file: ImportFile, networks: &[NamedNetwork], update: bool) -> Result<ImportFile> {
    let ImportFile { rows: mut all, keys, mut errors, mut outcome } = file;
    let (settings, mut cautions) = (term.feed.head().settings, Cautions::default());
    let context = Context { now: unix_time::now(), policy: settings.policy() };
    let context = &context;
    let unbound_at = if update { term.store.unbind_times().await? } else { HashMap::new() };
    for packed in &mut all.steps {
        if errors.len() >= MAX_ERRORS {
            break;
        }
        let (mut step, mut rows) = (packed.unpack(), Vec::new());
        redact::known_keys(term, step.iter_mut().flat_map(ImportRow::texts).collect(), |key| keys.contains(key))
            .await?;
        let key_ids: Vec<_> = step.iter().map(|row| row.key_id.clone()).collect();
        let bound = term.store.bindings_by_key(&key_ids).await?;
        for mut row in step {
            if let Some(name) = row.plan.take() {
                row.plan_id = settings.plans().find(|plan| plan.name == name).map(|plan| plan.id);
                if settings.plans().next().is_none() {
                    cautions.no_plans.add(row.line);
                } else if row.plan_id.is_none() {
                    errors.push(LineError { line: row.line, message: format!("plan: there is no plan named {name}") });
                    continue;
                }
            }
            if let Err(problem) = NamedNetwork::check_names(networks, row.values()) {
                errors.push(LineError { line: row.line, message: format!("allowed_ips: {problem}") });
                continue;
            }
            let Some(old) = bound.get(&row.key_id) else {
                if row
                    .exported_at()
                    .is_some_and(|at| unbound_at.get(&row.display).is_some_and(|unbound| *unbound >= at))
                {
                    cautions.unbound.add(row.line);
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
                    .for_each(|part| cautions.outdated.entry(part).or_default().add(row.line));
            }
            if row.has_other_holders_rule(old) {
                cautions.holders_rule.add(row.line);
            }
            if update && new != *old {
                if new.free_slots(&context.policy) > old.free_slots(&context.policy) {
                    cautions.freed.add(row.line);
                }
                outcome.note_change(row.line, old, &new, context);
                rows.push(row);
            } else if update || row.agrees_with(old, &settings)? {
                outcome.unchanged += 1;
                if row.is_list() && new.entries != old.entries {
                    cautions.still_learned.add(row.line);
                }
                cautions.passed_over +=
                    usize::from(Part::differing(old, &new).any(|part| part != Part::Rule || !row.is_list()));
            } else {
                errors.push(bound_already(&row, old));
            }
        }
        packed.pack(&rows);
    }
    outcome.warnings.extend(cautions.in_words());
    Ok(ImportFile { rows: all, keys: FileKeys::default(), errors, outcome })
}

/// The lines that do less, or more, than their author may think.
#[derive(Default)]
struct Cautions {
    passed_over: usize,
    outdated: BTreeMap<Part, Lines>,
    unbound: Lines,
    freed: Lines,
    no_plans: Lines,
    still_learned: Lines,
    holders_rule: Lines,
}

impl Cautions {
    fn in_words(&self) -> impl Iterator<Item = String> {
        let count = self.passed_over;
        let passed_over = (count > 0).then(|| {
            format!("the file has another owner, note or setting for {count} of the keys that are bound already: use update=true to change them")
        });
        let outdated = self.outdated.iter().map(|(part, lines)| {
            let but = if *part == Part::Rule { ", but for addresses that are in its entries and no longer in allowed_ips" } else { "" };
            lines.warning(&format!(
                "the key's {part} has changed since this file was exported, and stays as it is{but}. To change it, export again."
            ))
        });
        let others = [
            self.unbound.warning("the key was unbound after this file was exported, and stays so. To bind it again, import without update."),
            self.no_plans.warning("the plan was not read, since there are no plans yet."),
            self.freed.warning("max_ips frees a slot, so the next address to use this key will be allowed."),
            self.still_learned.warning("the key has learned this address, and keeps it as learned. To pin it there, use update=true."),
            self.holders_rule.warning(
                "the key's rule stays as it is, since holders write the gateway's allow-list themselves. If the column is your own, name it allowed_ips.",
            ),
        ];
        [passed_over].into_iter().chain(outdated).chain(others).flatten()
    }
}

/// The lines that a first use or a ban has made wrong since they were compared.
pub async fn overtaken(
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
