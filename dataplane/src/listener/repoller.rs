//! Letting a connection finish its turn.
//!
//! hyper hands a request's body over a channel, 8 KiB at a time, and each piece wakes the very task
//! that is running. Left to the scheduler, every other connection would get a turn between two
//! pieces, and push this one's bytes out of the processor's cache.

use std::sync::Arc;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::{AcqRel, Acquire};
use std::task::{Context, Poll, Wake, Waker};

/// Enough for a prompt of 256 KiB. After that the others are let in.
const MAX_POLLS: usize = 40;

const POLLING: u8 = 1;
const WOKEN: u8 = 2;

struct State {
    flags: AtomicU8,
    task: Waker,
}

impl Wake for State {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        if self.flags.fetch_or(WOKEN, AcqRel) == 0 {
            self.task.wake_by_ref();
        }
    }
}

pub struct Repoller {
    state: Arc<State>,
    waker: Waker,
}

impl Repoller {
    pub fn new(task: Waker) -> Self {
        let state = Arc::new(State { flags: 0.into(), task });
        Self { waker: Arc::clone(&state).into(), state }
    }

    /// Polls again at once when it is woken during a poll.
    pub fn poll<T>(&self, mut step: impl FnMut(&mut Context<'_>) -> Poll<T>) -> Poll<T> {
        for _ in 0..MAX_POLLS {
            self.state.flags.swap(POLLING, AcqRel);
            let outcome = step(&mut Context::from_waker(&self.waker));
            if outcome.is_ready() || self.state.flags.compare_exchange(POLLING, 0, AcqRel, Acquire).is_ok() {
                return outcome;
            }
        }
        self.state.task.wake_by_ref();
        Poll::Pending
    }
}
