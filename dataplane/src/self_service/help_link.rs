//! The link in a refusal. It is signed and not stored, so any replica can read what another has made.

use std::net::IpAddr;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use sentinel_shared::device::Device;
use sentinel_shared::holder::PREFIX;
use sentinel_shared::key::{Identity, KeyId};
use subtle::ConstantTimeEq;

use super::Caller;
use crate::refusal::Refusal;

pub const PARAMETER: &str = "t";
/// Long enough to see an admin's answer after a weekend.
const LIFETIME_MINUTES: u32 = 72 * 60;
/// The rest is 41 or 53 bytes, or nine more with a device, so the last character stands for two bits. That makes it a letter, and
/// never a dash that a terminal would leave out of the link.
const SIGNATURE_BYTES: usize = 17;
const WITH_DEVICE: u8 = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HelpLink {
    pub key: KeyId,
    /// The one that was refused.
    pub address: IpAddr,
    /// The key could have been bound, but not there.
    pub is_first_use: bool,
    /// It was the device that was refused there.
    pub device: Option<Device>,
}

/// `None`: a holder can do nothing about this refusal.
pub fn help_url(caller: &Caller<'_>, key: KeyId, device: Option<Device>, refusal: Refusal) -> Option<String> {
    let device = match refusal {
        Refusal::FirstUseNotAllowed | Refusal::IpNotAllowed => None,
        Refusal::DeviceNotAllowed => Some(device?),
        _ => return None,
    };
    let link = HelpLink { key, address: caller.address, is_first_use: refusal == Refusal::FirstUseNotAllowed, device };
    let token = link.sign(caller.identity, minute(caller));
    Some(format!("{}{PREFIX}?{PARAMETER}={token}", caller.base_url.as_ref()?))
}

/// A client may print the link inside its own punctuation, which then gets copied with it.
pub fn bare(token: &str) -> &str {
    token.split(|c: char| !c.is_ascii_alphanumeric() && c != '-' && c != '_').next().unwrap_or_default()
}

fn minute(caller: &Caller) -> u32 {
    (caller.unix_millis / 60_000) as u32
}

impl HelpLink {
    /// `None`: it is cut, altered or too old.
    pub fn read(token: &str, caller: &Caller) -> Option<Self> {
        Self::verify(token, caller.identity, minute(caller))
    }

    fn sign(self, identity: &Identity, minute: u32) -> String {
        let mut bytes = self.device.map_or_else(Vec::new, |device| {
            [[WITH_DEVICE].as_slice(), &Device::number(Some(device)).to_be_bytes()].concat()
        });
        bytes.push(u8::from(self.is_first_use));
        bytes.extend((minute + LIFETIME_MINUTES).to_be_bytes());
        bytes.extend_from_slice(self.key.as_bytes());
        match self.address {
            IpAddr::V4(address) => bytes.extend(address.octets()),
            IpAddr::V6(address) => bytes.extend(address.octets()),
        }
        let signature = identity.link_signature(&bytes);
        bytes.extend_from_slice(&signature[..SIGNATURE_BYTES]);
        BASE64_URL_SAFE_NO_PAD.encode(bytes)
    }

    fn verify(token: &str, identity: &Identity, minute: u32) -> Option<Self> {
        let bytes = BASE64_URL_SAFE_NO_PAD.decode(bare(token)).ok()?;
        let (contents, signature) = bytes.split_last_chunk::<SIGNATURE_BYTES>()?;
        if !bool::from(identity.link_signature(contents)[..SIGNATURE_BYTES].ct_eq(signature.as_slice())) {
            return None;
        }
        let (device, contents) = match contents.strip_prefix(&[WITH_DEVICE]) {
            Some(rest) => rest.split_first_chunk().map(|(device, rest)| (u64::from_be_bytes(*device), rest))?,
            None => (0, contents),
        };
        let (kind, rest) = contents.split_first()?;
        let (ends, rest) = rest.split_first_chunk::<4>()?;
        let (key, address) = rest.split_at_checked(32)?;
        let address =
            <[u8; 4]>::try_from(address).map(IpAddr::from).or_else(|_| <[u8; 16]>::try_from(address).map(IpAddr::from));
        let link = Self {
            key: KeyId::try_from(key).ok()?,
            address: address.ok()?,
            is_first_use: *kind == 1,
            device: Device::from_number(device),
        };
        (minute < u32::from_be_bytes(*ends)).then_some(link)
    }
}

#[cfg(test)]
mod tests {
    use sentinel_shared::key::Gateway;

    use super::*;

    #[test]
    fn a_link_is_read_only_whole_in_time_and_by_its_own_installation() {
        let [ours, theirs] = [b"one", b"two"].map(|secret| Identity::new(secret, Gateway::NewApi));
        for (address, is_first_use) in [("192.0.2.1", false), ("2001:db8::1", true)] {
            let key = KeyId::try_from([7; 32].as_slice()).unwrap();
            let link = HelpLink { key, address: address.parse().unwrap(), is_first_use, device: None };
            let token = link.sign(&ours, 100);
            assert!(token.ends_with(['A', 'Q', 'g', 'w']), "{token}");
            assert_eq!(HelpLink::verify(&format!("{token}',"), &ours, 99 + LIFETIME_MINUTES), Some(link));
            assert_eq!(HelpLink::verify(&token, &ours, 100 + LIFETIME_MINUTES), None);
            assert_eq!(HelpLink::verify(&token, &theirs, 100), None);
            for at in 0..token.len() {
                let other = if token[at..].starts_with('A') { 'Q' } else { 'A' };
                assert_eq!(HelpLink::verify(&format!("{}{other}{}", &token[..at], &token[at + 1..]), &ours, 100), None);
                assert_eq!(HelpLink::verify(&token[..at], &ours, 100), None);
            }
        }
    }
}
