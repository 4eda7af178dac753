//! Named networks.

use std::collections::HashMap;

use axum::extract::Path;
use axum::extract::rejection::PathRejection;
use axum::http::StatusCode;
use axum::{Extension, Json};
use sentinel_shared::network;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::admin::guard::Call;
use crate::admin::input::Input;
use crate::admin::problem::Problem;
use crate::networks::{self, Changes, checked_addresses, checked_name};
use crate::settings::NamedNetwork;
use crate::term::replicas::Confirmation;
use crate::views::{Page, Paging};

#[derive(Serialize, ToSchema)]
pub struct Network {
    /// A rule names it with an `@` in front.
    name: String,
    addresses: Vec<String>,
    /// Open to every key that is not banned.
    everyone: bool,
    /// How many rules name it.
    bindings: i64,
}

impl Network {
    fn of(named: NamedNetwork, uses: &HashMap<String, i64>) -> Self {
        Self {
            bindings: uses.get(&named.value()).copied().unwrap_or(0),
            addresses: named.addresses.iter().map(network::to_text).collect(),
            everyone: named.everyone,
            name: named.name,
        }
    }
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewNetwork {
    /// Up to 64 letters, digits, `-` and `_`. It is kept in lower case.
    name: String,
    addresses: Vec<String>,
    #[serde(default)]
    everyone: bool,
}

/// A field that is left out stays.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NetworkPatch {
    /// A new name also changes every rule that has the old one.
    name: Option<String>,
    addresses: Option<Vec<String>>,
    everyone: Option<bool>,
}

#[derive(Serialize, ToSchema)]
pub struct ChangedNetwork {
    #[serde(flatten)]
    network: Network,
    replicas: Confirmation,
}

#[derive(Serialize, ToSchema)]
pub struct DeletedNetwork {
    replicas: Confirmation,
}

/// List named networks
#[utoipa::path(get, path = "/networks", params(Paging), responses((status = 200, description = "A page, by name", body = Page<Network>)))]
pub async fn list_networks(Extension(call): Extension<Call>, paging: Paging) -> Result<Json<Page<Network>>, Problem> {
    let all = call.term.store.networks().await?;
    let uses = call.term.store.network_uses(&all).await?;
    Ok(Json(paging.cut(all.into_iter().map(|named| Network::of(named, &uses)).collect())))
}

/// Name a network
///
/// 409 if the name is taken.
#[utoipa::path(post, path = "/networks", request_body = NewNetwork, responses((status = 201, description = "The network", body = ChangedNetwork)))]
pub async fn create_network(
    Extension(call): Extension<Call>,
    Input(new): Input<NewNetwork>,
) -> Result<(StatusCode, Json<ChangedNetwork>), Problem> {
    let named = NamedNetwork {
        name: checked_name(&new.name)?,
        addresses: checked_addresses(&new.addresses)?,
        everyone: new.everyone,
        alias: None,
    };
    let replicas = networks::create(&call.term, &call.actor, &named).await?;
    Ok((StatusCode::CREATED, Json(ChangedNetwork { network: Network::of(named, &HashMap::new()), replicas })))
}

/// Change a named network
#[utoipa::path(put, path = "/networks/{name}", params(("name" = String, Path)), request_body = NetworkPatch, responses((status = 200, description = "The network", body = ChangedNetwork)))]
pub async fn update_network(
    Extension(call): Extension<Call>,
    name: Result<Path<String>, PathRejection>,
    Input(patch): Input<NetworkPatch>,
) -> Result<Json<ChangedNetwork>, Problem> {
    let changes = Changes {
        name: patch.name.as_deref().map(checked_name).transpose()?,
        addresses: patch.addresses.as_deref().map(checked_addresses).transpose()?,
        everyone: patch.everyone,
    };
    let (named, replicas) = networks::update(&call.term, &call.actor, &name_in(name)?, changes).await?;
    let uses = call.term.store.network_uses(std::slice::from_ref(&named)).await?;
    Ok(Json(ChangedNetwork { network: Network::of(named, &uses), replicas }))
}

/// Delete a named network
///
/// 409, with the count, while a rule or `first_use_networks` names it.
#[utoipa::path(delete, path = "/networks/{name}", params(("name" = String, Path)), responses((status = 200, description = "Deleted", body = DeletedNetwork)))]
pub async fn delete_network(
    Extension(call): Extension<Call>,
    name: Result<Path<String>, PathRejection>,
) -> Result<Json<DeletedNetwork>, Problem> {
    Ok(Json(DeletedNetwork { replicas: networks::delete(&call.term, &call.actor, &name_in(name)?).await? }))
}

pub(super) fn name_in(path: Result<Path<String>, PathRejection>) -> Result<String, Problem> {
    let Path(name) = path.map_err(|_| Problem::invalid("name", "must be UTF-8"))?;
    Ok(checked_name(&name)?)
}
