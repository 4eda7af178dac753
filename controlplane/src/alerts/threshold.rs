//! When a key's intercepts become an alert.

use std::collections::{BTreeMap, HashMap};

use sentinel_shared::unix_time;

use crate::model::{Alert, AlertedKey, BindingRow, Intercepted};
use crate::settings::Settings;
use crate::store::{Result, Transaction};

const MAX_OFFENDERS: usize = 10;
/// Replicas' batches overtake each other, so a window also takes what is stored from just after it.
const OUT_OF_ORDER: i64 = 10 * unix_time::SECOND;

/// `latest` has the time of each key's last intercept. A window ends there and not now, so that events
/// which waited out an outage are judged as they happened.
pub async fn raise_alerts(
    transaction: &Transaction,
    latest: &BTreeMap<String, i64>,
    bindings: &HashMap<String, BindingRow>,
    settings: &Settings,
) -> Result<()> {
    if !settings.sends_alert("key.intercepted") {
        return Ok(());
    }
    let window = i64::from(settings.alert_threshold_seconds) * unix_time::SECOND;
    let windows = latest.iter().map(|(key_id, at)| (key_id.as_str(), at - window, at + OUT_OF_ORDER)).collect();
    for (key_id, since) in transaction.keys_due_for_alert(windows, settings.alert_threshold_count).await? {
        let (token_display, mut addresses) =
            transaction.mark_alerted(&key_id, since, since + window + OUT_OF_ORDER).await?;
        let (count, address_count) = (addresses.iter().map(|offender| offender.count).sum(), addresses.len());
        addresses.truncate(MAX_OFFENDERS);
        let binding = bindings.get(&key_id);
        let key = AlertedKey::of(binding, &token_display);
        let intercepted = Intercepted {
            key: AlertedKey { owner: key.owner.filter(|owner| !owner.is_empty()), ..key },
            bound_ip: binding.map(|binding| binding.bound_ip().into()).unwrap_or_default(),
            count,
            window_seconds: settings.alert_threshold_seconds,
            address_count,
            addresses,
        };
        transaction.insert_alert(key_id, since + window, &Alert::Intercepted(intercepted)).await?;
    }
    Ok(())
}
