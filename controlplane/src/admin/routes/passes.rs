//! Holders' passes. Each is shown once, in the reply that makes it.

use axum::extract::rejection::PathRejection;
use axum::extract::{Path, State};
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE, HOST};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use sentinel_shared::holder::PREFIX;
use serde::{Deserialize, Serialize};
use url::Url;
use utoipa::ToSchema;

use super::export::BYTE_ORDER_MARK;
use super::networks::name_in;
use crate::admin::App;
use crate::admin::guard::Call;
use crate::admin::input::{Id, Input};
use crate::admin::problem::Problem;
use crate::model::{BindingRow, Subject};
use crate::views::PassState;
use crate::{passes, sheet};

const MAX_IDS: usize = 10_000;
const USUAL_PROXY_PORT: u16 = 7000;
const COLUMNS: &str = "owner,token_display,note,pass,url,binding_id\r\n";

#[derive(Serialize, ToSchema)]
pub struct NewPass {
    pass: String,
    /// The holders' page, with the pass in its fragment. Opening it changes nothing.
    url: String,
    /// `PUBLIC_URL` is not set, so the URL's host is that of this call.
    url_is_guessed: bool,
}

impl NewPass {
    fn created(pass: String, app: &App, headers: &HeaderMap) -> (StatusCode, Json<Self>) {
        let url_is_guessed = app.config.common.public_url.is_none();
        (StatusCode::CREATED, Json(Self { url: link(&base(app, headers), &pass), pass, url_is_guessed }))
    }
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewPasses {
    /// Left out: up to 10,000 keys that are not banned and have no pass.
    #[schema(max_items = 10_000)]
    ids: Option<Vec<i64>>,
    /// Whether one of `ids` that has a pass gets another, or is passed over.
    #[serde(default)]
    replace: bool,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct PassSelection {
    /// Of bindings.
    #[schema(max_items = 10_000)]
    ids: Vec<i64>,
}

#[derive(Serialize, ToSchema)]
pub struct RevokedPasses {
    /// How many passes there were to revoke.
    affected: usize,
}

/// See whether a key has a pass
#[utoipa::path(get, path = "/bindings/{id}/pass", params(("id" = i64, Path)), responses((status = 200, description = "What is known of it", body = PassState)))]
pub async fn get_pass(Extension(call): Extension<Call>, Id(id): Id) -> Result<Json<PassState>, Problem> {
    call.term.store.binding(id).await?.ok_or_else(|| Problem::not_found("binding"))?;
    Ok(Json(call.term.store.pass_state(&Subject::Key(id)).await?))
}

/// Make a key's pass
///
/// It replaces the last one. 409 while a replica of release 0.1 is connected.
#[utoipa::path(post, path = "/bindings/{id}/pass", params(("id" = i64, Path)), responses((status = 201, description = "The pass, shown once", body = NewPass)))]
pub async fn create_pass(
    State(app): State<App>,
    Extension(call): Extension<Call>,
    Id(id): Id,
    headers: HeaderMap,
) -> Result<(StatusCode, Json<NewPass>), Problem> {
    let made = passes::make_for_keys(&call.term, &call.actor, &[id], true).await?.pop();
    Ok(NewPass::created(made.ok_or_else(|| Problem::not_found("binding"))?.1, &app, &headers))
}

/// Revoke a key's pass
#[utoipa::path(delete, path = "/bindings/{id}/pass", params(("id" = i64, Path)), responses((status = 200, description = "Revoked", body = RevokedPasses)))]
pub async fn revoke_pass(Extension(call): Extension<Call>, Id(id): Id) -> Result<Json<RevokedPasses>, Problem> {
    call.term.store.binding(id).await?.ok_or_else(|| Problem::not_found("binding"))?;
    Ok(Json(RevokedPasses { affected: passes::revoke_of_keys(&call.term, &call.actor, &[id]).await? }))
}

/// See whether a named network has a pass
#[utoipa::path(get, path = "/networks/{name}/pass", params(("name" = String, Path)), responses((status = 200, description = "What is known of it", body = PassState)))]
pub async fn get_network_pass(
    Extension(call): Extension<Call>,
    name: Result<Path<String>, PathRejection>,
) -> Result<Json<PassState>, Problem> {
    let name = name_in(name)?;
    if call.term.store.networks().await?.iter().all(|named| named.name != name) {
        return Err(Problem::not_found("network"));
    }
    Ok(Json(call.term.store.pass_state(&Subject::Network(name)).await?))
}

/// Make a named network's pass, for its router
///
/// It replaces the last one. 409 while a replica of release 0.1 is connected.
#[utoipa::path(post, path = "/networks/{name}/pass", params(("name" = String, Path)), responses((status = 201, description = "The pass, shown once", body = NewPass)))]
pub async fn create_network_pass(
    State(app): State<App>,
    Extension(call): Extension<Call>,
    name: Result<Path<String>, PathRejection>,
    headers: HeaderMap,
) -> Result<(StatusCode, Json<NewPass>), Problem> {
    let pass = passes::make_for_network(&call.term, &call.actor, &name_in(name)?).await?;
    Ok(NewPass::created(pass, &app, &headers))
}

/// Revoke a named network's pass
#[utoipa::path(delete, path = "/networks/{name}/pass", params(("name" = String, Path)), responses((status = 200, description = "Revoked", body = RevokedPasses)))]
pub async fn revoke_network_pass(
    Extension(call): Extension<Call>,
    name: Result<Path<String>, PathRejection>,
) -> Result<Json<RevokedPasses>, Problem> {
    Ok(Json(RevokedPasses { affected: passes::revoke_of_network(&call.term, &call.actor, &name_in(name)?).await? }))
}

/// Make passes for many keys
///
/// 409 if there is none to make.
#[utoipa::path(post, path = "/passes", request_body = NewPasses, responses((status = 201, description = "A CSV file with owners, shown once", content_type = "text/csv", body = String)))]
pub async fn create_passes(
    State(app): State<App>,
    Extension(call): Extension<Call>,
    headers: HeaderMap,
    Input(request): Input<NewPasses>,
) -> Result<Response, Problem> {
    let ids = match request.ids {
        Some(ids) => checked(ids)?,
        None if request.replace => return Err(Problem::invalid("replace", "needs ids")),
        None => call.term.store.ids_without_pass(MAX_IDS).await?,
    };
    let made = passes::make_for_keys(&call.term, &call.actor, &ids, request.replace).await?;
    if made.is_empty() {
        return Err(Problem::conflict("there is no such key without a pass"));
    }
    let base = base(&app, &headers);
    let cells = |(row, pass): (BindingRow, String)| {
        let url = link(&base, &pass);
        [row.shown_owner().into(), row.token_display, row.note, pass, url, row.id.to_string()]
    };
    let rows = sheet::encode(made.into_iter().map(cells));
    let file = [BYTE_ORDER_MARK.as_bytes(), COLUMNS.as_bytes(), rows.as_slice()].concat();
    let headers = [
        (CONTENT_TYPE, "text/csv; charset=utf-8"),
        (CONTENT_DISPOSITION, "attachment; filename=\"sentinel-passes.csv\""),
    ];
    Ok((StatusCode::CREATED, headers, file).into_response())
}

/// Revoke the passes of many keys
#[utoipa::path(post, path = "/passes/revoke", request_body = PassSelection, responses((status = 200, description = "Revoked", body = RevokedPasses)))]
pub async fn revoke_passes(
    Extension(call): Extension<Call>,
    Input(selection): Input<PassSelection>,
) -> Result<Json<RevokedPasses>, Problem> {
    let ids = checked(selection.ids)?;
    Ok(Json(RevokedPasses { affected: passes::revoke_of_keys(&call.term, &call.actor, &ids).await? }))
}

fn checked(mut ids: Vec<i64>) -> Result<Vec<i64>, Problem> {
    if !(1..=MAX_IDS).contains(&ids.len()) {
        return Err(Problem::invalid("ids", format!("give 1 to {MAX_IDS} entries")));
    }
    ids.sort_unstable();
    ids.dedup();
    Ok(ids)
}

fn link(base: &str, pass: &str) -> String {
    format!("{base}{PREFIX}#pass={pass}")
}

/// Without `PUBLIC_URL`, this call's own host. The admin port does not serve the page, so the proxy's stands in for it.
fn base(app: &App, headers: &HeaderMap) -> String {
    let own = || {
        let is_secure = headers.get("x-forwarded-proto").is_some_and(|scheme| scheme == "https");
        let host = headers.get(HOST)?.to_str().ok()?;
        let mut url = Url::parse(&format!("{}://{host}", if is_secure { "https" } else { "http" })).ok()?;
        if url.port().is_some() {
            url.set_port(Some(app.config.proxy_port.unwrap_or(USUAL_PROXY_PORT))).ok()?;
        }
        Some(url.origin().ascii_serialization())
    };
    app.config.common.public_url.clone().or_else(own).unwrap_or_default()
}
