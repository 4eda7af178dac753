//! How often each client has done something in its present minute. An IPv6 client is its whole /64.

use std::net::IpAddr;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use quick_cache::unsync::Cache;
use sentinel_shared::network::client_block;

pub const MINUTE: Duration = Duration::from_secs(60);
const CLIENTS: usize = 50_000;

/// When each client's minute ends, and its count so far.
pub struct PerMinute(Mutex<Cache<IpAddr, (Instant, u32)>>);

impl Default for PerMinute {
    fn default() -> Self {
        Self(Mutex::new(Cache::new(CLIENTS)))
    }
}

impl PerMinute {
    pub fn add(&self, client: IpAddr, now: Instant) {
        let (mut clients, client) = (self.0.lock(), client_block(client));
        let current = clients.get(&client).copied().filter(|(until, _)| now < *until);
        let (until, count) = current.unwrap_or((now + MINUTE, 0));
        clients.insert(client, (until, count.saturating_add(1)));
    }

    /// How long the client must wait, if it has reached `limit`.
    pub fn wait_for(&self, client: IpAddr, limit: u32, now: Instant) -> Option<Duration> {
        let (until, count) = *self.0.lock().get(&client_block(client))?;
        (count >= limit && now < until).then(|| until - now)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_count_covers_a_clients_whole_block_and_ends_with_its_minute() {
        let (counts, now) = (PerMinute::default(), Instant::now());
        let [one, neighbour, stranger] =
            ["2001:db8::1", "2001:db8::2", "2001:db8:1::1"].map(|text| text.parse::<IpAddr>().unwrap());
        let is_spent = |client, now| counts.wait_for(client, 2, now).is_some();
        counts.add(one, now);
        assert!(!is_spent(one, now));
        counts.add(neighbour, now);
        assert!(is_spent(one, now) && !is_spent(stranger, now) && !is_spent(one, now + MINUTE));
    }
}
