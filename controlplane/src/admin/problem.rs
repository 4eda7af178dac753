//! The admin API's errors.

use axum::Json;
use axum::http::header::{RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use sentinel_shared::key::mask_key_like;
use serde::Serialize;
use utoipa::ToSchema;

use crate::sheet::LineError;
use crate::{bindings, store};

#[derive(Serialize, ToSchema)]
pub struct Problem {
    #[serde(skip)]
    status: StatusCode,
    #[serde(skip)]
    pub retry_after: Option<u64>,
    detail: String,
    /// Only from an import.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub errors: Vec<LineError>,
}

impl Problem {
    /// Parsers repeat what they were given, which may be a key in the wrong place.
    pub fn new(status: StatusCode, detail: impl AsRef<str>) -> Self {
        Self { status, retry_after: None, detail: mask_key_like(detail.as_ref()), errors: Vec::new() }
    }

    pub fn invalid(field: &str, problem: impl std::fmt::Display) -> Self {
        Self::unprocessable(format!("{field}: {problem}"))
    }

    pub fn unprocessable(detail: String) -> Self {
        Self::new(StatusCode::UNPROCESSABLE_ENTITY, detail)
    }

    pub fn not_found(thing: &str) -> Self {
        Self::new(StatusCode::NOT_FOUND, format!("there is no such {thing}"))
    }

    pub fn conflict(detail: impl AsRef<str>) -> Self {
        Self::new(StatusCode::CONFLICT, detail)
    }

    pub fn too_large(limit: usize) -> Self {
        Self::new(StatusCode::PAYLOAD_TOO_LARGE, format!("the body broke off, or is larger than {} MiB", limit >> 20))
    }

    pub fn too_slow() -> Self {
        Self::new(StatusCode::REQUEST_TIMEOUT, "the body took too long to arrive")
    }

    pub fn inactive() -> Self {
        Self::unavailable(
            "this control plane is not active: the database is away, or another control plane holds its lock",
        )
    }

    pub fn unavailable(detail: &str) -> Self {
        Self { retry_after: Some(1), ..Self::new(StatusCode::SERVICE_UNAVAILABLE, detail) }
    }
}

impl From<store::Error> for Problem {
    fn from(cause: store::Error) -> Self {
        tracing::warn!(%cause, "an admin call failed");
        if ["disk is full", "disk I/O error", "No space left"].iter().any(|sign| cause.to_string().contains(sign)) {
            return Self::unavailable("the database cannot be written: is its disk full?");
        }
        Self::unavailable("the database is not available; the control plane's log has the cause")
    }
}

impl From<bindings::Error> for Problem {
    fn from(cause: bindings::Error) -> Self {
        match cause {
            bindings::Error::Invalid(field, problem) => Self::invalid(field, problem),
            bindings::Error::InvalidFields(problems) => Self::unprocessable(problems),
            bindings::Error::NotFound(thing) => Self::not_found(thing),
            bindings::Error::Conflict(detail) => Self::conflict(detail),
            bindings::Error::Store(cause) => cause.into(),
        }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let mut response = (self.status, Json(&self)).into_response();
        response.headers_mut().extend(self.retry_after.map(|seconds| (RETRY_AFTER, seconds.into())));
        if self.status == StatusCode::UNAUTHORIZED {
            response.headers_mut().insert(WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response
    }
}
