//! Making and revoking API tokens, and noting their use.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use chrono::{DateTime, Utc};
use rand::distr::{Alphanumeric, SampleString};
use sentinel_shared::key::mask_keys;
use sentinel_shared::unix_time;

use super::token_owners::TokenOwners;
use crate::bindings::{Error, Result};
use crate::model::{Actor, Credential, Role};
use crate::store::{Store, with_db_timeout};
use crate::term::Term;
use crate::views::ApiToken;

/// Tells a token from a JWT, and lets secret scanners recognise it.
pub const PREFIX: &str = "kis_";

const USE_INTERVAL: Duration = Duration::from_mins(1);

/// A call that only reads must not wait behind an import to have its use written.
const USE_PATIENCE: Duration = Duration::from_millis(200);

const MAX_TOKENS_IN_USE: usize = 10_000;

/// When each token's use was last written, so that a busy script does not cause a write for each call.
pub struct Uses(quick_cache::sync::Cache<i64, Instant>);

impl Default for Uses {
    fn default() -> Self {
        Self(quick_cache::sync::Cache::new(MAX_TOKENS_IN_USE))
    }
}

impl Uses {
    pub async fn record(&self, term: Arc<Term>, id: i64, address: IpAddr) {
        if self.0.get(&id).is_some_and(|written| written.elapsed() < USE_INTERVAL) {
            return;
        }
        self.0.insert(id, Instant::now());
        let writing = tokio::spawn(async move {
            term.end.run_until_cancelled(with_db_timeout(term.store.record_token_use(id, address))).await
        });
        let _ = tokio::time::timeout(USE_PATIENCE, writing).await;
    }
}

/// Returns it with its secret. `None`: its maker has been ended since the call began.
pub async fn create(
    store: &Store,
    (actor, maker): (&Actor, &Credential),
    name: &str,
    role: Role,
    expires_at: Option<&str>,
) -> Result<Option<(ApiToken, String)>> {
    let token = format!("{PREFIX}{}", Alphanumeric.sample_string(&mut rand::rng(), 40));
    let mut transaction = store.begin(Some(actor)).await?;
    let Some(mut lineage) = transaction.lineage(maker).await? else { return Ok(None) };
    if let Some(asked) = expires_at {
        let end = end_of_token(asked, lineage.expires_at).map_err(|problem| Error::Invalid("expires_at", problem))?;
        lineage.expires_at = Some(end);
    }
    let details = transaction.create_api_token(mask_keys(name), role, &token, lineage).await?;
    transaction.commit().await?;
    Ok(Some((details, token)))
}

pub async fn revoke(store: &Store, actor: &Actor, id: i64, with_descendants: bool) -> Result<()> {
    let mut transaction = store.begin(Some(actor)).await?;
    if !transaction.revoke_api_token(id, with_descendants).await? {
        return Err(Error::NotFound("token"));
    }
    Ok(transaction.commit().await.map(drop)?)
}

/// Revokes the tokens of one person, or with `None` those of all who are no longer admins. Returns how many.
pub async fn revoke_of(store: &Store, actor: &Actor, owners: &TokenOwners<'_>, owner: Option<&str>) -> Result<usize> {
    let mut transaction = store.begin(Some(actor)).await?;
    let mut tokens = transaction.all_api_tokens().await?;
    tokens.iter_mut().for_each(|token| owners.flag(token));
    match owner {
        Some(name) => keep_those_of(name, &mut tokens),
        None => tokens.retain(|token| token.orphaned == Some(true)),
    }
    transaction.revoke_api_tokens(&tokens).await?;
    transaction.commit().await?;
    Ok(tokens.len())
}

/// A token that could make a later one would have no real end.
fn end_of_token(asked: &str, makers_end: Option<DateTime<Utc>>) -> Result<DateTime<Utc>, String> {
    let asked = DateTime::parse_from_rfc3339(asked.trim()).map_err(|_| unix_time::EXPECTED.to_owned())?;
    let end = unix_time::at(asked.timestamp_millis());
    match makers_end {
        _ if end <= Utc::now() => Err("must be in the future".into()),
        Some(latest) if end > latest => {
            Err(format!("must not be after {}, when the token that makes it ends", latest.to_rfc3339()))
        }
        _ => Ok(end),
    }
}

/// By subject too, since somebody's name at the provider can change between two tokens.
fn keep_those_of(name: &str, tokens: &mut Vec<ApiToken>) {
    let subjects: Vec<_> =
        tokens.iter().filter(|token| token.owner == name).filter_map(|token| token.owner_subject.clone()).collect();
    tokens.retain(|token| {
        token.owner == name || token.owner_subject.as_ref().is_some_and(|subject| subjects.contains(subject))
    });
}
