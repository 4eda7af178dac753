//! Refusing a query parameter that a change would pass over. `?dry_run=true` must never change something for real.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use axum::Extension;
use axum::extract::{MatchedPath, Request};
use axum::middleware::Next;
use axum::response::Response;
use serde_json::{Map, Value};
use url::form_urlencoded;

use super::guard::Call;
use super::input::read_body;
use super::problem::Problem;

const MAX_UNUSED_BODY_BYTES: usize = 1 << 20;
const BODY_TIMEOUT: Duration = Duration::from_secs(20);

/// By method, in lower case, and path.
#[derive(Clone)]
pub struct Routes(Arc<HashMap<(String, String), Fields>>);

struct Fields {
    query: Vec<String>,
    body: Vec<String>,
    takes_body: bool,
}

impl Routes {
    /// From the OpenAPI document, so that a new route is covered without a word.
    pub fn of(document: &Value) -> Self {
        let (prefix, mut routes) = (document["servers"][0]["url"].as_str().unwrap_or_default(), HashMap::new());
        for (path, operations) in document["paths"].as_object().into_iter().flatten() {
            for (method, operation) in operations.as_object().into_iter().flatten() {
                let parameters = operation["parameters"].as_array().into_iter().flatten();
                let query = parameters.filter(|parameter| parameter["in"] == "query");
                let query = query.filter_map(|parameter| parameter["name"].as_str()).map(Into::into).collect();
                let schema = operation["requestBody"]["content"]["application/json"]["schema"]["$ref"].as_str();
                let schema = schema.and_then(|reference| document.pointer(reference.strip_prefix('#')?));
                let body = schema.and_then(|schema| schema["properties"].as_object()).into_iter().flatten();
                let fields = Fields {
                    query,
                    body: body.map(|(name, _)| name.clone()).collect(),
                    takes_body: operation["requestBody"].is_object(),
                };
                routes.insert((method.clone(), format!("{prefix}{path}")), fields);
            }
        }
        Self(Arc::new(routes))
    }
}

/// Any other unknown parameter, such as one that defeats a cache, is passed over.
pub async fn refuse_near_misses(
    Extension(Routes(routes)): Extension<Routes>,
    path: MatchedPath,
    mut request: Request,
    next: Next,
) -> Result<Response, Problem> {
    let route = (request.method().as_str().to_lowercase(), path.as_str().to_owned());
    if let Some(fields) = routes.get(&route).filter(|_| !request.method().is_safe()) {
        for (name, _) in form_urlencoded::parse(request.uri().query().unwrap_or_default().as_bytes()) {
            fields
                .check(&name)
                .map_err(|problem| Problem::invalid(&name, format!("{problem}. Nothing was changed")))?;
        }
        if !fields.takes_body {
            let body = read_body(std::mem::take(request.body_mut()), MAX_UNUSED_BODY_BYTES, BODY_TIMEOUT).await?;
            let given = serde_json::from_slice::<Map<String, Value>>(&body).unwrap_or_default();
            if let Some(name) = given.keys().find(|name| is_near(name, "dry_run")) {
                return Err(Problem::invalid(name, "this route has no dry run. Nothing was changed"));
            }
            if let Some(call) = request.extensions().get::<Call>().filter(|_| !body.is_empty()).cloned() {
                call.check_again().await?;
            }
        }
    }
    Ok(next.run(request).await)
}

impl Fields {
    fn check(&self, name: &str) -> Result<(), String> {
        let nearest = |fields: &[String]| fields.iter().find(|field| is_near(name, field)).cloned();
        if self.query.iter().any(|field| field == name) {
            Ok(())
        } else if let Some(field) = nearest(&self.query) {
            Err(format!("is no parameter of this route: did you mean {field}?"))
        } else if let Some(field) = nearest(&self.body) {
            Err(format!("is no parameter of this route: give {field} in the JSON body"))
        } else if is_near(name, "dry_run") {
            Err("this route has no dry run".into())
        } else {
            Ok(())
        }
    }
}

fn is_near(name: &str, field: &str) -> bool {
    let [name, field] = [name, field].map(|text| text.to_lowercase().replace(|c: char| !c.is_alphanumeric(), ""));
    name.len() <= 64 && strsim::damerau_levenshtein(&name, &field) <= (field.len() / 3).min(2)
}
