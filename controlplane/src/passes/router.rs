//! Which of a named network's addresses is its router's, and so gives way when the router moves. This is pure.

use std::net::IpAddr;

use ipnetwork::IpNetwork;
use sentinel_shared::network;
use sentinel_shared::rule::Rule;
use sentinel_shared::unix_time::DAY;

use crate::bindings::roaming::Outcome;
use crate::bindings::{Error, Result};
use crate::model::RouterState;

/// Takes the router's address with the network that is learned from it.
pub fn follow(
    addresses: &mut Vec<IpNetwork>,
    state: &mut RouterState,
    (address, to): (IpAddr, IpNetwork),
    moves_per_day: u32,
    now: i64,
) -> Result<Outcome> {
    state.kept.retain(|kept| addresses.iter().any(|network| network::to_text(network) == *kept));
    state.moved_at.retain(|at| *at > now - DAY);
    let family: Vec<_> = addresses.iter().copied().filter(|network| network.is_ipv4() == to.is_ipv4()).collect();
    let kept = family.iter().copied().find(|network| state.kept.contains(&network::to_text(network)));
    // A range that an admin has listed is never the router's own.
    let is_narrow = |network: &IpNetwork| network.prefix() >= to.prefix();
    if let Some(here) = family.iter().filter(|network| network.contains(address)).max_by_key(|network| network.prefix())
    {
        // It needs no entry of its own here, and somebody else has the address that it left.
        let left = kept.filter(|kept| !kept.contains(address));
        addresses.retain(|network| Some(*network) != left);
        state.kept.retain(|kept| left.is_none_or(|left| network::to_text(&left) != *kept));
        let text = network::to_text(here);
        if left.is_some() {
            state.visited.retain(|visited| {
                addresses.iter().any(|network| network::to_text(network) == *visited && *visited != text)
            });
            state.visited.push(text);
        } else if kept.is_none() && is_narrow(here) && !state.visited.contains(&text) {
            state.kept.push(text);
        }
        return Ok(if left.is_some() { Outcome::Moved } else { Outcome::Unchanged });
    }
    if state.moved_at.len() >= moves_per_day as usize {
        return Ok(Outcome::Limit);
    }
    // Before its first report, a network's only address is taken for the router's.
    let only = family.first().copied().filter(|only| family.len() == 1 && is_narrow(only));
    let from = kept.or(only.filter(|only| !state.visited.contains(&network::to_text(only))));
    addresses.retain(|network| Some(*network) != from);
    if addresses.len() >= Rule::MAX_NETWORKS as usize {
        return Err(Error::Conflict(format!("a network has at most {} addresses", Rule::MAX_NETWORKS)));
    }
    addresses.push(to);
    state.kept.retain(|kept| from.is_none_or(|from| network::to_text(&from) != *kept));
    state.kept.push(network::to_text(&to));
    state.moved_at.push(now);
    Ok(Outcome::Moved)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_routers_own_address_gives_way() {
        for (start, calls, end) in [
            ("192.0.2.1", "192.0.2.2 192.0.2.3", "192.0.2.3"),
            ("198.51.100.0/24", "192.0.2.2 198.51.100.7 192.0.2.3", "198.51.100.0/24 192.0.2.3"),
            ("198.51.100.0/24", "192.0.2.2 198.51.100.7", "198.51.100.0/24"),
            ("192.0.2.1 192.0.2.9", "192.0.2.1 192.0.2.9 192.0.2.2", "192.0.2.9 192.0.2.2"),
            ("192.0.2.1 192.0.2.9", "192.0.2.2 192.0.2.3", "192.0.2.1 192.0.2.9 192.0.2.3"),
            ("192.0.2.1", "2001:db8::1 192.0.2.2 2001:db8:1::1", "192.0.2.2 2001:db8:1::/64"),
            ("192.0.2.1", "192.0.2.2 192.0.2.3 192.0.2.4 192.0.2.5", "192.0.2.4"),
        ] {
            let (mut addresses, mut state) = (network::parse_all(start.split(' ')).unwrap(), RouterState::default());
            for address in calls.split(' ').map(|text| text.parse::<IpAddr>().unwrap()) {
                follow(&mut addresses, &mut state, (address, network::learned(address, 32, 64)), 3, DAY).unwrap();
            }
            assert_eq!(addresses.iter().map(network::to_text).collect::<Vec<_>>().join(" "), end, "{calls}");
        }
    }
}
