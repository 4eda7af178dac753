//! What the review knows of one key, and how refusals, asks, decisions and rules change that. All of it is pure.

use std::collections::HashSet;
use std::net::IpAddr;
use std::sync::Arc;

use sentinel_shared::binding::Binding;
use sentinel_shared::decision::{Reason, Verdict, decide_for, learned_network};
use sentinel_shared::device::Requester;
use sentinel_shared::network;
use sentinel_shared::policy::Policy;
use sentinel_shared::unix_time::MINUTE;
use sha2::{Digest, Sha256};

use crate::model::tables::{intercept, review_address, review_key};
use crate::model::{BindingRow, CaseRows, UNJUDGED, device_subject, fold_case};

/// Of one key. A flood from more addresses replaces the least busy, and is counted in `unlisted`.
const MAX_ADDRESSES: usize = 20;
/// Uses from two networks that are no further apart count as simultaneous.
pub const AT_ONCE: i64 = MINUTE;

pub type RefusedAddress = review_address::Model;

/// The rules that all keys share.
pub struct ReviewPolicy {
    pub policy: Arc<Policy>,
    pub fingerprint: i64,
}

impl ReviewPolicy {
    pub fn new(policy: Arc<Policy>) -> Self {
        // Only what a verdict depends on, so that a change of mode or of a limit leaves every judgement standing.
        let own = |policy: &Policy| {
            let sizes = (policy.auto_bind_slots, policy.bind_prefix_v4, policy.bind_prefix_v6, policy.slots_per_owner);
            let devices = (policy.device_limit, policy.refuses_unidentified, policy.at_once);
            format!("{sizes:?}{devices:?}{:?}", policy.first_use_networks)
        };
        let plans: Vec<_> = policy.plans.iter().map(|plan| (plan.id, &plan.groups, own(&plan.policy))).collect();
        let networks = (&policy.named_networks, &policy.open_networks);
        let digest = Sha256::digest(format!("{}{plans:?}{networks:?}", own(&policy)).as_bytes());
        let fingerprint = digest.iter().take(7).fold(1_i64, |number, byte| (number << 8) | i64::from(*byte));
        Self { policy, fingerprint }
    }

    /// A device stands for itself.
    pub fn network_of(&self, address: &str, binding: Option<&BindingRow>) -> String {
        let policy = binding.map_or(&*self.policy, |row| row.policy(&self.policy));
        let learned = |address: IpAddr| network::to_text(&learned_network(address, policy));
        address.parse::<IpAddr>().map_or_else(|_| address.to_owned(), learned)
    }
}

pub struct ReviewCase {
    pub key: review_key::Model,
    pub addresses: Vec<RefusedAddress>,
    /// As the database has it, so that only changes are written.
    stored: Option<CaseRows>,
}

impl From<CaseRows> for ReviewCase {
    fn from(rows: CaseRows) -> Self {
        Self { stored: Some(rows.clone()), key: rows.key, addresses: rows.addresses }
    }
}

impl ReviewCase {
    pub fn new(key_id: &str, token_display: &str) -> Self {
        let key =
            review_key::Model { key_id: key_id.into(), token_display: token_display.into(), ..Default::default() };
        Self { key, addresses: Vec::new(), stored: None }
    }

    pub fn into_rows(self) -> (Option<CaseRows>, CaseRows) {
        (self.stored, CaseRows { key: self.key, addresses: self.addresses })
    }

    pub fn token_display(&self) -> &str {
        &self.key.token_display
    }

    /// The addresses that the rules did not let in when it was last judged, each with its network.
    pub fn refused(&self, with_dismissed: bool) -> Vec<(&str, &str)> {
        let addresses =
            self.addresses.iter().filter(|refused| refused.refused && (with_dismissed || !refused.dismissed));
        addresses.map(|refused| (refused.address.as_str(), refused.network.as_str())).collect()
    }

    /// Sets these networks aside. The key returns with another one.
    pub fn dismiss(&mut self, networks: &[String]) {
        for refused in self.addresses.iter_mut().filter(|refused| networks.contains(&refused.network)) {
            refused.dismissed = true;
        }
        self.key.judged_by = UNJUDGED;
    }

