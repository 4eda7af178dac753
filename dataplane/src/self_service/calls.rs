//! Putting holders' requests to the control plane, within bounds: anybody can send them.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use metrics::{Counter, counter};
use sentinel_proto::{AskRequest, AskState, PassOutcome, PassRequest};
use sentinel_shared::device::Device;
use sentinel_shared::pass;
use strum::VariantArray;
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::timeout;

use super::help_link::HelpLink;
use super::result::SelfServiceResult;
use crate::control::ControlPlane;
use crate::per_minute::PerMinute;

/// These two are for one client in a minute. An office's holders share the second.
const WRONG_PASSES: u32 = 10;
const CALLS: u32 = 300;
/// Also how far simultaneous guesses can overshoot their limit.
const AT_ONCE: usize = 8;
const QUEUE_TIMEOUT: Duration = Duration::from_secs(5);
/// A move is answered once the fleet has confirmed it, which can take two seconds.
const CALL_TIMEOUT: Duration = Duration::from_secs(5);

pub struct ControlCalls {
    control: Arc<ControlPlane>,
    permits: Semaphore,
    wrong_passes: PerMinute,
    passes: PerMinute,
    /// Counted apart, since a page that waits for an answer keeps calling.
    asks: PerMinute,
    /// In the order of the variants.
    results: Vec<Counter>,
}

impl ControlCalls {
    pub fn new(control: Arc<ControlPlane>) -> Self {
        let counter = |result: &SelfServiceResult| counter!("sentinel_self_service_total", "result" => result.code());
        Self {
            control,
            permits: Semaphore::new(AT_ONCE),
            wrong_passes: PerMinute::default(),
            passes: PerMinute::default(),
            asks: PerMinute::default(),
            results: SelfServiceResult::VARIANTS.iter().map(counter).collect(),
        }
    }

    pub fn counted(&self, result: SelfServiceResult) -> SelfServiceResult {
        self.results[result as usize].increment(1);
        result
    }

    /// Moves what the pass is for to the caller's own address. With a refusal's link, it must be for that key, and
    /// also lets in the link's device. An error is a result without the name of what the pass is for.
    pub async fn use_pass(
        &self,
        caller: Option<IpAddr>,
        sent: &[u8],
        link: Option<HelpLink>,
    ) -> Result<(SelfServiceResult, String), SelfServiceResult> {
        // Routers send no password until they are challenged, and that is no guess.
        if sent.trim_ascii().is_empty() {
            return Err(SelfServiceResult::BadPass);
        }
        let caller = caller.ok_or(SelfServiceResult::ClientAddressUnknown)?;
        let _permit = self.permit(caller, &self.passes).await?;
        if self.wrong_passes.wait_for(caller, WRONG_PASSES, Instant::now()).is_some() {
            return Err(SelfServiceResult::TooManyTries);
        }
        let device = link.and_then(|link| link.device);
        let request = PassRequest {
            pass_hash: pass::hash(sent.trim_ascii()),
            address: caller.to_string(),
            key_id: link.map(|link| link.key.to_vec()).unwrap_or_default(),
            device: Device::number(device),
        };
        let reply = self.control.use_pass(request, CALL_TIMEOUT).await.map_err(|cause| unavailable(&cause))?;
        let result = match reply.outcome() {
            PassOutcome::Moved | PassOutcome::Unchanged if device.is_some() => SelfServiceResult::DeviceAllowed,
            PassOutcome::Moved => SelfServiceResult::Moved,
            PassOutcome::Unchanged => SelfServiceResult::Unchanged,
            PassOutcome::Banned => SelfServiceResult::KeyBanned,
            PassOutcome::Limit => SelfServiceResult::TooManyMoves,
            PassOutcome::Full => SelfServiceResult::NoRoom,
            PassOutcome::OtherKey => SelfServiceResult::OtherKey,
            PassOutcome::UnknownPass => {
                self.wrong_passes.add(caller, Instant::now());
                SelfServiceResult::BadPass
            }
            PassOutcome::Unspecified => SelfServiceResult::Unavailable,
        };
        Ok((result, reply.pass_for))
    }

    /// Without a message, it only finds out what has become of an ask.
    pub async fn ask(&self, caller: IpAddr, link: HelpLink, message: Option<String>) -> SelfServiceResult {
        let _permit = match self.permit(caller, &self.asks).await {
            Ok(permit) => permit,
            Err(result) => return result,
        };
        let (key_id, address, device) = (link.key.to_vec(), link.address.to_string(), Device::number(link.device));
        let request = AskRequest { key_id, address, message, device };
        match self.control.ask(request, CALL_TIMEOUT).await {
            Ok(AskState::NotAsked) => SelfServiceResult::NotAsked,
            Ok(AskState::Waiting) => SelfServiceResult::Waiting,
            Ok(AskState::Allowed) if link.device.is_some() => SelfServiceResult::DeviceAllowed,
            Ok(AskState::Allowed) => SelfServiceResult::Allowed,
            Ok(AskState::Declined) => SelfServiceResult::Declined,
            Ok(AskState::Banned) => SelfServiceResult::KeyBanned,
            Ok(AskState::TooMany) => SelfServiceResult::TooManyAsks,
            Ok(AskState::Unspecified) => SelfServiceResult::Unavailable,
            Err(cause) => unavailable(&cause),
        }
    }

    async fn permit(&self, caller: IpAddr, calls: &PerMinute) -> Result<SemaphorePermit<'_>, SelfServiceResult> {
        if calls.wait_for(caller, CALLS, Instant::now()).is_some() {
            return Err(SelfServiceResult::TooManyTries);
        }
        calls.add(caller, Instant::now());
        timeout(QUEUE_TIMEOUT, self.permits.acquire())
            .await
            .ok()
            .and_then(Result::ok)
            .ok_or(SelfServiceResult::Unavailable)
    }
}

fn unavailable(cause: &anyhow::Error) -> SelfServiceResult {
    tracing::debug!(%cause, "the control plane did not answer a holder");
    SelfServiceResult::Unavailable
}
