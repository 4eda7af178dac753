//! Extractors whose errors are 422 and name the field.

use std::time::Duration;

use axum::body::{Body, Bytes, to_bytes};
use axum::extract::{FromRequest, FromRequestParts, Path, Request};
use axum::http::request::Parts;
use sentinel_shared::config::parse;
use sentinel_shared::key::Key;
use serde::de::DeserializeOwned;
use serde_json::Value;
use url::form_urlencoded;

use super::guard::Call;
use super::problem::Problem;
use crate::model::BindingRow;
use crate::redact;
use crate::views::Paging;

const MAX_JSON_BYTES: usize = 1 << 20;
/// Well under the longest pattern that SQLite searches for.
const MAX_PARAMETER_BYTES: usize = 8192;
const JSON_TIMEOUT: Duration = Duration::from_secs(20);
/// PostgreSQL's text cannot hold one.
const NO_NUL: &str = "must not contain a NUL character";

pub struct Input<T>(pub T);

impl<S: Sync, T: DeserializeOwned> FromRequest<S> for Input<T> {
    type Rejection = Problem;

    async fn from_request(request: Request, _: &S) -> Result<Self, Problem> {
        let call = request.extensions().get::<Call>().cloned();
        let bytes = read_body(request.into_body(), MAX_JSON_BYTES, JSON_TIMEOUT).await?;
        if let Some(call) = call {
            call.check_again().await?;
        }
        // Windows tools put a byte-order mark in front.
        let json = serde_json::from_slice(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&bytes));
        let Value::Object(fields) = json.map_err(|cause| Problem::invalid("body", format!("is not JSON: {cause}")))?
        else {
            return Err(Problem::invalid("body", "must be a JSON object"));
        };
        if let Some((name, _)) = fields.iter().find(|(_, value)| has_nul(value)) {
            return Err(Problem::invalid(name, NO_NUL));
        }
        serde_path_to_error::deserialize(Value::Object(fields)).map(Self).map_err(named)
    }
}

pub async fn read_body(body: Body, limit: usize, patience: Duration) -> Result<Bytes, Problem> {
    let read = tokio::time::timeout(patience, to_bytes(body, limit)).await;
    read.map_err(|_| Problem::too_slow())?.map_err(|_| Problem::too_large(limit))
}

fn has_nul(value: &Value) -> bool {
    match value {
        Value::String(text) => text.contains('\0'),
        Value::Array(items) => items.iter().any(has_nul),
        _ => false,
    }
}

/// In a call that only reads, an empty parameter counts as absent, as a form's empty field does.
pub struct Params<T>(pub T);

impl<S: Sync, T: DeserializeOwned> FromRequestParts<S> for Params<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        let mut query = form_urlencoded::Serializer::new(String::new());
        for (name, value) in form_urlencoded::parse(parts.uri.query().unwrap_or_default().as_bytes()) {
            match value.trim() {
                "" if parts.method.is_safe() => {}
                value if value.len() > MAX_PARAMETER_BYTES => {
                    return Err(Problem::invalid(&name, format!("may have at most {MAX_PARAMETER_BYTES} bytes")));
                }
                value if value.contains('\0') => return Err(Problem::invalid(&name, NO_NUL)),
                value => drop(query.append_pair(&name, value)),
            }
        }
        let query = query.finish();
        let deserializer = serde_urlencoded::Deserializer::new(form_urlencoded::parse(query.as_bytes()));
        serde_path_to_error::deserialize(deserializer).map(Self).map_err(named)
    }
}

impl<S: Sync> FromRequestParts<S> for Paging {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Problem> {
        let Params(paging) = Params::<Self>::from_request_parts(parts, state).await?;
        in_range("page", paging.page, 1, u32::MAX)?;
        in_range("page_size", paging.page_size, 1, Self::MAX_SIZE)?;
        Ok(paging)
    }
}

/// The `{id}` of a path.
pub struct Id(pub i64);

impl<S: Send + Sync> FromRequestParts<S> for Id {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Problem> {
        let id = Path::from_request_parts(parts, state).await;
        id.map(|Path(id)| Self(id)).map_err(|_| Problem::invalid("id", "must be a whole number"))
    }
}

/// A query parameter whose name alone switches it on.
pub fn switch(name: &str, given: Option<String>) -> Result<bool, Problem> {
    let is_on = given.map_or(Ok(false), |text| if text.is_empty() { Ok(true) } else { parse::switch(&text) });
    is_on.map_err(|problem| Problem::invalid(name, problem))
}

/// An owner or a label, with no key in it. `key` is one that may have no binding yet.
pub async fn label(
    call: &Call,
    field: &str,
    text: Option<String>,
    key: Option<&Key<'_>>,
) -> Result<Option<String>, Problem> {
    without_keys(call, field, text.map(|text| BindingRow::checked_label(&text, key))).await
}

pub async fn note(call: &Call, text: Option<String>, key: Option<&Key<'_>>) -> Result<Option<String>, Problem> {
    without_keys(call, "note", text.map(|text| BindingRow::checked_note(&text, key))).await
}

async fn without_keys(
    call: &Call,
    field: &str,
    checked: Option<Result<String, String>>,
) -> Result<Option<String>, Problem> {
    let mut text = checked.transpose().map_err(|problem| Problem::invalid(field, problem))?;
    redact::known_keys(&call.term, text.iter_mut().collect(), |_| false).await?;
    Ok(text)
}

pub fn in_range(field: &str, number: u32, least: u32, most: u32) -> Result<u32, Problem> {
    if (least..=most).contains(&number) {
        Ok(number)
    } else {
        Err(Problem::invalid(field, format!("must be from {least} to {most}")))
    }
}

fn named<E: std::fmt::Display>(error: serde_path_to_error::Error<E>) -> Problem {
    // With no path, the error is a missing field, and names it.
    Problem::unprocessable(if error.path().iter().len() == 0 {
        error.inner().to_string()
    } else {
        format!("{}: {}", error.path(), error.inner())
    })
}
