//! Reading LiteLLM's list of keys through its admin API.

use anyhow::{Context, bail};
use chrono::{DateTime, NaiveDateTime, Utc};
use secrecy::{ExposeSecret, SecretString};
use sentinel_shared::key::Identity;
use serde::Deserialize;

use super::listed::{ListedKey, name};
use crate::model::{GatewayFacts, KeyState};
use crate::outbound;

/// The most that it gives.
const PAGE: u64 = 100;
const MAX_PAGE_MEBIBYTES: usize = 16;

#[derive(Clone)]
pub struct AdminApi {
    pub url: String,
    pub key: SecretString,
}

#[derive(Deserialize)]
struct KeyList {
    keys: Vec<Row>,
    total_count: u64,
}

#[derive(Deserialize)]
struct Row {
    token: String,
    /// Its own masked form of the key.
    key_name: Option<String>,
    key_alias: Option<String>,
    user_id: Option<String>,
    team_id: Option<String>,
    blocked: Option<bool>,
    expires: Option<String>,
    spend: Option<f64>,
    max_budget: Option<f64>,
    user: Option<User>,
}

#[derive(Default, Deserialize)]
struct User {
    user_alias: Option<String>,
    user_email: Option<String>,
}

/// The pages go by offset, newest first, so a key that is deleted meanwhile makes another one slip between two.
#[derive(Default)]
pub struct Pages {
    read: u64,
    total: Option<u64>,
    pub has_shifted: bool,
}

impl Pages {
    /// `None` after the last page.
    pub async fn next(
        &mut self,
        api: &AdminApi,
        http: &reqwest::Client,
        identity: &Identity,
    ) -> anyhow::Result<Option<Vec<ListedKey>>> {
        if self.total.is_some_and(|total| self.read * PAGE >= total) {
            return Ok(None);
        }
        self.read += 1;
        let url = format!("{}/key/list?return_full_object=true&expand=user&size={PAGE}&page={}", api.url, self.read);
        let answer =
            outbound::fetch_up_to(http.get(url).bearer_auth(api.key.expose_secret()), MAX_PAGE_MEBIBYTES).await?;
        match answer.status().as_u16() {
            200 => {}
            status @ (401 | 403) => {
                bail!("LiteLLM answered {status}: GATEWAY_ADMIN_KEY must be the key of a proxy_admin_viewer")
            }
            status => bail!("LiteLLM answered {status} to GET /key/list"),
        }
        // The parser's own message could repeat a hash.
        let list: KeyList =
            serde_json::from_slice(answer.body()).ok().context("the answer is not LiteLLM's list of keys")?;
        self.has_shifted |= self.total.replace(list.total_count).is_some_and(|total| total != list.total_count);
        if list.keys.is_empty() && list.total_count > 0 {
            self.has_shifted = true;
            return Ok(None);
        }
        Ok(Some(list.keys.into_iter().filter_map(|row| listed(row, identity)).collect()))
    }
}

fn listed(row: Row, identity: &Identity) -> Option<ListedKey> {
    let (spent, user) = (row.spend.unwrap_or(0.0), row.user.unwrap_or_default());
    let state = if row.blocked == Some(true) {
        KeyState::Disabled
    } else if row.expires.as_deref().and_then(time).is_some_and(|end| end < Utc::now()) {
        KeyState::Expired
    } else if row.max_budget.is_some_and(|budget| spent >= budget) {
        KeyState::Exhausted
    } else {
        KeyState::Active
    };
    let user_name = user.user_alias.filter(|alias| !alias.trim().is_empty()).or(row.user_id.clone());
    let [user_id, user, email, group, key_name, token_display] =
        [row.user_id, user_name, user.user_email, row.team_id, row.key_alias, row.key_name]
            .map(|text| name(&text.unwrap_or_default(), None));
    Some(ListedKey {
        reference: identity.reference_of_hash(&hex::decode(row.token).ok()?),
        token_display: Some(token_display.chars().take(32).collect::<String>())
            .filter(|display| display.is_ascii() && display.contains("..."))
            .unwrap_or_else(|| "sk-...".into()),
        user_id,
        facts: GatewayFacts { user, email, group, key_name, state },
        spent,
    })
}

/// Without a zone, it is UTC.
fn time(text: &str) -> Option<DateTime<Utc>> {
    text.parse().ok().or_else(|| Some(text.parse::<NaiveDateTime>().ok()?.and_utc()))
}
