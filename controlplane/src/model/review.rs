//! The rows that the review keeps of one key.

use std::net::IpAddr;

use sentinel_shared::device::{Device, Requester, SentDevice};

use super::tables::{review_address, review_key};

/// In `judged_by`. No policy has this fingerprint.
pub const UNJUDGED: i64 = 0;

#[derive(Clone)]
pub struct CaseRows {
    pub key: review_key::Model,
    pub addresses: Vec<review_address::Model>,
}

/// Begins the address of a row that is about a device.
pub const DEVICE_PREFIX: &str = "device:";

/// `None` stands for requests with no id.
pub fn device_subject(device: Option<Device>) -> String {
    device.map_or_else(|| format!("{DEVICE_PREFIX}none"), |device| format!("{DEVICE_PREFIX}{device}"))
}

impl review_address::Model {
    pub fn is_device(&self) -> bool {
        self.address.starts_with(DEVICE_PREFIX)
    }

    pub fn requester(&self) -> Option<Requester> {
        let Some(device) = self.address.strip_prefix(DEVICE_PREFIX) else {
            return self.address.parse::<IpAddr>().ok().map(Into::into);
        };
        let device = device.parse().map_or(SentDevice::Missing, SentDevice::Id);
        Some(Requester { address: self.seen_from.parse().ok()?, device })
    }
}
