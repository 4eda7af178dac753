//! The data plane's part of the `check` command.

use std::time::Duration;

use anyhow::Context;
use http::StatusCode;
use sentinel_shared::check::Report;
use sentinel_shared::config::describe_enforcement;
use sentinel_shared::key::{Key, KeyId};
use sentinel_shared::notice::Notice;
use tokio::task::LocalSet;

use crate::admission::question;
use crate::config::Config;
use crate::control::ControlPlane;
use crate::gateway::{self, Target};
use crate::keys::{PresentedKey, is_success};

pub async fn control_plane(config: &Config, report: &mut Report) {
    let mut policy = None;
    let attempt = async {
        let control = ControlPlane::new(config)?;
        let key = KeyId::try_from([0; 32].as_slice())?;
        let mut outcome = Ok(());
        // Of several control planes, only the active one answers.
        for _ in &config.control_plane_urls {
            outcome = control.resolve(key, Duration::from_secs(3)).await.map(drop);
            if outcome.is_ok() {
                policy = Some(control.policy(Duration::from_secs(3)).await);
                break;
            }
            control.reconnect();
        }
        outcome
    };
    report.attempt("control plane (CONTROLPLANE_URL)", attempt).await;
    match policy {
        Some(Ok(policy)) => report.note("enforcement", describe_enforcement(policy.monitor)),
        Some(Err(_)) => report.note("enforcement", "the control plane did not say, as older releases do not"),
        None => {}
    }
}

pub async fn gateways(config: &Config, report: &mut Report) {
    for target in &config.gateways.targets {
        let mut finding = None;
        let attempt = async {
            finding = Some(LocalSet::new().run_until(gateway(config, target)).await?);
            Ok(())
        };
        report.attempt(&format!("gateway {target} (DOWNSTREAM_URL)"), attempt).await;
        if let Some(finding) = finding {
            report.note("key check (KEY_CHECK_PATH)", finding);
        }
    }
}

/// How the gateway answers an unknown key, and what follows from that.
async fn gateway(config: &Config, target: &Target) -> anyhow::Result<String> {
    let tls = config.gateways.tls_connector()?;
    let mut connection = gateway::open_once(target, tls.as_ref())
        .await
        .context("cannot connect (start the gateway, or correct its address)")?;
    let Some(path) = &config.key_check_path else {
        return Ok("KEY_CHECK_PATH is empty, so every value is bound at its first use, placeholders too".into());
    };
    let value = format!("sk-{:032x}", rand::random::<u128>());
    let key = Key::parse(value.as_bytes(), config.common.identity.gateway())?.context("the made-up key is none")?;
    let answer = question(config, &mut connection, target, path, &PresentedKey { key, places: 0 }, None).await;
    let answer =
        answer.ok().context("it did not answer in HTTP: compare the URL's scheme and port with the gateway's")?;
    let cached = format!("it answered a made-up key at {path} with {}", answer.status);
    const REMEDY: &str = "compare DOWNSTREAM_URL and KEY_CHECK_PATH with the gateway's routes";
    match answer.status {
        StatusCode::UNAUTHORIZED => {
            Ok(format!("{cached}, so a key is bound before its first request, and other values never"))
        }
        StatusCode::BAD_REQUEST | StatusCode::FORBIDDEN => Ok(format!(
            "{cached}, not 401. Keys are still bound, and an unknown value only if a request on it alone succeeds; but the \
             gateway is asked about it with every request, and require_key cannot tell it from a key"
        )),
        StatusCode::LOOP_DETECTED => anyhow::bail!(Notice::GatewayIsSentinel.message(&target.to_string())),
        _ if is_success(&answer) => anyhow::bail!("{cached}, not 401, so every value would be bound: {REMEDY}"),
        _ => anyhow::bail!(
            "{cached}, not 401, so a key would be bound only once a request with it has been served: {REMEDY}"
        ),
    }
}
