//! What a file wants of one key: checked, and in a form that can wait in the database.

use std::collections::{HashMap, HashSet};

use sentinel_shared::config::parse;
use sentinel_shared::device::Device;
use sentinel_shared::rule::{Rule, Target};
use sentinel_shared::unix_time;
use serde::{Deserialize, Serialize};
use strum::IntoEnumIterator;

use super::slots::{Context, Edited, Opens};
use super::{Result, edit};
use crate::model::{Ban, BindingRow, Entry, Mode, Part, Source};
use crate::settings::{Roaming, Settings};
use crate::sheet::Record;

/// `None` says nothing, and so erases nothing.
#[derive(Serialize, Deserialize)]
pub struct ImportRow {
    pub line: u64,
    pub key_id: String,
    pub display: String,
    #[serde(default)]
    is_exported: bool,
    rule: Option<(Mode, Vec<String>)>,
    /// The rule is the gateway's allow-list, which the key's holder wrote. It is only for a key that has no binding.
    #[serde(default)]
    is_holders_rule: bool,
    /// What an export knows about those of the values that are still listed.
    details: Vec<Entry>,
    owner: Option<String>,
    note: Option<String>,
    /// As the file names it, and then its id.
    pub plan: Option<String>,
    pub plan_id: Option<i64>,
    pub banned: Option<bool>,
    roaming: Option<Roaming>,
    max_ips: Option<i32>,
    rate_limit: Option<i32>,
    concurrency_limit: Option<i32>,
    request_count: Option<i64>,
    created_at: Option<i64>,
    first_used_at: Option<i64>,
    last_used_at: Option<i64>,
    last_noticed_at: Option<i64>,
}

impl ImportRow {
    /// The error names the column.
    pub fn of(record: Record, is_holders_rule: bool) -> Result<Self, String> {
        let details = record.entries.as_deref().map(checked_entries).transpose();
        let details = details.map_err(|problem| format!("entries: {problem}"))?.unwrap_or_default();
        let values = match record.addresses {
            Some(typed) => Target::normalise_all(typed),
            None => Target::normalise_all(details.iter().map(|entry| &entry.value)),
        };
        let values = values.map_err(|cause| format!("allowed_ips: {cause}"))?;
        let rule = match record.mode {
            Some(Mode::All) => Some((Mode::All, Vec::new())),
            _ if values.is_empty() => None,
            Some(Mode::Multiple) => Some((Mode::Multiple, values)),
            _ => Some((Mode::for_count(values.len()), values)),
        };
        let owner = record.owner.map(|owner| BindingRow::checked_label(&owner, None)).transpose();
        let roaming = record.roaming.map(|text| parse::variant::<Roaming>(&text)).transpose();
        Ok(Self {
            line: record.line,
            key_id: record.key_id.to_string(),
            display: record.display,
            is_exported: record.is_exported,
            rule,
            details,
            is_holders_rule,
            owner: owner.map_err(|problem| format!("owner: {problem}"))?,
            note: record.note,
            plan: record.plan,
            plan_id: None,
            banned: record.banned,
            roaming: roaming.map_err(|problem| format!("roaming: {problem}"))?,
            max_ips: record.max_ips,
            rate_limit: record.rate_limit,
            concurrency_limit: record.concurrency_limit,
            request_count: record.request_count,
            created_at: record.created_at,
            first_used_at: record.first_used_at,
            last_used_at: record.last_used_at,
            last_noticed_at: record.last_noticed_at,
        })
    }

    pub fn values(&self) -> impl Iterator<Item = &str> {
        self.rule.iter().flat_map(|(_, values)| values).map(String::as_str)
    }

    /// What people wrote.
    pub fn texts(&mut self) -> impl Iterator<Item = &mut String> {
        self.owner.iter_mut().chain(&mut self.note).chain(self.details.iter_mut().map(|entry| &mut entry.label))
    }

    /// Whether an import that updates nothing can pass over this binding. A list says that the key works from those
    /// addresses only, which is not so while it can learn or move.
    pub fn agrees_with(&self, row: &BindingRow, settings: &Settings) -> Result<bool> {
        let enforced = row.enforced()?;
        let can_move =
            !enforced.displaced.is_empty() || enforced.roaming.unwrap_or(row.roaming(settings) != Roaming::Off);
        let can_learn = self.max_ips.is_none() && row.free_slots(&settings.policy()) > 0;
        let is_looser = self.own_rule().is_some() && self.is_list() && (can_move || can_learn);
        let has_rule = self.own_rule().is_none() || self.has_values_of(row);
        Ok(has_rule && !is_looser && row.banned == self.banned.unwrap_or(false))
    }

    pub fn has_values_of(&self, row: &BindingRow) -> bool {
        self.rule
            .as_ref()
            .is_some_and(|(mode, values)| row.has_values(values) && (*mode == Mode::All) == (row.mode() == Mode::All))
    }

