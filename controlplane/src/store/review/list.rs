//! Reading the review.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap};
use std::net::IpAddr;

use sea_orm::sea_query::{Expr, ExprTrait};
use sea_orm::{ColumnTrait, EntityTrait, PaginatorTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait, Select};
use sentinel_shared::device::Device;
use sentinel_shared::{network, unix_time};

use crate::geo::{Geo, Place};
use crate::model::tables::{binding_network, review_address, review_key};
use crate::model::{BindingRow, DEVICE_PREFIX};
use crate::store::paging::contains_text;
use crate::store::{CHUNK, Result, Store};
use crate::views::{
    Page, Paging, ReviewAddress, ReviewAsk, ReviewDevice, ReviewFilter, ReviewRow, ReviewSummary, SharedNetwork,
};

/// A network is offered for naming once so many keys wait for it.
const SHARED_BY: i64 = 3;
const MAX_OFFERS: u64 = 10;

type Refused = (Vec<ReviewAddress>, Vec<ReviewDevice>);

fn keys(with_dismissed: bool) -> Select<review_key::Entity> {
    let column = if with_dismissed { review_key::Column::Refused } else { review_key::Column::Waiting };
    review_key::Entity::find().filter(column.into_expr())
}

fn waiting_addresses() -> Select<review_address::Entity> {
    use review_address::{Column, Entity};
    Entity::find()
        .select_only()
        .filter(Column::Refused.into_expr())
        .filter(Column::Dismissed.into_expr().not())
        .filter(ColumnTrait::eq(&Column::SeenFrom, ""))
}

fn distinct_keys() -> Expr {
    Expr::col(review_address::Column::KeyId).count_distinct()
}

fn locate(geo: &Geo, text: &str) -> Place {
    let first: Option<IpAddr> = network::parse(text).ok().map(|network| network.ip());
    first.and_then(|address| geo.lookup(address)).unwrap_or_default()
}

impl Store {
    /// Keys with an ask come first, and then the latest.
    pub async fn review(&self, filter: &ReviewFilter, paging: Paging, geo: &Geo) -> Result<Page<ReviewRow>> {
        use review_key::Column;
        let select = keys(filter.with_dismissed.unwrap_or(false))
            .apply_if(filter.q.as_deref(), |select, text| {
                select.filter(contains_text(Column::SearchText.into_expr(), text))
            })
            .order_by_desc(Column::AskedAt)
            .order_by_desc(Column::LastAt)
            .order_by_asc(Column::KeyId);
        let page = paging.fetch(self, select, std::convert::identity).await?;
        let key_ids: Vec<_> = page.items.iter().map(|key| key.key_id.clone()).collect();
        let bindings = self.bindings_by_key(&key_ids).await?;
        let mut addresses = self.refused_addresses(key_ids, geo).await?;
        Ok(page.map(|key: review_key::Model| {
            let (binding, (addresses, devices)) =
                (bindings.get(&key.key_id), addresses.remove(&key.key_id).unwrap_or_default());
            let refusals = addresses.iter().map(|address| (address.count, address.last_at));
            let refusals = refusals.chain(devices.iter().map(|device| (device.count, device.last_at)));
            ReviewRow {
                binding_id: binding.map(|row| row.id),
                owner: binding.map(|row| row.shown_owner().into()).unwrap_or_default(),
                gateway: binding.and_then(BindingRow::gateway),
                note: binding.map(|row| row.note.clone()).unwrap_or_default(),
                bound_ip: binding.map(|row| row.bound_ip().to_owned()).unwrap_or_default(),
                dismissed: !key.waiting,
                count: key.unlisted + refusals.clone().map(|(count, _)| count).sum::<i64>(),
                unlisted_count: key.unlisted,
                last_at: refusals.map(|(_, at)| at).max().unwrap_or(unix_time::at(key.last_at)),
                simultaneous_at: unix_time::unless_never(key.overlapped_at),
                addresses,
                devices,
                key_id: key.key_id,
                token_display: key.token_display,
            }
        }))
    }

