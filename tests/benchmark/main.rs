//! The benchmark. Run it with `scripts/benchmark`; docs/performance.md has the method and figures.

mod activity;
mod backend;
mod bulk;
mod comparison;
mod contender;
mod control;
mod floods;
mod load;
mod scale;
mod soak;
mod standalone;
mod sync;

use clap::{Parser, ValueEnum};
use nix::sys::resource::{Resource, getrlimit, setrlimit};

#[derive(Clone, Copy, ValueEnum)]
enum Work {
    /// CPU for small and large prompts, for new connections, and for a refusal
    Requests,
    /// CPU for small and large prompts over TLS
    Tls,
    /// p99 at 5,000 requests a second
    Latency,
    /// Memory and CPU for 2,000 event streams
    Streams,
    /// An idle replica, first uses, and bans on 20 replicas
    Control,
    /// A ban during an import of 100,000 keys, moving their office, and changing their plan
    Bulk,
    /// A flood from 20,000 addresses; bans beside 5,000 active keys; 100,000 active keys
    Floods,
    /// One process: its log beside readers, a limit beside open streams, and an import's memory
    Standalone,
    /// CPU for recording the activity, and pages over 30 days of 20,000 keys
    Activity,
    /// Reading 100,000 keys from a gateway's database
    Sync,
    /// A million keys in a replica; a million bindings and five million intercepts in the database
    Scale,
    /// Memory and file descriptors under mixed load
    Soak,
}

/// Measures Sentinel beside nginx, HAProxy and a TCP relay, on loopback
#[derive(Parser)]
struct Options {
    /// What to run [default: everything]
    work: Vec<Work>,
    /// Turns for each contender. Many short ones even out a host whose speed changes
    #[arg(long, default_value_t = 21)]
    rounds: usize,
    /// The length of a turn
    #[arg(long, default_value_t = 1)]
    seconds: u64,
    #[arg(long, default_value_t = 10)]
    soak_minutes: u64,
}

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let options = Options::parse();
    let (_, most_files) = getrlimit(Resource::RLIMIT_NOFILE).unwrap();
    setrlimit(Resource::RLIMIT_NOFILE, most_files, most_files).unwrap();
    for work in if options.work.is_empty() { Work::value_variants() } else { &options.work } {
        println!("\n## {}", work.to_possible_value().unwrap().get_help().unwrap());
        match work {
            Work::Requests => comparison::requests(&options).await,
            Work::Tls => comparison::tls(&options).await,
            Work::Latency => comparison::latency(&options).await,
            Work::Streams => comparison::streams(&options).await,
            Work::Control => control::run().await,
            Work::Bulk => bulk::run().await,
            Work::Floods => floods::run().await,
            Work::Standalone => standalone::run().await,
            Work::Activity => activity::run(&options).await,
            Work::Sync => sync::run().await,
            Work::Scale => scale::run(&options).await,
            Work::Soak => soak::run(options.soak_minutes).await,
        }
    }
}

fn percentile(mut samples: Vec<f64>, share: f64) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[((samples.len() - 1) as f64 * share).round() as usize]
}

fn median(samples: Vec<f64>) -> f64 {
    percentile(samples, 0.5)
}