    pub fn has_other_holders_rule(&self, row: &BindingRow) -> bool {
        self.is_holders_rule && self.rule.is_some() && !self.has_values_of(row)
    }

    /// What the file would change, if the binding had not changed it since the export.
    pub fn outdated_parts(&self, row: &BindingRow, context: &Context) -> Result<Vec<Part>> {
        if !self.is_exported || Part::iter().all(|part| self.is_current(part, row)) {
            return Ok(Vec::new());
        }
        let kept = self.merged(row.clone(), row, |part| self.is_current(part, row), context)?;
        let forced = self.merged(row.clone(), row, |_| true, context)?;
        let is_same_rule = kept.bound_ip() == forced.bound_ip() && kept.max_ips == forced.max_ips;
        Ok(Part::differing(&kept, &forced).filter(|part| *part != Part::Rule || !is_same_rule).collect())
    }

    pub fn created(&self, now: i64) -> Result<BindingRow> {
        let mut row = BindingRow {
            key_id: self.key_id.clone(),
            token_display: self.display.clone(),
            request_count: self.request_count.unwrap_or(0),
            created_at: self.created_at.unwrap_or(now),
            first_used_at: self.first_used_at.unwrap_or(0),
            last_used_at: self.last_used_at.unwrap_or(0),
            last_noticed_at: self.last_noticed_at.unwrap_or(if !self.is_exported && self.last_used_at.is_none() {
                now
            } else {
                0
            }),
            imported_at: if self.is_exported { now } else { 0 },
            ..BindingRow::default()
        }
        .with_rule(Mode::Single, Vec::new());
        if let Some((mode, values)) = &self.rule {
            let details = self.details();
            let known = |value: &String| details.get(value.as_str()).map(|known| Entry::clone(known));
            let entry = |value| known(value).unwrap_or_else(|| Entry::new(value.clone(), Source::Listed));
            let entries = values.iter().map(entry).collect();
            // In an export, an empty `max_ips` follows the setting.
            let is_as_exported = !self.is_list() && self.taken_out().is_empty();
            row = if is_as_exported { row.with_rule(*mode, entries) } else { edit::fixed(row, *mode, entries) };
        }
        row.max_ips = self.slots_asked(&row, 0)?.or(row.max_ips);
        Ok(self.described(row, |_| true))
    }

    /// Counts and times stay. Only a `max_ips` that the file raises can free a slot.
    pub fn updated(&self, row: BindingRow, context: &Context) -> Result<Edited> {
        let (before, slots) = (row.clone(), row.slots(&context.policy));
        let raises =
            self.max_ips.is_some_and(|asked| asked.unsigned_abs() > slots) && self.is_current(Part::Rule, &row);
        let opens = if raises { Opens::Yes } else { Opens::No };
        context.edit(row, opens, |row| self.merged(row, &before, |part| self.is_current(part, &before), context))
    }

    /// Whether the row knows of the last change to that part of the binding.
    fn is_current(&self, part: Part, stored: &BindingRow) -> bool {
        match (self.exported_at(), part) {
            _ if !self.is_exported => true,
            (Some(at), _) => stored.last_change(part) <= at,
            // Its times were cut away, so only its contents can tell.
            (None, Part::Status) => !stored.banned,
            (None, Part::Rule) if !self.details.is_empty() => {
                stored.has_values(&self.details.iter().map(|entry| entry.value.clone()).collect::<Vec<_>>())
            }
            (None, _) => true,
        }
    }

    /// A part that is not current stays. `row` is `stored` without the entries that have ended.
    fn merged(
        &self,
        row: BindingRow,
        stored: &BindingRow,
        is_current: impl Fn(Part) -> bool,
        context: &Context,
    ) -> Result<BindingRow> {
        let taken_out = self.taken_out();
        if !is_current(Part::Rule) || (self.rule.is_none() && !taken_out.is_empty()) {
            let row = edit::without(row, |entry| taken_out.contains(entry.value.as_str()))?;
            return Ok(self.described(row, is_current));
        }
        let mut row = self.with_rule(row)?;
        // A `max_ips` that is the binding's own came with an export, and counted the entries that it has.
        let counted = if self.max_ips == stored.max_ips { stored.used_slots()? } else { 0 };
        if let Some(slots) = self.slots_asked(&row, counted)? {
            row.max_ips = Some(slots);
            if self.max_ips != stored.max_ips {
                row = edit::fit_slots(row, &context.policy)?;
            }
        }
        Ok(self.described(row, is_current))
    }

    /// An export's rule with the same values stays, so its learned entries may go on moving.
    fn with_rule(&self, row: BindingRow) -> Result<BindingRow> {
        let Some((mode, values)) = self.own_rule() else { return Ok(row) };
        let is_same = self.has_values_of(&row) && !self.is_list();
        let row = if is_same { row } else { edit::list(row, *mode, values)? };
        let (mut entries, details) = (row.entries()?, self.details());
        for entry in &mut entries {
            if let Some(known) = details.get(entry.value.as_str()) {
                (entry.source, entry.expires_at, entry.device) = (known.source, known.expires_at, known.device.clone());
                if !known.label.is_empty() {
                    entry.label.clone_from(&known.label);
                }
            }
        }
        Ok(if is_same { row.with_entries(entries) } else { edit::fixed(row, *mode, entries) })
    }

