//! Finding out why a key does not work.

use std::net::IpAddr;

use axum::{Extension, Json};
use sentinel_shared::key::{Key, KeyId};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::bindings::ids_of;
use crate::admin::guard::Call;
use crate::admin::input::Input;
use crate::admin::problem::Problem;
use crate::diagnosis::{self, Finding};

const MAX_CANDIDATES: usize = 20;
const MAX_TEXT_BYTES: usize = 8192;

/// The first that finds something counts: a bound key among `candidates` and `key`, then `address`, `key` and `q`.
#[derive(Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Symptoms {
    /// Words that may be keys.
    #[schema(max_items = 20)]
    candidates: Vec<String>,
    #[schema(value_type = Option<String>)]
    address: Option<IpAddr>,
    /// A key that may have no binding.
    key: Option<String>,
    /// Text in a key's display form, owner or note.
    q: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum FoundBy {
    Key,
    Address,
    Text,
}

#[derive(Serialize, ToSchema)]
pub struct Diagnosis {
    found_by: FoundBy,
    /// Keys that are refused come first.
    findings: Vec<Finding>,
    /// How many more keys match.
    omitted: u64,
}

/// Find out why a key does not work
#[utoipa::path(post, path = "/diagnose", request_body = Symptoms, responses((status = 200, description = "What was found", body = Diagnosis)))]
pub async fn diagnose(
    Extension(call): Extension<Call>,
    Input(symptoms): Input<Symptoms>,
) -> Result<Json<Diagnosis>, Problem> {
    let (term, Symptoms { candidates, address, key, q }) = (&call.term, symptoms);
    if candidates.len() > MAX_CANDIDATES {
        return Err(Problem::invalid("candidates", format!("may have at most {MAX_CANDIDATES} words")));
    }
    let by_key = |finding| Ok(Json(Diagnosis { found_by: FoundBy::Key, findings: vec![finding], omitted: 0 }));
    for ids in candidates.iter().chain(&key).filter_map(|word| ids_of(word, &term.identity).ok()) {
        let rows = term.store.bindings_by_key(&ids.iter().map(KeyId::to_string).collect::<Vec<_>>()).await?;
        if let Some(row) = rows.into_values().min_by_key(|row| (!row.banned, row.id)) {
            return by_key(diagnosis::of_key(term, row.key_id, row.token_display, None).await?);
        }
    }
    let unbound = key.as_ref().and_then(|key| Key::parse(key.trim().as_bytes(), term.identity.gateway()).ok()?);
    let (found_by, (findings, omitted)) = match (address, unbound, q.as_deref().map(str::trim)) {
        // Before an unknown key, because a gateway's request id has the shape of one.
        (Some(address), ..) => (FoundBy::Address, diagnosis::of_address(term, address.to_canonical()).await?),
        (_, Some(key), _) => {
            return by_key(diagnosis::of_key(term, term.identity.id(&key).to_string(), key.display(), None).await?);
        }
        (_, _, Some(text)) if (1..=MAX_TEXT_BYTES).contains(&text.len()) => {
            (FoundBy::Text, diagnosis::of_text(term, text).await?)
        }
        _ => (FoundBy::Text, (Vec::new(), 0)),
    };
    Ok(Json(Diagnosis { found_by, findings, omitted }))
}
