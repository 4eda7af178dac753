//! The real replay, stopped at every call to a model of the database and Redis, while a seed decides
//! what happens next: changes, new terms, crashes, failovers that lose changes, and Redis's mishaps.

use std::collections::BTreeMap;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use anyhow::ensure;
use parking_lot::{Mutex, MutexGuard};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use sentinel_shared::mirror::{MARK_FIELD, POLICY_FIELD};

use super::*;

const KEYS: i64 = 6;
const PAGE: u64 = 3;

#[derive(Clone, Copy)]
struct Change {
    /// Unique, and so also the state that it gives its key.
    stamp: i64,
    /// None where a term opens.
    key: Option<i64>,
    unbinds: bool,
}

type Hash = BTreeMap<String, Vec<u8>>;

#[derive(Default)]
struct World {
    /// Revision 1 is at index 0.
    log: Vec<Change>,
    /// Each term's opening revision, and the log as that term last saw it.
    terms: BTreeMap<u64, (u64, Vec<Change>)>,
    /// Terms below this one were on a server that is gone.
    oldest_connected: u64,
    hash: Hash,
    stamps: i64,
}

fn value(change: &Change) -> Vec<u8> {
    if change.unbinds { Vec::new() } else { change.stamp.to_string().into_bytes() }
}

fn state(log: &[Change], key: i64) -> Vec<u8> {
    log.iter().rfind(|change| change.key == Some(key)).map(value).unwrap_or_default()
}

impl World {
    fn append(&mut self, key: Option<i64>, unbinds: bool) {
        self.stamps += 1;
        self.log.push(Change { stamp: self.stamps, key, unbinds });
        for (_, (_, log)) in self.terms.range_mut(self.oldest_connected..) {
            log.clone_from(&self.log);
        }
    }

    fn begin_term(&mut self) -> u64 {
        let term = self.terms.len() as u64 + 1;
        self.terms.insert(term, (self.log.len() as u64 + 1, Vec::new()));
        self.append(None, false);
        term
    }

    fn position(&self, revision: u64) -> Option<Position> {
        Some(Position { revision, stamp: self.log.get(revision as usize - 1)?.stamp })
    }

    fn head(&self) -> Position {
        self.position(self.log.len() as u64).unwrap()
    }

    fn text(&self, field: &str) -> Option<String> {
        self.hash.get(field).map(|value| String::from_utf8(value.clone()).unwrap())
    }

    /// Each entry is its key's state at the claimed change or later, in the history of the mark's term.
    /// A term claims all that came before its opening, whatever revision stands beside it.
    fn mark_is_honest(&self) -> bool {
        let Some(mark) = self.text(MARK_FIELD).and_then(|text| text.parse::<Mark>().ok()) else { return true };
        let (opening, log) = &self.terms[&mark.version.term];
        let claimed = mark.version.revision.max(*opening) as usize;
        (1..=KEYS).all(|key| {
            let held = self.hash.get(&key.to_string()).cloned().unwrap_or_default();
            (claimed..=log.len()).any(|revision| state(&log[..revision], key) == held)
        })
    }
}

struct Model {
    world: Arc<Mutex<World>>,
    term: u64,
}

/// Lets anything else happen first.
async fn pause() {
    let mut paused = false;
    std::future::poll_fn(|_| if std::mem::replace(&mut paused, true) { Poll::Ready(()) } else { Poll::Pending }).await;
}

impl Model {
    fn database(&self) -> anyhow::Result<MutexGuard<'_, World>> {
        let world = self.world.lock();
        ensure!(self.term >= world.oldest_connected, "its server is gone");
        Ok(world)
    }
}

#[tonic::async_trait]
impl MirrorIo for Model {
    async fn changes_after(&self, from: Position, most: u64) -> anyhow::Result<Option<ChangePage>> {
        pause().await;
        let world = self.database()?;
        if world.position(from.revision) != Some(from) {
            return Ok(None);
        }
        let until = (from.revision + most.min(PAGE)).min(world.head().revision);
        let changes = &world.log[from.revision as usize..until as usize];
        let keys = changes.iter().filter_map(|change| change.key);
        Ok(Some(ChangePage {
            position: world.position(until).unwrap(),
            fields: keys.map(|key| (key.to_string(), state(&world.log, key))).collect(),
            settings: changes.iter().any(|change| change.key.is_none()),
        }))
    }

    async fn bindings_after(&self, id: i64) -> anyhow::Result<Option<(i64, Vec<Field>)>> {
        pause().await;
        let (world, last) = (self.database()?, id + PAGE as i64);
        let fields: Vec<Field> = (id + 1..=last).map(|key| (key.to_string(), state(&world.log, key))).collect();
        Ok((id < KEYS).then_some((last, fields)))
    }

