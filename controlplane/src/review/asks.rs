//! A holder's ask to be let in from an address, or with a device. It is part of the key's case, and the review's decisions answer it.

use sentinel_proto::AskState;
use sentinel_shared::device::Requester;
use sentinel_shared::holder::MAX_MESSAGE_CHARS;
use sentinel_shared::key::{KeyId, mask_key_like};
use sentinel_shared::unix_time::{self, DAY};

use super::case::{RefusedAddress, ReviewCase, ReviewPolicy, is_let_in, open_ask};
use super::judging::{load_cases, save_cases};
use crate::model::{Alert, AlertedKey, Ask, device_subject};
use crate::redact;
use crate::store::Result;
use crate::term::Term;

/// For a key whose refusal has not been stored yet.
const UNKNOWN_DISPLAY: &str = "...";
/// That wait, of one key.
const MAX_ASKS: usize = 5;
/// For so long, a network that waits or was dismissed cannot ask again.
const LASTS: i64 = 7 * DAY;

fn is_recent(address: &RefusedAddress, now: i64) -> bool {
    open_ask(address).is_some_and(|at| now - at < LASTS)
}

/// Its row in the key's case.
fn subject(asker: Requester) -> String {
    asker.device.id().map_or_else(|| asker.address.to_string(), |device| device_subject(Some(device)))
}

/// It follows the rules, however they were changed.
pub async fn state(term: &Term, key: KeyId, asker: Requester) -> Result<AskState> {
    let (rules, now) = (ReviewPolicy::new(term.feed.head().settings.policy()), unix_time::now());
    let binding = term.store.binding_by_key(key).await?;
    if binding.as_ref().is_some_and(|row| row.banned) {
        return Ok(AskState::Banned);
    }
    let is_allowed = |requester| is_let_in(binding.as_ref(), requester, &rules.policy, now);
    if is_allowed(Some(asker)) {
        return Ok(AskState::Allowed);
    }
    let (network, refused) =
        (rules.network_of(&subject(asker), binding.as_ref()), term.store.review_addresses(&key.to_string()).await?);
    let asked = refused.into_iter().filter(|other| other.asked_at != 0 && other.network == network);
    Ok(match asked.max_by_key(|other| other.asked_at) {
        Some(asked) if is_allowed(asked.requester()) => AskState::Allowed,
        Some(asked) if is_recent(&asked, now) && asked.dismissed => AskState::Declined,
        Some(asked) if is_recent(&asked, now) => AskState::Waiting,
        _ => AskState::NotAsked,
    })
}

pub async fn record(term: &Term, key: KeyId, asker: Requester, message: &str) -> Result<AskState> {
    // A repeat does not queue for the one writer.
    let earlier = state(term, key, asker).await?;
    if earlier != AskState::NotAsked {
        return Ok(earlier);
    }
    let message = fit_to_keep(term, key, message).await?;
    let has_room = store_ask(term, key.to_string(), asker, message).await?;
    if has_room { state(term, key, asker).await } else { Ok(AskState::TooMany) }
}

/// `false`: too many of the key's asks wait. One that has become needless, or is a repeat, changes nothing.
async fn store_ask(term: &Term, key_id: String, asker: Requester, message: String) -> Result<bool> {
    let (settings, key_ids) = (term.feed.head().settings, [key_id.clone()]);
    let (transaction, rules) = (term.store.begin(None).await?, ReviewPolicy::new(settings.policy()));
    let (binding, now) = (transaction.bindings_by_key(&key_ids).await?.remove(&key_id), transaction.now);
    if binding.as_ref().is_some_and(|row| row.banned) || is_let_in(binding.as_ref(), Some(asker), &rules.policy, now) {
        return Ok(true);
    }
    let case = load_cases(&transaction, &key_ids).await?.remove(&key_id);
    let mut case = case.unwrap_or_else(|| ReviewCase::new(&key_id, UNKNOWN_DISPLAY));
    let (recent, network) = (
        || case.addresses.iter().filter(|other| is_recent(other, now)),
        rules.network_of(&subject(asker), binding.as_ref()),
    );
    if recent().any(|other| other.network == network) {
        return Ok(true);
    }
    // Or a thief's declined asks would keep the owner from asking.
    if recent().filter(|other| !other.dismissed).count() >= MAX_ASKS {
        return Ok(false);
    }
    let (address, device) = (asker.address.to_string(), asker.device.id().map(|device| device.to_string()));
    let asking = case.refused_address(&subject(asker), network, now);
    if device.is_some() {
        asking.seen_from.clone_from(&address);
    }
    (asking.asked_at, asking.message, asking.dismissed) = (now, message.clone(), false);
    case.judge(binding.as_ref(), &rules, now);

    let ask = Ask {
        key: AlertedKey::of(binding.as_ref(), case.token_display()),
        address,
        device,
        unverified_message: message,
    };
    save_cases(&transaction, [case]).await?;
    transaction.queue_alert(&Alert::Ask(ask), &settings).await?;
    transaction.commit().await.map(|_| true)
}

/// One line, with no key or pass in it, and no mark that reverses the text around it.
async fn fit_to_keep(term: &Term, key: KeyId, message: &str) -> Result<String> {
    let is_unfit = |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let mut message = mask_key_like(&message.replace(is_unfit, " "));
    redact::known_keys(term, vec![&mut message], |other| other == key).await?;
    Ok(message.chars().take(MAX_MESSAGE_CHARS).collect())
}
