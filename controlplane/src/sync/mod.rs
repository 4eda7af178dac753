//! Reading from the gateway whose key is whose, and what each key has spent.
//!
//! A [`directory`] gives pages of keys. What differs from the [`known`] keys is stored, and each rise in spending goes
//! to the [`use_audit`]. Nothing here can refuse a request.

mod config;
mod connection;
mod directory;
mod known;
mod listed;
mod litellm;
mod location;
mod tables;
mod use_audit;

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use chrono::{DateTime, Utc};
use metrics::{counter, gauge};
use parking_lot::Mutex;
use sentinel_shared::key::{KeyId, mask_key_like};
use sentinel_shared::unix_time;
use serde::Serialize;
use tokio::time::{Instant, sleep, timeout};
use utoipa::ToSchema;

pub use config::SyncConfig;
use known::{KnownKeys, MAX_KEYS};
use listed::ListedKey;
use use_audit::UseAudit;

use crate::bindings::change::Change;
use crate::bindings::{self, STEP, fit};
use crate::store;
use crate::term::Term;

/// Less than half of what a replica waits for the answer to a claim.
const FIRST_USE_WAIT: Duration = Duration::from_millis(800);
const AUDIT_EVERY: Duration = Duration::from_millis(500);
const DATABASE_RETRY: Duration = Duration::from_secs(5);

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("no gateway is set to be read: set GATEWAY_DB_URL, or for LiteLLM GATEWAY_ADMIN_KEY")]
    NotConfigured,
    #[error("{0}")]
    Gateway(String),
    #[error(transparent)]
    Store(#[from] bindings::Error),
}

impl From<store::Error> for Error {
    fn from(cause: store::Error) -> Self {
        Self::Store(cause.into())
    }
}

impl From<anyhow::Error> for Error {
    fn from(cause: anyhow::Error) -> Self {
        Self::Gateway(mask_key_like(&format!("{cause:#}")).chars().take(500).collect())
    }
}

#[derive(Clone, Default, Serialize, ToSchema)]
pub struct SyncStatus {
    /// Whether a gateway is set to be read.
    configured: bool,
    /// How many keys it lists.
    pub keys: u64,
    /// When this control plane last read all of them.
    #[schema(required)]
    last_read_at: Option<DateTime<Utc>>,
    /// Why the latest read failed.
    #[schema(required)]
    pub failure: Option<String>,
}

/// It starts afresh with each term, since another control plane may have written meanwhile.
#[derive(Default)]
struct Memory {
    term: u64,
    known: KnownKeys,
    /// When the last whole read began.
    read_at: Option<i64>,
}

pub struct GatewaySync {
    config: Option<SyncConfig>,
    http: reqwest::Client,
    status: Mutex<SyncStatus>,
    memory: Mutex<Memory>,
    audit: UseAudit,
    /// Held for a whole read.
    reading: tokio::sync::Mutex<()>,
    /// Held while the newest keys are read, and says when that last began.
    newest_read: tokio::sync::Mutex<Option<Instant>>,
}

impl GatewaySync {
    pub fn new(config: Option<SyncConfig>, http: reqwest::Client) -> Self {
        Self {
            status: Mutex::new(SyncStatus { configured: config.is_some(), ..SyncStatus::default() }),
            config,
            http,
            memory: Mutex::default(),
            audit: UseAudit::default(),
            reading: tokio::sync::Mutex::default(),
            newest_read: tokio::sync::Mutex::default(),
        }
    }

    pub fn status(&self) -> SyncStatus {
        self.status.lock().clone()
    }

    pub async fn run(self: Arc<Self>, term: Arc<Term>) {
        let Some(config) = &self.config else {
            while let Err(cause) = forget_all(&term).await {
                tracing::warn!(%cause, "the gateway's facts were not removed");
                sleep(DATABASE_RETRY).await;
            }
            return std::future::pending().await;
        };
        // What was served before this term may have gone unreported. A new installation has served nothing.
        let is_new = term.store.newest_bindings(1).await.is_ok_and(|rows| rows.is_empty());
        let trusted_from = if is_new { 0 } else { unix_time::now() };
        let reading = async {
            loop {
                if let Err(Error::Store(cause)) = self.read_all(&term).await {
                    tracing::warn!(%cause, "the gateway's facts were not stored");
                }
                sleep(config.every).await;
            }
        };
        let auditing = async {
            loop {
                sleep(AUDIT_EVERY).await;
                if let Err(cause) = self.audit.judge(&term, config.settle, trusted_from).await {
                    tracing::warn!(%cause, "the gateway's charges were not judged");
                }
            }
        };
        tokio::join!(reading, auditing);
    }

    /// Returns how many keys were new, different or gone.
    pub async fn read_all(&self, term: &Term) -> Result<u64, Error> {
        let config = self.config.as_ref().ok_or(Error::NotConfigured)?;
        let _alone = self.reading.lock().await;
        let outcome = self.read_and_store(term, config).await;
        let mut status = self.status.lock();
        status.keys = self.memory.lock().known.listed();
        gauge!("sentinel_gateway_keys").set(status.keys as f64);
        counter!("sentinel_gateway_syncs_total", "result" => if outcome.is_ok() { "ok" } else { "failed" })
            .increment(1);
        match &outcome {
            Ok(_) => (status.last_read_at, status.failure) = (Some(Utc::now()), None),
            Err(Error::Gateway(cause)) if status.failure.as_ref() != Some(cause) => {
                tracing::warn!(cause, "the gateway cannot be read");
                status.failure = Some(cause.clone());
            }
            Err(_) => {}
        }
        outcome
    }

