//! The data plane's settings.

use std::time::Duration;

use http::HeaderName;
use http::uri::PathAndQuery;
use sentinel_shared::config::{Common, Source, parse};
use sentinel_shared::listen;
use sentinel_shared::tls::CertificateFiles;
use tokio::net::TcpListener;
use url::Url;

use crate::gateway::{self, Target};
use crate::keys::{Carriers, OpenPaths};

pub struct Config {
    pub(crate) common: Common,
    pub ops_port: u16,
    app_port: u16,
    pub(crate) name: String,
    pub control_plane_urls: Vec<Url>,
    /// Until it has the settings, it answers 503. Standalone has no load balancer to keep requests away meanwhile.
    pub needs_settings: bool,
    pub(crate) control_plane_ca: Option<Vec<u8>>,

    pub(crate) proxy_protocol: bool,
    pub(crate) tls: Option<CertificateFiles>,
    pub(crate) worker_threads: usize,
    pub(crate) header_timeout: Duration,
    pub(crate) max_body_bytes: u64,
    pub(crate) health_path: Option<PathAndQuery>,
    pub(crate) carriers: Carriers,
    pub(crate) device_headers: Vec<HeaderName>,
    pub(crate) open_paths: OpenPaths,
    pub(crate) access_log: bool,

    pub(crate) gateways: gateway::Settings,
    pub(crate) preserve_host: bool,
    pub(crate) key_check_path: Option<PathAndQuery>,
    pub(crate) idle_timeout: Duration,

    pub(crate) cache_capacity: usize,
    pub(crate) max_stale: Duration,
    pub(crate) shutdown_delay: Duration,
    pub(crate) shutdown_grace: Duration,
}

impl Config {
    /// Mistakes are noted in `source`; the result is meaningless unless its `finish` succeeds.
    pub fn read(source: &mut Source, common: Common) -> Self {
        let app_port = source.port("APP_PORT", 7000);
        let host_name = gethostname::gethostname();
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let proxy_protocol = source.switch("PROXY_PROTOCOL", false);
        if proxy_protocol {
            source.require("TRUSTED_PROXY_IPS", "PROXY_PROTOCOL is read only from those peers");
        }
        source.set_default("CONTROLPLANE_URL", "http://127.0.0.1:7002");
        let gateway = common.identity.gateway();
        source.set_default("OPEN_PATHS", OpenPaths::default_for(gateway));
        let targets = targets(source);
        if targets.iter().any(|target| gateway::is_own_port(target, common.listen_host, app_port)) {
            source.reject::<()>("DOWNSTREAM_URL", "is Sentinel's own port (APP_PORT): give the gateway's address");
        }
        Self {
            common,
            ops_port: source.port("DATAPLANE_OPS_PORT", 7090),
            app_port,
            name: source.text("REPLICA_NAME").map_or_else(|| format!("{}:{app_port}", host_name.display()), Into::into),
            control_plane_urls: source
                .optional("CONTROLPLANE_URL", |text| list(text, parse::http_url))
                .unwrap_or_default(),
            needs_settings: false,
            control_plane_ca: source.optional("CONTROLPLANE_CA_FILE", parse::certificate_file),
            proxy_protocol,
            tls: source.certificate_files("TLS_CERT_FILE", "TLS_KEY_FILE"),
            worker_threads: source.number("WORKER_THREADS", cores, 1..=1024),
            header_timeout: source.seconds("HEADER_TIMEOUT_SECONDS", 10, 1),
            max_body_bytes: source.number("MAX_BODY_BYTES", 128 << 20, 1..=u64::MAX),
            health_path: path(source, "HEALTH_PATH", "/health"),
            carriers: Carriers::new(
                gateway,
                extra_places(source, "EXTRA_KEY_HEADERS", parse::header_name),
                extra_places(source, "EXTRA_KEY_PARAMETERS", parameter_name),
            ),
            device_headers: extra_places(source, "DEVICE_HEADERS", parse::header_name),
            open_paths: source.optional("OPEN_PATHS", |text| OpenPaths::parse(text, gateway)).unwrap_or_default(),
            access_log: source.switch("ACCESS_LOG", false),
            gateways: gateway::Settings {
                targets,
                extra_roots: source.optional("DOWNSTREAM_CA_FILE", parse::certificate_file),
                connection_lifetime: source.seconds("DOWNSTREAM_CONNECTION_LIFETIME_SECONDS", 30, 1),
            },
            preserve_host: source.switch("PRESERVE_HOST", false),
            key_check_path: path(source, "KEY_CHECK_PATH", "/v1/models"),
            idle_timeout: source.seconds("DOWNSTREAM_IDLE_TIMEOUT_SECONDS", 1800, 1),
            cache_capacity: source.number("CACHE_CAPACITY", 1_000_000, 1..=1_000_000_000),
            max_stale: source.seconds("MAX_STALE_SECONDS", 300, 0),
            shutdown_delay: source.seconds("SHUTDOWN_DELAY_SECONDS", 0, 0),
            shutdown_grace: source.seconds("SHUTDOWN_GRACE_SECONDS", 300, 0),
        }
    }

    pub fn listen(&self) -> anyhow::Result<TcpListener> {
        listen::bind(self.common.listen_host, self.app_port, "APP_PORT")
    }

    pub fn gateway_urls(&self) -> String {
        self.gateways.targets.iter().map(Target::to_string).collect::<Vec<_>>().join(", ")
    }

    pub fn serves_tls(&self) -> bool {
        self.tls.is_some()
    }
}

fn list<T>(text: &str, parse: impl Fn(&str) -> Result<T, String>) -> Result<Vec<T>, String> {
    text.trim_end_matches(',').split(',').map(|entry| parse(entry.trim())).collect()
}

fn extra_places<T>(source: &mut Source, name: &str, parse: fn(&str) -> Result<T, String>) -> Vec<T> {
    let places = source.optional(name, |text| match list(text, parse)? {
        places if places.len() > Carriers::MAX_EXTRA => Err(format!("may have at most {} names", Carriers::MAX_EXTRA)),
        places => Ok(places),
    });
    places.unwrap_or_default()
}

fn parameter_name(text: &str) -> Result<String, String> {
    let is_name = !text.is_empty() && !text.contains(|c: char| !c.is_ascii_graphic() || "?&=#%".contains(c));
    is_name
        .then(|| text.into())
        .ok_or_else(|| format!("has \"{text}\", which is not the bare name of a query parameter"))
}

/// An empty value switches the path off.
fn path(source: &mut Source, name: &str, default: &str) -> Option<PathAndQuery> {
    source.set_default(name, default);
    source.optional(name, |text| match text.parse() {
        _ if text.is_empty() => Ok(None),
        Ok(path) if text.starts_with('/') => Ok(Some(path)),
        _ => Err(format!("must be a path such as {default}, or empty for off")),
    })?
}

fn targets(source: &mut Source) -> Vec<Target> {
    source.require("DOWNSTREAM_URL", "the gateway's address, such as http://127.0.0.1:3000");
    let mut targets = source.optional("DOWNSTREAM_URL", |text| list(text, Target::parse)).unwrap_or_default();
    let weights = source.optional("DOWNSTREAM_WEIGHTS", |text| {
        let weights = list(text, |weight| parse::number(weight, &(0..=10_000)))?;
        if weights.len() != targets.len() && !targets.is_empty() {
            return Err(format!("must have one weight for each of the {} URLs in DOWNSTREAM_URL", targets.len()));
        }
        Ok(weights)
    });
    targets.iter_mut().zip(weights.unwrap_or_default()).for_each(|(target, weight)| target.weight = weight);
    targets
}
