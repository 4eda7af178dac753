//! Logging in with the password, and logging out.

use axum::extract::State;
use axum::http::StatusCode;
use axum::{Extension, Json};
use metrics::counter;
use secrecy::ExposeSecret;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;
use utoipa::ToSchema;

use crate::admin::App;
use crate::admin::guard::{Address, Call, within_term};
use crate::admin::input::Input;
use crate::admin::problem::Problem;
use crate::auth::logins;
use crate::auth::session::{Caller, Session};
use crate::model::{Credential, PASSWORD_USER, Role};
use crate::store::LoginAttempt;

#[derive(Deserialize, ToSchema)]
pub struct Credentials {
    password: String,
}

#[derive(Serialize, ToSchema)]
pub struct LoginMethods {
    password: bool,
    /// The single sign-on provider's name, if there is one.
    #[schema(required)]
    sso: Option<String>,
}

/// Log in with the password
///
/// Five failures from one address lock it out for 15 minutes, with 429.
#[utoipa::path(post, path = "/login", security(()), request_body = Credentials, responses((status = 200, description = "A token", body = Session)))]
pub async fn login(
    State(app): State<App>,
    Extension(Address(address)): Extension<Address>,
    Input(given): Input<Credentials>,
) -> Result<Json<Session>, Problem> {
    let password = app
        .config
        .password
        .as_ref()
        .ok_or_else(|| Problem::new(StatusCode::FORBIDDEN, "password login is switched off"))?;
    // Digests, so that the comparison does not reveal the length either.
    let correct = Sha256::digest(&given.password).as_slice().ct_eq(&Sha256::digest(password.expose_secret())).into();
    let term = app.term()?;
    match within_term(&term, term.store.attempt_login(PASSWORD_USER, address, correct)).await? {
        LoginAttempt::Accepted => {
            let epoch = within_term(&term, term.store.login_epoch()).await?;
            count("success");
            Ok(Json(app.sessions.issue(Caller { name: PASSWORD_USER.into(), role: Role::Admin }, None, epoch)))
        }
        LoginAttempt::Rejected => {
            count("failure");
            Err(Problem::new(StatusCode::UNAUTHORIZED, "wrong password"))
        }
        LoginAttempt::Locked(seconds) => {
            count("locked");
            let detail =
                format!("too many failed logins from {address}: try again in {} minutes", seconds.div_ceil(60));
            let mut problem = Problem::new(StatusCode::TOO_MANY_REQUESTS, detail);
            problem.retry_after = Some(seconds);
            Err(problem)
        }
    }
}

/// End this login
///
/// 403 with an API token, which is revoked instead.
#[utoipa::path(post, path = "/logout", responses((status = 204, description = "Ended")))]
pub async fn logout(Extension(call): Extension<Call>) -> Result<StatusCode, Problem> {
    let Credential::Login(session) = &call.credential else {
        return Err(Problem::new(StatusCode::FORBIDDEN, "an API token is not a login: revoke it to end it"));
    };
    logins::end(&call.term.store, &call.actor, Some(session)).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// End every login
///
/// The caller's own too. API tokens stay.
#[utoipa::path(post, path = "/logout/all", responses((status = 204, description = "Ended")))]
pub async fn end_all_logins(Extension(call): Extension<Call>) -> Result<StatusCode, Problem> {
    logins::end(&call.term.store, &call.actor, None).await?;
    Ok(StatusCode::NO_CONTENT)
}

pub fn count(result: &'static str) {
    counter!("sentinel_admin_logins_total", "result" => result).increment(1);
}

/// The ways to log in
#[utoipa::path(get, path = "/login/methods", security(()), responses((status = 200, description = "What the login page offers", body = LoginMethods)))]
pub async fn login_methods(State(app): State<App>) -> Json<LoginMethods> {
    Json(LoginMethods {
        password: app.config.password.is_some(),
        sso: app.config.sso.as_ref().map(|sso| sso.name.clone()),
    })
}

/// Who the token belongs to
#[utoipa::path(get, path = "/me", responses((status = 200, description = "The caller", body = Caller)))]
pub async fn me(Extension(call): Extension<Call>) -> Json<Caller> {
    Json(Caller { name: call.actor.name, role: call.role })
}
