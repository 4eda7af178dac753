use sentinel_shared::rule::Rule;

use super::*;

fn key(byte: u8) -> KeyId {
    KeyId::try_from([byte; 32].as_slice()).unwrap()
}

fn binding(banned: bool) -> Binding {
    Binding { id: 1, banned, rule: Rule::anywhere(), ..Binding::default() }
}

fn answer(term: u64, revision: u64, binding: Option<Binding>) -> KeyState {
    KeyState { as_of: Version { term, revision }, binding }
}

fn update(term: u64, revision: u64, changes: &[(KeyId, Option<Binding>)]) -> proto::Update {
    let change = |(key, binding): &(KeyId, Option<Binding>)| proto::Change {
        key_id: key.to_vec(),
        binding: binding.as_ref().map(Into::into),
    };
    proto::Update {
        term,
        position: Some(proto::Position { revision, stamp: 7 }),
        changes: changes.iter().map(change).collect(),
        supersedes: true,
        ..proto::Update::default()
    }
}

fn cache() -> Cache {
    Cache::new(1000, Duration::from_secs(300), Readiness::default())
}

#[test]
fn a_change_wins_over_a_look_up_that_began_before_it() {
    let cache = cache();
    cache.apply(update(1, 5, &[(key(1), Some(binding(true))), (key(2), None)])).unwrap();
    assert!(cache.learn(key(1), answer(1, 4, Some(binding(false)))).binding().unwrap().banned);
    assert!(matches!(cache.learn(key(2), answer(1, 4, Some(binding(false)))), Lookup::Unbound));
    assert!(cache.current(key(1), Instant::now()).unwrap().binding().unwrap().banned);
}

#[test]
fn an_answer_from_before_the_last_change_is_not_kept() {
    let cache = cache();
    cache.apply(update(1, 5, &[])).unwrap();
    cache.learn(key(1), answer(1, 4, Some(binding(false))));
    assert!(cache.current(key(1), Instant::now()).is_none());
}

#[test]
fn a_first_use_outdates_only_the_lack_of_a_binding() {
    let cache = cache();
    cache.apply(update(1, 5, &[])).unwrap();
    cache.apply(proto::Update { supersedes: false, ..update(1, 6, &[]) }).unwrap();
    cache.learn(key(1), answer(1, 5, Some(binding(false))));
    cache.learn(key(2), answer(1, 5, None));
    assert!(cache.current(key(1), Instant::now()).is_some());
    assert!(cache.current(key(2), Instant::now()).is_none());
}

#[test]
fn a_restored_database_wins_despite_its_lower_revision() {
    let cache = cache();
    cache.apply(update(1, 90, &[(key(1), Some(binding(true)))])).unwrap();
    cache.apply(proto::Update { reset: true, ..update(2, 10, &[]) }).unwrap();
    assert!(cache.current(key(1), Instant::now()).is_none());
    assert!(!cache.accepts(Version { term: 1, revision: 90 }));
}

#[test]
fn a_new_term_costs_only_the_answers_that_the_last_one_never_streamed() {
    let cache = cache();
    cache.apply(update(1, 5, &[(key(1), Some(binding(false))), (key(2), Some(binding(true)))])).unwrap();
    cache.learn(key(1), answer(1, 6, Some(binding(false))));
    cache.learn(key(2), answer(1, 6, Some(binding(false))));
    cache.learn(key(3), answer(1, 6, None));
    cache.learn(key(4), answer(2, 8, Some(binding(false))));
    assert_eq!(cache.resume_position().unwrap().revision, 5);
    cache.apply(update(2, 7, &[])).unwrap();
    assert_eq!([1, 2, 3, 4].map(|byte| cache.current(key(byte), Instant::now()).is_some()), [true, false, false, true]);
}

#[test]
fn entries_need_confirming_once_the_stream_falls_silent() {
    let cache = cache();
    cache.apply(update(1, 5, &[(key(1), Some(binding(false)))])).unwrap();
    assert!(cache.current(key(1), Instant::now() + STREAM_SILENCE).is_none());
    assert!(matches!(cache.last_known(key(1)), Lookup::Bound(_)));
}
