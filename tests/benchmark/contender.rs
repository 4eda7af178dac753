//! The proxies that are compared, and measuring one of them.

use std::fs;

use nix::sched::{CpuSet, sched_getaffinity, sched_setaffinity};
use nix::unistd::Pid;
use sentinel_tests::certificates::Authority;
use sentinel_tests::gateway::Flavor;
use sentinel_tests::process::{Process, installed};
use sentinel_tests::servers::Server;
use sentinel_tests::site::{Servers, Shape, Site};
use tokio_util::task::AbortOnDropHandle;

use crate::backend;

/// A full fleet with one replica of one worker, and a database that syncs to disk.
pub async fn fleet(settings: &[(&str, &str)]) -> (Site, u16) {
    let gateway = backend::start();
    let url = format!("http://127.0.0.1:{gateway}");
    let mut site = Site::plan(
        Shape::Fleet,
        Flavor::NewApi,
        &[&[("DOWNSTREAM_URL", url.as_str()), ("WORKER_THREADS", "1")], settings].concat(),
    )
    .await;
    site.replicas.truncate(1);
    site.servers().postgres.add_arguments("-c fsync=on -c shared_buffers=1GB -c max_wal_size=4GB");
    site.launch().await;
    (site, gateway)
}

pub async fn standalone(settings: &[(&str, &str)]) -> Site {
    let url = format!("http://127.0.0.1:{}", backend::start());
    Site::start(Shape::Standalone, &[&[("DOWNSTREAM_URL", url.as_str())], settings].concat()).await
}

pub async fn add_replicas(site: &mut Site, total: usize) {
    while site.replicas.len() < total {
        let mut node = site.new_replica();
        node.start().await;
        site.replicas.push(node);
    }
}

/// Keeps each key's HMAC and first address in a stick table, and sets the forwarding headers.
const BINDING: &str = "stick-table type binary len 32 size 1m store gpt0
    http-request track-sc0 http_auth_bearer,hmac(sha256,c2VjcmV0)
    http-request set-var(txn.from) src,crc32
    http-request sc-set-gpt0(0) var(txn.from) if { sc_get_gpt0(0) eq 0 }
    http-request deny unless { sc_get_gpt0(0),sub(txn.from) eq 0 }
    http-request set-header x-real-ip %[src]
    http-request set-header x-forwarded-for %[src]
    http-request set-header x-forwarded-proto http
    http-request set-header x-forwarded-host %[req.hdr(host)]";
const HTTP: &str = "mode http\n http-reuse always\n option http-no-delay";

fn haproxy(gateway: u16, bind: &str, rules: &str) -> Server {
    let config = format!(
        "global\n nbthread 1\n maxconn 4096\nlisten proxy\n bind 127.0.0.1:PORT {bind}\n {rules}\n timeout connect 5s\n \
         timeout client 1h\n timeout server 1h\n server gateway 127.0.0.1:{gateway}\n"
    );
    Server::configured("haproxy", "haproxy", "-db -f config", &config)
}

/// With the cipher that Sentinel and the load agree on.
pub async fn binding_haproxy_with_tls(gateway: u16, authority: &Authority) -> Server {
    let mut server =
        haproxy(gateway, "ssl crt cert.pem ciphersuites TLS_AES_256_GCM_SHA384", &format!("{HTTP}\n {BINDING}"));
    let directory = server.directory.path();
    authority.issue(directory);
    fs::rename(directory.join("key.pem"), directory.join("cert.pem.key")).unwrap();
    server.start().await;
    server
}

/// nginx, HAProxy, HAProxy binding keys and the relay, in that order: one thread each, keep-alive to
/// the gateway, and no log. The plain two add none of the forwarding headers that Sentinel does.
pub async fn peers(gateway: u16) -> [Server; 4] {
    let temporary: String =
        ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|kind| format!("{kind}_temp_path .;")).concat();
    let nginx = format!(
        "daemon off; master_process off; pid pid; events {{ worker_connections 8192; }}
         http {{ access_log off; {temporary} keepalive_requests 100000000;
           upstream gateway {{ server 127.0.0.1:{gateway}; keepalive 256; keepalive_requests 100000000; }}
           server {{ listen 127.0.0.1:PORT backlog=4096; proxy_http_version 1.1; proxy_set_header Connection \"\";
             location / {{ proxy_pass http://gateway; }}
             location /v1/stream {{ proxy_pass http://gateway; proxy_buffering off; proxy_request_buffering off; }} }} }}"
    );
    let nginx = Server::configured("nginx", "nginx-light", "-p . -e stderr -c config", &nginx);
    let [plain, binding, relay] =
        [HTTP, &format!("{HTTP}\n {BINDING}"), "mode tcp"].map(|rules| haproxy(gateway, "", rules));
    let mut peers = [nginx, plain, binding, relay];
    for peer in &mut peers {
        peer.start().await;
    }
    peers
}

fn threads(process: u32) -> impl Iterator<Item = i32> {
    let entries = fs::read_dir(format!("/proc/{process}/task")).into_iter().flatten().flatten();
    entries.map(|entry| entry.file_name().to_str().unwrap().parse().unwrap())
}

/// User and system time of all its threads, in microseconds.
pub fn cpu_time(process: &Process) -> f64 {
    let nanoseconds = |thread| {
        fs::read_to_string(format!("/proc/{}/task/{thread}/schedstat", process.id()))
            .ok()?
            .split(' ')
            .next()?
            .parse::<f64>()
            .ok()
    };
    threads(process.id()).filter_map(nanoseconds).sum::<f64>() / 1e3
}

/// Waking a sleeping core is charged to the proxy whose write does it. Only a proxy that is slower than
/// the load would pay that, and none whose clients are on other machines.
pub fn keep_awake() -> AbortOnDropHandle<()> {
    AbortOnDropHandle::new(tokio::spawn(async {
        loop {
            tokio::task::yield_now().await;
        }
    }))
}

/// The fleet's servers share a core with the load, and have work only after Sentinel's turn. At the
/// same priority they would hold up the load, and that would count as Sentinel's latency.
pub async fn put_servers_last(site: &mut Site) {
    let mut family = site.control().process.family();
    let Servers { postgres, redis, nats } = site.servers();
    family.extend([postgres, redis, nats].iter().flat_map(|server| server.process.family()));
    let mut renice = Process::new(installed("renice", "bsdutils"), &["19"], site.directory());
    renice.arguments.extend(family.into_iter().flat_map(threads).map(|thread| thread.to_string()));
    // It fails for a thread that has just ended, and goes on with the others.
    renice.run().await;
}

/// While this lives, this thread and all that it starts share one core, and proxies can have another.
pub struct Cores {
    all: CpuSet,
    proxy: CpuSet,
}

impl Cores {
    pub fn divide() -> Self {
        let all = sched_getaffinity(Pid::from_raw(0)).unwrap();
        let mut allowed = (0..CpuSet::count()).filter(|core| all.is_set(*core).unwrap()).map(|core| {
            let mut only = CpuSet::new();
            only.set(core).unwrap();
            only
        });
        let (proxy, rest) = (allowed.next().unwrap(), allowed.next_back().expect("two cores"));
        sched_setaffinity(Pid::from_raw(0), &rest).unwrap();
        Self { all, proxy }
    }

    pub fn pin_proxy(&self, process: &Process) {
        for thread in threads(process.id()) {
            sched_setaffinity(Pid::from_raw(thread), &self.proxy).unwrap();
        }
    }
}

impl Drop for Cores {
    fn drop(&mut self) {
        sched_setaffinity(Pid::from_raw(0), &self.all).unwrap();
    }
}
