//! Finding and changing bindings.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::{Extension, Json};
use chrono::DateTime;
use sentinel_shared::key::{Identity, Key, KeyId};
use sentinel_shared::rule::{Rule, Target};
use sentinel_shared::unix_time;
use serde::{Deserialize, Deserializer, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::admin::App;
use crate::admin::guard::Call;
use crate::admin::input::{Id, Input, Params, in_range, label, note};
use crate::admin::problem::Problem;
use crate::bindings::single::{self, Kind, Patch};
use crate::bindings::slots::{Context, Opens};
use crate::bindings::{self, bulk, edit};
use crate::model::{Action, Ban, BindingRow, Mode};
use crate::plans;
use crate::settings::{MAX_LIMIT, Roaming, Settings};
use crate::sheet::plain_key;
use crate::term::replicas::Confirmation;
use crate::views::{Binding, BindingFilter, Page, Paging, Sort};

const MAX_IDS: usize = 10_000;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Sorting {
    sort: Option<Sort>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct LookUp {
    /// In any spelling.
    key: String,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewBinding {
    key: String,
    /// By default `single` or `multiple`, as the entries need.
    binding_mode: Option<Mode>,
    /// Addresses, networks and `@name`s. Without this and a mode, the key learns its address on first use.
    allowed_ips: Option<Vec<String>>,
    #[schema(max_length = 200)]
    owner: Option<String>,
    #[schema(max_length = 1000)]
    note: Option<String>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct RuleChange {
    id: i64,
    binding_mode: Mode,
    #[serde(default)]
    allowed_ips: Vec<String>,
    /// The binding's `allowed_ips` as you last read them. If they are others by now, the answer is 409.
    previous_ips: Option<Vec<String>>,
}

/// A field that is left out stays. `null` returns a limit to the global setting, and 0 lifts it.
#[derive(Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct BindingPatch {
    #[serde(deserialize_with = "present")]
    #[schema(max_length = 200)]
    owner: Option<Option<String>>,
    /// A plan's name. With `null` it has that of its group.
    #[serde(deserialize_with = "present")]
    plan: Option<Option<String>>,
    /// Any value, `null` too, also resumes roaming that a clash has stopped.
    #[serde(deserialize_with = "present")]
    roaming: Option<Option<Roaming>>,
    #[serde(deserialize_with = "present")]
    #[schema(max_length = 1000)]
    note: Option<Option<String>>,
    #[serde(deserialize_with = "present")]
    #[schema(minimum = 1, maximum = 1024)]
    max_ips: Option<Option<u32>>,
    #[serde(deserialize_with = "present")]
    #[schema(maximum = 1_000_000_000)]
    rate_limit: Option<Option<u32>>,
    #[serde(deserialize_with = "present")]
    #[schema(maximum = 1_000_000_000)]
    concurrency_limit: Option<Option<u32>>,
}

fn present<'de, D: Deserializer<'de>, T: Deserialize<'de>>(value: D) -> Result<Option<T>, D::Error> {
    T::deserialize(value).map(Some)
}

/// One of the three. An `id` that does not exist is 404; such `ids` are passed over.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Selection {
    id: Option<i64>,
    #[schema(max_items = 10_000)]
    ids: Option<Vec<i64>>,
    /// All the bindings of exactly this owner.
    owner: Option<String>,
}

/// One of the five. A key that has no binding gets one, which is banned.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct BanSelection {
    id: Option<i64>,
    #[schema(max_items = 10_000)]
    ids: Option<Vec<i64>>,
    /// All the keys of exactly this owner, also those in the gateway that were never used.
    owner: Option<String>,
    /// The key itself, in any spelling.
    key: Option<String>,
    /// As an intercept has it.
    key_id: Option<String>,
    /// When the ban ends. With `ids` or `owner`, a ban that lasts longer stays as it is.
    #[schema(format = DateTime)]
    until: Option<String>,
    /// Whoever uses the key is told this.
    #[schema(max_length = 200)]
    reason: Option<String>,
}

/// One of `id`, `ids` and `owner`.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct PlanAssignment {
    id: Option<i64>,
    #[schema(max_items = 10_000)]
    ids: Option<Vec<i64>>,
    owner: Option<String>,
    /// With `null` they have the plans of their groups.
    #[serde(deserialize_with = "Option::deserialize")]
    #[schema(required)]
    plan: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct ChangedBinding {
    #[serde(flatten)]
    binding: Binding,
    /// The values that this change took out of the rule.
    removed: Vec<String>,
    replicas: Confirmation,
}

