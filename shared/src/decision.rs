//! May this key be used from this address and device? Replicas and the control plane both ask here.

use std::net::IpAddr;

use ipnetwork::IpNetwork;

use crate::binding::Binding;
use crate::device::{DeviceKind, DeviceSlot, Requester, SentDevice};
use crate::network;
use crate::policy::Policy;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Allow,
    /// Allowed once this network is committed to the key's binding.
    Learn(IpNetwork),
    /// The key needs a binding, and no entry yet: the address is open to everyone, or only the control plane knows the
    /// key's plan.
    Enrol,
    /// Refused, unless the control plane moves a slot to this network.
    Roam(IpNetwork),
    /// Allowed once the device has one of the key's slots.
    LearnDevice,
    /// Refused, unless the control plane lets the device bring this network along.
    Travel(IpNetwork),
    /// It depends on the device's id, at the end of the body.
    ReadBody,
    Refuse(Reason),
}

/// Why a key is intercepted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "snake_case")]
pub enum Reason {
    IpNotAllowed,
    KeyBanned,
    FirstUseNotAllowed,
    DeviceNotAllowed,
    DeviceRequired,
}

impl Reason {
    /// Those that do not depend on the device.
    pub const ALL: [Self; 3] = [Self::IpNotAllowed, Self::KeyBanned, Self::FirstUseNotAllowed];

    pub fn code(self) -> &'static str {
        self.into()
    }

    pub fn is_about_device(self) -> bool {
        matches!(self, Self::DeviceNotAllowed | Self::DeviceRequired)
    }

    /// Monitor mode only logs a wrong address or device. A ban always blocks. `policy` is that of the key.
    pub fn blocks(self, policy: &Policy) -> bool {
        self == Self::KeyBanned || !policy.monitor
    }
}

/// The decision on an address alone.
pub fn decide(binding: Option<&Binding>, address: IpAddr, policy: &Policy, now: i64) -> Verdict {
    decide_for(binding, address.into(), policy, now)
}

/// `now` is in Unix milliseconds.
pub fn decide_for(binding: Option<&Binding>, requester: Requester, policy: &Policy, now: i64) -> Verdict {
    if binding.is_some_and(|binding| binding.is_banned(now)) {
        return Verdict::Refuse(Reason::KeyBanned);
    }
    let policy = policy.of(binding);
    let place = by_address(binding, requester.address, policy, now);
    let verdict = match binding {
        _ if !policy.checks_devices() => place,
        Some(binding) => by_device(binding, requester, place, policy, now),
        None if requester.device == SentDevice::Missing && policy.refuses_unidentified => {
            Verdict::Refuse(Reason::DeviceRequired)
        }
        None => place,
    };
    let may_have_a_plan = || binding.is_none() && policy.plans.iter().any(|plan| !plan.groups.is_empty());
    if matches!(verdict, Verdict::Refuse(_)) && may_have_a_plan() { Verdict::Enrol } else { verdict }
}

/// `place` is the verdict on the address alone. A device that would be refused takes no address either.
fn by_device(binding: &Binding, requester: Requester, place: Verdict, policy: &Policy, now: i64) -> Verdict {
    let is_away = matches!(place, Verdict::Refuse(_) | Verdict::Roam(_));
    let travels = |slot: &DeviceSlot| is_away && policy.travel_days() > 0 && !slot.is_travel_stopped;
    let has_id_in_body = |slot: &&DeviceSlot| slot.device.kind() == DeviceKind::ClaudeCode;
    match requester.device {
        SentDevice::Id(device) if binding.slot_of(device).is_some_and(travels) => {
            Verdict::Travel(learned_network(requester.address, policy))
        }
        SentDevice::InBody if binding.devices.iter().filter(has_id_in_body).any(travels) => Verdict::ReadBody,
        _ if matches!(place, Verdict::Refuse(_)) => place,
        SentDevice::InBody => Verdict::ReadBody,
        // Or a thief would take the key's places, and spend its moves, with no device at all.
        SentDevice::SideCall
            if policy.refuses_unidentified && !binding.devices.is_empty() && place != Verdict::Allow =>
        {
            Verdict::Refuse(Reason::IpNotAllowed)
        }
        SentDevice::Missing if policy.refuses_unidentified => Verdict::Refuse(Reason::DeviceRequired),
        SentDevice::Id(device) if policy.device_limit > 0 && binding.slot_of(device).is_none() => match place {
            Verdict::Roam(_) if !binding.has_room_for(device, policy) => Verdict::Refuse(Reason::IpNotAllowed),
            _ if !binding.has_room_for(device, policy) => Verdict::Refuse(Reason::DeviceNotAllowed),
            Verdict::Allow if binding.is_home(requester.address, policy, now) => Verdict::LearnDevice,
            Verdict::Allow => Verdict::Refuse(Reason::DeviceNotAllowed),
            _ => place,
        },
        _ => place,
    }
}

