//! Sentinel beside its peers, taking turns.

use std::time::Duration;

use sentinel_tests::certificates::Authority;
use sentinel_tests::client::THIEF;
use sentinel_tests::process::Process;
use sentinel_tests::servers::Server;
use sentinel_tests::site::Site;
use tokio::time::sleep;

use crate::contender::{Cores, binding_haproxy_with_tls, cpu_time, fleet, keep_awake, peers, put_servers_last};
use crate::load::{Load, Streams, bind};
use crate::{Options, median, percentile};

const WARM_UP: Duration = Duration::from_millis(200);
const KEYS: u64 = 1000;
const STREAMS: u64 = 2000;
const NAMES: [&str; 5] = ["Sentinel", "nginx", "HAProxy", "HAProxy binding keys", "TCP relay"];
pub const LARGE_PROMPT: usize = 256 << 10;

type Samples = [Vec<f64>; NAMES.len()];

struct Field {
    site: Site,
    gateway: u16,
    peers: [Server; 4],
    cores: Cores,
}

impl Field {
    async fn start() -> Self {
        let cores = Cores::divide();
        let (site, gateway) = fleet(&[]).await;
        bind(&site.admin, 0..KEYS).await;
        let peers = peers(gateway).await;
        peers
            .iter()
            .map(|peer| &peer.process)
            .chain([&site.replicas[0].process])
            .for_each(|process| cores.pin_proxy(process));
        Self { site, gateway, peers, cores }
    }

    fn contenders(&self) -> impl Iterator<Item = (&Process, u16)> {
        [(&self.site.replicas[0].process, self.site.port(0))]
            .into_iter()
            .chain(self.peers.iter().map(|peer| (&peer.process, peer.port)))
    }
}

/// Prints each contender's median and range, and Sentinel against the better of nginx and HAProxy.
fn report(what: &str, samples: Samples) {
    let [sentinel, nginx, haproxy, ..] = &samples;
    let better = if median(nginx.clone()) < median(haproxy.clone()) { nginx } else { haproxy };
    compare(what, NAMES.into_iter().zip(&samples), sentinel, ("the better plain peer", better));
}

fn compare<'a>(
    what: &str,
    all: impl Iterator<Item = (&'a str, &'a Vec<f64>)>,
    sentinel: &[f64],
    (name, peer): (&str, &[f64]),
) {
    println!("{what}");
    for (name, samples) in all {
        let [least, middle, most] = [0.0, 0.5, 1.0].map(|share| percentile(samples.clone(), share));
        println!("  {name:20} {middle:8.2}  ({least:.2} to {most:.2})");
    }
    // Round by round, so that both sides of a comparison meet the host at about the same speed.
    let against =
        |compare: fn(f64, f64) -> f64| median(sentinel.iter().zip(peer).map(|(a, b)| compare(*a, *b)).collect());
    println!("  Sentinel against {name}: {:.2} times, {:+.2}", against(|a, b| a / b), against(|a, b| a - b));
}

/// In microseconds, after a short run to open the connections to the gateway.
pub async fn cpu_per_request(process: &Process, load: &Load, seconds: u64) -> f64 {
    let mut streams = load.open().await;
    load.run_on(&mut streams, WARM_UP).await;
    let before = cpu_time(process);
    let requests = load.run_on(&mut streams, Duration::from_secs(seconds)).await.len();
    (cpu_time(process) - before) / requests as f64
}