impl From<bindings::Changed> for ChangedBinding {
    fn from(bindings::Changed { binding, removed, replicas }: bindings::Changed) -> Self {
        Self { binding, removed, replicas }
    }
}

#[derive(Serialize, ToSchema)]
pub struct Affected {
    /// Bindings that the call changed.
    affected: usize,
    replicas: Confirmation,
}

/// List bindings
#[utoipa::path(get, path = "/bindings", params(BindingFilter, Sorting, Paging), responses((status = 200, description = "A page", body = Page<Binding>)))]
pub async fn list_bindings(
    Extension(call): Extension<Call>,
    Params(filter): Params<BindingFilter>,
    Params(sorting): Params<Sorting>,
    paging: Paging,
) -> Result<Json<Page<Binding>>, Problem> {
    let page = call.term.store.bindings(&filter, sorting.sort.unwrap_or_default(), paging).await?;
    Ok(Json(page.map(|row| Binding::of(&row, &settings(&call)))))
}

/// Get a binding
#[utoipa::path(get, path = "/bindings/{id}", params(("id" = i64, Path)), responses((status = 200, description = "The binding", body = Binding)))]
pub async fn get_binding(Extension(call): Extension<Call>, Id(id): Id) -> Result<Json<Binding>, Problem> {
    Ok(Json(Binding::of(&found(call.term.store.binding(id).await?)?, &settings(&call))))
}

/// Find a key's binding
#[utoipa::path(post, path = "/bindings/lookup", request_body = LookUp, responses((status = 200, description = "The binding", body = Binding)))]
pub async fn look_up_binding(
    State(app): State<App>,
    Extension(call): Extension<Call>,
    Input(request): Input<LookUp>,
) -> Result<Json<Binding>, Problem> {
    let key_ids: Vec<_> = ids_of(&request.key, &app.config.common.identity)?.iter().map(KeyId::to_string).collect();
    let rows = call.term.store.bindings_by_key(&key_ids).await?;
    // The one that decides, as at a replica.
    Ok(Json(Binding::of(found(rows.values().min_by_key(|row| (!row.banned, row.id)))?, &settings(&call))))
}

/// Bind a key before its first use
///
/// 409 if it is bound already.
#[utoipa::path(post, path = "/bindings", request_body = NewBinding, responses((status = 201, description = "The binding", body = ChangedBinding)))]
pub async fn create_binding(
    State(app): State<App>,
    Extension(call): Extension<Call>,
    Input(request): Input<NewBinding>,
) -> Result<(StatusCode, Json<ChangedBinding>), Problem> {
    let identity = &app.config.common.identity;
    let key = plain_key(&request.key, identity).map_err(|problem| Problem::invalid("key", problem))?;
    let mut row = BindingRow {
        owner: label(&call, "owner", request.owner, Some(&key)).await?.unwrap_or_default(),
        note: note(&call, request.note, Some(&key)).await?.unwrap_or_default(),
        ..BindingRow::new(identity.id(&key), key.display(), unix_time::now())
    };
    if request.binding_mode.is_some() || request.allowed_ips.is_some() {
        let typed = request.allowed_ips.unwrap_or_default();
        let mode = request.binding_mode.unwrap_or(Mode::for_count(typed.len()));
        row = edit::list(row, mode, &edit::checked_list(mode, &typed)?)?;
    }
    Ok((StatusCode::CREATED, Json(single::create(&call.term, &call.actor, row).await?.into())))
}

/// Set a binding's rule
///
/// `max_ips` becomes the number of entries, so the key learns no more networks until it is raised.
#[utoipa::path(put, path = "/bindings/ip", request_body = RuleChange, responses((status = 200, description = "The binding", body = ChangedBinding)))]
pub async fn set_rule(
    Extension(call): Extension<Call>,
    Input(request): Input<RuleChange>,
) -> Result<Json<ChangedBinding>, Problem> {
    let (id, mode) = (request.id, request.binding_mode);
    let values = edit::checked_list(mode, &request.allowed_ips)?;
    let previous = request.previous_ips.map(Target::normalise_all).transpose();
    let previous = previous.map_err(|cause| Problem::invalid("previous_ips", cause))?;
    let list = |row: BindingRow, _: &Context| match previous {
        Some(previous) if !row.has_values(&previous) => Err(bindings::Error::Conflict(format!(
            "the rule has changed since it was read, and is now {}",
            row.bound_ip()
        ))),
        _ => edit::list(row, mode, &values),
    };
    Ok(Json(
        single::change(&call.term, &call.actor, id, Kind(Action::RuleChanged, Opens::No, "allowed_ips"), list)
            .await?
            .into(),
    ))
}

