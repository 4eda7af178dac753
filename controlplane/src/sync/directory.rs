//! The gateway's list of keys, wherever it is read.

use sentinel_shared::key::Identity;

use super::listed::ListedKey;
use super::litellm::{AdminApi, Pages};
use super::location::Location;
use super::tables::Tables;

#[derive(Clone)]
pub enum Directory {
    Database(Location),
    LiteLlm(AdminApi),
}

/// One pass through the list.
pub enum Reader<'a> {
    Database(Tables),
    LiteLlm(&'a AdminApi, &'a reqwest::Client, Pages),
}

impl Directory {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Database(_) => "the gateway's database (GATEWAY_DB_URL)",
            Self::LiteLlm(_) => "LiteLLM's admin API (GATEWAY_ADMIN_KEY)",
        }
    }

    /// Each pass connects anew, so that a file which was replaced, or a server that moved, is found.
    pub async fn open<'a>(&'a self, http: &'a reqwest::Client) -> anyhow::Result<Reader<'a>> {
        Ok(match self {
            Self::Database(location) => Reader::Database(Tables::open(location).await?),
            Self::LiteLlm(api) => Reader::LiteLlm(api, http, Pages::default()),
        })
    }

    pub async fn newest(&self, identity: &Identity, http: &reqwest::Client) -> anyhow::Result<Vec<ListedKey>> {
        let mut reader = self.open(http).await?;
        let keys = match &mut reader {
            Reader::Database(tables) => tables.newest(identity).await?,
            Reader::LiteLlm(..) => reader.next_page(identity).await?.unwrap_or_default(),
        };
        reader.close().await;
        Ok(keys)
    }

    pub async fn check(&self, identity: &Identity, http: &reqwest::Client) -> anyhow::Result<()> {
        self.newest(identity, http).await.map(drop)
    }
}

impl Reader<'_> {
    /// `None` after the last page.
    pub async fn next_page(&mut self, identity: &Identity) -> anyhow::Result<Option<Vec<ListedKey>>> {
        match self {
            Self::Database(tables) => tables.next_page(identity).await,
            Self::LiteLlm(api, http, pages) => pages.next(api, http, identity).await,
        }
    }

    /// Returns whether the pass has met every key that was there throughout.
    pub async fn close(self) -> bool {
        match self {
            Self::Database(tables) => {
                tables.close().await;
                true
            }
            Self::LiteLlm(.., pages) => !pages.has_shifted,
        }
    }
}
