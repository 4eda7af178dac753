//! Finding addresses, which are stored as text, by the network that they lie in.

use std::cmp::Ordering;

use ipnetwork::IpNetwork;
use sea_orm::sea_query::Expr;
use sea_orm::{ConnectionTrait, DbBackend, Statement};
use sentinel_shared::network;

use super::{CHUNK, Result, Store};

/// SQLite has no type for addresses, so each connection gets [`by_address`] under this name.
pub(super) const COLLATION: &str = "address";

#[derive(Clone, Copy)]
pub(super) enum AddressTable {
    Intercepts,
    Rules,
    Activity,
}

/// A network sorts as its first address, and any other text before all of them.
pub(super) fn by_address(one: &str, other: &str) -> Ordering {
    let first = |text: &str| network::parse(text).ok().map(|network| network.ip());
    first(one).cmp(&first(other))
}

/// One index probe for each distinct address, however many rows it has.
const ADDRESSES_WITHIN: &str = "
    WITH RECURSIVE found (address) AS (
        (SELECT attempt_ip FROM sentinel_intercepts WHERE attempt_ip::inet >= $1::inet ORDER BY attempt_ip::inet LIMIT 1)
        UNION ALL
        SELECT (SELECT attempt_ip FROM sentinel_intercepts WHERE attempt_ip::inet > found.address::inet ORDER BY attempt_ip::inet LIMIT 1)
        FROM found WHERE found.address::inet < $2::inet
    ) SELECT address FROM found WHERE address::inet <= $2::inet LIMIT $3";

impl Store {
    /// The addresses in the intercept log that lie within the network, if there are few enough to name. A filter
    /// by name is counted from an index alone.
    pub(super) async fn logged_addresses_within(&self, network: IpNetwork) -> Result<Option<Vec<String>>> {
        if self.reader.get_database_backend() != DbBackend::Postgres {
            return Ok(None);
        }
        let values =
            [network.network().to_string().into(), network.broadcast().to_string().into(), (CHUNK as i64).into()];
        let rows = self
            .reader
            .query_all_raw(Statement::from_sql_and_values(DbBackend::Postgres, ADDRESSES_WITHIN, values))
            .await?;
        let addresses = rows.iter().map(|row| row.try_get_by_index(0)).collect::<Result<Vec<String>, _>>()?;
        Ok((addresses.len() < CHUNK).then_some(addresses))
    }

    /// Holds for what lies within the network, and for nothing that is apart from it.
    pub(super) fn within(&self, addresses: AddressTable, network: IpNetwork) -> Expr {
        // The second is spelled as in its index. A network displays as digits and separators only.
        let (column, as_inet) = match addresses {
            AddressTable::Intercepts => ("attempt_ip", "attempt_ip::inet"),
            AddressTable::Activity => ("network", "CASE WHEN network <> 'others' THEN network::inet END"),
            AddressTable::Rules => {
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
