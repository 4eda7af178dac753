//! The connections of a small HTTP server, and which one gives way when there are too many.
//!
//! Making newcomers wait instead would let anybody close the port by holding idle connections.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::{Arc, Weak};
use std::time::Instant;

use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

use crate::network::client_block;

/// It counts against the limit until it is dropped.
pub struct OpenConnection {
    client: IpAddr,
    /// The requests under way, and when one last began or ended.
    activity: Mutex<(usize, Instant)>,
    /// The connection must close.
    pub evicted: CancellationToken,
}

impl OpenConnection {
    /// For a connection that is one long exchange. From its first bytes on, it counts as busy.
    pub fn note_activity(&self) {
        *self.activity.lock() = (1, Instant::now());
    }

    pub fn begin_request(self: &Arc<Self>) -> RequestGuard {
        let mut activity = self.activity.lock();
        *activity = (activity.0 + 1, Instant::now());
        RequestGuard(Arc::clone(self))
    }
}

/// Held until a request's answer has been sent.
pub struct RequestGuard(Arc<OpenConnection>);

impl Drop for RequestGuard {
    fn drop(&mut self) {
        let mut activity = self.0.activity.lock();
        *activity = (activity.0 - 1, Instant::now());
    }
}

pub struct ConnectionLimit {
    capacity: usize,
    taken: Vec<Weak<OpenConnection>>,
    last_evicted: Weak<OpenConnection>,
}

impl ConnectionLimit {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, taken: Vec::new(), last_evicted: Weak::new() }
    }

    /// Call it before accepting, or a burst of newcomers could take descriptors faster than they are given back.
    pub async fn wait_for_evicted(&self) {
        let mut yields = 0;
        while self.last_evicted.strong_count() > 0 && yields < 1000 {
            tokio::task::yield_now().await;
            yields += 1;
        }
    }

    pub fn admit(&mut self, peer: IpAddr) -> Arc<OpenConnection> {
        if self.taken.len() >= self.capacity {
            self.make_room();
        }
        let activity = Mutex::new((0, Instant::now()));
        let connection =
            Arc::new(OpenConnection { client: client_block(peer), activity, evicted: CancellationToken::new() });
        self.taken.push(Arc::downgrade(&connection));
        connection
    }

    /// The client with the most connections loses one: an idle one if it has any, and the longest unused.
    fn make_room(&mut self) {
        let mut open: Vec<_> = self.taken.iter().filter_map(Weak::upgrade).collect();
        if open.len() >= self.capacity {
            let mut counts = HashMap::<IpAddr, usize>::new();
            open.iter().for_each(|connection| *counts.entry(connection.client).or_default() += 1);
            let worth = |connection: &OpenConnection| {
                let (requests, since) = *connection.activity.lock();
                (Reverse(counts[&connection.client]), requests > 0, since)
            };
            if let Some(weakest) = (0..open.len()).min_by_key(|index| worth(&open[*index])) {
                let weakest = open.remove(weakest);
                weakest.evicted.cancel();
                self.last_evicted = Arc::downgrade(&weakest);
            }
        }
        self.taken = open.iter().map(Arc::downgrade).collect();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_greediest_client_gives_way_with_its_idle_connections_first() {
        let (admin, flooder) = (IpAddr::from([192, 0, 2, 1]), IpAddr::from([192, 0, 2, 2]));
        let mut connections = ConnectionLimit::new(4);
        drop(connections.admit(flooder));
        let held = [admin, flooder, flooder, flooder].map(|peer| connections.admit(peer));
        let evicted = || held.each_ref().map(|connection| connection.evicted.is_cancelled());
        let _busy = [held[1].begin_request(), held[3].begin_request()];
        assert_eq!(evicted(), [false; 4]);

        let newcomer = connections.admit(flooder);
        assert_eq!(evicted(), [false, false, true, false]);
        let _stalled = newcomer.begin_request();
        let _second = connections.admit(admin);
        assert_eq!(evicted(), [false, true, true, false]);
    }
}