/// Change a binding's owner, note, roaming or limits
///
/// With fewer slots than before, the least recently used learned entries go, and `removed` names them.
#[utoipa::path(patch, path = "/bindings/{id}", params(("id" = i64, Path)), request_body = BindingPatch, responses((status = 200, description = "The binding", body = ChangedBinding)))]
pub async fn update_binding(
    Extension(call): Extension<Call>,
    Id(id): Id,
    Input(patch): Input<BindingPatch>,
) -> Result<Json<ChangedBinding>, Problem> {
    let limit = |name, given: Option<Option<u32>>, least, most| {
        given.flatten().map(|number| in_range(name, number, least, most)).transpose()?;
        Ok::<_, Problem>(given.map(|number| number.map(u32::cast_signed)))
    };
    let patch = Patch {
        note: note(&call, patch.note.map(Option::unwrap_or_default), None).await?,
        owner: label(&call, "owner", patch.owner.map(Option::unwrap_or_default), None).await?,
        roaming: patch.roaming,
        plan_id: patch.plan.map(|name| plans::id_of(&settings(&call), name.as_deref())).transpose()?,
        max_ips: limit("max_ips", patch.max_ips, 1, Rule::MAX_NETWORKS)?,
        rate_limit: limit("rate_limit", patch.rate_limit, 0, MAX_LIMIT)?,
        concurrency_limit: limit("concurrency_limit", patch.concurrency_limit, 0, MAX_LIMIT)?,
    };
    Ok(Json(single::patch(&call.term, &call.actor, id, patch).await?.into()))
}

/// Ban keys
#[utoipa::path(post, path = "/bindings/ban", request_body = BanSelection, responses((status = 200, description = "Banned", body = Affected)))]
pub async fn ban(
    Extension(call): Extension<Call>,
    Input(BanSelection { id, ids, owner, key, key_id, until, reason }): Input<BanSelection>,
) -> Result<Json<Affected>, Problem> {
    let (identity, has_ids) = (&call.term.identity, id.is_some() || ids.is_some() || owner.is_some());
    let ban = Ban { may_shorten: ids.is_none() && owner.is_none(), ..checked_ban(&call, until, reason).await? };
    let (key_ids, display) = match (key, key_id) {
        (None, None) => return apply(&call, bulk::Kind::Ban(&ban), Selection { id, ids, owner }).await,
        (Some(key), None) if !has_ids => {
            let display = plain_key(&key, identity).map(|key| key.display());
            (ids_of(&key, identity)?, display.map_err(|problem| bindings::Error::Invalid("key", problem)))
        }
        (None, Some(key_id)) if !has_ids => {
            let key_id: KeyId = key_id.parse().map_err(|cause| Problem::invalid("key_id", cause))?;
            let display = call.term.store.logged_display(&key_id.to_string()).await?;
            (vec![key_id], display.ok_or(bindings::Error::NotFound("key")))
        }
        _ => return Err(Problem::invalid("key", "give only one of id, ids, owner, key and key_id")),
    };
    let (affected, revision) = single::ban_key(&call.term, &call.actor, &key_ids, display, &ban).await?;
    Ok(Json(Affected { affected, replicas: call.term.confirm(revision).await }))
}

async fn checked_ban(call: &Call, until: Option<String>, reason: Option<String>) -> Result<Ban, Problem> {
    let until = until.map(|text| DateTime::parse_from_rfc3339(&text)).transpose();
    let until = until.map_err(|_| Problem::invalid("until", unix_time::EXPECTED))?.map(|end| end.timestamp_millis());
    if until.is_some_and(|end| end <= unix_time::now() || end >= unix_time::YEAR_10000) {
        return Err(Problem::invalid("until", "must be in the future, and before the year 10000"));
    }
    if reason.as_ref().is_some_and(|reason| reason.trim().contains(char::is_control)) {
        return Err(Problem::invalid("reason", "must be one line"));
    }
    Ok(Ban { until: until.unwrap_or(0), reason: label(call, "reason", reason, None).await?, may_shorten: false })
}

