//! The control plane's part of the `check` command.

use std::time::Duration;

use sentinel_shared::check::Report;
use sentinel_shared::config::describe_enforcement;
use tokio::time::timeout;

use crate::config::Config;
use crate::geo::Database;
use crate::outbound;
use crate::settings::{NamedNetwork, Settings};
use crate::store::{self, DatabaseLocation, check_installation};

pub async fn servers(config: &Config, report: &mut Report) {
    let database = async {
        let (_lock, store) = config.database.connect().await?;
        Ok(check_installation(&store, &config.common.identity).await?)
    };
    match &config.database {
        DatabaseLocation::Postgres(_) => report.attempt("PostgreSQL (PG_DSN)", database).await,
        // Opening it would create it.
        DatabaseLocation::Sqlite(path) if !path.exists() => {}
        DatabaseLocation::Sqlite(_) => report.attempt("SQLite (DATA_DIR)", database).await,
    }
    if let Some(caveat) = config.database.caveat() {
        report.warn("PostgreSQL (PG_DSN)", caveat);
    }
    for path in &config.geoip_files {
        report.attempt(&format!("{} (GEOIP_FILES)", path.display()), async { Database::open(path).map(drop) }).await;
    }
    if let Some(sync) = &config.sync {
        let reading = async { sync.directory.check(&config.common.identity, &outbound::client()?).await };
        report.attempt(sync.directory.name(), reading).await;
    }
    runtime_settings(config, report).await;
    if let Some(sso) = &config.sso {
        report
            .attempt("single sign-on (SSO_PROVIDER)", async { sso.endpoints(&outbound::client()?).await.map(drop) })
            .await;
    }
}

/// A value that was set in the console wins over the variable.
async fn runtime_settings(config: &Config, report: &Report) {
    let stored = match &config.database {
        DatabaseLocation::Sqlite(path) if !path.exists() => None,
        database => {
            let reading = async {
                let (_lock, store) = database.connect().await?;
                // Release 0.1 has no table of networks, and an upgrade is checked before it is migrated.
                Ok::<_, store::Error>((store.overrides().await?, store.network_names().await.unwrap_or_default()))
            };
            timeout(Duration::from_secs(2), reading).await.ok().and_then(Result::ok)
        }
    };
    let (stored, names) = stored.unzip();
    let origin = match &stored {
        Some(stored) if stored.contains_key("enforcement") => "set in the console, which wins over ENFORCEMENT",
        Some(_) => "ENFORCEMENT",
        None => "ENFORCEMENT; no stored settings were read",
    };
    let named = |name| NamedNetwork { name, ..NamedNetwork::default() };
    let networks = names.into_iter().flatten().map(named).collect();
    let settings = config.defaults.with(&stored.unwrap_or_default()).with_networks(networks);
    report.note("enforcement", format!("{} ({origin})", describe_enforcement(settings.policy().monitor)));
    if let Some(name) = settings.unknown_first_use_network() {
        report.warn("settings", Settings::describe_unknown_network(&name));
    }
}
