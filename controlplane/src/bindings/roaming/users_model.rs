//! A phone, a dual-stack laptop and a resold key, played against each mode's real decisions. docs/policy.md prints the
//! result.

use std::net::IpAddr;

use sentinel_proto as proto;
use sentinel_shared::decision::{Verdict, decide_for};
use sentinel_shared::device::{Device, Requester};
use sentinel_shared::unix_time::{DAY, HOUR, MINUTE};
use serde_json::{Value, json};

use super::model::Dice;
use super::places;
use super::plan::{Facts, plan};
use crate::bindings::slots::{Context, Opens};
use crate::bindings::{Result, devices, edit, travel};
use crate::model::{BindingRow, Entry, KnownDevice, Mode, MoveKind};
use crate::settings::{Roaming, Settings};

const KEYS: u64 = 4;
const TURN: i64 = 20 * MINUTE;

#[derive(Clone, Copy, PartialEq)]
enum User {
    Phone,
    DualStack,
    Resold,
    /// The seller has also handed out the device's id.
    ResoldWithId,
}

struct Key {
    row: BindingRow,
    settings: Settings,
    moves: Vec<i64>,
}

impl Key {
    /// Whether it is served. `open` are the requests that were served earlier in this turn.
    fn request(&mut self, address: IpAddr, device: Device, open: &[(IpAddr, Device)], now: i64) -> Result<bool> {
        let (policy, requester) = (self.settings.policy(), Requester::new(address, Some(device)));
        let mut row = Context { now, policy: policy.clone() }.edit(self.row.clone(), Opens::No, Ok)?.into_rows().1;
        let verdict = |row: &BindingRow| decide_for(Some(&row.enforced().unwrap()), requester, &policy, now);
        let moves_spent = self.moves.iter().filter(|at| **at > now - DAY).count() as u64;
        let facts = Facts { address, now, settings: &self.settings, policy: &policy, moves_spent, unknown_until: 0 };
        let provider = |address: IpAddr| Some(if address.to_string().starts_with("198.") { 2 } else { 1 });
        let mut kind = None;
        match verdict(&row) {
            Verdict::Learn(network) => row = edit::learn(row, network, now)?,
            Verdict::Travel(here) if row.enforced()?.may_travel(device, &policy, now) => {
                row = travel::arrive(row, device, here, open.iter().any(|(_, other)| *other == device), now)?;
            }
            Verdict::Roam(_) if self.settings.roaming == Roaming::AtOnce => {
                let open: Vec<_> = open.iter().map(|(address, _)| *address).collect();
                if let Ok(mut replacement) = places::plan(&row, &[], Some(&open), &facts, provider)? {
                    (row, kind) = (replacement.rows.remove(0), Some(replacement.kind));
                }
            }
            Verdict::Roam(_) => {
                if let Ok(planned) = plan(&row, &facts, provider)? {
                    (row, kind) = (planned.row, Some(planned.kind));
                }
            }
            _ => {}
        }
        self.moves.extend(matches!(kind, Some(MoveKind::Roamed | MoveKind::Handover)).then_some(now));
        if verdict(&row) == Verdict::LearnDevice {
            row = devices::add(row, device, "", false, now)?;
        }
        let is_served = verdict(&row) == Verdict::Allow;
        let address = match address {
            IpAddr::V4(address) => address.octets().to_vec(),
            IpAddr::V6(address) => address.octets().to_vec(),
        };
        let seen = proto::AddressUse { address, last_at: now, device: Device::number(Some(device)) };
        let used = proto::KeyUse { addresses: vec![seen], ..proto::KeyUse::default() };
        let (mut entries, mut devices) = (row.entries()?, row.devices());
        if is_served {
            Entry::note_use(&mut entries, &used, &policy, now);
            KnownDevice::note_use(&mut devices, Some(&entries), &used, &policy, now);
        }
        self.row = row.with_entries(entries).with_devices(&devices)?;
        Ok(is_served)
    }
}

/// The share of the user's requests that were served, and how many of the keys were stopped until an admin acts.
fn play(user: User, settings: &Value) -> (u32, u32) {
    let (mut tried, mut served, mut stopped) = (0, 0, 0);
    let device = |number: u64| Device::from_number((4 << 60) | number).unwrap();
    let (home, home_v6) = (IpAddr::from([192, 0, 2, 1]), "2001:db8::1".parse().unwrap());
    for seed in 0..KEYS {
        let (mut dice, mut mobile) = (Dice(seed), None::<u8>);
        let row = BindingRow::default().with_rule(Mode::Single, Vec::new());
        let mut key = Key { row, settings: Settings::default().with(settings.as_object().unwrap()), moves: Vec::new() };
        assert!(key.request(home, device(1), &[], DAY).unwrap());
        for now in (DAY..31 * DAY).step_by(TURN as usize).filter(|now| (9 * HOUR..21 * HOUR).contains(&(now % DAY))) {
            if dice.percent(15) {
                mobile = if mobile.is_some() { None } else { Some((now / TURN % 250) as u8) };
            }
            let requests: Vec<_> = match user {
                User::Phone | User::DualStack if dice.percent(40) => Vec::new(),
                User::Phone => vec![(mobile.map_or(home, |host| [198, 51, 100, host].into()), device(1))],
                User::DualStack => vec![(if dice.percent(50) { home } else { home_v6 }, device(1))],
                User::Resold | User::ResoldWithId => (1..=3_u8)
                    .filter(|_| dice.percent(60))
                    .map(|buyer| {
                        ([192, 0, 2, buyer].into(), device(if user == User::Resold { buyer.into() } else { 1 }))
                    })
                    .collect(),
            };
            let mut open = Vec::new();
            for (address, device) in requests {
                tried += 1;
                if key.request(address, device, &open, now).unwrap() {
                    open.push((address, device));
                }
            }
            assert!(key.settings.roaming != Roaming::AtOnce || open.len() <= 1, "two people worked at the same time");
            served += open.len() as u32;
        }
        stopped +=
            u32::from(key.row.clashed_at != 0 || key.row.devices().iter().any(|known| known.travel_stopped_at != 0));
    }
    ((served * 100 + tried / 2) / tried, stopped)
}

#[test]
fn the_docs_say_what_each_mode_does_for_each_kind_of_user() {
    let mut table = String::new();
    for (name, settings) in [
        ("`roaming=off`", json!({})),
        ("`provider`", json!({ "roaming": "provider" })),
        ("`anywhere`", json!({ "roaming": "anywhere" })),
        ("`at_once`", json!({ "roaming": "at_once" })),
        ("`at_once`, 20 moves a day", json!({ "roaming": "at_once", "moves_per_day": 20 })),
        ("One device that travels", json!({ "device_limit": 1, "device_travel_days": 14 })),
    ] {
        let cells =
            [User::Phone, User::DualStack, User::Resold, User::ResoldWithId].map(|user| match play(user, &settings) {
                (served, 0) => format!("{served}%"),
                (served, stopped) => format!("{served}% ({stopped} stopped)"),
            });
        table += &format!("| {name} | {} |\n", cells.join(" | "));
    }
    assert!(include_str!("../../../../docs/policy.md").contains(&table), "docs/policy.md should have:\n{table}");
}
