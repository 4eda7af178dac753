//! The control plane's settings.

use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use ipnetwork::IpNetwork;
use secrecy::SecretString;
use sentinel_shared::config::{Common, Source, parse};
use sentinel_shared::tls::CertificateFiles;

use crate::auth::sso::config::SsoConfig;
use crate::settings::Settings;
use crate::store::DatabaseLocation;
use crate::sync::SyncConfig;

pub struct Config {
    pub common: Common,
    pub database: DatabaseLocation,
    pub lock_key: i64,
    pub ops_port: u16,
    pub grpc_host: Option<IpAddr>,
    pub grpc_port: u16,
    pub grpc_tls: Option<CertificateFiles>,

    pub admin_host: Option<IpAddr>,
    pub admin_port: u16,
    /// `None`: password login is off.
    pub password: Option<SecretString>,
    pub jwt_secret: SecretString,
    pub login_lifetime: Duration,
    /// Empty means any.
    pub admin_networks: Vec<IpNetwork>,
    pub sso: Option<SsoConfig>,
    pub console_dir: Option<PathBuf>,
    /// Where links in alerts find the admin port, with no slash at its end.
    pub console_url: Option<String>,
    /// The proxy's port, which only standalone knows.
    pub proxy_port: Option<u16>,

    pub geoip_files: Vec<PathBuf>,
    pub sync: Option<SyncConfig>,
    pub archive_interval: Duration,
    pub archive_batch_size: u64,
    /// Of the runtime settings.
    pub defaults: Settings,
}

impl Config {
    pub const DATABASE_FILE: &str = "sentinel.db";

    /// Mistakes are noted in `source`; the result is meaningless unless its `finish` succeeds.
    pub fn read(source: &mut Source, common: Common, password_login: bool) -> Self {
        let data_dir = Self::data_dir(source);
        if password_login {
            source.require("ADMIN_PASSWORD", "the password of the console and the admin API");
        } else {
            source.require("SSO_PROVIDER", "with ADMIN_PASSWORD_LOGIN off, nobody could log in");
        }
        source.require("ADMIN_JWT_SECRET", "generate one with `openssl rand -hex 32`");
        Self {
            database: source
                .optional("PG_DSN", DatabaseLocation::parse_dsn)
                .unwrap_or_else(|| DatabaseLocation::Sqlite(data_dir.join(Self::DATABASE_FILE))),
            lock_key: source.number("ARCHIVE_SCHEDULER_LOCK_KEY", 2_026_030_502, i64::MIN..=i64::MAX),
            ops_port: source.port("CONTROLPLANE_OPS_PORT", 7091),
            grpc_host: common.listen_host,
            grpc_port: source.port("GRPC_PORT", 7002),
            grpc_tls: source.certificate_files("GRPC_TLS_CERT_FILE", "GRPC_TLS_KEY_FILE"),
            admin_host: source.optional("ADMIN_HOST", parse::host),
            admin_port: source.port("ADMIN_PORT", 7001),
            password: password_login.then(|| source.secret("ADMIN_PASSWORD", 1)).flatten(),
            jwt_secret: source.secret("ADMIN_JWT_SECRET", 16).unwrap_or_default(),
            login_lifetime: Duration::from_hours(source.number("ADMIN_JWT_EXPIRE_HOURS", 8, 1..=8760)),
            admin_networks: source.optional("ADMIN_ALLOWED_IPS", parse::networks).unwrap_or_default(),
            sso: SsoConfig::read(source),
            console_dir: source.optional("CONSOLE_DIR", |text| {
                let has_console = Path::new(text).join("index.html").is_file();
                has_console.then(|| text.into()).ok_or_else(|| format!("is {text}, which holds no index.html"))
            }),
            console_url: source
                .optional("CONSOLE_URL", parse::base_url)
                .map(|url| url.trim_end_matches("/admin/ui").to_owned()),
            proxy_port: None,
            geoip_files: (source.text("GEOIP_FILES").unwrap_or_default().split(',').map(str::trim))
                .filter(|path| !path.is_empty())
                .map(expand_home)
                .collect(),
            sync: SyncConfig::read(source, common.identity.gateway()),
            archive_interval: Duration::from_mins(source.number("ARCHIVE_JOB_INTERVAL_MINUTES", 60, 1..=525_600)),
            archive_batch_size: source.number("ARCHIVE_BATCH_SIZE", 500, 1..=10_000),
            defaults: Settings::read(source),
            common,
        }
    }

    /// Read before the rest, because standalone generates a password only if one is needed.
    pub fn password_login(source: &mut Source) -> bool {
        source.switch("ADMIN_PASSWORD_LOGIN", true)
    }

    /// No shell has expanded a `~` that comes from a file.
    pub fn data_dir(source: &Source) -> PathBuf {
        expand_home(source.text("DATA_DIR").unwrap_or("sentinel-data"))
    }
}

/// No shell has expanded a `~` that comes from a file.
fn expand_home(path: &str) -> PathBuf {
    let path = Path::new(path);
    std::env::home_dir().zip(path.strip_prefix("~").ok()).map_or_else(|| path.into(), |(home, rest)| home.join(rest))
}