    /// These networks were let in. When that ends, only a new refusal brings them back.
    pub fn answer(&mut self, networks: &[String], now: i64) {
        for refused in self.addresses.iter_mut().filter(|refused| networks.contains(&refused.network)) {
            (refused.answered_at, refused.dismissed) = (now.max(refused.last_at), false);
        }
        self.key.judged_by = UNJUDGED;
    }

    pub fn note(&mut self, refusal: &intercept::Model, binding: Option<&BindingRow>, rules: &ReviewPolicy) {
        // An ask can come before the first refusal is stored, and does not know the key's display form.
        if !refusal.token_display.is_empty() && self.addresses.iter().all(|refused| refused.count == 0) {
            self.key.token_display.clone_from(&refusal.token_display);
        }
        let count = if refusal.mixed { 1 } else { refusal.count };
        self.key.unlisted += refusal.count - count;
        let is_device =
            [Reason::DeviceNotAllowed, Reason::DeviceRequired].map(Reason::code).contains(&&*refusal.reason);
        let subject = if is_device { device_subject(refusal.device.parse().ok()) } else { refusal.attempt_ip.clone() };
        let refused = self.refused_address(&subject, rules.network_of(&subject, binding), refusal.at);
        if is_device {
            (refused.client, refused.seen_from) = (refusal.client.clone(), refusal.attempt_ip.clone());
        }
        refused.count += count;
        refused.blocked += if refusal.blocked { count } else { 0 };
        (refused.first_at, refused.last_at) = (refused.first_at.min(refusal.at), refused.last_at.max(refusal.at));
    }

    /// The address's row, which is made if need be.
    pub fn refused_address(&mut self, address: &str, network: String, at: i64) -> &mut RefusedAddress {
        if let Some(index) = self.addresses.iter().position(|refused| refused.address == address) {
            return &mut self.addresses[index];
        }
        // An IPv6 host takes a new address in its network every day.
        let dismissed = self.addresses.iter().any(|refused| refused.dismissed && refused.network == network);
        if self.addresses.len() >= MAX_ADDRESSES {
            let worth = |refused: &RefusedAddress| (refused.refused, refused.asked_at, refused.count, refused.last_at);
            let least = (0..self.addresses.len()).min_by_key(|index| worth(&self.addresses[*index])).unwrap_or(0);
            let gone = self.addresses.swap_remove(least);
            self.key.unlisted += if gone.refused { gone.count } else { 0 };
        }
        let (index, key_id, address) = (self.addresses.len(), self.key.key_id.clone(), address.to_owned());
        let new = RefusedAddress { key_id, address, network, dismissed, refused: true, ..RefusedAddress::default() };
        self.addresses.push(RefusedAddress { first_at: at, last_at: at, ..new });
        &mut self.addresses[index]
    }

    /// Works out everything that follows from today's rules.
    pub fn judge(&mut self, binding: Option<&BindingRow>, rules: &ReviewPolicy, now: i64) {
        let is_useless = binding.is_some_and(|row| row.banned || row.is_dead());
        let verdict = verdicts(binding, &rules.policy, now);
        for refused in &mut self.addresses {
            refused.network = rules.network_of(&refused.address, binding);
            // The rule has answered this ask, which must not wait again when the rule changes.
            if verdict(refused.requester()) == Some(Verdict::Allow) {
                refused.answered_at = refused.answered_at.max(refused.asked_at);
            }
        }
        let is_new = |refused: &RefusedAddress| refused.last_at.max(refused.asked_at) > refused.answered_at;
        let learns = |refused: &&RefusedAddress| {
            is_new(refused) && matches!(verdict(refused.requester()), Some(Verdict::Learn(_)))
        };
        let learners =
            self.addresses.iter().filter(learns).map(|refused| &refused.network).collect::<HashSet<_>>().len();
        let slots = binding.map_or(rules.policy.auto_bind_slots, |row| row.free_slots(&rules.policy));
        // Each of them could have a free slot, but perhaps not all.
        let all_fit = learners as u32 <= slots;
        for refused in &mut self.addresses {
            let is_let_in = match verdict(refused.requester()) {
                Some(Verdict::Refuse(reason)) if refused.is_device() => !reason.is_about_device(),
                _ if refused.is_device() => true,
                Some(Verdict::Allow | Verdict::Enrol) => true,
                Some(Verdict::Learn(_)) => all_fit,
                _ => false,
            };
            refused.refused = is_new(refused) && !is_useless && !is_let_in;
        }
        let overlapped_at = self.overlap(binding);
        let (key, addresses) = (&mut self.key, &self.addresses);
        let waiting = || addresses.iter().filter(|refused| refused.refused && !refused.dismissed);
        key.refused = addresses.iter().any(|refused| refused.refused);
        key.waiting = waiting().next().is_some();
        key.asked_at = waiting().filter_map(open_ask).max().unwrap_or(0);
        key.last_at = addresses.iter().map(|refused| refused.last_at).max().unwrap_or(0);
        (key.unlisted, key.overlapped_at) =
            if key.refused { (key.unlisted, key.overlapped_at.max(overlapped_at)) } else { (0, 0) };
        if let Some(row) = binding {
            key.token_display.clone_from(&row.token_display);
        }
        key.search_text = binding.map_or_else(|| fold_case(&key.token_display), BindingRow::search_text);
        for refused in addresses.iter().filter(|refused| refused.refused) {
            key.search_text.extend(["\n", refused.address.as_str()]);
        }
        key.judged_by = rules.fingerprint;
    }

