//! Who gets in: the address check for the whole port, then the token and role for the API.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::Extension;
use axum::extract::{Request, State};
use axum::http::header::{AUTHORIZATION, CACHE_CONTROL, REFERRER_POLICY, X_CONTENT_TYPE_OPTIONS};
use axum::http::{HeaderValue, Method, StatusCode};
use axum::middleware::Next;
use axum::response::Response;
use sentinel_shared::listen::Peer;
use sentinel_shared::network;

use super::App;
use super::problem::Problem;
use crate::auth::session::Caller;
use crate::auth::tokens;
use crate::model::{Actor, Credential, Role, TOKEN_ACTOR_PREFIX};
use crate::store;
use crate::term::Term;

const TIMEOUT: Duration = Duration::from_secs(30);
const LONG_TIMEOUT: Duration = Duration::from_mins(30);
const LONG_ROUTES: [&str; 6] =
    ["/plans", "/settings", "/bindings/import", "/bindings/replace", "/archive/run", "/sync/run"];
/// The look-up takes POST only to keep the key out of the URL.
const VIEWERS_POSTS: [&str; 2] = ["/bindings/lookup", "/logout"];
const NO_TOKEN: &str = "log in, and send the token as Authorization: Bearer";

/// The caller's address, as a request extension.
#[derive(Clone, Copy)]
pub struct Address(pub IpAddr);

/// An authorised call, as a request extension.
#[derive(Clone)]
pub struct Call {
    pub term: Arc<Term>,
    pub actor: Actor,
    pub role: Role,
    pub credential: Credential,
}

impl Call {
    /// Call it once the body has come. That can be held back past the revocation of whoever began the call.
    pub async fn check_again(&self) -> Result<(), Problem> {
        let is_valid = self.term.store.is_credential_valid(&self.credential).await?;
        is_valid
            .then_some(())
            .ok_or_else(|| Problem::new(StatusCode::UNAUTHORIZED, "this login or token has been ended"))
    }
}

pub async fn admit(
    State(app): State<App>,
    Extension(Peer(peer)): Extension<Peer>,
    mut request: Request,
    next: Next,
) -> Result<Response, Problem> {
    // A trusted peer that names no client is calling for itself, as over a port forward.
    let address = app.config.common.proxies.client(peer, request.headers()).unwrap_or(peer);
    let allowed = &app.config.admin_networks;
    if !allowed.is_empty() && !network::any_contains(allowed, address) {
        return Err(Problem::new(StatusCode::FORBIDDEN, format!("{address} is not in ADMIN_ALLOWED_IPS")));
    }
    request.extensions_mut().insert(Address(address));
    let mut response = next.run(request).await;
    let headers = response.headers_mut();
    headers.entry(CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers.insert(REFERRER_POLICY, HeaderValue::from_static("no-referrer"));
    Ok(response)
}

pub async fn authorize(
    State(app): State<App>,
    Extension(Address(address)): Extension<Address>,
    mut request: Request,
    next: Next,
) -> Result<Response, Problem> {
    let credentials = request.headers().get(AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
    let token = credentials
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
        .map(|(_, token)| token.trim().to_owned());
    let (Caller { name, role }, credential) = identify(&app, &token.unwrap_or_default(), address).await?;
    let path = request.uri().path();
    if role != Role::Admin && !matches!(*request.method(), Method::GET | Method::HEAD) && !VIEWERS_POSTS.contains(&path)
    {
        return Err(Problem::new(StatusCode::FORBIDDEN, "a viewer cannot change anything"));
    }
    // A new name for a network is a replacement in every rule.
    let is_long = LONG_ROUTES.contains(&path) || path.starts_with("/networks/") || path.starts_with("/plans/");
    let (term, limit) = (app.term()?, if is_long { LONG_TIMEOUT } else { TIMEOUT });
    request.extensions_mut().insert(Call {
        term: Arc::clone(&term),
        actor: Actor { name, address: Some(address) },
        role,
        credential,
    });
    bounded(&term, limit, next.run(request)).await
}

async fn identify(app: &App, token: &str, address: IpAddr) -> Result<(Caller, Credential), Problem> {
    let refused = |detail: &str| Problem::new(StatusCode::UNAUTHORIZED, detail);
    if token.starts_with(tokens::PREFIX) {
        let term = app.term()?;
        let token = within_term(&term, term.store.api_token(token)).await?.ok_or_else(|| refused(NO_TOKEN))?;
        if token.has_expired() {
            return Err(refused("this API token has expired"));
        }
        app.token_uses.record(term, token.id, address).await;
        let name = format!("{}{}", TOKEN_ACTOR_PREFIX, token.name);
        return Ok((Caller { name, role: token.role }, Credential::Token(token.id)));
    }
    let (identity, login) = app.sessions.verify(token).ok_or_else(|| refused(NO_TOKEN))?;
    let term = app.term()?;
    if !within_term(&term, term.store.is_login_valid(&login)).await? {
        return Err(refused("this login has been ended: log in again"));
    }
    Ok((identity, Credential::Login(login)))
}

/// Database work outside an authorised call, under the same bounds.
pub async fn within_term<T>(term: &Term, work: impl Future<Output = store::Result<T>>) -> Result<T, Problem> {
    Ok(bounded(term, TIMEOUT, work).await??)
}

/// A database that freezes ends the term within seconds, and with it every call that waits for it.
async fn bounded<T>(term: &Term, limit: Duration, work: impl Future<Output = T>) -> Result<T, Problem> {
    let outcome = tokio::time::timeout(limit, term.end.run_until_cancelled(work)).await;
    outcome.map_err(|_| Problem::unavailable("the call took too long"))?.ok_or_else(Problem::inactive)
}
