//! Owners, and reading them from the gateway.

use axum::extract::State;
use axum::http::StatusCode;
use axum::{Extension, Json};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::admin::App;
use crate::admin::guard::Call;
use crate::admin::input::Params;
use crate::admin::problem::Problem;
use crate::model::Action;
use crate::sync::{self, SyncStatus};
use crate::views::{Owner, Page, Paging};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct OwnerSearch {
    /// Text in the name or the e-mail address.
    q: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct SyncState {
    #[serde(flatten)]
    status: SyncStatus,
    /// Up to 200 of the gateway's groups.
    groups: Vec<String>,
}

#[derive(Serialize, ToSchema)]
pub struct SyncRun {
    #[serde(flatten)]
    status: SyncStatus,
    /// Keys that were new, different or gone.
    changed: u64,
}

/// List owners
#[utoipa::path(get, path = "/owners", params(OwnerSearch, Paging), responses((status = 200, description = "A page, by name", body = Page<Owner>)))]
pub async fn list_owners(
    Extension(call): Extension<Call>,
    Params(search): Params<OwnerSearch>,
    paging: Paging,
) -> Result<Json<Page<Owner>>, Problem> {
    Ok(Json(call.term.store.owners(search.q.as_deref(), paging).await?))
}

/// Say when the gateway was last read
#[utoipa::path(get, path = "/sync", responses((status = 200, description = "The state", body = SyncState)))]
pub async fn get_sync(State(app): State<App>, Extension(call): Extension<Call>) -> Result<Json<SyncState>, Problem> {
    Ok(Json(SyncState { status: app.jobs.sync.status(), groups: call.term.store.gateway_groups(200).await? }))
}

/// Read the gateway now
///
/// It answers once what was read is stored. 409 if no gateway is set to be read, and 502 if it cannot be.
#[utoipa::path(post, path = "/sync/run", responses((status = 200, description = "Read and stored", body = SyncRun)))]
pub async fn run_sync(State(app): State<App>, Extension(call): Extension<Call>) -> Result<Json<SyncRun>, Problem> {
    let changed = app.jobs.sync.read_all(&call.term).await.map_err(|cause| match cause {
        sync::Error::NotConfigured => Problem::conflict(cause.to_string()),
        sync::Error::Gateway(cause) => {
            Problem::new(StatusCode::BAD_GATEWAY, format!("the gateway was not read: {cause}"))
        }
        sync::Error::Store(cause) => cause.into(),
    })?;
    let run = SyncRun { status: app.jobs.sync.status(), changed };
    let mut transaction = call.term.store.begin(Some(&call.actor)).await?;
    let outcome = serde_json::json!({ "keys": run.status.keys, "changed": changed });
    transaction.audit(Action::GatewaySynced, "gateway", None, Some(outcome));
    call.term.commit(transaction).await?;
    Ok(Json(run))
}
