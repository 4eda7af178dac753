//! Accepting clients. One worker at a time holds the listening socket and serves what it accepts, so
//! a new connection crosses no thread. Once it has more than its share, it passes the socket on.

use sentinel_shared::listen::FileBudget;
use std::io;
use std::net::IpAddr;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Notify;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use crate::services::Services;

const PAUSE: Duration = Duration::from_millis(10);
const WARN_EVERY: Duration = Duration::from_secs(60);
const LAST_ARRIVALS: usize = 256;

pub struct Acceptor {
    /// Here between two workers' turns.
    listener: Mutex<Option<std::net::TcpListener>>,
    workers: Vec<WorkerLoad>,
    /// So many connections leave each of them a descriptor for its gateway.
    capacity: usize,
    services: Arc<Services>,
    warned_at: Mutex<Option<Instant>>,
    closing: CancellationToken,
    pub closed: CancellationToken,
}

#[derive(Default)]
struct WorkerLoad {
    connections: Arc<AtomicUsize>,
    its_turn: Notify,
}

/// Keeps a connection in its worker's count until it is dropped.
pub struct ConnectionGuard(Arc<AtomicUsize>);

impl Drop for ConnectionGuard {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
}

impl Acceptor {
    pub fn new(listener: std::net::TcpListener, services: Arc<Services>) -> anyhow::Result<Self> {
        let in_use = std::fs::read_dir("/proc/self/fd").map_or(0, Iterator::count);
        let workers: Vec<WorkerLoad> = (0..services.config.worker_threads).map(|_| WorkerLoad::default()).collect();
        workers[0].its_turn.notify_one();
        Ok(Self {
            listener: Some(listener).into(),
            // Each worker's runtime takes three.
            capacity: (FileBudget::of_process().for_main_port().saturating_sub(in_use + 3 * workers.len()) / 2).max(1),
            workers,
            services,
            warned_at: None.into(),
            closing: CancellationToken::new(),
            closed: CancellationToken::new(),
        })
    }

    /// Takes the turns of the worker with this `index`, until the listener closes.
    pub async fn run(self: Arc<Self>, index: usize, serve: impl Fn(TcpStream, IpAddr, ConnectionGuard)) {
        let load = &self.workers[index];
        let admit = |(stream, peer)| {
            load.connections.fetch_add(1, Relaxed);
            serve(stream, peer, ConnectionGuard(Arc::clone(&load.connections)));
        };
        let mut closing = pin!(self.closing.cancelled());
        loop {
            load.its_turn.notified().await;
            let listener = self.listener.lock().take().map(TcpListener::from_std);
            let listener = listener.and_then(Result::ok).expect("the socket comes with the turn");
            let next = loop {
                tokio::select! {
                    biased;
                    () = &mut closing => break None,
                    accepted = self.accept(&listener) => admit(accepted),
                }
                if let Some(next) = successor(self.counts(), index) {
                    break Some(next);
                }
            };
            let Some(next) = next else {
                // Closing the socket would reset the clients that the kernel has already let in.
                for _ in 0..LAST_ARRIVALS {
                    let Ok(accepted) = timeout(Duration::from_millis(1), self.accept(&listener)).await else { break };
                    admit(accepted);
                }
                return self.closed.cancel();
            };
            *self.listener.lock() = listener.into_std().ok();
            self.workers[next].its_turn.notify_one();
        }
    }

    /// Returns when the last connection has ended.
    pub async fn close(&self) {
        self.closing.cancel();
        self.closed.cancelled().await;
        while self.counts().any(|count| count > 0) {
            sleep(PAUSE).await;
        }
    }

    /// Without room, clients wait in the kernel's queue.
    async fn accept(&self, listener: &TcpListener) -> (TcpStream, IpAddr) {
        loop {
            let is_full = self.counts().sum::<usize>() >= self.capacity;
            if self.services.crowded.load(Relaxed) != is_full {
                self.services.crowded.store(is_full, Relaxed);
            }
            let accepted = if is_full {
                Err(io::Error::other("too few file descriptors are left"))
            } else {
                listener.accept().await
            };
            match accepted {
                Ok((stream, peer)) => return (stream, peer.ip().to_canonical()),
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
                Err(error) => {
                    self.warn(&error);
                    sleep(PAUSE).await;
                }
            }
        }
    }

    fn warn(&self, error: &io::Error) {
        let mut warned_at = self.warned_at.lock();
        if warned_at.is_none_or(|at| at.elapsed() > WARN_EVERY) {
            *warned_at = Some(Instant::now());
            tracing::warn!(%error, "cannot accept connections, so new clients wait: raise the limit on open files");
        }
    }

    fn counts(&self) -> impl Iterator<Item = usize> + Clone {
        self.workers.iter().map(|load| load.connections.load(Relaxed))
    }
}

/// The worker with the fewest connections, once the `holder` has over an eighth more. The margin
/// keeps the socket from changing hands for every client.
fn successor(counts: impl Iterator<Item = usize> + Clone, holder: usize) -> Option<usize> {
    let (next, fewest) = counts.clone().enumerate().min_by_key(|(_, count)| *count)?;
    (next != holder && counts.clone().nth(holder)? > fewest + fewest / 8).then_some(next)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn connections_spread_evenly_and_the_socket_seldom_moves() {
        let (mut counts, mut holder, mut moves) = ([0; 4], 0, 0);
        for _ in 0..10_000 {
            counts[holder] += 1;
            let (fewest, most) = (*counts.iter().min().unwrap(), *counts.iter().max().unwrap());
            assert!(most <= fewest + fewest / 8 + 1, "{counts:?}");
            if let Some(next) = successor(counts.into_iter(), holder) {
                (holder, moves) = (next, moves + 1);
            }
        }
        assert!(moves < 300, "{moves}");
    }
}
