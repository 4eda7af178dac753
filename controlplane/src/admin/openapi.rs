//! The OpenAPI document: what the handlers declare, and what all of them share.

use std::sync::Arc;

use axum::{Extension, Json};
use serde_json::{Value, json};
use utoipa::OpenApi;

use super::API;
use super::problem::Problem;
use crate::views::Sort;

#[derive(OpenApi)]
#[openapi(components(schemas(Problem, Sort)))]
struct Unreferenced;

#[derive(Clone)]
pub struct Document(pub Arc<Value>);

pub fn complete(declared: utoipa::openapi::OpenApi) -> Document {
    let mut document = json!(declared.merge_from(Unreferenced::openapi()));
    document["info"] = json!({ "title": "Key-IP Sentinel admin API", "version": env!("CARGO_PKG_VERSION") });
    document["servers"] = json!([{ "url": API }]);
    document["security"] = json!([{ "bearer": [] }]);
    document["components"]["securitySchemes"] = json!({
        "bearer": { "type": "http", "scheme": "bearer", "description": "A JWT from a login, or an API token." }
    });
    let paths = document["paths"].as_object_mut().into_iter().flat_map(|paths| paths.values_mut());
    for operation in paths.filter_map(Value::as_object_mut).flat_map(|path| path.values_mut()) {
        operation["responses"]["default"] = json!({
            "description": "401: no valid token. 403: not allowed. 404, 409: see the detail. 422: invalid input. 503: the database is away.",
            "content": { "application/json": { "schema": { "$ref": "#/components/schemas/Problem" } } }
        });
    }
    Document(Arc::new(document))
}

/// Get this document
#[utoipa::path(get, path = "/openapi.json", responses((status = 200, description = "OpenAPI 3.1", body = Object)))]
pub async fn openapi(Extension(Document(document)): Extension<Document>) -> Json<Value> {
    Json(Value::clone(&document))
}
