//! Seeded sequences of every edit, with time between them. A key never becomes open to an address that the edit did
//! not name, unless the edit is one of those that say so.

use std::net::IpAddr;
use std::sync::Arc;

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use sentinel_shared::decision::{Verdict, decide};
use sentinel_shared::key::{Gateway, Identity, Key};
use serde_json::json;

use super::import_row::ImportRow;
use super::slots::{Context, Opens};
use super::{Result, edit, fit};
use crate::model::{Ban, BindingRow, Entry, Mode, Source};
use crate::settings::{Plan, Settings};
use crate::sheet;

const HOSTS: [&str; 5] = ["192.0.2.1", "192.0.2.2", "192.0.2.3", "192.0.2.4", "192.0.2.5"];
const STRANGER: &str = "198.51.100.1";

struct Model {
    random: StdRng,
    identity: Identity,
    context: Context,
    settings: Arc<Settings>,
    row: BindingRow,
    exports: Vec<BindingRow>,
}

/// What an edit's name allows it to open the key to.
enum Named {
    Addresses(Vec<String>),
    Anybody,
}

impl Model {
    fn verdict(&self, address: &str) -> Verdict {
        decide(Some(&self.row.enforced().unwrap()), address.parse().unwrap(), &self.context.policy, self.context.now)
    }

    fn open_to(&self) -> Vec<&'static str> {
        HOSTS.into_iter().chain([STRANGER]).filter(|host| !matches!(self.verdict(host), Verdict::Refuse(_))).collect()
    }

    /// An edit that is refused changes nothing.
    fn edit(&mut self, opens: Opens, edit: impl FnOnce(BindingRow) -> Result<BindingRow>) {
        if let Ok(edited) = self.context.edit(self.row.clone(), opens, edit) {
            self.save(edited.into_rows().1);
        }
    }

    fn save(&mut self, mut after: BindingRow) {
        if after != self.row {
            after.note_changes(&self.row, self.context.now);
            self.row = after;
        }
    }

    fn import(&mut self, file: &[u8]) {
        let mut sheet = sheet::read(file, None, &self.identity, &mut |_| Ok(())).unwrap();
        let record = sheet.records.pop().unwrap_or_else(|| panic!("{:?}", sheet.errors));
        let row = ImportRow::of(record, sheet.has_holders_rules).unwrap();
        self.save(row.updated(self.row.clone(), &self.context).unwrap().into_rows().1);
    }

    /// Imports any earlier export, with another note, and perhaps without an address.
    fn import_export(&mut self, without: &str) {
        let Some(mut row) = self.exports.choose(&mut self.random).cloned() else { return };
        row.allowed_ips = row.values().filter(|value| *value != without).collect::<Vec<_>>().join(", ");
        row.note = self.context.now.to_string();
        let rows = sheet::encode([sheet::binding_cells(row, &sheet::installation_label(&self.identity))]);
        self.import(&[sheet::BINDING_COLUMNS.join(",").as_bytes(), b"\n", &rows].concat());
    }

    fn fit(&mut self) {
        let (settings, now) = (Arc::clone(&self.settings), self.context.now);
        self.edit(Opens::Yes, |row| Ok(fit::fitted(vec![row], &|_| false, &settings, now)?.remove(0)));
        let has_learned = self.row.entries().unwrap().iter().any(|entry| entry.source == Source::Learned);
        let is_over = self.row.used_slots().unwrap() > self.row.slots(&self.context.policy);
        assert!(!(fit::is_capped(&self.row, &settings) && has_learned && is_over), "{:?}", self.row);
    }

    fn step(&mut self) -> (u32, Named) {
        let [one, two] = [(); 2].map(|()| HOSTS.choose(&mut self.random).unwrap().to_string());
        let (context, operation) = (&self.context.clone(), self.random.random_range(0..24));
        let (network, end) = (one.parse::<IpAddr>().unwrap().into(), context.now + self.random.random_range(1..40));
        let slots = self.row.slots(&context.policy);
        let both = if one == two { vec![one.clone()] } else { vec![one.clone(), two.clone()] };
        match operation {
            0 => self.edit(Opens::No, |row| edit::list(row, Mode::Multiple, &both)),
            1 => self.edit(Opens::No, |row| edit::allow(row, one.clone(), None, None, context.now)),
            2 | 3 => self.edit(Opens::No, |row| edit::allow(row, one.clone(), None, Some(end), context.now)),
            4 => self.edit(Opens::No, |row| Ok(edit::move_to(row, one.clone(), context)?.0)),
            5 => self.edit(Opens::Yes, |row| edit::give_slot(row, Some(network), context)),
            6 => self.edit(Opens::No, |row| edit::replace(row, &two, &one)),
            7 => self.import(format!("key,allowed_ips\nsk-model,{}", both.join(" ")).as_bytes()),
            8 | 9 => self.edit(Opens::No, |row| edit::remove(row, Entry::new(one.clone(), Source::Listed).id())),
            10 if self.verdict(&one) == Verdict::Learn(network) => {
                self.edit(Opens::No, |row| edit::learn(row, network, context.now));
            }
            10 => self.edit(Opens::No, Ok),
            11 => self.context.now += 30,
            12 => self.exports.push(self.row.clone()),
            13 | 14 => self.import_export(&one),
            15 => self.import(format!("id,user_id,key,allow_ips\n1,1,sk-model,{one}").as_bytes()),
            16 => self.edit(Opens::No, |row| Ok(row.with_ban(&Ban::default()))),
            17 => self.fit(),
            18 => self.edit(Opens::No, |row| Ok(row.without_ban())),
            19 => self.edit(Opens::Yes, |row| edit::give_slot(row, None, context)),
            20 => self.edit(Opens::Yes, |row| Ok(edit::reset(row))),
            21 => self.row.gateway_group = ["", "small", "large"].choose(&mut self.random).unwrap().to_string(),
            _ => self.row.plan_id = self.random.random_range(0..4),
        }
        let named = match operation {
            0 | 7 => Named::Addresses(both),
            1..=6 => Named::Addresses(vec![one]),
            8..=17 => Named::Addresses(Vec::new()),
            // A plan with no more slots than the last opens nothing.
            21.. if self.row.slots(&context.policy) <= slots => Named::Addresses(Vec::new()),
            _ => Named::Anybody,
        };
        (operation, named)
    }
}

