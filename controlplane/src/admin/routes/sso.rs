//! Single sign-on: the authorization-code flow, wholly on the server.

use std::net::IpAddr;
use std::time::{Duration, Instant};

use axum::Extension;
use axum::extract::State;
use axum::http::HeaderMap;
use axum::http::header::{COOKIE, SET_COOKIE};
use axum::response::{IntoResponse, Redirect, Response};
use openidconnect::{CsrfToken, Nonce, PkceCodeChallenge, PkceCodeVerifier};
use serde::Deserialize;
use subtle::ConstantTimeEq;
use utoipa::IntoParams;

use super::login;
use crate::admin::App;
use crate::admin::guard::{Address, within_term};
use crate::admin::input::Params;
use crate::admin::problem::Problem;
use crate::auth::logins;
use crate::auth::session::Caller;
use crate::auth::sso::config::SsoConfig;
use crate::auth::sso::people::Person;
use crate::auth::sso::provider::Attempt;

const COOKIE_NAME: &str = "sentinel_sso";
const TIME_TO_SIGN_ON: Duration = Duration::from_mins(10);
const MAX_PENDING: usize = 10_000;

/// Attempts by their `state`. Each is taken out when it is used.
pub struct Pending(quick_cache::sync::Cache<String, Attempt>);

impl Default for Pending {
    fn default() -> Self {
        Self(quick_cache::sync::Cache::new(MAX_PENDING))
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Callback {
    state: Option<String>,
    code: Option<String>,
    error: Option<String>,
}

/// Begin single sign-on
#[utoipa::path(get, path = "/sso/start", security(()), responses((status = 303, description = "To the provider")))]
pub async fn start_sso(State(app): State<App>) -> Result<Response, Problem> {
    let sso = configured(&app)?;
    let mut url = match sso.endpoints(&app.http).await {
        Ok(endpoints) => endpoints.authorize,
        Err(cause) => return Ok(to_console(Err(provider_error(&cause))).into_response()),
    };
    let (challenge, verifier) = PkceCodeChallenge::new_random_sha256();
    let (state, browser, nonce) =
        (CsrfToken::new_random().into_secret(), CsrfToken::new_random().into_secret(), Nonce::new_random());
    url.query_pairs_mut().extend_pairs([
        ("response_type", "code"),
        ("client_id", &sso.client_id),
        ("redirect_uri", sso.redirect_url.as_str()),
        ("state", &state),
        ("nonce", nonce.secret()),
        ("code_challenge", challenge.as_str()),
        ("code_challenge_method", "S256"),
    ]);
    url.query_pairs_mut().extend_pairs((!sso.scopes.is_empty()).then_some(("scope", &sso.scopes)));
    // Lax, since the browser comes back from the provider's site.
    let secure = if sso.redirect_url.scheme() == "https" { "; Secure" } else { "" };
    let cookie = format!(
        "{COOKIE_NAME}={browser}; Path=/admin/api/sso; Max-Age={}; HttpOnly; SameSite=Lax{secure}",
        TIME_TO_SIGN_ON.as_secs()
    );
    app.sign_ons.0.insert(
        state,
        Attempt { browser, verifier: PkceCodeVerifier::into_secret(verifier), nonce, started: Instant::now() },
    );
    Ok(([(SET_COOKIE, cookie)], Redirect::to(url.as_str())).into_response())
}

/// Finish single sign-on
///
/// The provider sends the browser here.
#[utoipa::path(get, path = "/sso/callback", security(()), params(Callback), responses((status = 303, description = "To the console, with `#token=` or `#error=`")))]
pub async fn finish_sso(
    State(app): State<App>,
    Extension(Address(address)): Extension<Address>,
    Params(callback): Params<Callback>,
    headers: HeaderMap,
) -> Result<Redirect, Problem> {
    let sso = configured(&app)?;
    let attempt = callback.state.and_then(|state| app.sign_ons.0.remove(&state)).map(|(_, attempt)| attempt);
    let attempt =
        attempt.filter(|attempt| attempt.started.elapsed() < TIME_TO_SIGN_ON && comes_from(&attempt.browser, &headers));
    let person = match (attempt, callback.code, callback.error.as_deref()) {
        (None, ..) => Err("invalid_state"),
        (_, _, Some("access_denied")) => Err("denied"),
        (Some(attempt), Some(code), None) => {
            sso.identify(&app.http, &code, &attempt).await.map_err(|cause| provider_error(&cause))
        }
        (_, _, error) => Err(provider_error(&anyhow::anyhow!("it sent no code, and the error {error:?}"))),
    };
    let outcome = match person {
        Ok(person) => admit(&app, sso, person, address).await?.ok_or("not_allowed"),
        Err(code) => Err(code),
    };
    login::count(if outcome.is_ok() { "success" } else { "failure" });
    Ok(to_console(outcome))
}

fn configured(app: &App) -> Result<&SsoConfig, Problem> {
    app.config.sso.as_ref().ok_or_else(|| Problem::not_found("route while SSO_PROVIDER is not set"))
}

fn comes_from(browser: &str, headers: &HeaderMap) -> bool {
    let cookies = headers.get_all(COOKIE).iter().flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
    let expected = format!("{COOKIE_NAME}={browser}");
    cookies.into_iter().any(|cookie| cookie.trim_ascii().ct_eq(expected.as_bytes()).into())
}

/// Records the attempt, and returns a login's token if the lists let this person in.
async fn admit(app: &App, sso: &SsoConfig, person: Person, address: IpAddr) -> Result<Option<String>, Problem> {
    let term = app.term()?;
    let role = within_term(&term, logins::record_sign_on(&term.store, sso, &person, address)).await?;
    let epoch = within_term(&term, term.store.login_epoch()).await?;
    let Person { name, subject, .. } = person;
    Ok(role.map(|role| app.sessions.issue(Caller { name, role }, Some(subject), epoch).access_token))
}

fn provider_error(cause: &anyhow::Error) -> &'static str {
    tracing::warn!(cause = format!("{cause:#}"), "single sign-on failed at the provider");
    "provider_error"
}

/// In the fragment, which browsers send to no server and no log.
fn to_console(outcome: Result<String, &str>) -> Redirect {
    Redirect::to(&match outcome {
        Ok(token) => format!("/admin/ui/login#token={token}"),
        Err(code) => format!("/admin/ui/login#error={code}"),
    })
}
