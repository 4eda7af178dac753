//! Key ids, and the other values derived from the installation's secret.

use std::fmt;
use std::str::FromStr;

use hmac::{Hmac, KeyInit, Mac};
use sha2::{Digest, Sha256};
use smallvec::SmallVec;

use super::{Gateway, Key};
use crate::device::{Device, DeviceKind};

/// HMAC-SHA256 of a key's canonical form: all that is ever stored of it.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct KeyId([u8; 32]);

#[derive(Debug, thiserror::Error)]
#[error("a key id is 32 bytes, written as 64 hexadecimal digits")]
pub struct BadKeyId;

impl KeyId {
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn to_vec(self) -> Vec<u8> {
        self.0.to_vec()
    }
}

impl TryFrom<&[u8]> for KeyId {
    type Error = BadKeyId;

    fn try_from(bytes: &[u8]) -> Result<Self, BadKeyId> {
        bytes.try_into().map(Self).map_err(|_| BadKeyId)
    }
}

impl FromStr for KeyId {
    type Err = BadKeyId;

    fn from_str(text: &str) -> Result<Self, BadKeyId> {
        hex::decode(text).map_err(|_| BadKeyId)?.as_slice().try_into()
    }
}

impl fmt::Display for KeyId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&hex::encode(self.0))
    }
}

impl fmt::Debug for KeyId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// `SENTINEL_HMAC_SECRET` and `GATEWAY`: together they decide every key's id.
#[derive(Clone)]
pub struct Identity {
    /// Keyed once; cloning it is cheaper than keying again.
    mac: Hmac<Sha256>,
    gateway: Gateway,
}

impl Identity {
    pub fn new(secret: &[u8], gateway: Gateway) -> Self {
        Self { mac: Hmac::new_from_slice(secret).expect("HMAC takes any key length"), gateway }
    }

    pub fn gateway(&self) -> Gateway {
        self.gateway
    }

    pub fn id(&self, key: &Key<'_>) -> KeyId {
        self.id_of(key.significant())
    }

    /// The id under which release 0.1 stored this spelling, where that is another. Keys are not kept,
    /// so such a binding can be given its present id only when its key is next seen.
    pub fn former_id(&self, key: &Key<'_>) -> Option<KeyId> {
        key.formerly_significant().map(|former| self.id_of(former))
    }

    fn id_of(&self, significant: &[u8]) -> KeyId {
        let mut canonical = SmallVec::<[u8; 64]>::from_slice(significant);
        if self.gateway == Gateway::NewApi {
            canonical.make_ascii_lowercase();
        }
        KeyId(self.digest(&[&canonical]))
    }

    /// Identifies one exact spelling in one set of places.
    pub fn spelling_id(&self, key: &Key<'_>, places: u128) -> KeyId {
        KeyId(self.digest(&[b"\0spelling", &places.to_be_bytes(), key.expose_spelling()]))
    }

    /// How the key is found in LiteLLM's list, which has only its SHA-256. `None` for the other gateways.
    pub fn gateway_reference(&self, key: &Key<'_>) -> Option<KeyId> {
        (self.gateway == Gateway::LiteLlm).then(|| self.reference_of_hash(&Sha256::digest(key.expose_spelling())))
    }

    pub fn reference_of_hash(&self, sha256: &[u8]) -> KeyId {
        KeyId(self.digest(&[b"\0reference", sha256]))
    }

    pub fn device(&self, kind: DeviceKind, id: &[u8]) -> Device {
        let digest = self.digest(&[b"\0device", &[kind as u8], id]);
        Device::new(kind, digest.iter().take(8).fold(0, |hash, byte| (hash << 8) | u64::from(*byte)))
    }

    /// Recognises the secret without revealing it.
    pub fn fingerprint(&self) -> String {
        hex::encode(&self.digest(&[b"\0fingerprint"])[..8])
    }

    /// Keeps apart, in Redis and NATS, processes that would give one key different ids.
    pub fn namespace(&self) -> String {
        hex::encode(&self.digest(&[b"\0namespace", self.gateway.name().as_bytes()])[..4])
    }

    /// The `authorization` value of every gRPC call.
    pub fn grpc_authorization(&self) -> String {
        let token = self.digest(&[b"\0grpc", self.gateway.name().as_bytes()]);
        format!("Bearer {}", hex::encode(token))
    }

    /// Proves that a replica made a holder's link.
    pub fn link_signature(&self, contents: &[u8]) -> [u8; 32] {
        self.digest(&[b"\0link", contents])
    }

    /// Labels start with a NUL, which no canonical form holds, so no key's id is a derived value.
    fn digest(&self, parts: &[&[u8]]) -> [u8; 32] {
        let mut mac = self.mac.clone();
        parts.iter().for_each(|part| mac.update(part));
        mac.finalize().into_bytes().into()
    }
}
