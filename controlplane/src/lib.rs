//! The control plane, and the `sentinel-controlplane` command. docs/architecture.md has the map of its modules.

mod activity;
mod admin;
mod alerts;
mod app;
mod auth;
mod bindings;
mod check;
mod config;
mod diagnosis;
mod events;
mod fleet;
mod geo;
mod import;
mod jobs;
mod leader;
mod model;
mod networks;
mod outbound;
mod passes;
mod plans;
mod redact;
mod review;
mod series;
mod settings;
mod settings_change;
mod sheet;
mod signature;
mod standalone;
mod store;
mod sync;
mod term;
#[cfg(test)]
mod test_app;
mod views;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use sentinel_shared::check::Report;
use sentinel_shared::config::{Common, Files, Source};
use sentinel_shared::process;
use sentinel_shared::startup::Startup;

use crate::app::Server;
use crate::config::Config;

/// The Key-IP Sentinel control plane: the database, the admin API and the console.
///
/// To try Sentinel, run `sentinel-controlplane standalone --demo`. Without a command, this migrates
/// the database and runs the control plane of a fleet, which needs SENTINEL_HMAC_SECRET, PG_DSN,
/// ADMIN_PASSWORD and ADMIN_JWT_SECRET. docs/settings.md lists every setting.
#[derive(Parser)]
#[command(version)]
struct Cli {
    #[command(flatten)]
    files: Files,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Run the proxy and the control plane in one process, on SQLite
    Standalone(standalone::Options),
    /// Validate the settings, reach each server, and say what is wrong
    Check,
}

pub fn main() -> ExitCode {
    let Cli { files, command } = Cli::parse();
    process::run(tokio::runtime::Builder::new_multi_thread(), async move {
        match command {
            Some(Command::Standalone(options)) => standalone::run(&files, options).await,
            Some(Command::Check) => check(read_config(&files)?).await,
            None => serve(read_config(&files)?).await,
        }
    })
}

fn read_config(files: &Files) -> anyhow::Result<Config> {
    let mut source = Source::load(files, &[]);
    source.require("PG_DSN", "a PostgreSQL URL; or run `sentinel-controlplane standalone`, which needs none");
    let common = Common::read(&mut source);
    let password_login = Config::password_login(&mut source);
    let config = Config::read(&mut source, common, password_login);
    source.finish()?;
    Ok(config)
}

async fn check(config: Config) -> anyhow::Result<()> {
    let mut report = Report::begin(&config.common).await;
    check::servers(&config, &mut report).await;
    report.finish()
}

async fn serve(config: Config) -> anyhow::Result<()> {
    let startup = Startup::begin(&config.common, config.ops_port, "CONTROLPLANE_OPS_PORT")?;
    let server = Server::start(config, startup.readiness.clone())?;
    server.run_until(&startup.finish()).await
}
