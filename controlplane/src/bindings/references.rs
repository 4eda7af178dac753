//! A key of LiteLLM that is banned before Sentinel can match it is bound under its reference, since nobody knows its
//! id. Here that ban finds its key.

use std::collections::HashMap;

use sentinel_shared::key::KeyId;

use super::Result;
use super::change::Change;
use crate::model::{Action, Ban};

/// For keys at their first use, by their references.
pub async fn take_over_bans(change: &mut Change<'_>, keys: HashMap<String, KeyId>) -> Result<()> {
    for (reference, row) in change.transaction.bindings_by_key(&Vec::from_iter(keys.keys().cloned())).await? {
        let key = keys[&reference];
        if change.by_key(&[key.to_string()]).await?.is_empty() {
            change.transaction.rename_key(&row, key).await?;
        }
    }
    Ok(())
}

/// Takes bindings' ids, each with the reference that a replica has found for it.
pub async fn link(change: &mut Change<'_>, references: HashMap<i64, String>) -> Result<()> {
    let mut stand_ins = change.transaction.bindings_by_key(&Vec::from_iter(references.values().cloned())).await?;
    for (id, reference) in &references {
        let Some(stand_in) = stand_ins.remove(reference).filter(|row| row.id != *id) else { continue };
        if change.by_id(&[*id]).await?.is_empty() {
            continue;
        }
        if stand_in.banned {
            let reason = Some(stand_in.ban_reason.clone());
            let ban = Ban { until: stand_in.banned_until, reason, may_shorten: false };
            change.edit_all(Action::Banned, &[*id], |row| Ok(row.with_ban(&ban))).await?;
        }
        change.transaction.delete_bindings(Action::Unbound, &[stand_in]).await?;
    }
    Ok(change.transaction.link_to_gateway(references).await?)
}
