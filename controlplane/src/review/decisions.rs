//! The review's decisions, on one key or many.

use ipnetwork::IpNetwork;
use metrics::counter;
use sentinel_shared::key::KeyId;
use sentinel_shared::network;
use serde::Deserialize;
use serde_json::json;
use utoipa::ToSchema;

use super::case::{RefusedAddress, ReviewCase, ReviewPolicy};
use super::judging::{catch_up, load_cases, save_cases};
use crate::bindings::bulk::Affected;
use crate::bindings::change::Change;
use crate::bindings::slots::{Context, Opens};
use crate::bindings::{Error, Result, STEP, devices, edit, single};
use crate::model::{Action, Actor, Ban, BindingRow, DEVICE_PREFIX, MoveKind, device_subject};
use crate::networks;
use crate::term::Term;

/// They are one write, so all of them are made or none.
pub const MAX_CHOICES: usize = STEP;

#[derive(Clone, Copy, PartialEq, Eq, Deserialize, ToSchema, strum::IntoStaticStr, strum::VariantArray)]
#[serde(rename_all = "lowercase")]
#[schema(as = ReviewAction)]
#[strum(serialize_all = "snake_case", const_into_str)]
pub enum Kind {
    Allow,
    Move,
    Slot,
    Ban,
    Dismiss,
}

impl Kind {
    fn action(self) -> Action {
        match self {
            Self::Allow => Action::EntryAdded,
            Self::Move => Action::Moved,
            Self::Slot => Action::RuleChanged,
            Self::Ban => Action::Banned,
            Self::Dismiss => Action::Dismissed,
        }
    }
}

pub struct Decision {
    pub kind: Kind,
    /// These two are for the entries that [`Kind::Allow`] adds.
    pub label: Option<String>,
    pub expires_at: Option<i64>,
}

/// A key, and the addresses and devices that the decision is about, as its case names them. `None`: all that wait.
pub struct Choice {
    pub key: KeyId,
    pub addresses: Option<Vec<String>>,
}

/// Which of a key's refused networks a decision is about.
enum Scope<'a> {
    Addresses(Option<&'a [String]>),
    /// A network, and the `@name` that is allowed in its place.
    Named(&'a str, &'a str),
}

impl Scope<'_> {
    fn networks(&self, case: &ReviewCase, kind: Kind) -> Vec<String> {
        let mut refused = case.refused(matches!(self, Self::Addresses(Some(_))));
        refused.retain(|(address, network)| match self {
            Self::Addresses(None) => true,
            Self::Addresses(Some(chosen)) => chosen.iter().any(|chosen| chosen == address),
            Self::Named(shared, _) => network == shared,
        });
        // Requests with no id cannot be let in one by one.
        refused.retain(|(address, _)| kind == Kind::Dismiss || *address != device_subject(None));
        let mut networks: Vec<_> = refused.into_iter().map(|(_, network)| network.to_owned()).collect();
        networks.sort_unstable();
        networks.dedup();
        networks
    }
}

/// A key with nothing left to decide is passed over, since another admin may have been quicker.
pub async fn decide(term: &Term, actor: &Actor, decision: &Decision, choices: &[Choice]) -> Result<Affected> {
    let scopes = choices.iter().map(|choice| (choice.key.to_string(), Scope::Addresses(choice.addresses.as_deref())));
    let scopes: Vec<_> = scopes.collect();
    let mut change = Change::begin(term, Some(actor)).await?;
    let affected = apply(&mut change, decision, &scopes).await?;
    let replicas = change.confirm().await?;
    count(decision.kind, affected);
    Ok((affected, replicas))
}

/// Names a network, and adds the name to the rule of every key that waits for it.
/// A name that exists gains the network, so that an office can have a second line, and a call can be repeated.
/// `seen` is how many keys the admin was shown.
pub async fn share(term: &Term, actor: &Actor, name: String, shared: IpNetwork, seen: Option<u32>) -> Result<Affected> {
    catch_up(term).await?;
    let text = network::to_text(&shared);
    let mut key_ids = term.store.keys_waiting_for(&text, "", STEP).await?;
    if key_ids.is_empty() {
        return Err(Error::Conflict(format!("no key in the review waits for {text}")));
    }
    if let Some(seen) = seen.map(|seen| seen as usize)
        && term.store.keys_waiting_for(&text, "", seen + 1).await?.len() > seen
    {
        return Err(Error::Conflict(format!("more than {seen} keys wait for {text} by now: look at them again")));
    }
    networks::extend(term, actor, &name, shared).await?;
    let (value, decision) = (format!("@{name}"), Decision { kind: Kind::Allow, label: None, expires_at: None });
    let (mut affected, mut revision) = (0, 0);
    while let Some(last) = key_ids.last().cloned() {
        let scopes: Vec<_> = key_ids.into_iter().map(|key_id| (key_id, Scope::Named(&text, &value))).collect();
        let mut change = Change::begin(term, Some(actor)).await?;
        change.check_names("name", [value.as_str()].into_iter()).await?;
        let step = apply(&mut change, &decision, &scopes).await?;
        revision = change.commit_step(false).await?;
        count(Kind::Allow, step);
        affected += step;
        key_ids = term.store.keys_waiting_for(&text, &last, STEP).await?;
    }
    Ok((affected, term.confirm(revision).await))
}

