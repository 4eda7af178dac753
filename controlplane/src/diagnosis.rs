//! Why a key does not work: its state, and the refusals in its log that the real decision would repeat.

use std::collections::HashSet;
use std::net::IpAddr;

use ipnetwork::IpNetwork;
use sentinel_shared::decision::Verdict;
use sentinel_shared::device::{Requester, SentDevice};
use sentinel_shared::unix_time;
use serde::Serialize;
use utoipa::ToSchema;

use crate::model::BindingRow;
use crate::review::case::verdict_on_refused;
use crate::review::judging;
use crate::store::Result;
use crate::term::Term;
use crate::views::{Binding, BindingFilter, Intercept, InterceptFilter, Paging, ReviewFilter, Sort, Status};

/// Keys that are refused are shown up to the first number, and others fill up to the second.
const MOST_REFUSED: u32 = 50;
const MOST_KEYS: u32 = 5;
const MOST_ADDRESSES: usize = 3;

#[derive(Clone, Copy, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum FindingVerdict {
    Banned,
    OutsideRule,
    FirstUseRefused,
    DeviceRefused,
    Unbound,
    Working,
}

#[derive(Serialize, ToSchema)]
pub struct Finding {
    verdict: FindingVerdict,
    key_id: String,
    token_display: String,
    #[schema(required)]
    binding: Option<Binding>,
    /// The latest intercept from each of up to three addresses that are still refused.
    refusals: Vec<Intercept>,
}

impl Finding {
    fn is_refused(&self) -> bool {
        !matches!(self.verdict, FindingVerdict::Working | FindingVerdict::Unbound)
    }
}

/// With `address`, only refusals from there count. `display` is for a key that has neither a binding nor an intercept.
pub async fn of_key(term: &Term, key_id: String, display: String, address: Option<IpAddr>) -> Result<Finding> {
    let (store, policy) = (&term.store, term.feed.head().settings.policy());
    let row = store.bindings_by_key(std::slice::from_ref(&key_id)).await?.remove(&key_id);
    let (enforced, ip) = (row.as_ref().map(BindingRow::enforced).transpose()?, address.map(IpNetwork::from));
    let filter = InterceptFilter { key_id: Some(key_id.clone()), ip, ..InterceptFilter::default() };
    let mut refusals = store.latest_intercepts(&filter).await?;
    let logged = refusals.first().map(|intercept| intercept.token_display.clone());
    let (is_banned, mut seen) = (row.as_ref().is_some_and(|row| row.banned), HashSet::new());
    let is_refused = |intercept: &Intercept| {
        let device = match (&intercept.client, intercept.device.as_deref().and_then(|device| device.parse().ok())) {
            (_, Some(device)) => SentDevice::Id(device),
            (Some(_), None) => SentDevice::Missing,
            (None, None) => SentDevice::NotNeeded,
        };
        intercept.attempt_ip.parse().is_ok_and(|address| {
            let verdict =
                verdict_on_refused(enforced.as_ref(), Requester { address, device }, &policy, unix_time::now());
            matches!(verdict, Verdict::Refuse(_) | Verdict::Roam(_))
        })
    };
    refusals.retain(|intercept| {
        !is_banned && seen.insert((intercept.attempt_ip.clone(), intercept.device.clone())) && is_refused(intercept)
    });
    refusals.truncate(MOST_ADDRESSES);
    let verdict = match (&row, refusals.is_empty()) {
        _ if is_banned => FindingVerdict::Banned,
        (_, false) if refusals[0].client.is_some() => FindingVerdict::DeviceRefused,
        (Some(_), false) => FindingVerdict::OutsideRule,
        (Some(_), true) => FindingVerdict::Working,
        (None, false) => FindingVerdict::FirstUseRefused,
        (None, true) => FindingVerdict::Unbound,
    };
    let token_display = row.as_ref().map(|row| row.token_display.clone()).or(logged).unwrap_or(display);
    let binding = row.map(|row| Binding::of(&row, &term.feed.head().settings));
    Ok(Finding { verdict, key_id, token_display, binding, refusals })
}

/// The keys that were intercepted from an address, and how many more there are.
pub async fn of_address(term: &Term, address: IpAddr) -> Result<(Vec<Finding>, u64)> {
    judging::catch_up(term).await?;
    let mut key_ids = term.store.keys_intercepted_from(address).await?;
    // The review knows the keys that are still refused, however many others are ahead in the log.
    key_ids.extend(term.store.keys_refused_from(address, MOST_REFUSED).await?);
    refused_first(term, key_ids, Some(address), 0).await
}

/// The keys whose display form, owner or note holds the text, and how many more there are.
pub async fn of_text(term: &Term, text: &str) -> Result<(Vec<Finding>, u64)> {
    judging::catch_up(term).await?;
    let (first, q) = (|page_size| Paging { page: 1, page_size }, Some(text.to_owned()));
    let in_review = ReviewFilter { q: q.clone(), with_dismissed: Some(true) };
    let refused = term.store.review(&in_review, first(MOST_REFUSED), &term.geo).await?;
    let mut key_ids: Vec<_> = refused.items.into_iter().map(|row| row.key_id).collect();
    let mut total = 0;
    for (status, most) in [(Some(Status::Banned), MOST_REFUSED), (None, MOST_KEYS)] {
        let filter = BindingFilter { q: q.clone(), status, ..BindingFilter::default() };
        let page = term.store.bindings(&filter, Sort::default(), first(most)).await?;
        total = page.total;
        key_ids.extend(page.items.into_iter().map(|row| row.key_id));
    }
    refused_first(term, key_ids, None, total).await
}

/// `total` also counts matches that are not among `key_ids`.
async fn refused_first(
    term: &Term,
    key_ids: Vec<String>,
    address: Option<IpAddr>,
    total: u64,
) -> Result<(Vec<Finding>, u64)> {
    let (mut findings, mut seen) = (Vec::new(), HashSet::new());
    for key_id in key_ids {
        if seen.insert(key_id.clone()) {
            findings.push(of_key(term, key_id, String::new(), address).await?);
        }
    }
    findings.sort_by_key(|finding| !finding.is_refused());
    let (total, refused) =
        (total.max(findings.len() as u64), findings.iter().filter(|finding| finding.is_refused()).count());
    findings.truncate(refused.clamp(MOST_KEYS as usize, MOST_REFUSED as usize));
    let omitted = total - findings.len() as u64;
    Ok((findings, omitted))
}
