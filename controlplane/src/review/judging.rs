//! Keeping the stored cases in line with refusals, uses and the rules.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::time::Duration;

use sentinel_proto as proto;
use sentinel_shared::decision::Reason;
use tokio::time::Instant;

use super::case::{AT_ONCE, ReviewCase, ReviewPolicy};
use crate::model::BindingRow;
use crate::model::tables::intercept;
use crate::store::{Result, Transaction};
use crate::term::Term;

const CATCH_UP_TIMEOUT: Duration = Duration::from_secs(10);

/// By key id. A key that has none is left out.
pub async fn load_cases(transaction: &Transaction, key_ids: &[String]) -> Result<BTreeMap<String, ReviewCase>> {
    Ok(transaction.case_rows(key_ids).await?.into_iter().map(|(key_id, rows)| (key_id, rows.into())).collect())
}

pub async fn save_cases(transaction: &Transaction, cases: impl IntoIterator<Item = ReviewCase>) -> Result<()> {
    transaction.save_case_rows(cases.into_iter().map(ReviewCase::into_rows).collect()).await
}

/// Judges the cases that need it. After a change of the shared rules, that is every case.
pub async fn catch_up(term: &Term) -> Result<()> {
    let (rules, deadline) = (ReviewPolicy::new(term.feed.head().settings.policy()), Instant::now() + CATCH_UP_TIMEOUT);
    loop {
        let (key_ids, are_all) = term.store.stale_cases(rules.fingerprint).await?;
        if !key_ids.is_empty() {
            let transaction = term.store.begin_in_background().await?;
            let (cases, bindings) =
                (load_cases(&transaction, &key_ids).await?, transaction.bindings_by_key(&key_ids).await?);
            judge_and_save(&transaction, cases, &bindings, &rules).await?;
            transaction.commit().await?;
        }
        if are_all || Instant::now() >= deadline {
            return Ok(());
        }
    }
}

/// What a banned key tries needs no decision, and is only in the log.
pub async fn note_refusals(
    transaction: &Transaction,
    intercepts: &[intercept::Model],
    bindings: &HashMap<String, BindingRow>,
    rules: &ReviewPolicy,
) -> Result<()> {
    let refusals: Vec<_> = intercepts.iter().filter(|row| row.reason != Reason::KeyBanned.code()).collect();
    let key_ids: BTreeSet<_> = refusals.iter().map(|row| row.key_id.clone()).collect();
    let mut cases = load_cases(transaction, &Vec::from_iter(key_ids)).await?;
    for row in refusals {
        let case = cases.entry(row.key_id.clone()).or_insert_with(|| ReviewCase::new(&row.key_id, &row.token_display));
        case.note(row, bindings.get(&row.key_id), rules);
    }
    judge_and_save(transaction, cases, bindings, rules).await
}

/// An allowed use is reported later than a refusal, and may show that the two came at once.
pub async fn note_uses(transaction: &Transaction, uses: &[proto::KeyUse]) -> Result<()> {
    let Some(earliest) = uses.iter().map(|used| used.last_at).min() else { return Ok(()) };
    transaction.reopen_cases_refused_since(earliest - AT_ONCE, uses.iter().map(|used| used.binding_id).collect()).await
}

async fn judge_and_save(
    transaction: &Transaction,
    mut cases: BTreeMap<String, ReviewCase>,
    bindings: &HashMap<String, BindingRow>,
    rules: &ReviewPolicy,
) -> Result<()> {
    for (key_id, case) in &mut cases {
        case.judge(bindings.get(key_id), rules, transaction.now);
    }
    save_cases(transaction, cases.into_values()).await
}