#[test]
fn a_key_opens_only_by_an_edit_that_says_so() {
    let (mut closed, mut steps) = (0, 0);
    for seed in 0..400 {
        let identity = Identity::new(b"0123456789abcdef", Gateway::Generic);
        let key = identity.id(&Key::parse(b"sk-model", Gateway::Generic).unwrap().unwrap());
        let slots = |slots: u64| json!({ "auto_bind_slots": slots }).as_object().unwrap().clone();
        let plan =
            |id, name: &str, count| Plan { id, name: name.into(), groups: vec![name.into()], overrides: slots(count) };
        let plans = if seed % 2 == 0 { Vec::new() } else { vec![plan(1, "small", 1), plan(2, "large", 4)] };
        let settings = Arc::new(Settings::default().with(&slots(1 + seed % 3)).with_plans(plans));
        let (context, random) = (Context { now: 1000, policy: settings.policy() }, StdRng::seed_from_u64(seed));
        let row = BindingRow::new(key, "sk-...".into(), context.now);
        let mut model = Model { random, identity, context: context.clone(), settings, row, exports: Vec::new() };
        for _ in 0..60 {
            let (before, was_open_to) = (model.row.clone(), model.open_to());
            let (operation, named) = model.step();
            let Named::Addresses(named) = named else { continue };
            let is_fair = |host: &&str| was_open_to.contains(host) || named.iter().any(|named| named == host);
            let slots = |row: &BindingRow| row.free_slots(&context.policy);
            assert!(
                model.open_to().iter().all(is_fair) && slots(&model.row) <= slots(&before),
                "seed {seed}, operation {operation}: from {before:?} to {:?}",
                model.row
            );
            (closed, steps) = (closed + u32::from(!before.banned && !was_open_to.contains(&STRANGER)), steps + 1);
        }
    }
    assert!(closed > steps / 5, "too few steps began with a closed key: {closed} of {steps}");
}
