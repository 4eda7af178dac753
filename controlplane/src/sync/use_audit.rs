//! The audit of use: a key that the gateway charged, though Sentinel served nothing on it, shows a way around Sentinel.
//!
//! It must not cry wolf. So a charge waits until the replicas' events from its time are stored, and is dropped if some
//! of those may have been lost.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use metrics::counter;
use parking_lot::Mutex;
use sentinel_shared::key::{Gateway, KeyId};
use sentinel_shared::unix_time::{self, DAY, MINUTE, SECOND};
use serde_json::json;

use super::known::Charge;
use crate::bindings::{Result, STEP};
use crate::events::uses;
use crate::model::{Action, Actor, Alert, AlertedKey, BindingRow, UsedAround};
use crate::term::Term;

/// An open request is reported once a second.
const REPORTED_WITHIN: i64 = 2 * SECOND;
/// No replica reports for how long a request stays open in monitor mode, or after its key was unbound.
const UNREPORTED_STREAM: i64 = 60 * MINUTE;
/// Each key once. One open port would otherwise raise an alert for every key.
const FINDINGS_PER_DAY: u64 = 50;

/// The charges that wait to be judged, at most one for each key.
#[derive(Default)]
pub struct UseAudit(Mutex<HashMap<KeyId, Charge>>);

impl UseAudit {
    pub fn note(&self, reference: KeyId, charge: Charge) {
        self.0.lock().entry(reference).or_insert(charge);
    }

    /// `trusted_from`: events from before then may be missing.
    pub async fn judge(&self, term: &Term, settle: Duration, trusted_from: i64) -> Result<()> {
        let Some(complete) = term.replicas.events_complete() else { return Ok(()) };
        let (settle, trusted_from) = (settle.as_millis() as i64, trusted_from.max(complete.start));
        let mut due: Vec<_> =
            self.0.lock().extract_if(|_, charge| charge.before + REPORTED_WITHIN <= complete.end).collect();
        due.retain(|(_, charge)| charge.after - settle > trusted_from);
        if due.is_empty() {
            return Ok(());
        }
        uses::merge_queued(term).await?;
        for step in due.chunks(STEP) {
            report(term, unexplained(term, step, settle).await?).await?;
        }
        Ok(())
    }
}

async fn unexplained(term: &Term, charges: &[(KeyId, Charge)], settle: i64) -> Result<Vec<UsedAround>> {
    let references: Vec<_> = charges.iter().map(|(reference, _)| reference.to_string()).collect();
    let bound = term.store.bindings_by_reference(&references).await?;
    let bound: HashMap<_, _> = bound.iter().map(|row| (row.reference(), row)).collect();
    let was_served = |row: &&BindingRow, charge: &Charge| {
        row.last_used_at.max(row.last_served_at + REPORTED_WITHIN / 2) >= charge.after - settle
    };
    let suspects = references.iter().zip(charges).map(|(reference, (_, charge))| (reference, *charge));
    let suspects: Vec<_> = suspects
        .map(|(reference, charge)| (reference, bound.get(reference.as_str()).copied(), charge))
        .filter(|(_, binding, charge)| !binding.as_ref().is_some_and(|row| was_served(row, charge)))
        .collect();
    let Some(earliest) = suspects.iter().map(|(.., charge)| charge.after).min() else { return Ok(Vec::new()) };

    let since = earliest - settle - UNREPORTED_STREAM;
    let key_id =
        |reference: &String, binding: Option<&BindingRow>| binding.map_or(reference, |row| &row.key_id).clone();
    let key_ids = suspects.iter().map(|(reference, binding, _)| key_id(reference, *binding)).collect();
    let monitored = term.store.monitored_since(since, Some(key_ids)).await?;
    let listed = term.store.gateway_keys(&references).await?;
    let unbound = term.store.audited_since(Action::Unbound, since, STEP as u64).await?;
    let unbound_displays: HashSet<_> = unbound.iter().map(|(display, _)| display).collect();
    // Without its binding, a key of LiteLLM cannot be told from any other.
    let any_may_be_it = unbound.len() == STEP
        || (term.identity.gateway() == Gateway::LiteLlm
            && !(unbound.is_empty() && term.store.monitored_since(since, None).await?.is_empty()));

    let finding = |(reference, binding, charge): (&String, Option<&BindingRow>, Charge)| {
        let key = listed.get(reference).filter(|_| !monitored.contains(&key_id(reference, binding)))?;
        let new =
            BindingRow { token_display: key.token_display.clone(), ..BindingRow::default() }.with_facts(Some(key));
        let bare = |display: &str| display.trim_start_matches("sk-").to_lowercase();
        let was_unbound =
            || any_may_be_it || unbound_displays.iter().any(|other| bare(other) == bare(&key.token_display));
        Some(UsedAround {
            key: AlertedKey::from(binding.or_else(|| (!was_unbound()).then_some(&new))?),
            charged_after: unix_time::at(charge.after),
            charged_before: unix_time::at(charge.before),
        })
    };
    Ok(suspects.into_iter().filter_map(finding).collect())
}

async fn report(term: &Term, mut findings: Vec<UsedAround>) -> Result<()> {
    if findings.is_empty() {
        return Ok(());
    }
    counter!("sentinel_used_around_total").increment(findings.len() as u64);
    let today = term.store.audited_since(Action::UsedAround, unix_time::now() - DAY, FINDINGS_PER_DAY).await?;
    findings.retain(|finding| today.iter().all(|(display, _)| *display != finding.key.token_display));
    findings.truncate(FINDINGS_PER_DAY as usize - today.len());
    if findings.is_empty() {
        return Ok(());
    }
    let (actor, settings) = (Actor { name: "audit of use".into(), address: None }, term.feed.head().settings);
    let mut transaction = term.store.begin(Some(&actor)).await?;
    for finding in findings {
        let UsedAround { key, charged_after, charged_before } = &finding;
        tracing::warn!(key = key.token_display, "the gateway charged a key on which Sentinel had served nothing");
        let after = json!({ "owner": key.owner, "charged_after": charged_after, "charged_before": charged_before });
        transaction.audit(Action::UsedAround, &key.token_display, None, Some(after));
        transaction.queue_alert(&Alert::UsedAround(finding), &settings).await?;
    }
    Ok(transaction.commit().await.map(drop)?)
}
