//! Plans. They reach the replicas with the settings, so a change is one revision however many keys have the plan.

use sea_orm::ActiveValue::NotSet;
use sea_orm::{
    ColumnTrait, Condition, ConnectionTrait, DbErr, EntityTrait, IntoActiveModel, PaginatorTrait, QueryFilter,
    QueryOrder, QuerySelect,
};
use serde_json::json;

use super::transaction::Transaction;
use super::{Result, Store};
use crate::model::BindingRow;
use crate::model::tables::binding::{Column, Entity};
use crate::model::tables::plan;
use crate::settings::Plan;

async fn read(database: &impl ConnectionTrait) -> Result<Vec<Plan>> {
    let mut plans = Vec::new();
    for row in plan::Entity::find().all(database).await? {
        let damaged = |cause| DbErr::Type(format!("plan {} is damaged: {cause}", row.name));
        let groups = serde_json::from_str(&row.group_names).map_err(damaged)?;
        let overrides = serde_json::from_str(&row.settings).map_err(damaged)?;
        plans.push(Plan { id: row.id, name: row.name, groups, overrides });
    }
    plans.sort_by(|one, other| one.name.cmp(&other.name));
    Ok(plans)
}

/// The bindings for which this one of all the plans is in force.
pub(super) fn having(plan: &Plan, all: &[Plan]) -> Condition {
    let by_group = Column::GatewayGroup.is_in(&plan.groups);
    let has_none = Column::PlanId.is_not_in(all.iter().map(|plan| plan.id));
    Condition::any().add(Column::PlanId.eq(plan.id)).add(Condition::all().add(by_group).add(has_none))
}

impl Store {
    /// By name.
    pub async fn plans(&self) -> Result<Vec<Plan>> {
        read(&self.tail).await
    }

    /// How many bindings have each pair of a plan's id and a group.
    pub async fn plan_counts(&self) -> Result<Vec<(i64, String, i64)>> {
        let select =
            Entity::find().select_only().columns([Column::PlanId, Column::GatewayGroup]).expr(Column::Id.count());
        Ok(select.group_by(Column::PlanId).group_by(Column::GatewayGroup).into_tuple().all(&self.reader).await?)
    }

    /// A step through the bindings that were given this plan, or are in one of these groups.
    pub async fn bindings_near_plan(
        &self,
        id: i64,
        groups: &[String],
        after_id: i64,
        most: usize,
    ) -> Result<Vec<BindingRow>> {
        let near = Condition::any().add(Column::PlanId.eq(id)).add(Column::GatewayGroup.is_in(groups));
        let select = Entity::find().filter(near).filter(Column::Id.gt(after_id)).order_by_asc(Column::Id);
        Ok(select.limit(most as u64).all(&self.reader).await?)
    }

    /// A step through the bindings that could have more places or devices than they may. With `per_owner`, one is enough.
    pub async fn bindings_with_several_slots(
        &self,
        per_owner: bool,
        after_id: i64,
        most: usize,
    ) -> Result<Vec<BindingRow>> {
        let owned = per_owner.then(|| Condition::any().add(Column::Owner.ne("")).add(Column::GatewayUser.ne("")));
        let several =
            Condition::any().add(Column::Devices.ne("")).add(Column::AllowedIps.contains(",")).add_option(owned);
        let select = Entity::find().filter(several).filter(Column::Id.gt(after_id)).order_by_asc(Column::Id);
        Ok(select.limit(most as u64).all(&self.reader).await?)
    }
}

impl Transaction {
    pub async fn plans(&self) -> Result<Vec<Plan>> {
        read(&self.sql).await
    }

    pub async fn keys_with_plan(&self, plan: &Plan, all: &[Plan]) -> Result<u64> {
        Ok(Entity::find().filter(having(plan, all)).count(&self.sql).await?)
    }

    /// One with no id is new.
    pub async fn put_plan(&mut self, plan: &Plan) -> Result<()> {
        let (group_names, settings) = (json!(plan.groups).to_string(), json!(plan.overrides).to_string());
        let row = plan::Model { id: plan.id, name: plan.name.clone(), group_names, settings }.into_active_model();
        self.log_change(None, false);
        if plan.id == 0 {
            self.insert_all([plan::ActiveModel { id: NotSet, ..row }].into_iter()).await
        } else {
            self.upsert_all([row].into_iter()).await
        }
    }

    pub async fn delete_plan(&mut self, id: i64) -> Result<()> {
        self.log_change(None, false);
        Ok(plan::Entity::delete_by_id(id).exec(&self.sql).await.map(drop)?)
    }
}
