//! What a connection is doing, for the watchdog, and what the watchdog tells it to do.

use std::cell::{Cell, OnceCell};
use std::task::Waker;
use std::time::{Duration, Instant};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Phase {
    /// Waiting for the first request, or for the rest of a request's head.
    #[default]
    Head,
    Busy,
    Idle,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Order {
    #[default]
    Serve,
    /// Close after the open requests.
    Finish,
    Finishing,
    Abort,
}

#[derive(Default)]
pub struct ConnectionState {
    phase: Cell<Phase>,
    /// When the watchdog first saw this phase. Leaving that to it spares requests the clock.
    since: Cell<Option<Instant>>,
    open_requests: Cell<u32>,
    order: Cell<Order>,
    waker: OnceCell<Waker>,
    /// A body is under way whose only end is the close, so only a reset can mark it as cut short.
    pub close_is_error: Cell<bool>,
}

impl ConnectionState {
    pub fn wake_by(&self, waker: Waker) {
        self.waker.get_or_init(|| waker);
    }

    /// Only for HTTP/1, where bytes between requests are the start of the next.
    pub fn received(&self) {
        if self.phase.get() == Phase::Idle {
            self.enter(Phase::Head);
        }
    }

    pub(super) fn request_began(&self) {
        self.open_requests.update(|open| open + 1);
        self.enter(Phase::Busy);
    }

    pub(super) fn request_ended(&self) {
        self.open_requests.update(|open| open - 1);
        if self.open_requests.get() == 0 {
            self.enter(Phase::Idle);
        }
    }

    /// The phase, and how long it has lasted.
    pub(super) fn observe(&self, now: Instant) -> (Phase, Duration) {
        self.since.update(|since| since.or(Some(now)));
        (self.phase.get(), now - self.since.get().unwrap_or(now))
    }

    pub fn order(&self) -> Order {
        self.order.get()
    }

    pub(super) fn give(&self, order: Order) {
        if order > self.order.get() {
            self.order.set(order);
            if let Some(waker) = self.waker.get() {
                waker.wake_by_ref();
            }
        }
    }

    /// True once.
    pub fn take_order_to_finish(&self) -> bool {
        let ordered = self.order.get() == Order::Finish;
        if ordered {
            self.order.set(Order::Finishing);
        }
        ordered
    }

    pub fn enter(&self, phase: Phase) {
        self.phase.set(phase);
        self.since.set(None);
    }
}
