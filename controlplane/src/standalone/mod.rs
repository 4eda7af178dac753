//! Both planes in one process, joined by the same gRPC service as in a fleet. Nothing else in the
//! control plane imports the data plane.

mod data_dir;
mod demo;

use std::io::Write;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::Duration;

use sentinel_dataplane::Replica;
use sentinel_shared::check::Report;
use sentinel_shared::config::{Common, Files, Source, describe_enforcement};
use sentinel_shared::startup::Startup;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use data_dir::{DataDir, Secrets};

use crate::app::Server;
use crate::check;
use crate::config::Config;

const NEXT_STEPS: &str = "Point clients at the proxy, and close the gateway's own port to them.\n\
                          To test the link to the gateway, run the same command with `check` at its end.";
const PROXY: &str = "the proxy, which starts after the control plane";
/// After this long without a database, the proxy starts all the same, and says that it cannot serve.
const DATABASE_WAIT: Duration = Duration::from_secs(3);
const LOOPBACK: IpAddr = IpAddr::V4(Ipv4Addr::LOCALHOST);

#[derive(clap::Args)]
pub struct Options {
    /// The gateway to protect [default: DOWNSTREAM_URL, or http://127.0.0.1:3000]
    #[arg(long, value_name = "URL", global = true)]
    downstream: Option<String>,
    /// Where the database and generated secrets are kept [default: DATA_DIR, or ./sentinel-data; with --demo, ./sentinel-demo]
    #[arg(long, value_name = "DIR", global = true)]
    data_dir: Option<String>,
    /// Protect a tiny stand-in gateway, and print two requests to try
    #[arg(long, conflicts_with = "downstream")]
    demo: bool,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Validate the settings, reach the gateway, and say what is wrong
    Check,
}

pub async fn run(files: &Files, options: Options) -> anyhow::Result<()> {
    let downstream = if options.demo { Some(demo::start_gateway()?) } else { options.downstream };
    let mut source =
        Source::load(files, &[("DOWNSTREAM_URL", downstream.as_deref()), ("DATA_DIR", options.data_dir.as_deref())]);
    source.set_default("DOWNSTREAM_URL", "http://127.0.0.1:3000");
    source.set_default("ADMIN_HOST", "127.0.0.1");
    source.set_default("GRPC_PORT", "0");
    // A database is tied to its `GATEWAY`, and the demo must not settle that for the real one.
    if options.demo {
        source.set_default("DATA_DIR", "sentinel-demo");
    }
    let directory = Config::data_dir(&source);
    let uses_sqlite = source.text("PG_DSN").is_none();
    // Before the secrets are read, or two first starts could each generate their own.
    let locked = options.command.is_none().then(|| DataDir::lock(&directory, uses_sqlite)).transpose()?;
    let password_login = Config::password_login(&mut source);
    let secrets = Secrets::fill_in(&directory, &mut source, password_login)?;

    let common = Common::read(&mut source);
    let mut proxy = sentinel_dataplane::Config::read(&mut source, common.clone());
    let control = Config::read(&mut source, common.clone(), password_login);
    source.finish()?;
    let Some(locked) = locked else {
        let mut report = Report::begin(&common).await;
        report.attempt("data directory (DATA_DIR)", async { DataDir::check(&directory) }).await;
        check::servers(&control, &mut report).await;
        sentinel_dataplane::check::gateways(&proxy, &mut report).await;
        return report.finish();
    };

    let startup = Startup::begin(&common, proxy.ops_port, "DATAPLANE_OPS_PORT")?;
    let readiness = startup.readiness.clone();
    let proxy_listener = proxy.listen()?;
    let proxy_address = proxy_listener.local_addr()?;
    let control =
        Config { grpc_host: Some(LOOPBACK), grpc_tls: None, proxy_port: Some(proxy_address.port()), ..control };
    let server = Server::start(control, readiness.clone())?;
    proxy.control_plane_urls = vec![format!("http://{}", server.grpc_address).parse()?];
    proxy.needs_settings = true;
    let password = locked.keep(&secrets)?;

    let proxy_url = url(if proxy.serves_tls() { "https" } else { "http" }, proxy_address);
    let banner = format!(
        "\nKey-IP Sentinel is running.\n\n  Proxy     {proxy_url}  (in front of {}, with GATEWAY={})\n  Console   {}/admin/ui/\n  Password  {password}\n  Metrics   {}/metrics\n  Data      {}{}\n  Clients   {}",
        proxy.gateway_urls(),
        common.identity.gateway().name(),
        url("http", server.admin_address),
        url("http", startup.ops_address),
        directory.display(),
        if uses_sqlite { "" } else { "  (secrets only: the database is PostgreSQL, at PG_DSN)" },
        common.address_source(),
    );
    let warnings: String = common.warnings().map(|warning| format!("WARNING: {warning}\n\n")).collect();
    let next_steps = if options.demo { demo::instructions(&proxy_url) } else { NEXT_STEPS.into() };
    readiness.block(PROXY);
    let stop = startup.finish();
    let replica_done = CancellationToken::new();
    let serving = async {
        // Until the control plane is active, a replica would only log its failed attempts.
        if stop.run_until_cancelled(timeout(DATABASE_WAIT, readiness.ready_but_for(&[PROXY]))).await.is_some() {
            let replica = Replica::start(proxy, proxy_listener, readiness.clone())?;
            readiness.unblock(PROXY);
            stop.run_until_cancelled(readiness.ready_but_for(&[])).await;
            let mode = describe_enforcement(replica.is_monitoring());
            // A terminal that has closed is no reason to stop.
            let _ = writeln!(std::io::stdout(), "{banner}\n  Mode      {mode}\n\n{warnings}{next_steps}");
            replica.serve_until(stop.clone()).await;
        }
        // The control plane stops last, so that it can store the replica's final events.
        replica_done.cancel();
        anyhow::Ok(())
    };
    tokio::try_join!(server.run_until(&replica_done), serving).map(drop)
}

/// An address that works from this machine.
fn url(scheme: &str, address: SocketAddr) -> String {
    let host = if address.ip().is_unspecified() { LOOPBACK } else { address.ip() };
    format!("{scheme}://{}", SocketAddr::new(host, address.port()))
}
