//! The questions about moves that this replica has lately put, so that refusing a thief stays free of network calls.

use std::sync::Arc;
use std::time::{Duration, Instant};

use ipnetwork::IpNetwork;
use parking_lot::Mutex;
use sentinel_shared::device::Device;
use sentinel_shared::key::KeyId;
use tokio::sync::OnceCell;

use super::Lookup;

/// Also how late an owner's move can come, after it has become possible.
const REMEMBERED: Duration = Duration::from_secs(2);
/// For one key in that time, however many addresses it comes from. A return is always asked for.
const MAX_QUESTIONS: usize = 8;
/// However many devices it claims to have.
const MAX_FROM_A_NETWORK: usize = 2;
const KEYS: usize = 10_000;

/// `None` inside: the control plane did not answer.
type SharedReply = Arc<OnceCell<Option<Lookup>>>;

#[derive(Clone)]
struct Question {
    asker: (IpNetwork, Option<Device>),
    /// The cache's count of changes. Any change may make a no into a yes.
    changes: u64,
    until: Instant,
    answer: SharedReply,
}

pub struct Moves(Mutex<quick_cache::unsync::Cache<KeyId, Vec<Question>>>);

impl Default for Moves {
    fn default() -> Self {
        Self(Mutex::new(quick_cache::unsync::Cache::new(KEYS)))
    }
}

impl Moves {
    /// Where the answer is, or will be once somebody has asked. `None`: the key has had its questions.
    pub fn question(
        &self,
        key: KeyId,
        asker: (IpNetwork, Option<Device>),
        is_return: bool,
        changes: u64,
        now: Instant,
    ) -> Option<SharedReply> {
        let mut keys = self.0.lock();
        let asked = keys.get(&key).into_iter().flatten().filter(|asked| now < asked.until && asked.changes == changes);
        if let Some(same) = asked.clone().find(|asked| asked.asker == asker) {
            return Some(Arc::clone(&same.answer));
        }
        let from_here = asked.clone().filter(|asked| asked.asker.0 == asker.0).count();
        if from_here >= MAX_FROM_A_NETWORK || (asked.clone().count() >= MAX_QUESTIONS && !is_return) {
            return None;
        }
        let (mut asked, answer) = (asked.cloned().collect::<Vec<_>>(), SharedReply::default());
        asked.push(Question { asker, changes, until: now + REMEMBERED, answer: Arc::clone(&answer) });
        keys.insert(key, asked);
        Some(answer)
    }
}

#[cfg(test)]
mod tests {
    use std::net::IpAddr;

    use super::*;

    #[test]
    fn a_question_is_shared_for_a_while_and_a_flood_cannot_keep_the_owner_from_asking() {
        let (moves, now) = (Moves::default(), Instant::now());
        let key = KeyId::try_from([1; 32].as_slice()).unwrap();
        let ask = |host: u8, is_return, changes, at| {
            moves.question(key, (IpAddr::from([192, 0, 2, host]).into(), None), is_return, changes, at)
        };
        let first = ask(0, false, 0, now).unwrap();
        assert!(Arc::ptr_eq(&first, &ask(0, false, 0, now).unwrap()));
        assert_eq!((1..100).filter_map(|host| ask(host, false, 0, now)).count(), MAX_QUESTIONS - 1);
        assert!(ask(100, true, 0, now).is_some());
        assert!(!Arc::ptr_eq(&first, &ask(0, false, 0, now + REMEMBERED).unwrap()));
        assert!(ask(101, false, 1, now).is_some());
        let with_id =
            |id| moves.question(key, (IpAddr::from([192, 0, 2, 9]).into(), Device::from_number(id)), true, 2, now);
        assert_eq!((1..100).filter_map(|id| with_id((1 << 60) | id)).count(), MAX_FROM_A_NETWORK);
    }
}
