//! The handlers of the admin API. They check input and shape replies; other modules do the work.

mod activity;
mod addresses;
mod bindings;
mod clock;
mod dashboard;
mod devices;
mod diagnose;
mod entries;
mod export;
mod import;
mod login;
mod networks;
mod owners;
mod passes;
mod plans;
mod records;
mod review;
mod settings;
pub mod sso;
mod tokens;
mod warnings;

use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::App;

pub fn public() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(login::login))
        .routes(routes!(login::login_methods))
        .routes(routes!(sso::start_sso))
        .routes(routes!(sso::finish_sso))
}

pub fn protected() -> OpenApiRouter<App> {
    OpenApiRouter::new()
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
        .routes(routes!(devices::label_device, devices::free_device))
        .routes(routes!(activity::list_activity))
        .routes(routes!(activity::list_new_sources))
        .routes(routes!(activity::list_shared_keys))
        .routes(routes!(activity::get_timeline))
        .routes(routes!(export::export_activity))
        .routes(routes!(plans::list_plans, plans::create_plan))
        .routes(routes!(plans::update_plan, plans::delete_plan))
        .routes(routes!(plans::preview_plan))
        .routes(routes!(plans::settings_in_force))
        .routes(routes!(bindings::assign_plan))
        .routes(routes!(owners::list_owners))
        .routes(routes!(owners::get_sync))
        .routes(routes!(owners::run_sync))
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
        .routes(routes!(diagnose::diagnose))
}
