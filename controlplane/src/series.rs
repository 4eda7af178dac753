//! The control plane's metrics. A series that first appears at 1 shows no increase, so each is there from the start, at 0.

use metrics::{counter, gauge, histogram};
use strum::VariantArray;

use crate::bindings::roaming::Denial;
use crate::model::MoveKind;
use crate::review::decisions;

pub fn register() {
    let labelled: [(_, _, Vec<&str>); 9] = [
        ("sentinel_keys_suspended_total", "mode", vec!["enforce", "monitor"]),
        ("sentinel_gateway_syncs_total", "result", vec!["ok", "failed"]),
        ("sentinel_bindings_created_total", "by", vec!["first_use", "admin"]),
        ("sentinel_event_batches_received_total", "result", vec!["stored", "repeated", "unreadable"]),
        ("sentinel_webhook_deliveries_total", "result", vec!["delivered", "failed"]),
        ("sentinel_admin_logins_total", "result", vec!["success", "failure", "locked"]),
        ("sentinel_moves_total", "kind", names::<MoveKind>()),
        ("sentinel_moves_denied_total", "cause", names::<Denial>()),
        ("sentinel_review_decisions_total", "action", names::<decisions::Kind>()),
    ];
    for (name, label, values) in labelled {
        values.into_iter().for_each(|value| counter!(name, label => value).increment(0));
    }
    for name in [
        "sentinel_networks_learned_total",
        "sentinel_bindings_archived_total",
        "sentinel_entries_expired_total",
        "sentinel_used_around_total",
        "sentinel_devices_learned_total",
        "sentinel_device_travels_total",
        "sentinel_devices_copied_total",
    ] {
        counter!(name).increment(0);
    }
    for name in [
        "sentinel_controlplane_active",
        "sentinel_revision",
        "sentinel_event_stream_pending",
        "sentinel_alert_outbox",
        "sentinel_clock_in_doubt",
        "sentinel_use_merge_seconds",
        "sentinel_gateway_keys",
    ] {
        gauge!(name).set(0);
    }
    let _ = histogram!("sentinel_change_confirm_seconds");
}

fn names<T: VariantArray + Copy + Into<&'static str>>() -> Vec<&'static str> {
    T::VARIANTS.iter().map(|variant| (*variant).into()).collect()
}