fn by_address(binding: Option<&Binding>, address: IpAddr, policy: &Policy, now: i64) -> Verdict {
    if binding.is_some_and(|binding| binding.rule.allows(address, policy, now)) {
        return Verdict::Allow;
    }
    if network::any_contains(&policy.open_networks, address) {
        return if binding.is_some() { Verdict::Allow } else { Verdict::Enrol };
    }
    let may_learn = policy.first_use_networks.is_empty() || network::any_contains(&policy.first_use_networks, address);
    let has_slot = binding.is_none_or(|binding| binding.has_slot_for(address, policy));
    let may_return = binding.is_some_and(|binding| binding.may_return(address, policy, now));
    let roams = binding.is_some_and(|binding| binding.roaming.unwrap_or(policy.roaming));
    if has_slot && may_learn {
        Verdict::Learn(learned_network(address, policy))
    } else if may_return || (roams && may_learn) {
        Verdict::Roam(learned_network(address, policy))
    } else if has_slot {
        Verdict::Refuse(Reason::FirstUseNotAllowed)
    } else {
        Verdict::Refuse(Reason::IpNotAllowed)
    }
}

/// The network that a key learns from this address.
pub fn learned_network(address: IpAddr, policy: &Policy) -> IpNetwork {
    network::learned(address, policy.bind_prefix_v4, policy.bind_prefix_v6)
}

/// [`revocation_for`] an address alone.
pub fn revocation(
    binding: Option<&Binding>,
    address: IpAddr,
    policy: &Policy,
    now: i64,
    was_allowed: bool,
) -> Option<Reason> {
    revocation_for(binding, address.into(), policy, now, was_allowed)
}

