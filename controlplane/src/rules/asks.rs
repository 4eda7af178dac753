//! A refused holder's ask. It changes no rule: it joins the review, and raises an alert.

use std::net::IpAddr;

use sentinel_proto::AskState;
use sentinel_shared::decision::{Verdict, decide};
use sentinel_shared::holder::MAX_MESSAGE_CHARS;
use sentinel_shared::key::{KeyId, mask_key_like};

use crate::store::{Alert, Ask, AskOutcome, Asked, Result};
use crate::term::Term;
use crate::{redact, time};

/// For a key without a binding, whose refusal has not been stored yet.
const UNKNOWN_DISPLAY: &str = "...";

pub async fn state(term: &Term, key: KeyId, address: IpAddr) -> Result<AskState> {
    let policy = term.feed.head().settings.policy();
    let binding = term.store.binding_by_key(key).await?.map(|row| row.enforced()).transpose()?;
    if binding.as_ref().is_some_and(|binding| binding.banned) {
        return Ok(AskState::Banned);
    }
    if !matches!(decide(binding.as_ref(), address, &policy, time::now()), Verdict::Refuse(_) | Verdict::Roam(_)) {
        return Ok(AskState::Allowed);
    }
    Ok(match term.store.ask_outcome(key, address, &policy).await? {
        Some(AskOutcome::Pending) => AskState::Waiting,
        Some(AskOutcome::Allowed) => AskState::Allowed,
        Some(AskOutcome::Dismissed) => AskState::Declined,
        None => AskState::NotAsked,
    })
}

pub async fn record(term: &Term, key: KeyId, address: IpAddr, message: &str) -> Result<AskState> {
    // A repeat does not queue for the one writer.
    let earlier = state(term, key, address).await?;
    if earlier != AskState::NotAsked {
        return Ok(earlier);
    }
    let mut message = message.to_owned();
    redact::known_keys(term, vec![&mut message], Some(key)).await?;
    let (settings, key_ids, message) = (term.feed.head().settings, [key.to_string()], fit_to_keep(&message));
    let write = term.store.write(None).await?;
    let binding = write.bindings_by_key(&key_ids).await?.remove(&key_ids[0]);
    let case = write.cases(&key_ids).await?.remove(&key_ids[0]);
    let known_as = binding.as_ref().map(|row| row.token_display.clone());
    let token_display =
        known_as.or(case.map(|case| case.token_display().to_owned())).unwrap_or_else(|| UNKNOWN_DISPLAY.into());
    let asked = write.record_ask(key, &token_display, address, &message, &settings.policy()).await?;
    if asked == Asked::Recorded {
        let binding_id = binding.as_ref().map(|row| row.id);
        let (owner, note) = binding.map(|row| (row.owner, row.note)).unwrap_or_default();
        let ask =
            Ask { binding_id, token_display, owner, note, address: address.to_string(), unverified_message: message };
        write.queue_alert(&Alert::Ask(ask), &settings).await?;
    }
    write.commit().await?;
    if asked == Asked::TooMany { Ok(AskState::TooMany) } else { state(term, key, address).await }
}

/// One line, with no key or pass in it, and no mark that reverses the text around it.
fn fit_to_keep(message: &str) -> String {
    let is_unfit = |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    mask_key_like(&message.replace(is_unfit, " ")).chars().take(MAX_MESSAGE_CHARS).collect()
}
