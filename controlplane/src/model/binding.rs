//! A binding as it is stored, and what replicas enforce of it.

use std::collections::HashSet;

use sentinel_shared::key::{Key, KeyId, mask_keys};
use sentinel_shared::policy::Policy;
use sentinel_shared::rule::{self, Rule};
use sentinel_shared::{binding as enforced, network};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::device::KnownDevice;
use super::entry::{Entry, Source};
use crate::settings::{Plan, Roaming, Settings};

pub type BindingRow = super::tables::binding::Model;

pub const ANY_ADDRESS: &str = "ALL";
const NO_ADDRESS: &str = "NONE";

/// A stored row that cannot be read.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Damaged(String);

type Result<T, E = Damaged> = std::result::Result<T, E>;

#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    ToSchema,
    strum::IntoStaticStr,
    strum::EnumString,
    strum::VariantArray,
)]
#[serde(rename_all = "lowercase")]
#[schema(as = BindingMode)]
#[strum(serialize_all = "snake_case", const_into_str)]
pub enum Mode {
    /// One entry, or none yet.
    Single,
    Multiple,
    /// Any address.
    All,
}

impl Mode {
    /// The simplest mode for so many entries.
    pub fn for_count(entries: usize) -> Self {
        if entries > 1 { Self::Multiple } else { Self::Single }
    }
}

impl BindingRow {
    const MAX_NOTE_CHARS: usize = 1000;
    const MAX_LABEL_CHARS: usize = 200;

    /// Not yet used, and with no entry.
    pub fn new(key: KeyId, token_display: String, now: i64) -> Self {
        Self { key_id: key.to_string(), token_display, created_at: now, ..Self::default() }
            .with_rule(Mode::Single, Vec::new())
    }

    /// The only way to set the entries, and the columns that follow from them.
    pub fn with_rule(self, mode: Mode, mut entries: Vec<Entry>) -> Self {
        let in_slots: HashSet<_> =
            entries.iter().filter(|entry| entry.uses_slot()).map(|entry| entry.value.clone()).collect();
        for entry in &mut entries {
            let may_move = entry.source == Source::Learned;
            entry.displaced.retain(|earlier| may_move && !in_slots.contains(&earlier.value));
        }
        Self {
            binding_mode: mode.into_str().into(),
            allowed_ips: entries.iter().map(|entry| entry.value.as_str()).collect::<Vec<_>>().join(", "),
            ends_at: self.earliest_end(&entries),
            entries: Self::encode(&entries),
            ..self
        }
    }

    pub(super) fn earliest_end(&self, entries: &[Entry]) -> Option<i64> {
        entries.iter().map(|entry| entry.expires_at).chain([self.banned_until]).filter(|end| *end != 0).min()
    }

    pub fn devices(&self) -> Vec<KnownDevice> {
        KnownDevice::decode(&self.devices)
    }

    /// A device that is gone, or may no longer travel, takes its entries along.
    pub fn with_devices(self, devices: &[KnownDevice]) -> Result<Self> {
        let travels = |id: &str| devices.iter().any(|known| known.id == id && known.travel_stopped_at == 0);
        let mut entries = self.entries()?;
        entries.retain(|entry| entry.source != Source::Device || travels(&entry.device));
        Ok(Self { devices: KnownDevice::encode(devices), ..self.with_entries(entries) })
    }

