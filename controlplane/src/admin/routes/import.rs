//! Importing bindings from a file, all or nothing.

use std::time::Duration;

use axum::body::Body;
use axum::extract::State;
use axum::{Extension, Json};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::admin::App;
use crate::admin::guard::Call;
use crate::admin::input::{Params, switch};
use crate::admin::problem::Problem;
use crate::admin::upload::Upload;
use crate::import::{Failure, ImportFile, ImportLock, Options, Outcome};
use crate::sheet::{LineError, MAX_ERRORS};
use crate::term::replicas::Confirmation;

const MAX_BYTES: usize = 512 << 20;
const UPLOAD_TIMEOUT: Duration = Duration::from_mins(10);
const SHOWN_ERRORS: usize = 200;

// A misspelt `dry_run` must not import for real.
#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ImportOptions {
    /// Check the file and report, without changing anything.
    #[param(value_type = Option<bool>)]
    dry_run: Option<String>,
    /// Change bindings that exist. An empty cell changes nothing.
    #[param(value_type = Option<bool>)]
    update: Option<String>,
    /// Such as `gbk` or `windows-1252`, for a file whose encoding cannot be told.
    encoding: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct ImportReport {
    dry_run: bool,
    #[serde(flatten)]
    outcome: Outcome,
    replicas: Confirmation,
}

/// Import bindings
///
/// The body is an export, or a sheet or list of keys, with any of `allowed_ips`, `owner` and `note`.
/// If any line is wrong, nothing is imported, and the 422 lists the lines.
#[utoipa::path(post, path = "/bindings/import", params(ImportOptions), request_body(content = String, content_type = "text/csv"), responses((status = 200, description = "What was or would be imported", body = ImportReport)))]
pub async fn import_bindings(
    State(app): State<App>,
    Extension(call): Extension<Call>,
    Params(options): Params<ImportOptions>,
    body: Body,
) -> Result<Json<ImportReport>, Problem> {
    let (dry_run, update) = (switch("dry_run", options.dry_run)?, switch("update", options.update)?);
    let encoding = options.encoding.filter(|label| !label.is_empty());
    let lock = ImportLock::wait().await;
    let mut upload = Upload::new(body, MAX_BYTES, UPLOAD_TIMEOUT)?;
    // The lock goes along, since this runs to its end even if the caller leaves.
    let reading = tokio::task::spawn_blocking(move || {
        let file = ImportFile::read(&mut upload, encoding.as_deref(), &app.config.common.identity);
        upload.finish()?;
        file.map(|file| (lock, file)).map_err(Problem::unprocessable)
    });
    let (lock, file) = reading.await.expect("reading a sheet does not panic")?;
    call.check_again().await?;
    match lock.import(&call.term, &call.actor, file, Options { dry_run, update }).await {
        Ok((outcome, replicas)) => Ok(Json(ImportReport { dry_run, outcome, replicas })),
        Err(Failure::Lines(errors)) => Err(refusal(errors)),
        Err(Failure::Other(cause)) => Err(cause.into()),
    }
}

fn refusal(mut errors: Vec<LineError>) -> Problem {
    errors.sort_by_key(|error| error.line);
    let others = match errors.len() {
        1 => String::new(),
        MAX_ERRORS.. => format!(" (at least {MAX_ERRORS} lines have errors)"),
        count => format!(" ({count} lines have errors)"),
    };
    let mut problem =
        Problem::unprocessable(format!("nothing was imported. Line {}: {}{others}", errors[0].line, errors[0].message));
    errors.truncate(SHOWN_ERRORS);
    problem.errors = errors;
    problem
}

#[cfg(test)]
#[path = "import_tests.rs"]
mod tests;
