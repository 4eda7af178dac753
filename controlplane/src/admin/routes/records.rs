//! The intercept log, the archive, the replicas and the audit log.

use axum::extract::State;
use axum::{Extension, Json};
use sentinel_shared::config::parse;
use sentinel_shared::decision::Reason;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::bindings::ChangedBinding;
use crate::admin::App;
use crate::admin::guard::Call;
use crate::admin::input::{Id, Params};
use crate::admin::problem::Problem;
use crate::bindings;
use crate::jobs::housekeeping;
use crate::term::replicas::{Confirmation, Replica};
use crate::views::{ArchivedBinding, AuditEntry, AuditFilter, Intercept, InterceptFilter, Page, Paging};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Search {
    /// Text in the key's display form, the owner or the note.
    q: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct ArchiveRun {
    archived: u64,
    replicas: Confirmation,
}

/// List intercepts
#[utoipa::path(get, path = "/logs", params(InterceptFilter, Paging), responses((status = 200, description = "A page", body = Page<Intercept>)))]
pub async fn list_logs(
    Extension(call): Extension<Call>,
    Params(filter): Params<InterceptFilter>,
    paging: Paging,
) -> Result<Json<Page<Intercept>>, Problem> {
    Ok(Json(call.term.store.intercepts(&checked(filter)?, paging).await?))
}

/// A misspelt reason would otherwise look like an empty log.
pub fn checked(mut filter: InterceptFilter) -> Result<InterceptFilter, Problem> {
    let reason = filter.reason.map(|text| parse::variant(&text).map(Reason::code)).transpose();
    filter.reason = reason.map_err(|problem| Problem::invalid("reason", problem))?.map(Into::into);
    Ok(filter)
}

/// List archived bindings
#[utoipa::path(get, path = "/archive", params(Search, Paging), responses((status = 200, description = "A page", body = Page<ArchivedBinding>)))]
pub async fn list_archive(
    Extension(call): Extension<Call>,
    Params(search): Params<Search>,
    paging: Paging,
) -> Result<Json<Page<ArchivedBinding>>, Problem> {
    Ok(Json(call.term.store.archive(search.q.as_deref(), paging).await?))
}

/// Archive and prune now
///
/// 409 while it cannot be told which keys are in use.
#[utoipa::path(post, path = "/archive/run", responses((status = 200, description = "How many bindings were archived", body = ArchiveRun)))]
pub async fn run_archive(
    State(app): State<App>,
    Extension(call): Extension<Call>,
) -> Result<Json<ArchiveRun>, Problem> {
    match housekeeping::run_once(&call.term, &app.jobs.housekeeper, &call.actor, app.config.archive_batch_size).await {
        Ok((archived, revision)) => Ok(Json(ArchiveRun { archived, replicas: call.term.confirm(revision).await })),
        Err(housekeeping::Error::Store(cause)) => Err(cause.into()),
        Err(housekeeping::Error::Change(cause)) => Err(cause.into()),
        Err(postponed) => Err(Problem::conflict(postponed.to_string())),
    }
}

/// Restore an archived binding
///
/// It comes back with its id, its pass and its moves. 409 if its key has been bound again, or if its rule names a network that is gone.
#[utoipa::path(post, path = "/archive/{id}/restore", params(("id" = i64, Path)), responses((status = 200, description = "The binding", body = ChangedBinding)))]
pub async fn restore_archived(Extension(call): Extension<Call>, Id(id): Id) -> Result<Json<ChangedBinding>, Problem> {
    Ok(Json(bindings::single::restore(&call.term, &call.actor, id).await?.into()))
}

/// List replicas
#[utoipa::path(get, path = "/replicas", params(Paging), responses((status = 200, description = "A page", body = Page<Replica>)))]
pub async fn list_replicas(Extension(call): Extension<Call>, paging: Paging) -> Json<Page<Replica>> {
    Json(paging.cut(call.term.replicas.list()))
}

/// List the audit log
#[utoipa::path(get, path = "/audit", params(AuditFilter, Paging), responses((status = 200, description = "A page", body = Page<AuditEntry>)))]
pub async fn list_audit(
    Extension(call): Extension<Call>,
    Params(filter): Params<AuditFilter>,
    paging: Paging,
) -> Result<Json<Page<AuditEntry>>, Problem> {
    Ok(Json(call.term.store.audit_log(&filter, paging).await?))
}
