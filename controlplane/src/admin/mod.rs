//! The admin port: the API under `/admin/api`, and the console under `/admin/ui/`.

mod addresses;
mod bindings;
mod clock;
mod console;
mod dashboard;
mod entries;
mod export;
mod guard;
mod import;
mod input;
mod login;
mod networks;
mod openapi;
mod owners;
mod passes;
mod problem;
mod query_check;
mod records;
mod review;
mod session;
mod settings;
mod sso;
mod tokens;
mod warnings;

use std::sync::Arc;

use axum::http::StatusCode;
use axum::middleware::{from_fn, from_fn_with_state};
use axum::routing::get;
use axum::{Json, Router};
use serde_json::json;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use problem::Problem;
use session::Sessions;

use crate::config::Config;
use crate::jobs::Jobs;
use crate::term::{Active, Term};

const API: &str = "/admin/api";

struct Shared {
    config: Arc<Config>,
    active: Active,
    jobs: Arc<Jobs>,
    sessions: Sessions,
    sign_ons: sso::Pending,
    token_uses: tokens::Uses,
    http: reqwest::Client,
}

type App = Arc<Shared>;

impl Shared {
    fn term(&self) -> Result<Arc<Term>, Problem> {
        self.active.term().ok_or_else(Problem::inactive)
    }
}

pub fn router(config: Arc<Config>, active: Active, jobs: Arc<Jobs>, http: reqwest::Client) -> Router {
    let app = Arc::new(Shared {
        sessions: Sessions::new(&config),
        config,
        active,
        jobs,
        sign_ons: sso::Pending::default(),
        token_uses: tokens::Uses::default(),
        http,
    });
    let public = OpenApiRouter::new()
        .routes(routes!(login::login))
        .routes(routes!(login::login_methods))
        .routes(routes!(sso::start_sso))
        .routes(routes!(sso::finish_sso));
    let protected = OpenApiRouter::new()
        .routes(routes!(login::me))
        .routes(routes!(login::logout))
        .routes(routes!(login::end_all_logins))
        .routes(routes!(dashboard::dashboard))
        .routes(routes!(bindings::list_bindings, bindings::create_binding))
        .routes(routes!(bindings::get_binding, bindings::update_binding))
        .routes(routes!(bindings::look_up_binding))
        .routes(routes!(bindings::set_rule))
        .routes(routes!(bindings::ban))
        .routes(routes!(bindings::unban))
        .routes(routes!(bindings::unbind))
        .routes(routes!(bindings::reset_addresses))
        .routes(routes!(entries::add_entry))
        .routes(routes!(entries::remove_entry))
        .routes(routes!(entries::replace_entries))
        .routes(routes!(entries::list_moves, entries::move_key))
        .routes(routes!(entries::give_slot))
        .routes(routes!(networks::list_networks, networks::create_network))
        .routes(routes!(networks::update_network, networks::delete_network))
        .routes(routes!(passes::get_pass, passes::create_pass, passes::revoke_pass))
        .routes(routes!(passes::get_network_pass, passes::create_network_pass, passes::revoke_network_pass))
        .routes(routes!(passes::create_passes))
        .routes(routes!(passes::revoke_passes))
        .routes(routes!(review::list_review))
        .routes(routes!(review::summarise_review))
        .routes(routes!(review::decide_review))
        .routes(routes!(review::name_shared_network))
        .routes(routes!(import::import_bindings))
        .routes(routes!(export::export_bindings))
        .routes(routes!(export::export_logs))
        .routes(routes!(addresses::locate_addresses))
        .routes(routes!(records::list_logs))
        .routes(routes!(records::list_archive))
        .routes(routes!(records::run_archive))
        .routes(routes!(records::restore_archived))
        .routes(routes!(clock::confirm_clock))
        .routes(routes!(records::list_replicas))
        .routes(routes!(records::list_audit))
        .routes(routes!(settings::get_settings, settings::update_settings))
        .routes(routes!(settings::test_webhook))
        .routes(routes!(tokens::list_tokens, tokens::create_token))
        .routes(routes!(tokens::revoke_token))
        .routes(routes!(tokens::revoke_tokens))
        .routes(routes!(openapi::openapi))
        .route_layer(from_fn(query_check::refuse_near_misses))
        .route_layer(from_fn_with_state(Arc::clone(&app), guard::authorize));
    let (api, document) = public.merge(protected).split_for_parts();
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
