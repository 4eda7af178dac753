//! Where and by what the keys were used.

use axum::{Extension, Json};
use serde::Deserialize;
use utoipa::IntoParams;

use crate::activity::reports;
use crate::admin::guard::Call;
use crate::admin::input::{Id, Params, in_range};
use crate::admin::problem::Problem;
use crate::views::{ActivityFilter, ActivityRow, NewSource, Page, Paging, SharedKey, Timeline};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Recent {
    #[param(minimum = 1, maximum = 366, default = 7)]
    days: Option<u32>,
}

impl Recent {
    fn days(&self) -> Result<u32, Problem> {
        let days = self.days.unwrap_or(7);
        in_range("days", days, 1, 366).map(|_| days)
    }
}

/// List the activity
///
/// One row for each key, hour, network, client and device. `total` is counted only up to 10,000.
#[utoipa::path(get, path = "/activity", params(ActivityFilter, Paging), responses((status = 200, description = "A page", body = Page<ActivityRow>)))]
pub async fn list_activity(
    Extension(call): Extension<Call>,
    Params(filter): Params<ActivityFilter>,
    paging: Paging,
) -> Result<Json<Page<ActivityRow>>, Problem> {
    let page = call.term.store.activity(&filter, paging).await?;
    Ok(Json(paging.page(reports::rows(&call.term.store, page.items).await?, page.total)))
}

/// List the places and devices that are new
#[utoipa::path(get, path = "/activity/new", params(Recent, Paging), responses((status = 200, description = "A page", body = Page<NewSource>)))]
pub async fn list_new_sources(
    Extension(call): Extension<Call>,
    Params(recent): Params<Recent>,
    paging: Paging,
) -> Result<Json<Page<NewSource>>, Problem> {
    Ok(Json(reports::new_sources(&call.term.store, recent.days()?, paging).await?))
}

/// List the keys that look shared
#[utoipa::path(get, path = "/activity/shared", params(Recent, Paging), responses((status = 200, description = "A page", body = Page<SharedKey>)))]
pub async fn list_shared_keys(
    Extension(call): Extension<Call>,
    Params(recent): Params<Recent>,
    paging: Paging,
) -> Result<Json<Page<SharedKey>>, Problem> {
    Ok(Json(reports::shared_keys(&call.term.store, recent.days()?, paging).await?))
}

/// Get a key's places and devices, hour by hour
#[utoipa::path(get, path = "/bindings/{id}/timeline", params(("id" = i64, Path), Recent), responses((status = 200, description = "The timeline", body = Timeline)))]
pub async fn get_timeline(
    Extension(call): Extension<Call>,
    Id(id): Id,
    Params(recent): Params<Recent>,
) -> Result<Json<Timeline>, Problem> {
    let row = call.term.store.binding(id).await?.ok_or_else(|| Problem::not_found("binding"))?;
    Ok(Json(reports::timeline(&call.term.store, &row, recent.days()?).await?))
}
