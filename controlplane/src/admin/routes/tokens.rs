//! API tokens for scripts.

use axum::extract::State;
use axum::http::StatusCode;
use axum::{Extension, Json};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::admin::App;
use crate::admin::guard::Call;
use crate::admin::input::{Id, Input, Params};
use crate::admin::problem::Problem;
use crate::auth::token_owners::TokenOwners;
use crate::auth::tokens;
use crate::model::Role;
use crate::views::{ApiToken, Page, Paging};

const MAX_NAME_CHARS: usize = 100;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct TokenRequest {
    #[schema(min_length = 1, max_length = 100)]
    name: String,
    role: Role,
    /// By default it ends with the token that makes it, or else never.
    #[schema(format = DateTime)]
    expires_at: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct NewToken {
    #[serde(flatten)]
    details: ApiToken,
    /// Shown only now.
    token: String,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Reach {
    /// Also revoke the tokens that it made, and theirs.
    descendants: Option<bool>,
}

/// Give one of the two.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct TokenSelection {
    /// `true`: every token that is flagged so.
    orphaned: Option<bool>,
    /// Every token of this person, as the list names them.
    owner: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct RevokedTokens {
    affected: usize,
}

/// List API tokens
#[utoipa::path(get, path = "/tokens", params(Paging), responses((status = 200, description = "A page", body = Page<ApiToken>)))]
pub async fn list_tokens(
    State(app): State<App>,
    Extension(call): Extension<Call>,
    paging: Paging,
) -> Result<Json<Page<ApiToken>>, Problem> {
    let owners = TokenOwners::load(app.config.sso.as_ref(), &call.term.store).await?;
    let mut page = call.term.store.api_tokens(paging).await?;
    page.items.iter_mut().for_each(|token| owners.flag(token));
    Ok(Json(page))
}

/// Create an API token
#[utoipa::path(post, path = "/tokens", request_body = TokenRequest, responses((status = 201, description = "The token", body = NewToken)))]
pub async fn create_token(
    State(app): State<App>,
    Extension(call): Extension<Call>,
    Input(request): Input<TokenRequest>,
) -> Result<(StatusCode, Json<NewToken>), Problem> {
    let name = request.name.trim();
    if !(1..=MAX_NAME_CHARS).contains(&name.chars().count()) {
        return Err(Problem::invalid("name", format!("must have from 1 to {MAX_NAME_CHARS} characters")));
    }
    let owners = TokenOwners::load(app.config.sso.as_ref(), &call.term.store).await?;
    let maker = (&call.actor, &call.credential);
    let created = tokens::create(&call.term.store, maker, name, request.role, request.expires_at.as_deref()).await?;
    let (mut details, token) =
        created.ok_or_else(|| Problem::new(StatusCode::UNAUTHORIZED, "this login or token has just been ended"))?;
    owners.flag(&mut details);
    Ok((StatusCode::CREATED, Json(NewToken { details, token })))
}

/// Revoke an API token
#[utoipa::path(delete, path = "/tokens/{id}", params(("id" = i64, Path), Reach), responses((status = 204, description = "Revoked")))]
pub async fn revoke_token(
    Extension(call): Extension<Call>,
    Id(id): Id,
    Params(reach): Params<Reach>,
) -> Result<StatusCode, Problem> {
    tokens::revoke(&call.term.store, &call.actor, id, reach.descendants == Some(true)).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Revoke the API tokens of one person, or of all who are no longer admins
#[utoipa::path(post, path = "/tokens/revoke", request_body = TokenSelection, responses((status = 200, description = "How many were revoked", body = RevokedTokens)))]
pub async fn revoke_tokens(
    State(app): State<App>,
    Extension(call): Extension<Call>,
    Input(selection): Input<TokenSelection>,
) -> Result<Json<RevokedTokens>, Problem> {
    if !matches!((selection.orphaned, &selection.owner), (Some(true), None) | (None, Some(_))) {
        return Err(Problem::invalid("body", "must have either orphaned, set to true, or owner"));
    }
    let owners = TokenOwners::load(app.config.sso.as_ref(), &call.term.store).await?;
    let affected = tokens::revoke_of(&call.term.store, &call.actor, &owners, selection.owner.as_deref()).await?;
    Ok(Json(RevokedTokens { affected }))
}
