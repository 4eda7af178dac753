//! A rule's entries, and moving its slots.

use std::net::IpAddr;

use axum::extract::Path;
use axum::extract::rejection::PathRejection;
use axum::http::StatusCode;
use axum::{Extension, Json};
use chrono::DateTime;
use sentinel_shared::decision::learned_network;
use sentinel_shared::unix_time;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::bindings::ChangedBinding;
use crate::admin::guard::Call;
use crate::admin::input::{Id, Input, Params, label, switch};
use crate::admin::problem::Problem;
use crate::bindings::single::{self, Kind};
use crate::bindings::slots::{Context, Opens};
use crate::bindings::{self, bulk, edit, roaming};
use crate::model::{Action, BindingRow};
use crate::term::replicas::Confirmation;
use crate::views::{Move, Page, Paging};

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewEntry {
    /// An address, a network or `@name`.
    value: String,
    #[schema(max_length = 200)]
    label: Option<String>,
    /// Without it, the entry lasts.
    #[schema(format = DateTime)]
    expires_at: Option<String>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Destination {
    #[schema(value_type = String)]
    address: IpAddr,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewSlot {
    /// The slot learns this address at once. Without it, the slot goes to whoever comes first.
    #[schema(value_type = Option<String>)]
    address: Option<IpAddr>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Replacement {
    /// An entry's whole value. A wider or narrower network is another value.
    from: String,
    to: String,
    #[serde(default)]
    dry_run: bool,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct DryRun {
    /// As in the body.
    #[param(value_type = Option<bool>)]
    dry_run: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Replaced {
    dry_run: bool,
    /// Bindings that the call changed, or would change.
    affected: usize,
    /// The first of them.
    preview: Vec<ReplacedRule>,
    replicas: Confirmation,
}

#[derive(Serialize, ToSchema)]
struct ReplacedRule {
    id: i64,
    token_display: String,
    owner: String,
    /// These two are the binding's `bound_ip`.
    before: String,
    after: String,
}

/// Add an entry to a rule
///
/// It uses no slot. A rule's first entry closes its free slots. A value that was added before takes the new end. 409 in mode `all`, or if the value has a slot.
#[utoipa::path(post, path = "/bindings/{id}/entries", params(("id" = i64, Path)), request_body = NewEntry, responses((status = 201, description = "The binding", body = ChangedBinding)))]
pub async fn add_entry(
    Extension(call): Extension<Call>,
    Id(id): Id,
    Input(entry): Input<NewEntry>,
) -> Result<(StatusCode, Json<ChangedBinding>), Problem> {
    let value = bindings::value("value", &entry.value)?;
    let label = label(&call, "label", entry.label, None).await?;
    let end = entry.expires_at.map(|text| DateTime::parse_from_rfc3339(&text)).transpose();
    let end = end.map_err(|_| Problem::invalid("expires_at", unix_time::EXPECTED))?.map(|end| end.timestamp_millis());
    let allow = |row: BindingRow, context: &Context| edit::allow(row, value, label, end, context.now);
    let changed =
        single::change(&call.term, &call.actor, id, Kind(Action::EntryAdded, Opens::No, "value"), allow).await?;
    Ok((StatusCode::CREATED, Json(changed.into())))
}

/// Remove an entry from a rule
///
/// Its slot goes with it. A rule that has lost its last entry allows nobody, and learns nothing.
#[utoipa::path(delete, path = "/bindings/{id}/entries/{entry}", params(("id" = i64, Path), ("entry" = i64, Path)), responses((status = 200, description = "The binding", body = ChangedBinding)))]
pub async fn remove_entry(
    Extension(call): Extension<Call>,
    ids: Result<Path<(i64, i64)>, PathRejection>,
) -> Result<Json<ChangedBinding>, Problem> {
    let Path((id, entry)) = ids.map_err(|_| Problem::invalid("id and entry", "must be whole numbers"))?;
    let remove = |row: BindingRow, _: &Context| edit::remove(row, entry);
    Ok(Json(
        single::change(&call.term, &call.actor, id, Kind(Action::EntryRemoved, Opens::No, "entry"), remove)
            .await?
            .into(),
    ))
}

/// Replace an entry in every rule
#[utoipa::path(post, path = "/bindings/replace", params(DryRun), request_body = Replacement, responses((status = 200, description = "What was or would be replaced", body = Replaced)))]
pub async fn replace_entries(
    Extension(call): Extension<Call>,
    Params(query): Params<DryRun>,
    Input(request): Input<Replacement>,
) -> Result<Json<Replaced>, Problem> {
    let dry_run = switch("dry_run", query.dry_run)? || request.dry_run;
    let (from, to) = (bindings::value("from", &request.from)?, bindings::value("to", &request.to)?);
    let (count, preview) = bulk::preview_replacement(&call.term, &from, &to).await?;
    let (affected, replicas) = if dry_run {
        (count, call.term.confirm(0).await)
    } else {
        bulk::replace(&call.term, &call.actor, &from, &to).await?
    };
    let shown = |(before, after): (BindingRow, BindingRow)| ReplacedRule {
        id: before.id,
        before: before.bound_ip().into(),
        after: after.bound_ip().into(),
        owner: before.shown_owner().into(),
        token_display: before.token_display,
    };
    Ok(Json(Replaced { dry_run, affected, preview: preview.into_iter().map(shown).collect(), replicas }))
}

/// List a binding's moves
#[utoipa::path(get, path = "/bindings/{id}/moves", params(("id" = i64, Path), Paging), responses((status = 200, description = "A page", body = Page<Move>)))]
pub async fn list_moves(
    Extension(call): Extension<Call>,
    Id(id): Id,
    paging: Paging,
) -> Result<Json<Page<Move>>, Problem> {
    let row = call.term.store.binding(id).await?.ok_or_else(|| Problem::not_found("binding"))?;
    Ok(Json(call.term.store.moves(&row.key_id, paging).await?))
}

/// Move a key to an address
///
/// It takes a free slot, or else that of the least recently used learned entry, which has no right of return.
#[utoipa::path(post, path = "/bindings/{id}/moves", params(("id" = i64, Path)), request_body = Destination, responses((status = 200, description = "The binding", body = ChangedBinding)))]
pub async fn move_key(
    Extension(call): Extension<Call>,
    Id(id): Id,
    Input(to): Input<Destination>,
) -> Result<Json<ChangedBinding>, Problem> {
    Ok(Json(roaming::move_key(&call.term, &call.actor, id, to.address.to_canonical()).await?.into()))
}

/// Give a key another slot
#[utoipa::path(post, path = "/bindings/{id}/slots", params(("id" = i64, Path)), request_body = NewSlot, responses((status = 200, description = "The binding", body = ChangedBinding)))]
pub async fn give_slot(
    Extension(call): Extension<Call>,
    Id(id): Id,
    Input(slot): Input<NewSlot>,
) -> Result<Json<ChangedBinding>, Problem> {
    let policy = call.term.feed.head().settings.policy();
    let network = slot.address.map(|address| learned_network(address.to_canonical(), &policy));
    let give = |row: BindingRow, context: &Context| edit::give_slot(row, network, context);
    Ok(Json(
        single::change(&call.term, &call.actor, id, Kind(Action::RuleChanged, Opens::Yes, "address"), give)
            .await?
            .into(),
    ))
}
