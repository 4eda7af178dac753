//! Plans, and the settings that are in force for one key.

use std::collections::HashMap;

use axum::extract::Path;
use axum::http::StatusCode;
use axum::{Extension, Json};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::openapi::{RefOr, Schema};
use utoipa::{PartialSchema, ToSchema};

use crate::admin::guard::Call;
use crate::admin::input::{Id, Input};
use crate::admin::problem::Problem;
use crate::plans::preview::{self, PlanPreview};
use crate::plans::{self, Changes};
use crate::settings::{self, PLAN_SETTINGS, Values};
use crate::term::replicas::Confirmation;
use crate::views::{Page, Paging};

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub struct PlanSettings(Values);

impl PartialSchema for PlanSettings {
    fn schema() -> RefOr<Schema> {
        serde_json::from_value(settings::plan_schema()).expect("it is a schema")
    }
}

impl ToSchema for PlanSettings {}

#[derive(Serialize, ToSchema)]
pub struct Plan {
    id: i64,
    name: String,
    /// The gateway's groups whose keys have it.
    groups: Vec<String>,
    settings: PlanSettings,
    /// Bindings for which it is in force.
    keys: i64,
}

/// A field that is left out stays. `settings` replaces all the overrides.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct PlanChange {
    #[schema(max_length = 64)]
    name: Option<String>,
    groups: Option<Vec<String>>,
    settings: Option<PlanSettings>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct PlanDraft {
    /// The plan that would be changed. Without it, a new one.
    plan: Option<String>,
    groups: Option<Vec<String>>,
    settings: Option<PlanSettings>,
}

#[derive(Serialize, ToSchema)]
pub struct ChangedPlan {
    #[serde(flatten)]
    plan: Plan,
    replicas: Confirmation,
}

#[derive(Serialize, ToSchema)]
pub struct DeletedPlan {
    replicas: Confirmation,
}

#[derive(Serialize, ToSchema)]
pub struct SettingInForce {
    name: &'static str,
    value: Value,
    source: SettingSource,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum SettingSource {
    Binding,
    Plan,
    Global,
}

/// List plans
#[utoipa::path(get, path = "/plans", params(Paging), responses((status = 200, description = "A page, by name", body = Page<Plan>)))]
pub async fn list_plans(Extension(call): Extension<Call>, paging: Paging) -> Result<Json<Page<Plan>>, Problem> {
    Ok(Json(paging.cut(all_plans(&call).await?)))
}

/// Create a plan
///
/// 409 if its name, or one of its groups, is another plan's.
#[utoipa::path(post, path = "/plans", request_body = PlanChange, responses((status = 201, description = "The plan", body = ChangedPlan)))]
pub async fn create_plan(
    Extension(call): Extension<Call>,
    Input(request): Input<PlanChange>,
) -> Result<(StatusCode, Json<ChangedPlan>), Problem> {
    let request = PlanChange { name: Some(request.name.unwrap_or_default()), ..request };
    Ok((StatusCode::CREATED, save(&call, None, request).await?))
}

/// Change or rename a plan
///
/// Keys that have more places or devices than it now allows keep the most recently used.
#[utoipa::path(put, path = "/plans/{name}", params(("name" = String, Path)), request_body = PlanChange, responses((status = 200, description = "The plan", body = ChangedPlan)))]
pub async fn update_plan(
    Extension(call): Extension<Call>,
    name: Result<Path<String>, axum::extract::rejection::PathRejection>,
    Input(request): Input<PlanChange>,
) -> Result<Json<ChangedPlan>, Problem> {
    save(&call, Some(&name.map_err(|_| Problem::not_found("plan"))?), request).await
}

/// Delete a plan
///
/// 409 while a binding has it.
#[utoipa::path(delete, path = "/plans/{name}", params(("name" = String, Path)), responses((status = 200, description = "Deleted", body = DeletedPlan)))]
pub async fn delete_plan(
    Extension(call): Extension<Call>,
    name: Result<Path<String>, axum::extract::rejection::PathRejection>,
) -> Result<Json<DeletedPlan>, Problem> {
    let name = name.map_err(|_| Problem::not_found("plan"))?;
    Ok(Json(DeletedPlan { replicas: plans::delete(&call.term, &call.actor, &name).await? }))
}

/// See whom a plan would refuse, before it is saved
#[utoipa::path(post, path = "/plans/preview", request_body = PlanDraft, responses((status = 200, description = "What would happen", body = PlanPreview)))]
pub async fn preview_plan(
    Extension(call): Extension<Call>,
    Input(draft): Input<PlanDraft>,
) -> Result<Json<PlanPreview>, Problem> {
    let changes = Changes { name: None, groups: draft.groups, settings: draft.settings.map(|settings| settings.0) };
    Ok(Json(preview::of(&call.term, draft.plan.as_deref(), changes).await?))
}

/// List the settings that are in force for a key
///
/// Each comes from the binding, or else its plan, or else the global settings.
#[utoipa::path(get, path = "/bindings/{id}/settings", params(("id" = i64, Path)), responses((status = 200, description = "Those that a plan can override", body = Vec<SettingInForce>)))]
pub async fn settings_in_force(
    Extension(call): Extension<Call>,
    Id(id): Id,
) -> Result<Json<Vec<SettingInForce>>, Problem> {
    let (row, global) = (
        call.term.store.binding(id).await?.ok_or_else(|| Problem::not_found("binding"))?,
        call.term.feed.head().settings,
    );
    let values = json!(row.settings(&global));
    let own = json!({
        "auto_bind_slots": row.max_ips,
        "roaming": row.own_roaming(),
        "key_rate_limit": row.rate_limit,
        "key_concurrency_limit": row.concurrency_limit,
    });
    let in_force = |name| match (&own[name], row.plan(&global).is_some_and(|plan| plan.overrides.contains_key(name))) {
        (Value::Null, true) => SettingInForce { name, value: values[name].clone(), source: SettingSource::Plan },
        (Value::Null, false) => SettingInForce { name, value: values[name].clone(), source: SettingSource::Global },
        (value, _) => SettingInForce { name, value: value.clone(), source: SettingSource::Binding },
    };
    Ok(Json(PLAN_SETTINGS.map(in_force).into()))
}

async fn save(call: &Call, name: Option<&str>, request: PlanChange) -> Result<Json<ChangedPlan>, Problem> {
    let changes =
        Changes { name: request.name, groups: request.groups, settings: request.settings.map(|settings| settings.0) };
    let (name, replicas) = plans::save(&call.term, &call.actor, name, changes).await?;
    let plan = all_plans(call).await?.into_iter().find(|plan| plan.name == name);
    Ok(Json(ChangedPlan { plan: plan.ok_or_else(|| Problem::not_found("plan"))?, replicas }))
}

async fn all_plans(call: &Call) -> Result<Vec<Plan>, Problem> {
    let (plans, mut keys) = (call.term.store.plans().await?, HashMap::<i64, i64>::new());
    let settings = settings::Settings::default().with_plans(plans.clone());
    for (plan_id, group, count) in if plans.is_empty() { Vec::new() } else { call.term.store.plan_counts().await? } {
        *keys.entry(settings.plan_for(plan_id, &group).map_or(0, |(plan, _)| plan.id)).or_default() += count;
    }
    let view = |plan: settings::Plan| Plan {
        keys: keys.get(&plan.id).copied().unwrap_or(0),
        id: plan.id,
        name: plan.name,
        groups: plan.groups,
        settings: PlanSettings(plan.overrides),
    };
    Ok(plans.into_iter().map(view).collect())
}
