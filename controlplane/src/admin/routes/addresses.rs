//! The provider and the country of addresses, for a page that shows them.

use axum::{Extension, Json};
use sentinel_shared::network;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::admin::guard::Call;
use crate::admin::input::Params;
use crate::admin::problem::Problem;
use crate::geo::Place;

const MAX_ADDRESSES: usize = 200;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct AddressQuery {
    /// Up to 200 addresses, separated by commas. A network stands for its first address.
    ip: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct AddressList {
    /// In the order asked.
    items: Vec<LocatedAddress>,
}

#[derive(Serialize, ToSchema)]
struct LocatedAddress {
    /// As it was given.
    address: String,
    #[serde(flatten)]
    place: Place,
}

/// Look up providers and countries
///
/// What no file of `GEOIP_FILES` knows is `null`.
#[utoipa::path(get, path = "/addresses", params(AddressQuery), responses((status = 200, description = "An item for each address", body = AddressList)))]
pub async fn locate_addresses(
    Extension(call): Extension<Call>,
    Params(query): Params<AddressQuery>,
) -> Result<Json<AddressList>, Problem> {
    let mut items = Vec::new();
    for address in network::split_list(query.ip.as_deref().unwrap_or_default()) {
        if items.len() == MAX_ADDRESSES {
            return Err(Problem::invalid("ip", format!("may have at most {MAX_ADDRESSES} addresses")));
        }
        let first = network::parse(address).map_err(|cause| Problem::invalid("ip", cause))?.ip();
        items.push(LocatedAddress { address: address.into(), place: call.term.geo.lookup(first).unwrap_or_default() });
    }
    Ok(Json(AddressList { items }))
}
