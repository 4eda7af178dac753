//! Named networks. They reach the replicas with the settings, so a change is one revision however many rules name it.

use std::collections::HashMap;

use sea_orm::{ColumnTrait, ConnectionTrait, DbErr, EntityTrait, IntoActiveModel, QueryFilter, QuerySelect};
use sentinel_shared::network;

use crate::model::tables::{binding_network, named_network};
use crate::settings::NamedNetwork;
use crate::store::transaction::Transaction;
use crate::store::{Result, Store};

impl Store {
    pub async fn networks(&self) -> Result<Vec<NamedNetwork>> {
        read(&self.tail).await
    }

    /// It reads no column that an earlier release lacks.
    pub async fn network_names(&self) -> Result<Vec<String>> {
        let names = named_network::Entity::find().select_only().column(named_network::Column::Name);
        Ok(names.into_tuple().all(&self.reader).await?)
    }

    /// How many rules name each of the networks. One that none names is left out.
    pub async fn network_uses(&self, networks: &[NamedNetwork]) -> Result<HashMap<String, i64>> {
        uses(&self.reader, networks).await
    }
}

impl Transaction {
    pub async fn networks(&self) -> Result<Vec<NamedNetwork>> {
        read(&self.sql).await
    }

    pub async fn network_uses(&self, network: &NamedNetwork) -> Result<i64> {
        Ok(uses(&self.sql, std::slice::from_ref(network)).await?.into_values().sum())
    }

    pub async fn put_network(&mut self, named: &NamedNetwork) -> Result<()> {
        self.delete_network(&named.name).await?;
        let addresses = named.addresses.iter().map(network::to_text).collect::<Vec<_>>().join(", ");
        let row = named_network::Model {
            name: named.name.clone(),
            addresses,
            everyone: named.everyone,
            alias: named.alias.clone(),
        };
        self.insert_all([row.into_active_model()].into_iter()).await
    }

    pub async fn delete_network(&mut self, name: &str) -> Result<()> {
        named_network::Entity::delete_many().filter(named_network::Column::Name.eq(name)).exec(&self.sql).await?;
        self.log_change(None, false);
        Ok(())
    }
}

/// By name.
pub(in crate::store) async fn read(database: &impl ConnectionTrait) -> Result<Vec<NamedNetwork>> {
    let mut networks = Vec::new();
    for row in named_network::Entity::find().all(database).await? {
        let addresses = network::parse_all(network::split_list(&row.addresses));
        let addresses = addresses.map_err(|cause| DbErr::Type(format!("network {} is damaged: {cause}", row.name)))?;
        networks.push(NamedNetwork { name: row.name, addresses, everyone: row.everyone, alias: row.alias });
    }
    networks.sort_by(|one, other| one.name.cmp(&other.name));
    Ok(networks)
}

async fn uses(database: &impl ConnectionTrait, networks: &[NamedNetwork]) -> Result<HashMap<String, i64>> {
    use binding_network::Column;
    let values: Vec<_> = networks.iter().map(NamedNetwork::value).collect();
    let counts = binding_network::Entity::find()
        .select_only()
        .column(Column::Network)
        .expr(Column::BindingId.count())
        .filter(Column::Network.is_in(values))
        .group_by(Column::Network);
    Ok(counts.into_tuple::<(String, i64)>().all(database).await?.into_iter().collect())
}