/// Give keys a plan
///
/// Those that have more places or devices than it allows keep the most recently used.
#[utoipa::path(post, path = "/bindings/plan", request_body = PlanAssignment, responses((status = 200, description = "Given", body = Affected)))]
pub async fn assign_plan(
    Extension(call): Extension<Call>,
    Input(PlanAssignment { id, ids, owner, plan }): Input<PlanAssignment>,
) -> Result<Json<Affected>, Problem> {
    let plan_id = plans::id_of(&settings(&call), plan.as_deref())?;
    apply(&call, bulk::Kind::Plan(plan_id), Selection { id, ids, owner }).await
}

/// Lift bans
#[utoipa::path(post, path = "/bindings/unban", request_body = Selection, responses((status = 200, description = "Lifted", body = Affected)))]
pub async fn unban(
    Extension(call): Extension<Call>,
    Input(selection): Input<Selection>,
) -> Result<Json<Affected>, Problem> {
    apply(&call, bulk::Kind::Unban, selection).await
}

/// Remove bindings, so that their keys bind anew
///
/// 409, with nothing removed, if one of them is banned.
#[utoipa::path(post, path = "/bindings/unbind", request_body = Selection, responses((status = 200, description = "Removed", body = Affected)))]
pub async fn unbind(
    Extension(call): Extension<Call>,
    Input(selection): Input<Selection>,
) -> Result<Json<Affected>, Problem> {
    apply(&call, bulk::Kind::Unbind, selection).await
}

/// Forget bindings' addresses and devices, and keep the rest
///
/// The next address to use each key will be allowed. Its owner, note, limits, pass and any ban stay.
#[utoipa::path(post, path = "/bindings/reset", request_body = Selection, responses((status = 200, description = "Reset", body = Affected)))]
pub async fn reset_addresses(
    Extension(call): Extension<Call>,
    Input(selection): Input<Selection>,
) -> Result<Json<Affected>, Problem> {
    apply(&call, bulk::Kind::Reset, selection).await
}

async fn apply(call: &Call, kind: bulk::Kind<'_>, selection: Selection) -> Result<Json<Affected>, Problem> {
    let (ids, unused) = match &selection {
        Selection { id: None, ids: None, owner: Some(owner) } => select_owner(call, kind, owner.trim()).await?,
        _ => (select(call, selection).await?, 0),
    };
    let (affected, replicas) = bulk::apply(&call.term, &call.actor, kind, &ids).await?;
    Ok(Json(Affected { affected: affected + unused, replicas }))
}

/// The owner's bindings, and how many of them a ban has just made.
async fn select_owner(call: &Call, kind: bulk::Kind<'_>, owner: &str) -> Result<(Vec<i64>, usize), Problem> {
    if owner.is_empty() {
        return Err(Problem::invalid("owner", "is empty"));
    }
    // First, so that a key which is used meanwhile is among the bindings.
    let unused =
        if let bulk::Kind::Ban(ban) = kind { bulk::ban_unused(&call.term, &call.actor, owner, ban).await? } else { 0 };
    let ids = call.term.store.ids_of_owner(owner).await?;
    if ids.is_empty() && unused == 0 && call.term.store.unused_keys_of(owner, 1).await?.is_empty() {
        return Err(Problem::not_found("owner"));
    }
    Ok((ids, unused))
}

async fn select(call: &Call, selection: Selection) -> Result<Vec<i64>, Problem> {
    let mut ids = match (selection.id, selection.ids, selection.owner) {
        (Some(id), None, None) => vec![id],
        (None, Some(ids), None) if (1..=MAX_IDS).contains(&ids.len()) => ids,
        _ => {
            return Err(Problem::invalid(
                "ids",
                format!("give either id, or owner, or ids with 1 to {MAX_IDS} entries"),
            ));
        }
    };
    ids.sort_unstable();
    ids.dedup();
    if let Some(id) = selection.id {
        found(call.term.store.binding(id).await?)?;
    }
    Ok(ids)
}

fn found<T>(row: Option<T>) -> Result<T, Problem> {
    row.ok_or_else(|| Problem::not_found("binding"))
}

/// The present id first.
pub fn ids_of(typed: &str, identity: &Identity) -> Result<Vec<KeyId>, Problem> {
    let key =
        Key::parse(typed.trim().as_bytes(), identity.gateway()).map_err(|cause| Problem::invalid("key", cause))?;
    let key = key.ok_or_else(|| Problem::invalid("key", "is empty"))?;
    Ok([identity.id(&key)].into_iter().chain(identity.former_id(&key)).collect())
}

fn settings(call: &Call) -> Arc<Settings> {
    call.term.feed.head().settings
}