    /// The file's `max_ips`, for the rule as `row` has it. Where it counted other entries, only the slots that it
    /// left free beside those stay free.
    fn slots_asked(&self, row: &BindingRow, counted: u32) -> Result<Option<i32>> {
        let Some(asked) = self.max_ips.map(i32::unsigned_abs) else { return Ok(None) };
        let exported = self.details.iter().filter(|entry| entry.uses_slot()).count() as u32;
        let (used, counted) = (row.used_slots()?, if self.details.is_empty() { counted } else { exported });
        let is_as_counted = counted == 0 || counted == used || row.mode() == Mode::All;
        Ok(Some(if is_as_counted { asked } else { used + asked.saturating_sub(counted.max(used)) } as i32))
    }

    /// The last thing that the row knows of, if it is an export's.
    pub fn exported_at(&self) -> Option<i64> {
        self.last_noticed_at.max(self.created_at).filter(|_| self.is_exported)
    }

    /// Somebody wrote the addresses down, and they are meant as they stand.
    pub fn is_list(&self) -> bool {
        self.details.is_empty() && self.exported_at().is_none()
    }

    fn own_rule(&self) -> Option<&(Mode, Vec<String>)> {
        self.rule.as_ref().filter(|_| !self.is_holders_rule)
    }

    /// The values that were exported, and that `allowed_ips` no longer has.
    fn taken_out(&self) -> HashSet<&str> {
        let (kept, is_open) = (self.values().collect::<HashSet<_>>(), matches!(self.rule, Some((Mode::All, _))));
        self.details().into_keys().filter(|value| !is_open && !kept.contains(value)).collect()
    }

    fn details(&self) -> HashMap<&str, &Entry> {
        self.details.iter().map(|entry| (entry.value.as_str(), entry)).collect()
    }

    fn described(&self, row: BindingRow, takes: impl Fn(Part) -> bool) -> BindingRow {
        let roaming = self.roaming.map(|mode| mode.into_str().to_owned());
        let row = match self.banned.filter(|_| takes(Part::Status)) {
            Some(false) => row.without_ban(),
            // An export does not say when a ban ends, and must not make it last.
            Some(true) if !(row.banned && self.is_exported) => row.with_ban(&Ban::default()),
            _ => row,
        };
        BindingRow {
            plan_id: self.plan_id.filter(|_| takes(Part::Plan)).unwrap_or(row.plan_id),
            owner: self.owner.clone().filter(|_| takes(Part::Owner)).unwrap_or(row.owner),
            note: self.note.clone().filter(|_| takes(Part::Note)).unwrap_or(row.note),
            roaming: roaming.filter(|_| takes(Part::Roaming)).or(row.roaming),
            rate_limit: self.rate_limit.filter(|_| takes(Part::RateLimit)).or(row.rate_limit),
            concurrency_limit: self
                .concurrency_limit
                .filter(|_| takes(Part::ConcurrencyLimit))
                .or(row.concurrency_limit),
            ..row
        }
    }
}

fn checked_entries(json: &str) -> Result<Vec<Entry>, String> {
    // The parser's own message would repeat the cell, which could hold a key.
    let mut entries: Vec<Entry> = serde_json::from_str(json).map_err(|cause| {
        format!("is not a list of entries as an export writes them, at character {}", cause.column())
    })?;
    if entries.len() > Rule::MAX_NETWORKS as usize
        || entries.iter().any(|entry| entry.displaced.len() > Entry::MAX_DISPLACED)
    {
        return Err("has more entries than a rule can hold".into());
    }
    let normal =
        |value: &str| value.parse::<Target>().map(|target| target.to_string()).map_err(|cause| cause.to_string());
    for entry in &mut entries {
        entry.value = normal(&entry.value)?;
        entry.label = BindingRow::checked_label(&entry.label, None).map_err(|problem| format!("a label {problem}"))?;
        if (entry.source == Source::Device) != entry.device.parse::<Device>().is_ok() {
            return Err("an entry has a device without having it as its source, or the other way round".into());
        }
        let mut times = vec![entry.expires_at, entry.last_used_at];
        let mut has_name = entry.source == Source::Learned && entry.value.starts_with('@');
        for earlier in &mut entry.displaced {
            earlier.value = normal(&earlier.value)?;
            has_name |= earlier.value.starts_with('@');
            times.push(earlier.until);
        }
        if has_name {
            return Err("a named network cannot be learned or displaced".into());
        }
        if !times.iter().all(|time| (0..unix_time::YEAR_10000).contains(time)) {
            return Err("has a time that is not in Unix milliseconds".into());
        }
    }
    Ok(entries)
}
