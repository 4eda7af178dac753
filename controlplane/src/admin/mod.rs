//! The admin port: the API under `/admin/api`, and the console under `/admin/ui/`.

mod console;
mod guard;
mod input;
mod openapi;
mod problem;
mod query_check;
mod routes;
mod upload;

use std::sync::Arc;

use axum::http::StatusCode;
use axum::middleware::{from_fn, from_fn_with_state};
use axum::routing::get;
use axum::{Json, Router};
use serde_json::json;

use problem::Problem;
use routes::sso::Pending;

use crate::auth::session::Sessions;
use crate::auth::tokens::Uses;
use crate::config::Config;
use crate::jobs::Jobs;
use crate::term::{Active, Term};

const API: &str = "/admin/api";

struct AppState {
    config: Arc<Config>,
    active: Active,
    jobs: Arc<Jobs>,
    sessions: Sessions,
    sign_ons: Pending,
    token_uses: Uses,
    http: reqwest::Client,
}

type App = Arc<AppState>;

impl AppState {
    fn term(&self) -> Result<Arc<Term>, Problem> {
        self.active.term().ok_or_else(Problem::inactive)
    }
}

pub fn router(config: Arc<Config>, active: Active, jobs: Arc<Jobs>, http: reqwest::Client) -> Router {
    let app = Arc::new(AppState {
        sessions: Sessions::new(
            &config.jwt_secret,
            config.password.as_ref(),
            config.sso.as_ref(),
            config.login_lifetime,
        ),
        config,
        active,
        jobs,
        sign_ons: Pending::default(),
        token_uses: Uses::default(),
        http,
    });
    let protected = routes::protected()
        .routes(utoipa_axum::routes!(openapi::openapi))
        .route_layer(from_fn(query_check::refuse_near_misses))
        .route_layer(from_fn_with_state(Arc::clone(&app), guard::authorize));
    let (api, document) = routes::public().merge(protected).split_for_parts();
    let document = openapi::complete(document);
    let api = api.layer(axum::Extension(query_check::Routes::of(&document.0)));
    let api = api.layer(axum::Extension(document)).method_not_allowed_fallback(async || {
        Problem::new(StatusCode::METHOD_NOT_ALLOWED, "this route takes another method")
    });

    Router::new()
        .nest(API, api)
        .merge(console::router())
        .fallback(async || Problem::not_found("route"))
        .layer(from_fn_with_state(Arc::clone(&app), guard::admit))
        // After the guard: probes do not come from ADMIN_ALLOWED_IPS.
        .route("/health", get(async || Json(json!({ "status": "ok" }))))
        .with_state(app)
}