    pub async fn review_summary(&self, geo: &Geo) -> Result<ReviewSummary> {
        let network = review_address::Column::Network;
        let shared = waiting_addresses().column(network).expr(distinct_keys()).group_by(network);
        let shared = shared.having(distinct_keys().gte(SHARED_BY)).order_by_desc(distinct_keys()).order_by_asc(network);
        let shared: Vec<(String, i64)> = shared.limit(MAX_OFFERS).into_tuple().all(&self.reader).await?;
        let (waiting, refused) = (keys(false).count(&self.reader).await?, keys(true).count(&self.reader).await?);
        let offer = |(network, keys): (String, i64)| SharedNetwork { place: locate(geo, &network), network, keys };
        Ok(ReviewSummary { waiting, refused, shared: shared.into_iter().map(offer).collect() })
    }

    pub async fn keys_refused_from(&self, address: IpAddr, most: u32) -> Result<Vec<String>> {
        use review_address::{Column, Entity};
        let select = Entity::find().select_only().column(Column::KeyId).filter(Column::Refused.into_expr());
        let select =
            select.filter(ColumnTrait::eq(&Column::Address, address.to_string())).order_by_desc(Column::LastAt);
        Ok(select.limit(u64::from(most)).into_tuple().all(&self.reader).await?)
    }

    /// A step through the ids of the keys that wait for this network.
    pub async fn keys_waiting_for(&self, network: &str, after: &str, most: usize) -> Result<Vec<String>> {
        use review_address::Column;
        let select = waiting_addresses().column(Column::KeyId).distinct();
        let select = select.filter(ColumnTrait::eq(&Column::Network, network));
        let select = select.filter(ColumnTrait::gt(&Column::KeyId, after)).order_by_asc(Column::KeyId);
        Ok(select.limit(most as u64).into_tuple().all(&self.reader).await?)
    }

    async fn refused_addresses(&self, key_ids: Vec<String>, geo: &Geo) -> Result<HashMap<String, Refused>> {
        use review_address::{Column, Entity};
        let select = Entity::find().filter(Column::KeyId.is_in(key_ids)).filter(Column::Refused.into_expr());
        let mut rows = select.all(&self.reader).await?;
        rows.sort_by_key(|row| Reverse((!row.dismissed, row.asked_at, row.count, row.last_at)));
        let networks: BTreeSet<_> = rows.iter().map(|row| row.network.clone()).collect();
        let networks = Vec::from_iter(networks);
        let (mut refused, mut bound) = (HashMap::<String, i64>::new(), HashMap::<String, i64>::new());
        for chunk in networks.chunks(CHUNK) {
            let counts = Entity::find().select_only().column(Column::Network).expr(distinct_keys());
            let counts = counts.filter(Column::Network.is_in(chunk)).group_by(Column::Network);
            refused.extend(counts.into_tuple::<(String, i64)>().all(&self.reader).await?);
            let value = binding_network::Column::Network;
            let counts = binding_network::Entity::find().select_only().column(value).expr(Expr::col(value).count());
            let counts = counts.filter(value.is_in(chunk)).group_by(value);
            bound.extend(counts.into_tuple::<(String, i64)>().all(&self.reader).await?);
        }
        let mut by_key = HashMap::<String, Refused>::new();
        for row in rows {
            let ask = ReviewAsk { unverified_message: row.message, at: unix_time::at(row.asked_at) };
            let (addresses, devices) = by_key.entry(row.key_id).or_default();
            if let Some(device) = row.address.strip_prefix(DEVICE_PREFIX) {
                devices.push(ReviewDevice {
                    device: device.parse::<Device>().ok().map(|device| device.to_string()),
                    client: row.client,
                    address: row.seen_from,
                    count: row.count,
                    blocked_count: row.blocked,
                    first_at: unix_time::at(row.first_at),
                    last_at: unix_time::at(row.last_at),
                    dismissed: row.dismissed,
                    ask: (row.asked_at > row.answered_at).then_some(ask),
                });
                continue;
            }
            addresses.push(ReviewAddress {
                count: row.count,
                blocked_count: row.blocked,
                first_at: unix_time::at(row.first_at),
                last_at: unix_time::at(row.last_at),
                place: locate(geo, &row.address),
                other_keys: refused.get(&row.network).copied().unwrap_or(1) - 1,
                bound_keys: bound.get(&row.network).copied().unwrap_or(0),
                dismissed: row.dismissed,
                ask: (row.asked_at > row.answered_at).then_some(ask),
                address: row.address,
                network: row.network,
            });
        }
        Ok(by_key)
    }
}