    /// The latest refusal that came at once with a use from another network, refused or allowed. 0 if none did.
    fn overlap(&self, binding: Option<&BindingRow>) -> i64 {
        let entries = binding.and_then(|row| row.entries().ok()).unwrap_or_default();
        let mut uses: Vec<_> = entries.iter().map(|entry| (&entry.value, entry.last_used_at)).collect();
        let seen = || self.addresses.iter().filter(|refused| refused.count > 0 && !refused.is_device());
        uses.extend(seen().map(|refused| (&refused.network, refused.last_at)));
        let overlaps = |refused: &RefusedAddress| {
            uses.iter().any(|(network, at)| **network != refused.network && (*at - refused.last_at).abs() <= AT_ONCE)
        };
        seen().filter(|refused| refused.refused && overlaps(refused)).map(|refused| refused.last_at).max().unwrap_or(0)
    }
}

/// When this address asked, if that has not been answered.
pub fn open_ask(refused: &RefusedAddress) -> Option<i64> {
    (refused.asked_at > refused.answered_at).then_some(refused.asked_at)
}

/// What the rules say of a request now. `None` for a damaged binding, which lets nobody in.
fn verdicts(binding: Option<&BindingRow>, policy: &Policy, now: i64) -> impl Fn(Option<Requester>) -> Option<Verdict> {
    let enforced = binding.map(BindingRow::enforced).transpose().ok();
    move |requester| Some(verdict_on_refused(enforced.as_ref()?.as_ref(), requester?, policy, now))
}

/// For somebody who was refused. If the key has a slot free and shares its owner's, then those were full.
pub fn verdict_on_refused(binding: Option<&Binding>, requester: Requester, policy: &Policy, now: i64) -> Verdict {
    match decide_for(binding, requester, policy, now) {
        Verdict::Learn(_) if binding.is_some() && policy.of(binding).slots_per_owner => {
            Verdict::Refuse(Reason::IpNotAllowed)
        }
        Verdict::LearnDevice if policy.of(binding).slots_per_owner => Verdict::Refuse(Reason::DeviceNotAllowed),
        verdict => verdict,
    }
}