pub async fn requests(options: &Options) {
    let (field, _awake) = (Field::start().await, keep_awake());
    for (what, prompt_bytes, reconnects) in [
        ("1 KB prompt", 1024, false),
        ("256 KB prompt", LARGE_PROMPT, false),
        ("1 KB, a new connection each", 1024, true),
    ] {
        let mut samples = Samples::default();
        for _ in 0..options.rounds {
            for ((process, port), samples) in field.contenders().zip(&mut samples) {
                let load = Load {
                    prompt_bytes,
                    reconnects,
                    names_device: prompt_bytes == LARGE_PROMPT,
                    ..Load::new(port, 0..KEYS)
                };
                samples.push(cpu_per_request(process, &load, options.seconds).await);
            }
        }
        report(&format!("CPU per request, µs: {what}"), samples);
    }
    // Few keys, as a thief has.
    let (stolen, mut refusals) =
        (Load { from: THIEF, status: "403", ..Load::new(field.site.port(0), 0..10) }, Vec::new());
    for _ in 0..options.rounds {
        refusals.push(cpu_per_request(&field.site.replicas[0].process, &stolen, options.seconds).await);
    }
    println!("CPU per refusal, µs\n  {:20} {:8.2}", NAMES[0], median(refusals));
}

pub async fn tls(options: &Options) {
    let (mut field, authority, _awake) = (Field::start().await, Authority::default(), keep_awake());
    authority.issue(field.site.directory());
    let replica = &mut field.site.replicas[0];
    replica.process.terminate().await;
    replica.process.set("TLS_CERT_FILE", "cert.pem").set("TLS_KEY_FILE", "key.pem");
    replica.start().await;
    let haproxy = binding_haproxy_with_tls(field.gateway, &authority).await;
    let contenders = [(&replica.process, replica.port), (&haproxy.process, haproxy.port)];
    contenders.iter().for_each(|(process, _)| field.cores.pin_proxy(process));
    for (what, prompt_bytes) in [("1 KB prompt", 1024), ("256 KB prompt", LARGE_PROMPT)] {
        let mut samples = [Vec::new(), Vec::new()];
        for _ in 0..options.rounds {
            for ((process, port), samples) in contenders.iter().zip(&mut samples) {
                let load =
                    Load { prompt_bytes, tls: Some(authority.connector("http/1.1")), ..Load::new(*port, 0..KEYS) };
                samples.push(cpu_per_request(process, &load, options.seconds).await);
            }
        }
        let all = [NAMES[0], NAMES[3]].into_iter().zip(&samples);
        compare(&format!("CPU per request over TLS, µs: {what}"), all, &samples[0], (NAMES[3], &samples[1]));
    }
}

pub async fn latency(options: &Options) {
    let mut field = Field::start().await;
    put_servers_last(&mut field.site).await;
    let (mut middles, mut tails) = <(Samples, Samples)>::default();
    for _ in 0..options.rounds {
        for (index, (_, port)) in field.contenders().enumerate() {
            let load = Load { rate: Some(5000), ..Load::new(port, 0..KEYS) };
            load.run(WARM_UP).await;
            let latencies = load.run(Duration::from_secs(options.seconds)).await;
            middles[index].push(median(latencies.clone()));
            tails[index].push(percentile(latencies, 0.99));
        }
    }
    report("p50, ms", middles);
    report("p99, ms", tails);
}

pub async fn streams(options: &Options) {
    let (field, _awake) = (Field::start().await, keep_awake());
    let (mut memory, mut cpu) = <(Samples, Samples)>::default();
    for round in 0..options.rounds {
        for (index, (process, port)) in field.contenders().enumerate() {
            let idle = process.memory_kib("VmRSS");
            let streams = Streams::open(port, (0..STREAMS).map(|stream| stream % KEYS)).await;
            sleep(Duration::from_secs(1)).await;
            let (cpu_before, events_before) = (cpu_time(process), streams.events());
            sleep(Duration::from_secs(options.seconds)).await;
            cpu[index].push((cpu_time(process) - cpu_before) / (streams.events() - events_before) as f64);
            // Later rounds reuse the memory of the first.
            if round == 0 {
                memory[index].push((process.memory_kib("VmRSS") - idle) as f64 / STREAMS as f64);
            }
            drop(streams);
            sleep(Duration::from_millis(500)).await;
        }
    }
    report("Memory per stream, KiB", memory);
    report("CPU per event, µs", cpu);
}