fn count(kind: Kind, keys: usize) {
    counter!("sentinel_review_decisions_total", "action" => kind.into_str()).increment(keys as u64);
    if kind == Kind::Move {
        counter!("sentinel_moves_total", "kind" => MoveKind::Admin.into_str()).increment(keys as u64);
    }
}

/// Returns how many keys it decided on. A key without a binding gets one, unless it is dismissed.
async fn apply(change: &mut Change<'_>, decision: &Decision, scopes: &[(String, Scope<'_>)]) -> Result<usize> {
    let key_ids: Vec<_> = scopes.iter().map(|(key_id, _)| key_id.clone()).collect();
    let (mut bindings, mut cases) = (change.by_key(&key_ids).await?, load_cases(&change.transaction, &key_ids).await?);
    let (kind, context, judge) = (decision.kind, change.context.clone(), &ReviewPolicy::new(change.policy.clone()));
    let now = context.now;
    let (mut decided, mut changed, mut new, mut moves) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for (key_id, scope) in scopes {
        let (Some(mut case), bound) = (cases.remove(key_id), bindings.remove(key_id)) else { continue };
        case.judge(bound.as_ref(), judge, now);
        let networks = scope.networks(&case, kind);
        // A ban is about the key, whatever has become of its addresses.
        let is_settled = if kind == Kind::Ban {
            bound.as_ref().is_some_and(|row| row.banned && row.banned_until == 0)
        } else {
            networks.is_empty()
        };
        if is_settled {
            continue;
        }
        if kind == Kind::Dismiss {
            case.dismiss(&networks);
            change.transaction.audit(kind.action(), case.token_display(), None, Some(json!({ "addresses": networks })));
            decided.push(case);
            continue;
        }
        let before = match &bound {
            Some(row) => row.clone(),
            None => {
                BindingRow::new(key_id.parse().map_err(|_| Error::NotFound("key"))?, case.token_display().into(), now)
            }
        };
        let values = if let Scope::Named(_, name) = scope { vec![(*name).to_owned()] } else { networks.clone() };
        let (devices, values): (Vec<_>, Vec<_>) =
            values.into_iter().partition(|value| value.starts_with(DEVICE_PREFIX));
        let (mut displaced, was) = (None, before.clone());
        let edited = context.edit(before, Opens::No, |mut row| {
            for refused in case.addresses.iter().filter(|refused| devices.contains(&refused.address)) {
                row = with_device(row, refused, kind, &context)?;
            }
            if values.is_empty() && kind != Kind::Ban {
                return Ok(row);
            }
            (row, displaced) = edited(row, decision, &values, &context)?;
            Ok(if kind == Kind::Move { edit::as_pinned_as(&was, row, &change.settings) } else { row })
        });
        let edited = edited.map_err(|cause| blame(&case, cause))?;
        if kind != Kind::Ban {
            case.answer(&networks, now);
        }
        if kind == Kind::Move && !values.is_empty() {
            moves.push((key_id.clone(), displaced, values.concat()));
        }
        match bound {
            Some(_) => changed.push(edited),
            None => new.push(edited.into_rows().1),
        }
        decided.push(case);
    }

    let affected = decided.len();
    save_cases(&change.transaction, decided).await?;
    let mut rows = change.save_all(kind.action(), changed).await?;
    for row in new {
        let action = if kind == Kind::Ban { Action::Banned } else { Action::BindingCreated };
        rows.push(single::create_audited(change, action, row).await?);
    }
    for (key_id, from, to) in moves {
        if let Some(row) = rows.iter().find(|row| row.key_id == key_id) {
            change.transaction.log_move(row, MoveKind::Admin, from, to).await?;
        }
    }
    Ok(affected)
}

fn with_device(row: BindingRow, refused: &RefusedAddress, kind: Kind, context: &Context) -> Result<BindingRow> {
    match (refused.requester().and_then(|requester| requester.device.id()), kind) {
        (Some(device), Kind::Allow | Kind::Slot) => devices::add(row, device, &refused.client, true, context.now),
        (Some(device), Kind::Move) => devices::move_to(row, device, &refused.client, &context.policy, context.now),
        _ => Ok(row),
    }
}

/// The row after the decision, and the entry that a move displaced.
fn edited(
    mut row: BindingRow,
    decision: &Decision,
    values: &[String],
    context: &Context,
) -> Result<(BindingRow, Option<String>)> {
    match (decision.kind, values) {
        (Kind::Allow, _) => {
            for value in values {
                row = edit::allow(row, value.clone(), decision.label.clone(), decision.expires_at, context.now)?;
            }
        }
        (Kind::Move, [to]) => return edit::move_to(edit::without_returns(row)?, to.clone(), context),
        (Kind::Slot, [to]) => {
            let network = network::parse(to).map_err(|cause| Error::Invalid("addresses", cause.to_string()))?;
            row = edit::give_slot(row, Some(network), context)?;
        }
        (Kind::Move | Kind::Slot, _) => {
            return Err(Error::Conflict(format!("it comes from {} networks: name one address", values.len())));
        }
        (Kind::Ban, _) => row = row.with_ban(&Ban::default()),
        (Kind::Dismiss, _) => {}
    }
    Ok((row, None))
}

/// Among many keys, a conflict must say whose it is.
fn blame(case: &ReviewCase, cause: Error) -> Error {
    match cause {
        Error::Conflict(problem) => Error::Conflict(format!("{}: {problem}", case.token_display())),
        other => other,
    }
}
