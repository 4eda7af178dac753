//! Finding out why a key does not work.

use std::net::IpAddr;

use axum::http::HeaderMap;
use axum::{Extension, Json};
use percent_encoding::percent_decode;
use sentinel_shared::key::{Key, KeyId};
use serde::{Deserialize, Serialize};
use utoipa::IntoParams;
use utoipa::ToSchema;

use super::bindings::ids_of;
use crate::admin::guard::Call;
use crate::admin::input::Params;
use crate::admin::problem::Problem;
use crate::diagnosis::{self, Finding};

const MAX_CANDIDATES: usize = 20;
const KEY: &str = "x-sentinel-key";
const CANDIDATES: &str = "x-sentinel-candidates";

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Symptoms {
    #[param(value_type = Option<String>)]
    address: Option<IpAddr>,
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
///
/// The first that finds something counts: a bound key in the headers, then `address`, the key, and `q`. Keys go in headers to stay out of logs.
#[utoipa::path(get, path = "/diagnose", params(
    Symptoms,
    ("x-sentinel-key" = Option<String>, Header, nullable = false, description = "A key, which may have no binding. Percent-encoded."),
    ("x-sentinel-candidates" = Option<String>, Header, nullable = false, description = "Up to 20 words that may be keys, each percent-encoded, joined by commas."),
), responses((status = 200, description = "What was found", body = Diagnosis)))]
pub async fn diagnose(
    Extension(call): Extension<Call>,
    Params(Symptoms { address, q }): Params<Symptoms>,
    headers: HeaderMap,
) -> Result<Json<Diagnosis>, Problem> {
    let words = |name| {
        let encoded = headers.get(name).into_iter().flat_map(|value| value.as_bytes().split(|byte| *byte == b','));
        encoded.map(|word| percent_decode(word).decode_utf8_lossy().into_owned()).collect::<Vec<_>>()
    };
    let (term, candidates, key) = (&call.term, words(CANDIDATES), words(KEY).pop());
    if candidates.len() > MAX_CANDIDATES {
        return Err(Problem::invalid(CANDIDATES, format!("may have at most {MAX_CANDIDATES} words")));
    }
    let by_key = |finding| Ok(Json(Diagnosis { found_by: FoundBy::Key, findings: vec![finding], omitted: 0 }));
    for ids in candidates.iter().chain(&key).filter_map(|word| ids_of(word, &term.identity).ok()) {
        let rows = term.store.bindings_by_key(&ids.iter().map(KeyId::to_string).collect::<Vec<_>>()).await?;
        if let Some(row) = rows.into_values().min_by_key(|row| (!row.banned, row.id)) {
            return by_key(diagnosis::of_key(term, row.key_id, row.token_display, None).await?);
        }
    }
    let unbound = key.as_ref().and_then(|key| Key::parse(key.trim().as_bytes(), term.identity.gateway()).ok()?);
    let (found_by, (findings, omitted)) = match (address, unbound, q.as_deref()) {
        // Before an unknown key, because a gateway's request id has the shape of one.
        (Some(address), ..) => (FoundBy::Address, diagnosis::of_address(term, address.to_canonical()).await?),
        (_, Some(key), _) => {
            return by_key(diagnosis::of_key(term, term.identity.id(&key).to_string(), key.display(), None).await?);
        }
        (_, _, Some(text)) => (FoundBy::Text, diagnosis::of_text(term, text).await?),
        _ => (FoundBy::Text, (Vec::new(), 0)),
    };
    Ok(Json(Diagnosis { found_by, findings, omitted }))
}
