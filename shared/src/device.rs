//! A device: one installation of a client, known by an id that it sends.

use std::fmt;
use std::net::IpAddr;
use std::num::NonZeroU64;
use std::str::FromStr;

/// One laptop with two agents is two devices, so a limit counts each kind apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum DeviceKind {
    Codex = 1,
    ClaudeCode,
    GeminiCli,
    Other,
}

/// Four bits for its kind, and 60 of an HMAC of its id. That is all that is ever stored or shown of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Device(NonZeroU64);

#[derive(Debug, thiserror::Error)]
#[error("a device is written as 16 hexadecimal digits")]
pub struct BadDevice;

impl Device {
    pub(crate) fn new(kind: DeviceKind, hash: u64) -> Self {
        Self(NonZeroU64::new(((kind as u64) << 60) | (hash >> 4)).expect("no kind is 0"))
    }

    /// 0 stands for none, as in the messages between the planes.
    pub fn from_number(number: u64) -> Option<Self> {
        NonZeroU64::new(number).map(Self)
    }

    pub fn number(device: Option<Self>) -> u64 {
        device.map_or(0, |device| device.0.get())
    }

    pub fn kind(self) -> DeviceKind {
        match self.0.get() >> 60 {
            1 => DeviceKind::Codex,
            2 => DeviceKind::ClaudeCode,
            3 => DeviceKind::GeminiCli,
            _ => DeviceKind::Other,
        }
    }
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

impl FromStr for Device {
    type Err = BadDevice;

    fn from_str(text: &str) -> Result<Self, BadDevice> {
        let number = u64::from_str_radix(text, 16).ok().filter(|_| text.len() == 16);
        number.and_then(Self::from_number).ok_or(BadDevice)
    }
}

/// A device that a key may be used from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DeviceSlot {
    pub device: Device,
    /// An admin allowed it beside the limit.
    pub is_added: bool,
    /// It was at an allowed address then. A replica's copy may be a day behind.
    pub at_home_at: i64,
    /// Its id was copied.
    pub is_travel_stopped: bool,
}

/// What a request says of its device.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SentDevice {
    /// The question is only about its address.
    #[default]
    NotNeeded,
    /// It has no id and needs none, since it cannot run a model.
    SideCall,
    Missing,
    /// Any id is at the end of its body, which has not come yet.
    InBody,
    Id(Device),
}

impl SentDevice {
    pub fn id(self) -> Option<Device> {
        if let Self::Id(device) = self { Some(device) } else { None }
    }
}

/// Who sends a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Requester {
    pub address: IpAddr,
    pub device: SentDevice,
}

impl Requester {
    pub fn new(address: IpAddr, device: Option<Device>) -> Self {
        Self { address, device: device.map_or(SentDevice::NotNeeded, SentDevice::Id) }
    }
}

impl From<IpAddr> for Requester {
    fn from(address: IpAddr) -> Self {
        Self::new(address, None)
    }
}
