//! A worker's one timer. It ends what has waited too long, so that connections and requests need no
//! timers of their own.

use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use super::{Order, Phase, Worker};
use crate::refusal::Refusal;

pub const TICK: Duration = Duration::from_millis(200);
/// Longer than load balancers keep an idle connection (600 s at most), so that they close first.
const KEEP_ALIVE: Duration = Duration::from_secs(650);
/// A request that is cut short but still there has a client that is not reading.
const CUT_GRACE: Duration = Duration::from_millis(400);
/// While draining, how long a new connection gets to send its request.
const LAST_CALL: Duration = Duration::from_secs(1);
/// While clients wait for a file descriptor, how long an idle connection may keep one.
const CROWDED_KEEP_ALIVE: Duration = Duration::from_secs(10);

impl Worker {
    pub async fn watch(self: Rc<Self>, draining: CancellationToken) {
        loop {
            sleep(TICK).await;
            let now = Instant::now();
            self.pool.sweep(now);
            self.sweep_connections(now, draining.is_cancelled());
            self.sweep_requests(now, draining.is_cancelled());
        }
    }

    fn sweep_connections(&self, now: Instant, draining: bool) {
        let crowded = self.services.crowded.load(Relaxed);
        for (_, connection_state) in self.connections.borrow().iter() {
            connection_state.give(match connection_state.observe(now) {
                (Phase::Head, lasted) if lasted >= self.services.config.header_timeout => Order::Abort,
                (Phase::Head, lasted) if draining && lasted >= LAST_CALL => Order::Abort,
                (Phase::Idle, lasted) if lasted >= KEEP_ALIVE + LAST_CALL => Order::Abort,
                (Phase::Idle, lasted) if lasted >= KEEP_ALIVE => Order::Finish,
                (Phase::Idle, lasted) if crowded && lasted >= CROWDED_KEEP_ALIVE => Order::Finish,
                (Phase::Idle | Phase::Busy, _) if draining => Order::Finish,
                _ => Order::Serve,
            });
        }
    }

    fn sweep_requests(&self, now: Instant, draining: bool) {
        for in_flight in self.forwarded.borrow().iter().filter_map(|(_, in_flight)| in_flight.upgrade()) {
            if draining {
                in_flight.tell_of_drain();
            }
            if let Some(cut_at) = in_flight.cut_at() {
                if now - cut_at >= CUT_GRACE {
                    in_flight.abort();
                }
            } else if in_flight.silence(now) >= self.services.config.idle_timeout {
                self.metrics.cut_idle.increment(1);
                in_flight.cut_short(Refusal::GatewayTimeout, now);
            }
        }
    }
}
