//! What the requests on one connection share.

use std::cell::{Cell, RefCell};
use std::net::IpAddr;
use std::rc::Rc;

use http::{HeaderMap, HeaderValue};

use super::{ConnectionState, Worker};

pub struct ClientConnection {
    pub worker: Rc<Worker>,
    /// The socket's peer, or the source in its PROXY header. `None`: that header named nobody.
    source: Option<IpAddr>,
    pub(super) peer: IpAddr,
    /// The source is one of `TRUSTED_PROXY_IPS`.
    pub is_proxy: bool,
    pub is_tls: bool,
    pub connection_state: Rc<ConnectionState>,
    /// A request was answered before its body had all arrived.
    pub left_unread: Cell<bool>,
    last_address: RefCell<Option<(IpAddr, HeaderValue)>>,
}

impl ClientConnection {
    pub fn new(
        worker: Rc<Worker>,
        source: Option<IpAddr>,
        peer: IpAddr,
        is_tls: bool,
        connection_state: Rc<ConnectionState>,
    ) -> Self {
        let is_proxy = source.is_some_and(|source| worker.services.config.common.proxies.trusts(source));
        Self {
            worker,
            source,
            peer,
            is_proxy,
            is_tls,
            connection_state,
            left_unread: false.into(),
            last_address: None.into(),
        }
    }

    pub(super) fn address(&self, headers: &HeaderMap) -> Option<IpAddr> {
        self.worker.services.config.common.proxies.client(self.source?, headers)
    }

    /// Formatted once for a run of requests from one address.
    pub fn address_header(&self, address: IpAddr) -> HeaderValue {
        let mut last = self.last_address.borrow_mut();
        last.take_if(|(formatted, _)| *formatted != address);
        let format = || (address, address.to_string().try_into().expect("an address is a header value"));
        last.get_or_insert_with(format).1.clone()
    }
}