/// Why an open request may not go on. `was_allowed`: a rule let it in, and not `failsafe_mode`.
///
/// An open request asks for no slot, so losing its entry ends it even where a new request could have one. That of a
/// travelling device goes on, wherever the device is by now.
pub fn revocation_for(
    binding: Option<&Binding>,
    requester: Requester,
    policy: &Policy,
    now: i64,
    was_allowed: bool,
) -> Option<Reason> {
    match decide_for(binding, requester, policy, now) {
        Verdict::Refuse(reason) => Some(reason),
        Verdict::Roam(_) => Some(Reason::IpNotAllowed),
        Verdict::Learn(_) if was_allowed && binding.is_some() => Some(Reason::IpNotAllowed),
        Verdict::Allow | Verdict::Learn(_) | Verdict::Enrol => None,
        Verdict::LearnDevice | Verdict::Travel(_) | Verdict::ReadBody => None,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::{any, prop_assert, prop_assert_eq, proptest};
    use proptest::test_runner::{Config, RngSeed};
    use sentinel_proto as proto;

    use super::*;
    use crate::rule::{Entry, Rule};

    const NOW: i64 = 1000;
    const WRONG: Verdict = Verdict::Refuse(Reason::IpNotAllowed);
    const OUTSIDE: Verdict = Verdict::Refuse(Reason::FirstUseNotAllowed);
    const BANNED: Verdict = Verdict::Refuse(Reason::KeyBanned);

    fn networks(list: &str) -> Vec<IpNetwork> {
        network::parse_all(network::split_list(list)).unwrap()
    }

    fn entry(value: &str, expires_at: i64, uses_slot: bool) -> Entry {
        Entry { target: value.parse().unwrap(), expires_at, uses_slot, is_travel: false }
    }

    fn with(entries: impl IntoIterator<Item = Entry>) -> Binding {
        Binding { rule: Rule::new(entries), ..Binding::default() }
    }

    fn bound(values: &str) -> Binding {
        with(network::split_list(values).map(|value| entry(value, 0, true)))
    }

    fn learn(text: &str) -> Verdict {
        Verdict::Learn(network::parse(text).unwrap())
    }

    #[test]
    fn verdicts() {
        let plain = Policy::default();
        let two = Policy { auto_bind_slots: 2, bind_prefix_v4: 24, ..Policy::default() };
        let office = Policy { first_use_networks: networks("192.0.2.0/24"), ..two.clone() };
        let home = bound("192.0.2.1");
        for (binding, address, policy, verdict) in [
            (None, "192.0.2.1", &plain, learn("192.0.2.1")),
            (None, "2001:db8::5", &plain, learn("2001:db8::/64")),
            (None, "198.51.100.1", &office, OUTSIDE),
            (Some(home.clone()), "192.0.2.1", &plain, Verdict::Allow),
            (Some(home.clone()), "192.0.2.2", &plain, WRONG),
            (Some(home.clone()), "198.51.100.9", &two, learn("198.51.100.0/24")),
            (Some(home.clone()), "198.51.100.9", &office, OUTSIDE),
            (Some(Binding { max_ips: Some(1), ..home.clone() }), "192.0.2.2", &two, WRONG),
            (Some(Binding { banned: true, ..home }), "192.0.2.1", &plain, BANNED),
            (Some(Binding { rule: Rule::anywhere(), ..bound("") }), "2001:db8::5", &office, Verdict::Allow),
            (Some(bound("::/0")), "192.0.2.1", &plain, WRONG),
        ] {
            assert_eq!(
                decide(binding.as_ref(), address.parse().unwrap(), policy, NOW),
                verdict,
                "{binding:?} {address}"
            );
        }
    }

    #[test]
    fn verdicts_of_names_ends_and_roaming() {
        let named = Policy {
            named_networks: std::sync::Arc::new([("lab".into(), networks("198.51.100.0/24"))].into()),
            ..Policy::default()
        };
        let open = Policy {
            open_networks: std::sync::Arc::new(networks("198.51.100.0/24")),
            first_use_networks: networks("192.0.2.1"),
            ..named.clone()
        };
        let roaming = Policy { roaming: true, ..Policy::default() };
        let fenced = Policy { first_use_networks: networks("192.0.2.1"), ..roaming.clone() };
        let (home, roam) = (bound("192.0.2.1"), Verdict::Roam(networks("198.51.100.9")[0]));
        let hotel = |end| with([entry("192.0.2.1", 0, true), entry("198.51.100.9", end, false)]);
        let displaced = |end| Binding { displaced: [entry("198.51.100.9", end, true)].into(), ..home.clone() };
        for (binding, policy, verdict) in [
            (Some(bound("@lab")), &named, Verdict::Allow),
            (Some(bound("@gone")), &named, WRONG),
            (Some(hotel(NOW + 1)), &named, Verdict::Allow),
            (Some(hotel(NOW)), &named, WRONG),
            (Some(with([entry("198.51.100.9", NOW, true)])), &named, WRONG),
            (Some(bound("")), &named, learn("198.51.100.9")),
            (Some(bound("")), &fenced, OUTSIDE),
            (Some(with([entry("192.0.2.1", 0, false)])), &named, learn("198.51.100.9")),
            (None, &open, Verdict::Enrol),
            (Some(home.clone()), &open, Verdict::Allow),
            (Some(Binding { banned: true, ..home.clone() }), &open, BANNED),
            (Some(home.clone()), &roaming, roam),
            (Some(home.clone()), &fenced, WRONG),
            (Some(Binding { roaming: Some(false), ..home.clone() }), &roaming, WRONG),
            (Some(Binding { roaming: Some(true), ..home.clone() }), &named, roam),
            (Some(displaced(NOW + 1)), &named, roam),
            (Some(displaced(NOW + 1)), &fenced, roam),
            (Some(displaced(NOW)), &named, WRONG),
        ] {
            assert_eq!(decide(binding.as_ref(), "198.51.100.9".parse().unwrap(), policy, NOW), verdict, "{binding:?}");
        }
    }

    #[test]
    fn an_open_request_ends_with_its_entry_though_a_slot_is_free() {
        let (address, policy) = ("192.0.2.1".parse().unwrap(), Policy::default());
        let timed = with([entry("192.0.2.1", NOW, false)]);
        assert_eq!(revocation(Some(&timed), address, &policy, NOW - 1, true), None);
        assert_eq!(revocation(Some(&timed), address, &policy, NOW, true), Some(Reason::IpNotAllowed));
        assert_eq!(revocation(Some(&timed), address, &policy, NOW, false), None);
        assert_eq!(revocation(None, address, &policy, NOW, true), None);
    }

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn learning_admits_the_learner_and_stops_at_the_slots(
            addresses in proptest::collection::vec(any::<IpAddr>(), 1..12),
            slots in 1..5u32, v4 in 8..=32u32, v6 in 16..=128u32,
        ) {
            let policy = Policy { auto_bind_slots: slots, bind_prefix_v4: v4, bind_prefix_v6: v6, ..Policy::default() };
            let (mut binding, mut learned) = (None, Vec::new());
            for address in addresses {
                if let Verdict::Learn(network) = decide(binding.as_ref(), address, &policy, NOW) {
                    learned.push(Entry::from(network));
                    binding = Some(with(learned.clone()));
                    prop_assert_eq!(decide(binding.as_ref(), address, &policy, NOW), Verdict::Allow);
                }
            }
            prop_assert!((1..=slots as usize).contains(&learned.len()));
        }

        #[test]
        fn a_replica_that_knows_only_networks_never_allows_or_learns_more(
            entries in proptest::collection::vec((0..5usize, 0..3i64, any::<bool>()), 0..4),
            max_ips in proptest::option::of(1..4u32), host in 0..5u8,
        ) {
            let values = ["192.0.2.0", "192.0.2.1", "192.0.2.2/31", "@lab", "@gone"];
            let entries = entries.into_iter().map(|(value, end, slot)| entry(values[value], end * NOW, slot));
            let binding = Binding { max_ips, ..with(entries) };
            let sent = proto::Binding::from(&binding);
            prop_assert_eq!(&Binding::try_from(sent.clone()).unwrap(), &binding);

            let older = Binding::try_from(proto::Binding { rule: None, ..sent }).unwrap();
            let named = Policy { named_networks: std::sync::Arc::new([("lab".into(), networks("192.0.2.4"))].into()), ..Policy::default() };
            let address = IpAddr::from([192, 0, 2, host]);
            let theirs = decide(Some(&older), address, &Policy::default(), NOW);
            prop_assert!(theirs == WRONG || theirs == decide(Some(&binding), address, &named, NOW));
        }
    }
}
