//! Saving an admin's changes to the runtime settings.

use serde_json::json;

use crate::bindings::{Error, Result, fit};
use crate::model::{Action, Actor};
use crate::settings::{self, NamedNetwork, Settings, Values};
use crate::term::Term;
use crate::term::replicas::Confirmation;

/// Returns the overrides as they then are.
pub async fn apply(
    term: &Term,
    actor: &Actor,
    defaults: &Settings,
    changes: &Values,
) -> Result<(Values, Confirmation)> {
    let mut transaction = term.store.begin(Some(actor)).await?;
    let old = transaction.overrides().await?;
    let mut new = old.clone();
    settings::patch(defaults, &mut new, changes).map_err(Error::InvalidFields)?;
    if new.get("first_use_networks") != old.get("first_use_networks") {
        let (networks, values) = (transaction.networks().await?, defaults.with(&new).first_use_networks);
        NamedNetwork::check_names(&networks, values.iter().map(String::as_str))
            .map_err(|problem| Error::Invalid("first_use_networks", problem))?;
    }
    let (before, after) = (term.feed.head().settings, defaults.with(&new));
    let has_limit = after.device_limit > 0 || before.plans().any(|plan| plan.overrides.contains_key("device_limit"));
    if after.device_travel_days > before.device_travel_days && !has_limit {
        return Err(Error::Invalid(
            "device_travel_days",
            "needs a device_limit, since only a device with a slot travels".into(),
        ));
    }
    if new != old {
        let changed: Vec<_> =
            changes.keys().filter(|name| old.get(*name) != new.get(*name)).map(String::as_str).collect();
        let audited = |overrides| {
            let all = json!(defaults.with(overrides).masked());
            Some(changed.iter().map(|name| ((*name).to_owned(), all[name].clone())).collect::<Values>())
        };
        transaction.replace_overrides(&new).await?;
        transaction.audit(Action::SettingsChanged, &changed.join(", "), audited(&old), audited(&new));
    }
    let replicas = term.commit(transaction).await?;
    fit::after_new_settings(term, &before).await?;
    Ok((new, replicas))
}