    async fn newest(&self) -> anyhow::Result<Position> {
        pause().await;
        let world = self.database()?;
        Ok(world.head())
    }

    async fn report_missing(&self, remembered: Position) -> anyhow::Result<()> {
        let world = self.database()?;
        assert_ne!(world.position(remembered.revision), Some(remembered), "a false alarm");
        Ok(())
    }

    async fn mark_and_horizon(&self) -> anyhow::Result<(Option<String>, Option<String>)> {
        pause().await;
        let world = self.world.lock();
        Ok((world.text(MARK_FIELD), world.text(HORIZON_FIELD)))
    }

    async fn clear(&self, mark: &str) -> anyhow::Result<()> {
        pause().await;
        self.world.lock().hash = Hash::from([(MARK_FIELD.to_owned(), mark.as_bytes().to_vec())]);
        Ok(())
    }

    async fn write(&self, expected_mark: &str, new_mark: &str, fields: &[Field]) -> anyhow::Result<()> {
        pause().await;
        let mut world = self.world.lock();
        ensure!(world.text(MARK_FIELD).as_deref() == Some(expected_mark), "another mark");
        world.hash.extend(fields.iter().cloned());
        world.hash.insert(MARK_FIELD.to_owned(), new_mark.as_bytes().to_vec());
        Ok(())
    }
}

type Attempt = Pin<Box<dyn Future<Output = anyhow::Result<Option<usize>>>>>;

fn attempt(world: &Arc<Mutex<World>>, term: u64) -> Attempt {
    let (model, world) = (Model { world: Arc::clone(world), term }, world.lock());
    let policy = (POLICY_FIELD.to_owned(), term.to_string().into_bytes());
    let target = SyncTarget { term, opening: world.terms[&term].0, head: world.head(), policy };
    Box::pin(async move { catch_up(&model, &target).await })
}

fn step(attempt: &mut Attempt) -> Poll<anyhow::Result<Option<usize>>> {
    attempt.as_mut().poll(&mut Context::from_waker(Waker::noop()))
}

/// Returns whether it rebuilt the mirror.
fn finish(mut attempt: Attempt) -> bool {
    loop {
        if let Poll::Ready(outcome) = step(&mut attempt) {
            return outcome.unwrap().is_some();
        }
    }
}

#[test]
fn a_mark_never_claims_more_than_the_mirror_holds() {
    for seed in 0..400 {
        let (mut random, world) = (StdRng::seed_from_u64(seed), Arc::new(Mutex::new(World::default())));
        let mut term = world.lock().begin_term();
        let (mut active, mut deposed, mut snapshot) = (attempt(&world, term), None::<Attempt>, Hash::new());
        for turn in 0..200 {
            match random.random_range(0..100_u32) {
                0..12 => {
                    for _ in 0..random.random_range(1..2 * PAGE) {
                        world.lock().append(Some(random.random_range(1..=KEYS)), random.random_bool(0.2));
                    }
                }
                event @ 12..20 => {
                    if event < 15 {
                        let mut world = world.lock();
                        let kept = world.log.len().saturating_sub(random.random_range(0..8));
                        world.log.truncate(kept);
                        world.oldest_connected = term + 1;
                    }
                    term = world.lock().begin_term();
                    // The one before has died, or goes on for a while.
                    deposed = Some(std::mem::replace(&mut active, attempt(&world, term)));
                    deposed.take_if(|_| random.random_bool(0.5));
                }
                20 => world.lock().hash.clear(),
                21 => snapshot.clone_from(&world.lock().hash),
                22 => world.lock().hash.clone_from(&snapshot),
                // A call to Redis has timed out.
                23 => active = attempt(&world, term),
                24..36 => {
                    deposed.take_if(|attempt| step(attempt).is_ready());
                }
                _ => {
                    if step(&mut active).is_ready() {
                        active = attempt(&world, term);
                    }
                }
            }
            assert!(world.lock().mark_is_honest(), "seed {seed}, turn {turn}");
        }

        finish(attempt(&world, term));
        let world = world.lock();
        let Position { revision, stamp } = world.head();
        assert_eq!(world.text(MARK_FIELD), Some(format!("{term}.{revision} {stamp}")), "seed {seed}");
        assert!(world.mark_is_honest() && world.text(POLICY_FIELD) == Some(term.to_string()), "seed {seed}");
    }
}

#[test]
fn a_new_term_on_the_same_history_replays_and_does_not_rebuild() {
    let world = Arc::new(Mutex::new(World::default()));
    for round in 0..3 {
        let term = world.lock().begin_term();
        assert_eq!(finish(attempt(&world, term)), round == 0);
        for key in 1..=KEYS {
            world.lock().append(Some(key), false);
        }
    }
}
