//! Warnings about rows that can be imported, but may not say what was meant.

use std::net::IpAddr;

use sentinel_shared::network;

use super::Record;

const NAMED_LINES: usize = 10;

/// The lines that one warning is about.
#[derive(Default)]
pub struct Lines {
    first: Vec<u64>,
    others: usize,
}

impl Lines {
    /// In rising order.
    pub fn add(&mut self, line: u64) {
        match self.first.last() {
            Some(last) if *last == line => {}
            _ if self.first.len() < NAMED_LINES => self.first.push(line),
            _ => self.others += 1,
        }
    }

    pub fn warning(&self, text: &str) -> Option<String> {
        let numbers = self.first.iter().map(u64::to_string).collect::<Vec<_>>().join(", ");
        match (self.first.len(), self.others) {
            (0, _) => None,
            (1, _) => Some(format!("Line {numbers}: {text}")),
            (_, 0) => Some(format!("Lines {numbers}: {text}")),
            (_, others) => Some(format!("Lines {numbers} and {others} more: {text}")),
        }
    }
}

/// One warning for each of the first few wide networks, and one for the rest.
#[derive(Default)]
pub struct WideNetworks {
    /// Each with its size in words.
    named: Vec<(String, String, Lines)>,
    rest: Lines,
}

impl WideNetworks {
    pub fn add(&mut self, record: &Record) {
        for address in record.addresses.iter().flatten() {
            let Some(size) = width(address) else { continue };
            if self.named.len() < NAMED_LINES && self.named.iter().all(|(known, ..)| known != address) {
                self.named.push((address.clone(), size, Lines::default()));
            }
            let known = self.named.iter_mut().find(|(known, ..)| known == address);
            known.map_or(&mut self.rest, |(.., lines)| lines).add(record.line);
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        let named = self
            .named
            .iter()
            .map(|(address, size, lines)| lines.warning(&format!("{address} is {size}. Check its prefix.")));
        named.chain([self.rest.warning("more networks are very wide.")]).flatten().collect()
    }
}

/// In words, if it is more than one organisation is likely to hold.
pub fn width(address: &str) -> Option<String> {
    let network = network::parse(address).ok()?;
    let prefix = network.prefix();
    match (network.ip(), prefix) {
        (IpAddr::V4(_), 16..) | (IpAddr::V6(_), 32..) => None,
        (IpAddr::V4(first), 8..) if first.is_private() || first.is_loopback() => None,
        // 100.64.0.0/10, which carriers and private overlays use.
        (IpAddr::V4(first), 10..) if first.to_bits() >> 22 == 0x191 => None,
        (IpAddr::V6(first), 7..) if first.is_unique_local() || first.is_unicast_link_local() => None,
        (IpAddr::V4(_), 0) => Some("the whole internet".into()),
        (IpAddr::V4(_), 1) => Some("half of the internet".into()),
        (IpAddr::V4(_), 2) => Some("a quarter of the internet".into()),
        (IpAddr::V4(_), _) => Some(format!("1/{} of the internet", 1_u32 << prefix)),
        (IpAddr::V6(_), _) => Some("more than most providers hold".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_public_networks_beyond_an_organisations_size_are_wide() {
        for usual in ["192.0.2.1", "198.51.0.0/16", "10.0.0.0/8", "100.64.0.0/10", "2001:db8::/32", "fd00::/8", "@lab"]
        {
            assert_eq!(width(usual), None, "{usual}");
        }
        for (wide, size) in
            [("0.0.0.0/0", "the whole"), ("192.0.0.0/2", "a quarter"), ("10.0.0.0/7", "1/128"), ("::/0", "more")]
        {
            assert!(width(wide).unwrap().starts_with(size), "{wide}");
        }
    }

    #[test]
    fn a_warning_stays_short() {
        let mut lines = Lines::default();
        (1..=500).for_each(|line| lines.add(line));
        assert_eq!(lines.warning("odd.").unwrap(), "Lines 1, 2, 3, 4, 5, 6, 7, 8, 9, 10 and 490 more: odd.");
    }
}