    /// Looks for a key that is newer than the last read, so that its binding has its facts from the start.
    pub async fn before_claim(&self, term: &Term, key: KeyId, reference: Option<KeyId>) -> store::Result<()> {
        let Some(config) = self.config.as_ref().filter(|_| self.status.lock().failure.is_none()) else { return Ok(()) };
        let (arrived, is_known) = (Instant::now(), || self.memory.lock().known.contains(reference.unwrap_or(key)));
        if is_known() || term.store.binding_by_key(key).await?.is_some() {
            return Ok(());
        }
        let look = async {
            // First uses that arrive together share a read.
            let mut began = self.newest_read.lock().await;
            if is_known() || began.is_some_and(|began| began > arrived) {
                return Ok(0);
            }
            *began = Some(Instant::now());
            let (read_at, mut keys) = (unix_time::now(), config.directory.newest(&term.identity, &self.http).await?);
            keys.retain(|key| !self.memory.lock().known.contains(key.reference));
            self.store_page(term, keys, read_at).await
        };
        if let Ok(Err(cause)) = timeout(FIRST_USE_WAIT, look).await {
            tracing::debug!(%cause, "the gateway's newest keys were not read");
        }
        Ok(())
    }

    async fn read_and_store(&self, term: &Term, config: &SyncConfig) -> Result<u64, Error> {
        self.load_stored(term).await?;
        let (began, mut reader) = (unix_time::now(), config.directory.open(&self.http).await?);
        let (mut listed, mut changed) = (0, 0);
        while let Some(keys) = reader.next_page(&term.identity).await? {
            listed += keys.len();
            if listed.max(self.memory.lock().known.len()) > MAX_KEYS {
                return Err(Error::Gateway(format!("it lists more than {MAX_KEYS} keys")));
            }
            changed += self.store_page(term, keys, began).await?;
        }
        if reader.close().await {
            let missing = self.memory.lock().known.missing_since(began);
            if listed == 0 && !missing.is_empty() {
                return Err(Error::Gateway("it suddenly lists no keys at all".into()));
            }
            changed += self.retire(term, &missing).await?;
            self.memory.lock().read_at = Some(began);
        }
        Ok(changed)
    }

    async fn load_stored(&self, term: &Term) -> store::Result<()> {
        if self.memory.lock().term == term.store.term() {
            return Ok(());
        }
        let (mut known, mut after) = (KnownKeys::default(), String::new());
        while let rows @ [.., (last, _)] = term.store.gateway_fingerprints(&after).await?.as_slice() {
            for (reference, fingerprint) in rows {
                reference.parse().into_iter().for_each(|reference| known.insert_stored(reference, *fingerprint));
            }
            after.clone_from(last);
        }
        *self.memory.lock() = Memory { term: term.store.term(), known, read_at: None };
        Ok(())
    }

    async fn store_page(&self, term: &Term, mut keys: Vec<ListedKey>, began: i64) -> Result<u64, Error> {
        let mut seen = HashSet::new();
        keys.retain(|key| seen.insert(key.reference));
        let changed: Vec<_> = {
            let memory = self.memory.lock();
            keys.iter().filter(|key| memory.known.has_changed(key)).map(ListedKey::to_row).collect()
        };
        let count = changed.len() as u64;
        if count > 0 {
            let mut change = Change::begin_in_background(term).await?;
            let regrouped = change.transaction.save_gateway_keys(changed).await?;
            change.commit_step(regrouped.is_empty()).await?;
            fit::these_keys(term, &regrouped).await?;
        }
        let (mut memory, now) = (self.memory.lock(), unix_time::now());
        let since = memory.read_at;
        for key in &keys {
            if let Some(charge) = memory.known.note(key, since, began, now) {
                self.audit.note(key.reference, charge);
            }
        }
        Ok(count)
    }

    async fn retire(&self, term: &Term, missing: &[KeyId]) -> store::Result<u64> {
        for step in missing.chunks(STEP) {
            let references: Vec<_> = step.iter().map(KeyId::to_string).collect();
            let mut transaction = term.store.begin_in_background().await?;
            let kept = transaction.retire_gateway_keys(&references).await?;
            transaction.commit().await?;
            let mut memory = self.memory.lock();
            step.iter().zip(&references).for_each(|(id, reference)| memory.known.retire(*id, kept.contains(reference)));
        }
        Ok(missing.len() as u64)
    }
}

/// Facts that nobody keeps current would keep a key out of the archive, or out of the review, for ever.
async fn forget_all(term: &Term) -> store::Result<()> {
    while let rows @ [_, ..] = term.store.gateway_fingerprints("").await?.as_slice() {
        let references: Vec<_> = rows.iter().map(|(reference, _)| reference.clone()).collect();
        let mut transaction = term.store.begin_in_background().await?;
        transaction.forget_gateway_keys(&references).await?;
        transaction.commit().await?;
    }
    Ok(())
}
