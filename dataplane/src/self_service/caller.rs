//! What self-service needs to know of a request.

use std::net::IpAddr;

use sentinel_shared::key::Identity;

pub struct Caller<'a> {
    /// The client's address; or, if a trusted proxy did not give it, the proxy's.
    pub address: IpAddr,
    pub address_known: bool,
    pub unix_millis: i64,
    /// `PUBLIC_URL`, or else what the client called us.
    pub base_url: Option<String>,
    /// It signs the links.
    pub identity: &'a Identity,
}

impl Caller<'_> {
    pub fn known_address(&self) -> Option<IpAddr> {
        self.address_known.then_some(self.address)
    }
}
