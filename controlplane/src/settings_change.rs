//! Saving an admin's changes to the runtime settings.

use serde_json::json;

use crate::bindings::{Error, Result};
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
    Ok((new, term.commit(transaction).await?))
}
