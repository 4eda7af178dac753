//! An owner and a thief, played over many days against the real decision. docs/policy.md prints the result.

use std::net::IpAddr;

use sentinel_shared::decision::{Verdict, decide};
use sentinel_shared::unix_time::{DAY, HOUR, MINUTE};
use serde_json::json;

use super::plan::{Facts, plan};
use crate::bindings::edit;
use crate::bindings::slots::Context;
use crate::model::{BindingRow, Entry, Mode, MoveKind};
use crate::settings::{Roaming, Settings};

const KEYS: u64 = 8;
const DAYS: i64 = 30;
const TURN: i64 = 20 * MINUTE;
const STOLEN_AT: i64 = 10 * DAY;
const ADMIN_TAKES: i64 = 2 * HOUR;

/// Its own generator, so that the printed figures do not change with a library.
pub(super) struct Dice(pub u64);

impl Dice {
    pub fn percent(&mut self, chance: u64) -> bool {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) % 100 < chance
    }
}

#[derive(Default)]
struct Tally {
    owner_tried: u32,
    owner_refused: u32,
    admin_moves: u32,
    thief_tried: u32,
    thief_served: u32,
    clashes: u32,
}

struct Key {
    row: BindingRow,
    settings: Settings,
    moves: Vec<i64>,
    last_move: Option<MoveKind>,
}

impl Key {
    /// Whether a request from this address is served.
    fn request(&mut self, address: IpAddr, now: i64) -> bool {
        let policy = self.settings.policy();
        let mut entries = self.row.entries().unwrap();
        if decide(Some(&self.row.enforced().unwrap()), address, &policy, now) == Verdict::Allow {
            entries[0].last_used_at = now;
            self.row = self.row.clone().with_entries(entries);
            return true;
        }
        let moves_spent = self.moves.iter().filter(|at| **at > now - DAY).count() as u64;
        let facts = Facts { address, now, settings: &self.settings, policy: &policy, moves_spent, unknown_until: 0 };
        let provider = |address: IpAddr| Some(if address.to_string().starts_with("192.") { 1 } else { 2 });
        let Ok(planned) = plan(&self.row, &facts, provider).unwrap() else { return false };
        let was_quiet = now - entries[0].last_used_at >= 30 * MINUTE;
        assert_eq!(was_quiet, planned.kind != MoveKind::Clash, "only a clash takes a slot that is in use");
        assert_eq!(planned.row.values().collect::<Vec<_>>(), [address.to_string()], "the key keeps its one slot");
        if planned.kind == MoveKind::Roamed {
            assert!(moves_spent < 3);
            self.moves.push(now);
        }
        (self.row, self.last_move) = (planned.row, Some(planned.kind));
        true
    }
}

fn play(mode: Roaming, mut thief: Option<IpAddr>, mut dice: Dice, tally: &mut Tally) {
    let home = |host: u8| IpAddr::from([192, 0, 2, host]);
    let settings = Settings::default().with(json!({ "roaming": mode }).as_object().unwrap());
    let row = BindingRow::default().with_rule(Mode::Single, vec![Entry::learned(home(1).to_string(), DAY)]);
    let mut key = Key { row, settings, moves: Vec::new(), last_move: None };
    let (mut host, mut served_at, mut admin_due) = (1_u8, 1_u8, None::<i64>);
    for now in (DAY..(DAYS + 1) * DAY).step_by(TURN as usize) {
        let (renumbered, works, steals) = (dice.percent(33), dice.percent(80), dice.percent(25));
        host += u8::from(now % DAY == 4 * HOUR && renumbered);
        if admin_due.take_if(|due| *due <= now).is_some() {
            key.row =
                edit::move_to(key.row.clone(), home(host).to_string(), &Context { now, policy: key.settings.policy() })
                    .unwrap()
                    .0;
            tally.admin_moves += 1;
        }
        if works && (9 * HOUR..18 * HOUR).contains(&(now % DAY)) {
            tally.owner_tried += 1;
            if key.request(home(host), now) {
                (served_at, admin_due) = (host, None);
            } else {
                let came_later = matches!(key.last_move, Some(MoveKind::Returned | MoveKind::Clash));
                assert!(served_at != host || came_later, "only a network that was there before can keep the owner out");
                tally.owner_refused += 1;
                admin_due = admin_due.or(Some(now + ADMIN_TAKES));
            }
        }
        if let Some(address) = thief.filter(|_| steals && now > STOLEN_AT) {
            tally.thief_tried += 1;
            tally.thief_served += u32::from(key.request(address, now));
        }
        // The alert gets the key replaced.
        if key.row.clashed_at != 0 {
            let entries = vec![Entry::learned(home(host).to_string(), now)];
            (key.row, thief) = (BindingRow::default().with_rule(Mode::Single, entries), None);
            tally.clashes += 1;
        }
    }
}

#[test]
fn the_docs_say_what_each_mode_costs_the_owner_and_gives_the_thief() {
    let thieves =
        [("none", None), ("other provider", Some([198, 51, 100, 1])), ("same provider", Some([192, 0, 2, 200]))];
    let mut table = String::new();
    for mode in [Roaming::Off, Roaming::Provider, Roaming::Anywhere] {
        let name = mode.into_str();
        for (who, address) in thieves {
            let mut tally = Tally::default();
            for seed in 0..KEYS {
                play(mode, address.map(|octets: [u8; 4]| IpAddr::from(octets)), Dice(seed), &mut tally);
            }
            let is_kept_out = mode == Roaming::Off || (mode == Roaming::Provider && who != "same provider");
            assert!(tally.thief_served == 0 || !is_kept_out, "{name}, {who}");
            let Tally { owner_tried, owner_refused, admin_moves, thief_tried, thief_served, clashes } = tally;
            table += &format!(
                "| `{name}` | {who} | {owner_refused} of {owner_tried} | {admin_moves} | {thief_served} of {thief_tried} | {clashes} |\n"
            );
        }
    }
    assert!(include_str!("../../../../docs/policy.md").contains(&table), "docs/policy.md should have:\n{table}");
}
