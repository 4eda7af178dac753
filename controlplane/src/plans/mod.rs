//! Creating, changing and deleting plans.

pub mod preview;

use serde_json::{Value, json};

use crate::bindings::{Error, Result, fit};
use crate::model::{Action, Actor};
use crate::settings::{self, NamedNetwork, Plan, Settings, Values};
use crate::store::Transaction;
use crate::term::Term;
use crate::term::replicas::Confirmation;

/// Every replica holds all of them.
const MOST: usize = 100;
const MAX_GROUPS: usize = 1000;
const MAX_NAME_CHARS: usize = 64;

/// What is `None` stays.
pub struct Changes {
    pub name: Option<String>,
    pub groups: Option<Vec<String>>,
    pub settings: Option<Values>,
}

impl Changes {
    /// `others` are the other plans, and `global` the settings that it overrides.
    fn applied_to(self, mut plan: Plan, others: &[Plan], networks: &[NamedNetwork], global: &Settings) -> Result<Plan> {
        if let Some(name) = self.name {
            plan.name = name.trim().into();
            let is_plain = !plan.name.contains(|c: char| c.is_control() || c == '/') && !plan.name.starts_with('.');
            if !(1..=MAX_NAME_CHARS).contains(&plan.name.chars().count()) || !is_plain || plan.name == "preview" {
                let problem = format!(
                    "give 1 to {MAX_NAME_CHARS} characters, with no / and no . at the start, other than \"preview\""
                );
                return Err(Error::Invalid("name", problem));
            }
        }
        if let Some(groups) = self.groups {
            plan.groups = groups.iter().map(|group| group.trim().into()).collect();
            plan.groups.sort();
            plan.groups.dedup();
            if plan.groups.len() > MAX_GROUPS
                || plan.groups.iter().any(|group| !(1..=200).contains(&group.chars().count()))
            {
                return Err(Error::Invalid("groups", format!("give up to {MAX_GROUPS} names of 1 to 200 characters")));
            }
        }
        if let Some(typed) = self.settings {
            plan.overrides = settings::checked_for_plan(&typed).map_err(Error::InvalidFields)?;
            let own = global.with(&plan.overrides);
            if plan.overrides.contains_key("first_use_networks") {
                NamedNetwork::check_names(networks, own.first_use_networks.iter().map(String::as_str))
                    .map_err(|problem| Error::Invalid("first_use_networks", problem))?;
            }
            if plan.overrides.contains_key("device_travel_days") && own.device_travel_days > 0 && own.device_limit == 0
            {
                return Err(Error::Invalid(
                    "device_travel_days",
                    "needs a device_limit, since only a device with a slot travels".into(),
                ));
            }
        }
        for other in others {
            if other.name == plan.name {
                return Err(Error::Conflict(format!("there is a plan named {} already", plan.name)));
            }
            if let Some(group) = plan.groups.iter().find(|group| other.groups.contains(group)) {
                return Err(Error::Conflict(format!("the group {group} has the plan {} already", other.name)));
            }
        }
        Ok(plan)
    }
}

/// The plan of this name, or without one a new plan, and then all the others.
fn split(mut all: Vec<Plan>, name: Option<&str>) -> Result<(Plan, Vec<Plan>)> {
    let Some(name) = name else { return Ok((Plan::default(), all)) };
    let index = all.iter().position(|plan| plan.name == name).ok_or(Error::NotFound("plan"))?;
    Ok((all.remove(index), all))
}

/// Changes the plan of this name, or without one creates a plan. Returns once its keys fit it.
pub async fn save(term: &Term, actor: &Actor, name: Option<&str>, changes: Changes) -> Result<(String, Confirmation)> {
    let mut transaction = term.store.begin(Some(actor)).await?;
    let ((old, others), before) = (split(transaction.plans().await?, name)?, term.feed.head().settings);
    if others.len() >= MOST {
        return Err(Error::Conflict(format!("there can be at most {MOST} plans")));
    }
    let new = changes.applied_to(old.clone(), &others, &transaction.networks().await?, &before)?;
    if new != old {
        transaction.put_plan(&new).await?;
        let action = if name.is_some() { Action::PlanChanged } else { Action::PlanCreated };
        transaction.audit(action, &new.name, name.map(|_| audited(&old)), Some(audited(&new)));
    }
    Ok((new.name, commit(term, transaction, &before).await?))
}

pub async fn delete(term: &Term, actor: &Actor, name: &str) -> Result<Confirmation> {
    let mut transaction = term.store.begin(Some(actor)).await?;
    let all = transaction.plans().await?;
    let (plan, _) = split(all.clone(), Some(name))?;
    let keys = transaction.keys_with_plan(&plan, &all).await?;
    if keys > 0 {
        return Err(Error::Conflict(format!(
            "{keys} of the keys have this plan: give them another, or take its groups out, first"
        )));
    }
    transaction.delete_plan(plan.id).await?;
    transaction.audit(Action::PlanDeleted, name, Some(audited(&plan)), None);
    Ok(term.commit(transaction).await?)
}

async fn commit(term: &Term, transaction: Transaction, before: &Settings) -> Result<Confirmation> {
    let replicas = term.commit(transaction).await?;
    fit::after_new_settings(term, before).await.map(|()| replicas)
}

/// The id to give a key. 0 for no name, which leaves it the plan of its group.
pub fn id_of(settings: &Settings, name: Option<&str>) -> Result<i64> {
    let Some(name) = name.map(str::trim).filter(|name| !name.is_empty()) else { return Ok(0) };
    let plan = settings.plans().find(|plan| plan.name == name);
    plan.map(|plan| plan.id).ok_or_else(|| Error::Invalid("plan", format!("there is no plan named {name}")))
}

fn audited(plan: &Plan) -> Value {
    json!({ "name": plan.name, "groups": plan.groups, "settings": plan.overrides })
}
