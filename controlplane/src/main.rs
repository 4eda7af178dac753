//! The `sentinel-controlplane` command.
//!
//! `store` is the database. While this process is the active control plane it has a `term`, in which
//! `fleet` serves the replicas, `admin` serves people, and `events`, `alerts` and `housekeeping` run.

mod admin;
mod alerts;
mod check;
mod clock;
mod config;
mod events;
mod fleet;
mod geo;
mod housekeeping;
mod jobs;
mod leadership;
mod outbound;
mod redact;
mod rules;
mod server;
mod settings;
mod sheet;
mod signature;
mod sso;
mod standalone;
mod store;
mod term;
mod time;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use sentinel_shared::check::Report;
use sentinel_shared::config::{Common, Files, Source};
use sentinel_shared::process;
use sentinel_shared::startup::Startup;

use crate::config::Config;
use crate::server::Server;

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

fn main() -> ExitCode {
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
