//! The review: keys that the rules refuse, and what an admin decides about them.

use std::collections::HashSet;
use std::net::IpAddr;

use axum::{Extension, Json};
use chrono::DateTime;
use sentinel_shared::{network, unix_time};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::admin::guard::Call;
use crate::admin::input::{Input, Params, label};
use crate::admin::problem::Problem;
use crate::model::device_subject;
use crate::networks::checked_name;
use crate::review::decisions::{self, Choice, Decision, Kind, MAX_CHOICES};
use crate::review::judging;
use crate::term::replicas::Confirmation;
use crate::views::{Page, Paging, ReviewFilter, ReviewRow, ReviewSummary};

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ReviewDecision {
    action: Kind,
    #[schema(min_items = 1, max_items = 500)]
    rows: Vec<ReviewChoice>,
    /// This and `expires_at` are only for `allow`.
    #[schema(max_length = 200)]
    label: Option<String>,
    #[schema(format = DateTime)]
    expires_at: Option<String>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct ReviewChoice {
    key_id: String,
    /// The row's addresses that you mean. Without this and `devices`, all that wait, even one that came after you looked.
    #[schema(value_type = Option<Vec<String>>)]
    addresses: Option<Vec<IpAddr>>,
    /// The same for its devices, with `none` for requests without an id. `allow` and `slot` let a device in beside the
    /// limit, and `move` in place of the least recently used one of its kind.
    devices: Option<Vec<String>>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SharedNetworkName {
    name: String,
    /// As the summary offers it.
    network: String,
    /// How many keys the summary showed. If more wait by now, the answer is 409.
    keys: Option<u32>,
}

#[derive(Serialize, ToSchema)]
pub struct Decided {
    /// Keys that had something left to decide.
    affected: usize,
    replicas: Confirmation,
}

/// List keys that the rules refuse
///
/// One row for each key with refusals, real or in monitor mode, from addresses that today's rules do not let in.
#[utoipa::path(get, path = "/review", params(ReviewFilter, Paging), responses((status = 200, description = "A page", body = Page<ReviewRow>)))]
pub async fn list_review(
    Extension(call): Extension<Call>,
    Params(filter): Params<ReviewFilter>,
    paging: Paging,
) -> Result<Json<Page<ReviewRow>>, Problem> {
    judging::catch_up(&call.term).await?;
    Ok(Json(call.term.store.review(&filter, paging, &call.term.geo).await?))
}

/// Count the review's keys, and find networks that they share
#[utoipa::path(get, path = "/review/summary", responses((status = 200, description = "The summary", body = ReviewSummary)))]
pub async fn summarise_review(Extension(call): Extension<Call>) -> Result<Json<ReviewSummary>, Problem> {
    judging::catch_up(&call.term).await?;
    Ok(Json(call.term.store.review_summary(&call.term.geo).await?))
}

/// Decide on rows of the review
///
/// All of them or none. `move` and `slot` take one network for each row, or the answer is 409.
#[utoipa::path(post, path = "/review/decisions", request_body = ReviewDecision, responses((status = 200, description = "Decided", body = Decided)))]
pub async fn decide_review(
    Extension(call): Extension<Call>,
    Input(request): Input<ReviewDecision>,
) -> Result<Json<Decided>, Problem> {
    if !(1..=MAX_CHOICES).contains(&request.rows.len()) {
        return Err(Problem::invalid("rows", format!("give 1 to {MAX_CHOICES} rows")));
    }
    if request.action != Kind::Allow && (request.label.is_some() || request.expires_at.is_some()) {
        return Err(Problem::invalid("action", "only allow takes label and expires_at"));
    }
    let label = label(&call, "label", request.label, None).await?;
    let end = request.expires_at.map(|text| DateTime::parse_from_rfc3339(&text)).transpose();
    let end = end.map_err(|_| Problem::invalid("expires_at", unix_time::EXPECTED))?;
    let decision = Decision { kind: request.action, label, expires_at: end.map(|end| end.timestamp_millis()) };
    let choices = request.rows.into_iter().map(choice).collect::<Result<Vec<_>, _>>()?;
    if choices.iter().map(|choice| choice.key).collect::<HashSet<_>>().len() < choices.len() {
        return Err(Problem::invalid("rows", "name each key once, with all its addresses"));
    }
    let (affected, replicas) = decisions::decide(&call.term, &call.actor, &decision, &choices).await?;
    Ok(Json(Decided { affected, replicas }))
}

/// Name a shared network, and allow it for every key that waits for it
///
/// A name that exists gains the network. 409 if no key waits for it.
#[utoipa::path(post, path = "/review/networks", request_body = SharedNetworkName, responses((status = 200, description = "Allowed", body = Decided)))]
pub async fn name_shared_network(
    Extension(call): Extension<Call>,
    Input(request): Input<SharedNetworkName>,
) -> Result<Json<Decided>, Problem> {
    let shared = network::parse(&request.network).map_err(|cause| Problem::invalid("network", cause))?;
    let name = checked_name(&request.name)?;
    let (affected, replicas) = decisions::share(&call.term, &call.actor, name, shared, request.keys).await?;
    Ok(Json(Decided { affected, replicas }))
}

fn choice(row: ReviewChoice) -> Result<Choice, Problem> {
    let key = row.key_id.parse().map_err(|_| Problem::invalid("key_id", "must be that of a row of the review"))?;
    let is_named = row.addresses.is_some() || row.devices.is_some();
    let mut named: Vec<_> = row.addresses.iter().flatten().map(|address| address.to_canonical().to_string()).collect();
    for device in row.devices.into_iter().flatten() {
        let device = (device != "none").then(|| device.parse()).transpose();
        named.push(device_subject(device.map_err(|cause| Problem::invalid("devices", cause))?));
    }
    if is_named && named.is_empty() {
        return Err(Problem::invalid("addresses", "give at least one, or leave it out"));
    }
    Ok(Choice { key, addresses: is_named.then_some(named) })
}
