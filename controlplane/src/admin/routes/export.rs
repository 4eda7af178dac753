//! CSV exports, streamed a step at a time.

use std::sync::Arc;

use axum::Extension;
use axum::body::Body;
use axum::extract::State;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;

use super::records::checked;
use crate::activity::reports;
use crate::admin::App;
use crate::admin::guard::Call;
use crate::admin::input::Params;
use crate::admin::problem::Problem;
use crate::sheet::{self, ACTIVITY_COLUMNS, BINDING_COLUMNS, GATEWAY_COLUMNS, INTERCEPT_COLUMNS};
use crate::store::{self, KnownKeys};
use crate::term::Term;
use crate::views::{ActivityFilter, BindingFilter, InterceptFilter};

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
    let step = move |term: Arc<Term>, after| {
        let filter = filter.clone();
        async move {
            let rows = term.store.bindings_after(&filter, after).await?;
            Ok((rows.last().map_or(after, |row| row.id), rows))
        }
    };
    let gateway_columns = if app.config.sync.is_some() { GATEWAY_COLUMNS.len() } else { 0 };
    let settings = call.term.feed.head().settings;
    let plan_column: &[&str] = if settings.plans().next().is_some() { &["plan"] } else { &[] };
    let columns = [&BINDING_COLUMNS, plan_column, &GATEWAY_COLUMNS[..gateway_columns]].concat();
    download("bindings", &columns, call.term, (0, step), move |row| {
        let facts = sheet::gateway_cells(&row).into_iter().take(gateway_columns);
        // Only one that an admin gave it, or an import would cut it off from its group.
        let given = settings.plans().find(|plan| plan.id == row.plan_id).map(|plan| plan.name.clone());
        let plan = plan_column.first().map(|_| given.unwrap_or_default());
        sheet::binding_cells(row, &installation).into_iter().chain(plan).chain(facts)
    })
}

/// Export the activity
#[utoipa::path(get, path = "/activity/export", params(ActivityFilter), responses((status = 200, description = "A CSV file", content_type = "text/csv", body = String)))]
pub async fn export_activity(Extension(call): Extension<Call>, Params(filter): Params<ActivityFilter>) -> Response {
    let step = move |term: Arc<Term>, before| {
        let filter = filter.clone();
        async move {
            let rows = term.store.activity_before(&filter, before).await?;
            let next = rows.last().map_or(before, |(counts, _)| (counts.hour, counts.source_id));
            Ok((next, reports::rows(&term.store, rows).await?))
        }
    };
    download("activity", &ACTIVITY_COLUMNS, call.term, ((i64::MAX, 0), step), sheet::activity_cells)
}

/// Export intercepts
#[utoipa::path(get, path = "/logs/export", params(InterceptFilter), responses((status = 200, description = "A CSV file", content_type = "text/csv", body = String)))]
pub async fn export_logs(
    Extension(call): Extension<Call>,
    Params(filter): Params<InterceptFilter>,
) -> Result<Response, Problem> {
    let filter = checked(filter)?;
    let step = move |term: Arc<Term>, (before, mut known): (i64, KnownKeys)| {
        let filter = filter.clone();
        async move {
            let rows = term.store.intercepts_before(&filter, before, &mut known).await?;
            Ok(((rows.last().map_or(before, |row| row.id), known), rows))
        }
    };
    Ok(download(
        "intercepts",
        &INTERCEPT_COLUMNS,
        call.term,
        ((i64::MAX, KnownKeys::default()), step),
        sheet::intercept_cells,
    ))
}

/// `step` takes where it is, and returns where it then is and the rows between. The next step is read while the last
/// is sent. If one fails, the download breaks off, so that a part is never taken for the whole.
fn download<Cells: IntoIterator<Item = String>, Cursor: Send + 'static, Row: Send + 'static, F>(
    name: &str,
    columns: &[&str],
    term: Arc<Term>,
    (mut cursor, step): (Cursor, impl Fn(Arc<Term>, Cursor) -> F + Send + 'static),
    cells: impl Fn(Row) -> Cells + Send + 'static,
) -> Response
where
    F: Future<Output = store::Result<(Cursor, Vec<Row>)>> + Send + 'static,
{
    let (sender, steps) = mpsc::channel(1);
    tokio::spawn(async move {
        loop {
            let read = term.end.run_until_cancelled(step(Arc::clone(&term), cursor)).await;
            let (next, rows) = match read.unwrap_or(Err(store::Error::Superseded)) {
                Ok(read) => read,
                Err(cause) => return drop(sender.send(Err(cause)).await),
            };
            if rows.is_empty() || sender.send(Ok(rows)).await.is_err() {
                return;
            }
            cursor = next;
        }
    });
    let header = [BYTE_ORDER_MARK, &columns.join(","), "\r\n"].concat().into_bytes();
    let rows = ReceiverStream::new(steps).map(move |rows| rows.map(|rows| sheet::encode(rows.into_iter().map(&cells))));
    let headers = [
        (CONTENT_TYPE, "text/csv; charset=utf-8".to_owned()),
        (CONTENT_DISPOSITION, format!("attachment; filename=\"sentinel-{name}.csv\"")),
    ];
    (headers, Body::from_stream(stream::iter([Ok(header)]).chain(rows))).into_response()
}
