//! CSV exports, streamed a step at a time.

use std::sync::Arc;

use axum::Extension;
use axum::body::Body;
use axum::extract::State;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};

use super::records::checked;
use crate::admin::App;
use crate::admin::guard::Call;
use crate::admin::input::Params;
use crate::admin::problem::Problem;
use crate::sheet::{self, BINDING_COLUMNS, INTERCEPT_COLUMNS};
use crate::store;
use crate::term::Term;
use crate::views::{BindingFilter, InterceptFilter};

/// Without it, Excel reads the file in the system's code page.
pub(super) const BYTE_ORDER_MARK: &str = "\u{feff}";

/// Export bindings
///
/// The file imports into any installation with the same `SENTINEL_HMAC_SECRET` and `GATEWAY`.
#[utoipa::path(get, path = "/bindings/export", params(BindingFilter), responses((status = 200, description = "A CSV file", content_type = "text/csv", body = String)))]
pub async fn export_bindings(
    State(app): State<App>,
    Extension(call): Extension<Call>,
    Params(filter): Params<BindingFilter>,
) -> Response {
    let installation = sheet::installation_label(&app.config.common.identity);
    download("bindings", BINDING_COLUMNS, call.term, move |term, after| {
        let (filter, installation) = (filter.clone(), installation.clone());
        async move {
            let rows = term.store.bindings_after(&filter, after.unwrap_or(0)).await?;
            Ok(rows.into_iter().map(|row| (row.id, sheet::binding_cells(row, &installation))).collect())
        }
    })
}

/// Export intercepts
#[utoipa::path(get, path = "/logs/export", params(InterceptFilter), responses((status = 200, description = "A CSV file", content_type = "text/csv", body = String)))]
pub async fn export_logs(
    Extension(call): Extension<Call>,
    Params(filter): Params<InterceptFilter>,
) -> Result<Response, Problem> {
    let filter = checked(filter)?;
    Ok(download("intercepts", INTERCEPT_COLUMNS, call.term, move |term, before| {
        let filter = filter.clone();
        async move {
            let rows = term.store.intercepts_before(&filter, before.unwrap_or(i64::MAX)).await?;
            Ok(rows.into_iter().map(|row| (row.id, sheet::intercept_cells(row))).collect())
        }
    }))
}

/// `step` gets the last id sent, and returns the next rows with their ids. If it fails, the
/// download breaks off, so that a part is never taken for the whole.
fn download<const N: usize, F>(
    name: &str,
    columns: [&str; N],
    term: Arc<Term>,
    step: impl Fn(Arc<Term>, Option<i64>) -> F + Send + 'static,
) -> Response
where
    F: Future<Output = store::Result<Vec<(i64, [String; N])>>> + Send + 'static,
{
    let header = [BYTE_ORDER_MARK, &columns.join(","), "\r\n"].concat().into_bytes();
    let rows = stream::try_unfold(None, move |last| {
        let (end, rows) = (term.end.clone(), step(Arc::clone(&term), last));
        async move {
            let rows = end.run_until_cancelled(rows).await.ok_or(store::Error::Superseded)??;
            let last = rows.last().map(|(id, _)| *id);
            Ok::<_, store::Error>(last.map(|_| (sheet::encode(rows.into_iter().map(|(_, cells)| cells)), last)))
        }
    });
    let headers = [
        (CONTENT_TYPE, "text/csv; charset=utf-8".to_owned()),
        (CONTENT_DISPOSITION, format!("attachment; filename=\"sentinel-{name}.csv\"")),
    ];
    (headers, Body::from_stream(stream::iter([Ok(header)]).chain(rows))).into_response()
}
