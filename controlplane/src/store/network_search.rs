//! Finding addresses, which are stored as text, by the network that they lie in.

use std::cmp::Ordering;

use ipnetwork::IpNetwork;
use sea_orm::DbBackend;
use sea_orm::sea_query::Expr;
use sentinel_shared::network;

use super::Store;

/// SQLite has no type for addresses, so each connection gets [`by_address`] under this name.
pub(super) const COLLATION: &str = "address";

#[derive(Clone, Copy)]
pub(super) enum Addresses {
    OfIntercepts,
    OfRules,
}

/// A network sorts as its first address, and any other text before all of them.
pub(super) fn by_address(one: &str, other: &str) -> Ordering {
    let first = |text: &str| network::parse(text).ok().map(|network| network.ip());
    first(one).cmp(&first(other))
}

impl Store {
    /// Holds for what lies within the network, and for nothing that is apart from it.
    pub(super) fn within(&self, addresses: Addresses, network: IpNetwork) -> Expr {
        // The second is spelled as in its index. A network displays as digits and separators only.
        let (column, as_inet) = match addresses {
            Addresses::OfIntercepts => ("attempt_ip", "attempt_ip::inet"),
            Addresses::OfRules => {
                ("network", "CASE WHEN network <> 'ALL' AND network NOT LIKE '@%' THEN network::inet END")
            }
        };
        Expr::cust(if self.reader.get_database_backend() == DbBackend::Postgres {
            format!("({as_inet}) <<= '{network}'::inet")
        } else {
            format!("{column} COLLATE {COLLATION} BETWEEN '{}' AND '{}'", network.network(), network.broadcast())
        })
    }
}