    /// That of its plan, or else the global one.
    pub fn policy<'a>(&self, policy: &'a Policy) -> &'a Policy {
        policy.plan_index(self.plan_id, &self.gateway_group).map_or(policy, |index| &policy.plans[index].policy)
    }

    pub fn plan<'a>(&self, settings: &'a Settings) -> Option<&'a Plan> {
        settings.plan_for(self.plan_id, &self.gateway_group).map(|(plan, _)| plan)
    }

    /// Those of its plan, or else the global ones.
    pub fn settings<'a>(&self, settings: &'a Settings) -> &'a Settings {
        settings.plan_for(self.plan_id, &self.gateway_group).map_or(settings, |(_, settings)| settings)
    }

    pub fn roaming(&self, settings: &Settings) -> Roaming {
        self.own_roaming().unwrap_or_else(|| self.settings(settings).roaming)
    }

    /// The mode follows the number of entries, if that changes.
    pub fn with_entries(self, entries: Vec<Entry>) -> Self {
        let mode = if entries.len() == self.values().count() { self.mode() } else { Mode::for_count(entries.len()) };
        self.with_rule(mode, entries)
    }

    pub fn encode(entries: &[Entry]) -> String {
        serde_json::to_string(entries).expect("entries are text and numbers")
    }

    /// A note is no place for a key, but people paste them there. The error continues "note".
    pub fn checked_note(note: &str, key: Option<&Key<'_>>) -> Result<String, String> {
        without_keys(note, key, Self::MAX_NOTE_CHARS)
    }

    /// An owner, or an entry's label. The error continues the name of its field.
    pub fn checked_label(label: &str, key: Option<&Key<'_>>) -> Result<String, String> {
        without_keys(label.trim(), key, Self::MAX_LABEL_CHARS)
    }

    pub fn search_text(&self) -> String {
        let own = [&self.token_display, &self.note, &self.owner];
        let texts = own.into_iter().chain([&self.gateway_user, &self.gateway_email, &self.gateway_key_name]);
        fold_case(texts.map(String::as_str).collect::<Vec<_>>().join("\n").trim_end_matches('\n'))
    }

    pub fn mode(&self) -> Mode {
        self.binding_mode.parse().unwrap_or(Mode::Multiple)
    }

    pub fn own_roaming(&self) -> Option<Roaming> {
        self.roaming.as_deref().map(|name| name.parse().unwrap_or(Roaming::Off))
    }

    pub fn bound_ip(&self) -> &str {
        match self.allowed_ips.as_str() {
            "" if self.mode() == Mode::All => ANY_ADDRESS,
            "" => NO_ADDRESS,
            values => values,
        }
    }

    /// Each entry's value. None in mode `all`.
    pub fn values(&self) -> impl Iterator<Item = &str> {
        network::split_list(&self.allowed_ips)
    }

    /// In any order.
    pub fn has_values(&self, values: &[String]) -> bool {
        self.values().collect::<HashSet<_>>() == values.iter().map(String::as_str).collect()
    }

    pub fn entries(&self) -> Result<Vec<Entry>> {
        serde_json::from_str(&self.entries).map_err(|cause| self.damaged(cause))
    }

    /// Without what has run out: ended entries, and lapsed rights of return.
    pub fn live_entries(&self, now: i64) -> Result<Vec<Entry>> {
        let mut entries = self.entries()?;
        entries.retain(|entry| entry.is_live(now));
        for entry in &mut entries {
            entry.displaced.retain(|earlier| now < earlier.until);
        }
        Ok(entries)
    }

    pub fn slots(&self, policy: &Policy) -> u32 {
        self.max_ips.map_or_else(|| self.policy(policy).auto_bind_slots, i32::unsigned_abs)
    }

    /// An entry that has ended counts until it is removed.
    pub fn used_slots(&self) -> Result<u32> {
        Ok(self.entries()?.iter().filter(|entry| entry.uses_slot()).count() as u32)
    }

    /// How many more networks it will learn. A damaged row learns none.
    pub fn free_slots(&self, policy: &Policy) -> u32 {
        let used = self.used_slots().ok().filter(|_| self.mode() != Mode::All);
        used.map_or(0, |used| self.slots(policy).saturating_sub(used))
    }

    pub fn key(&self) -> Result<KeyId> {
        self.key_id.parse().map_err(|cause| self.damaged(cause))
    }

    pub fn enforced(&self) -> Result<enforced::Binding> {
        let enforce = |value: &str, expires_at: i64, uses_slot: bool, is_travel: bool| -> Result<rule::Entry> {
            let target = value.parse::<rule::Target>().map_err(|cause| self.damaged(cause))?;
            Ok(rule::Entry { target, expires_at, uses_slot, is_travel })
        };
        let (mut allowed, mut displaced, mut may_move) = (Vec::new(), Vec::new(), false);
        for entry in self.entries()? {
            may_move |= entry.source == Source::Learned && self.clashed_at == 0;
            allowed.push(enforce(&entry.value, entry.expires_at, entry.uses_slot(), entry.source == Source::Device)?);
            for earlier in &entry.displaced {
                displaced.push(enforce(&earlier.value, earlier.until, true, false)?);
            }
        }
        Ok(enforced::Binding {
            id: self.id,
            banned: self.banned,
            banned_until: self.banned_until,
            ban_reason: self.ban_reason.as_str().into(),
            at_once: self.own_roaming() == Some(Roaming::AtOnce),
            devices: self.devices().iter().filter_map(KnownDevice::slot).collect(),
            plan_id: self.plan_id,
            group: self.gateway_group.as_str().into(),
            rule: if self.mode() == Mode::All { Rule::anywhere() } else { Rule::new(allowed) },
            displaced: displaced.into(),
            roaming: if may_move { self.own_roaming().map(|mode| mode != Roaming::Off) } else { Some(false) },
            max_ips: self.max_ips.map(i32::unsigned_abs),
            rate_limit: self.rate_limit.map(i32::unsigned_abs),
            concurrency_limit: self.concurrency_limit.map(i32::unsigned_abs),
        })
    }

    fn damaged(&self, cause: impl std::fmt::Display) -> Damaged {
        Damaged(format!("binding {} is damaged: {cause}", self.id))
    }
}

fn without_keys(text: &str, key: Option<&Key<'_>>, most: usize) -> Result<String, String> {
    if text.chars().count() > most {
        return Err(format!("may have at most {most} characters"));
    }
    if text.contains('\0') {
        return Err("must not contain a NUL character".into());
    }
    Ok(mask_keys(&key.map_or_else(|| text.to_owned(), |key| key.redact(text))))
}

/// Letter by letter, since `str::to_lowercase` treats the end of a word apart.
pub fn fold_case(text: &str) -> String {
    text.chars().flat_map(char::to_lowercase).collect()
}
