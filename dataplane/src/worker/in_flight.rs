//! A request that has been admitted, until its response ends, however that comes.

use std::cell::{Cell, RefCell};
use std::future::poll_fn;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use futures_util::future::{AbortHandle, Abortable};
use sentinel_shared::key::KeyId;
use smallvec::SmallVec;

use super::{Order, Outcome, RequestContext};
use crate::events::UseKey;
use crate::limits::Permit;
use crate::refusal::Refusal;

tokio::task_local! {
    static STREAM: AbortHandle;
}

/// Runs an HTTP/2 stream in a task that its request can be ended with.
pub fn spawn_stream(stream: impl Future + 'static) {
    let (handle, registration) = AbortHandle::new_pair();
    tokio::task::spawn_local(STREAM.scope(handle, Abortable::new(stream, registration)));
}

/// What a request was let through on.
#[derive(Default)]
pub struct Grant {
    pub outcome: Outcome,
    pub keys: SmallVec<[KeyId; 1]>,
    /// Its other values. The gateway may be serving it on one of them, which may be bound or banned later.
    pub others: Vec<KeyId>,
    /// It is in the count of allowed requests.
    pub is_counted: bool,
    /// Of each key that is known by its former id: that, and the id which its binding may take at any moment.
    pub renames: Vec<(KeyId, KeyId)>,
    /// The cache's count of changes before the keys were last found to allow it. `None`: they must
    /// be checked again.
    pub checked: Option<u64>,
    /// Each key's rule covered the address, so losing that cover ends the request.
    pub by_rule: bool,
    /// Its device held a slot, so losing that ends the request.
    pub by_device: bool,
    /// What it is counted under among the open requests.
    pub counted_open: Vec<UseKey>,
    /// Held until the request ends.
    pub _permit: Option<Permit>,
}

pub struct InFlightRequest {
    pub context: RequestContext,
    pub grant: RefCell<Grant>,
    /// Bytes have passed, in either direction, since the watchdog last looked.
    pub moved: Cell<bool>,
    quiet_since: Cell<Instant>,
    /// Why and when it was ended.
    cut: Cell<Option<(Refusal, Instant)>>,
    draining: Cell<bool>,
    waker: RefCell<Waker>,
    /// Its task, if it is one of several on an HTTP/2 connection.
    stream: Option<AbortHandle>,
    slot: usize,
}

impl InFlightRequest {
    /// Puts the request under the watchdog. It has no grant yet.
    pub fn new(context: RequestContext) -> Rc<Self> {
        context.worker().services.open_requests.fetch_add(1, Relaxed);
        context.worker().metrics.open_requests.increment(1);
        Rc::new_cyclic(|in_flight| {
            let slot = context.worker().forwarded.borrow_mut().insert(in_flight.clone());
            Self {
                grant: RefCell::default(),
                moved: false.into(),
                quiet_since: context.started.into(),
                cut: None.into(),
                draining: false.into(),
                waker: Waker::noop().clone().into(),
                stream: STREAM.try_with(Clone::clone).ok(),
                slot,
                context,
            }
        })
    }

    pub fn cut_at(&self) -> Option<Instant> {
        self.cut.get().map(|(_, at)| at)
    }

    pub fn cut_short(&self, cause: Refusal, now: Instant) {
        self.cut.set(Some((cause, now)));
        self.waker.borrow().wake_by_ref();
    }

    /// An error once the request has been cut short. Until then, the task is woken when it is.
    pub fn check_cut(&self, cx: &Context<'_>) -> Result<(), Refusal> {
        self.waker.borrow_mut().clone_from(cx.waker());
        self.cut.get().map_or(Ok(()), |(cause, _)| Err(cause))
    }

    pub async fn unless_cut<T>(
        &self,
        mut work: Pin<&mut impl Future<Output = Result<T, Refusal>>>,
    ) -> Result<T, Refusal> {
        poll_fn(|cx| match self.check_cut(cx) {
            Ok(()) => work.as_mut().poll(cx),
            Err(cause) => Poll::Ready(Err(cause)),
        })
        .await
    }

    /// From now on, work under [`Self::unless_cut`] is polled at each tick of the watchdog.
    pub fn is_draining(&self) -> bool {
        self.draining.get()
    }

    pub(super) fn tell_of_drain(&self) {
        self.draining.set(true);
        self.waker.borrow().wake_by_ref();
    }

    pub(super) fn silence(&self, now: Instant) -> Duration {
        if self.moved.take() {
            self.quiet_since.set(now);
        }
        now - self.quiet_since.get()
    }

    /// For a client that is not reading, since hyper then never asks the body for its error.
    pub(super) fn abort(&self) {
        match &self.stream {
            Some(stream) => stream.abort(),
            None => self.context.client.connection_state.give(Order::Abort),
        }
    }
}

impl Drop for InFlightRequest {
    fn drop(&mut self) {
        self.context.conclude(self.grant.get_mut().outcome, None);
        let worker = self.context.worker();
        for use_key in self.grant.get_mut().counted_open.drain(..) {
            worker.counters.lock().closed(use_key);
        }
        worker.forwarded.borrow_mut().remove(self.slot);
        worker.services.open_requests.fetch_sub(1, Relaxed);
        worker.metrics.open_requests.decrement(1);
    }
}
