//! Counting requests by key, hour, network, client and device.

use std::collections::VecDeque;

use foldhash::HashMap;
use ipnetwork::IpNetwork;
use sentinel_proto as proto;
use sentinel_shared::device::Device;
use sentinel_shared::key::KeyId;
use sentinel_shared::network;

use crate::devices::Software;

/// Of one key. Refusals get only half, so that a flood leaves room for the owner. What finds none is counted together.
const ROWS_PER_KEY: u32 = 64;
const MAX_ROWS: usize = 500_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Handling {
    Served,
    Refused,
    Limited,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ActivityKey {
    pub key: KeyId,
    pub hour: i64,
    /// `None`: all that found no room.
    pub source: Option<(IpNetwork, Software, Option<Device>)>,
}

#[derive(Default)]
pub struct ActivityCounts {
    /// In the order of [`Handling`].
    counts: HashMap<ActivityKey, [u32; 3]>,
    /// The oldest first.
    order: VecDeque<ActivityKey>,
    rows_of: HashMap<KeyId, u32>,
}

impl ActivityCounts {
    pub fn len(&self) -> usize {
        self.counts.len()
    }

    pub fn count(&mut self, row: ActivityKey, handling: Handling) {
        let mut counts = [0; 3];
        counts[handling as usize] = 1;
        self.add(row, counts);
    }

    pub fn absorb(&mut self, other: Self) {
        other.counts.into_iter().for_each(|(row, counts)| self.add(row, counts));
    }

    fn add(&mut self, row: ActivityKey, counts: [u32; 3]) {
        if let Some(sums) = self.counts.get_mut(&row) {
            return sums.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
        }
        let rows = self.rows_of.entry(row.key).or_default();
        let room = if counts[Handling::Served as usize] > 0 { ROWS_PER_KEY } else { ROWS_PER_KEY / 2 };
        if row.source.is_some() && (*rows >= room || self.counts.len() >= MAX_ROWS) {
            return self.add(ActivityKey { source: None, ..row }, counts);
        }
        *rows += 1;
        self.counts.insert(row, counts);
        self.order.push_back(row);
    }

    pub fn take_oldest(&mut self, most: usize) -> Vec<proto::Activity> {
        let rows: Vec<_> = self.order.drain(..most.min(self.order.len())).collect();
        rows.into_iter().map(|row| self.take(row)).collect()
    }

    fn take(&mut self, row: ActivityKey) -> proto::Activity {
        if let Some(rows) = self.rows_of.remove(&row.key).filter(|rows| *rows > 1) {
            self.rows_of.insert(row.key, rows - 1);
        }
        let [served, refused, limited] = self.counts.remove(&row).unwrap_or_default();
        let (network, client, device) = row.source.map_or_else(Default::default, |(network, software, device)| {
            (network::to_text(&network), software.to_string(), Device::number(device))
        });
        proto::Activity { key_id: row.key.to_vec(), hour: row.hour, network, client, device, served, refused, limited }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_device_with_each_request_costs_bounded_rows_and_no_count() {
        let (mut counts, key) = (ActivityCounts::default(), [1; 32].as_slice().try_into().unwrap());
        let row = |device| {
            let source = ("192.0.2.1/32".parse().unwrap(), Software::default(), Device::from_number(device));
            ActivityKey { key, hour: 1, source: Some(source) }
        };
        (1..=10_000).for_each(|device| counts.count(row(device), Handling::Refused));
        counts.count(row(0), Handling::Served);
        let rows = counts.take_oldest(1000);
        assert_eq!((rows.len(), rows.iter().map(|row| row.refused).sum::<u32>()), (34, 10_000));
        assert_eq!((rows[33].served, rows[33].network.as_str()), (1, "192.0.2.1"));
        assert!(counts.rows_of.is_empty());
    }
}