/// Whether a request would be served now.
pub fn is_let_in(binding: Option<&BindingRow>, requester: Option<Requester>, policy: &Policy, now: i64) -> bool {
    let verdict = verdicts(binding, policy, now)(requester);
    matches!(verdict, Some(Verdict::Allow | Verdict::Enrol | Verdict::Learn(_) | Verdict::LearnDevice))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Entry, Mode};

    const NOON: i64 = 720 * MINUTE;

    fn home() -> BindingRow {
        BindingRow::default().with_rule(Mode::Single, vec![Entry::learned("192.0.2.1".into(), NOON)])
    }

    fn refuse(case: &mut ReviewCase, address: &str, count: i64, at: i64) {
        let rules = ReviewPolicy::new(Arc::default());
        case.note(&intercept::Model { attempt_ip: address.into(), count, at, ..Default::default() }, None, &rules);
        case.judge(Some(&home()), &rules, at);
    }

    #[test]
    fn a_flood_keeps_the_busy_address_and_every_count() {
        let mut case = ReviewCase::new("id", "key");
        refuse(&mut case, "198.51.100.1", 5, NOON);
        for host in 0..300 {
            refuse(&mut case, &format!("2001:db8:{host:x}::1"), 1, NOON + host);
        }
        assert_eq!(case.addresses.len(), MAX_ADDRESSES);
        assert!(case.addresses.iter().any(|refused| refused.address == "198.51.100.1"));
        assert_eq!(case.key.unlisted + case.addresses.iter().map(|refused| refused.count).sum::<i64>(), 305);
    }

    #[test]
    fn a_dismissed_key_returns_only_from_another_network() {
        let mut case = ReviewCase::new("id", "key");
        refuse(&mut case, "2001:db8::1", 1, NOON);
        case.dismiss(&["2001:db8::/64".into()]);
        for (address, waiting) in [("2001:db8::1", false), ("2001:db8::2", false), ("2001:db8:1::1", true)] {
            refuse(&mut case, address, 1, NOON);
            assert_eq!((case.key.refused, case.key.waiting), (true, waiting), "{address}");
        }
    }

    #[test]
    fn an_allowance_that_has_ended_brings_back_only_new_refusals() {
        let mut case = ReviewCase::new("id", "key");
        refuse(&mut case, "198.51.100.1", 1, NOON);
        case.answer(&["198.51.100.1".into()], NOON + 5);
        for (at, waiting) in [(NOON + 4, false), (NOON + 6, true)] {
            refuse(&mut case, "198.51.100.1", 1, at);
            assert_eq!(case.key.waiting, waiting);
        }
    }

    #[test]
    fn free_slots_cover_addresses_only_if_all_of_them_fit() {
        let mut case = ReviewCase::new("id", "key");
        refuse(&mut case, "198.51.100.1", 1, NOON);
        refuse(&mut case, "198.51.100.2", 1, NOON);
        for (slots, refused) in [(2, 2), (3, 0)] {
            case.judge(Some(&BindingRow { max_ips: Some(slots), ..home() }), &ReviewPolicy::new(Arc::default()), NOON);
            assert_eq!(case.refused(true).len(), refused, "{slots} slots");
        }
    }

    #[test]
    fn an_ask_is_answered_once_the_rule_allows_its_address() {
        let (mut case, rules) = (ReviewCase::new("id", "key"), ReviewPolicy::new(Arc::default()));
        case.refused_address("192.0.2.1", "192.0.2.1".into(), NOON).asked_at = NOON;
        case.judge(Some(&home()), &rules, NOON);
        assert_eq!(open_ask(&case.addresses[0]), None);
    }

    #[test]
    fn the_first_refusal_names_a_key_that_only_an_ask_knew() {
        let mut case = ReviewCase::new("id", "...");
        let refusal = intercept::Model { token_display: "sk-ab...yz".into(), count: 1, ..Default::default() };
        case.note(&refusal, None, &ReviewPolicy::new(Arc::default()));
        assert_eq!(case.token_display(), "sk-ab...yz");
    }

    #[test]
    fn only_uses_within_a_minute_from_two_networks_are_at_once() {
        let later = NOON + 10 * MINUTE;
        for (refusals, expected) in [
            (vec![("198.51.100.1", NOON + AT_ONCE)], NOON + AT_ONCE),
            (vec![("198.51.100.1", NOON + AT_ONCE + 1)], 0),
            (vec![("2001:db8::1", later), ("2001:db8::2", later)], 0),
            (vec![("198.51.100.1", later), ("198.51.100.2", later + 1), ("198.51.100.2", 2 * later)], later + 1),
        ] {
            let mut case = ReviewCase::new("id", "key");
            for (address, at) in &refusals {
                refuse(&mut case, address, 1, *at);
            }
            assert_eq!(case.key.overlapped_at, expected, "{refusals:?}");
        }
    }
}
