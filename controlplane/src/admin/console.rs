//! Serving the console's files, which `build.rs` has compressed and embedded.

use std::io::Read;
use std::path::Path;

use axum::Router;
use axum::extract::State;
use axum::http::header::{
    ACCEPT_ENCODING, CACHE_CONTROL, CONTENT_ENCODING, CONTENT_SECURITY_POLICY, CONTENT_TYPE, VARY,
};
use axum::http::{HeaderMap, Uri};
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::get;
use flate2::read::GzDecoder;

use super::App;
use super::problem::Problem;

const BASE: &str = "/admin/ui/";
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; font-src 'self'; \
                      connect-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'";

/// Each file's path, and its gzipped content.
static FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/console_files.rs"));

pub fn router() -> Router<App> {
    let redirects = ["/", "/admin", "/admin/", "/admin/ui"].into_iter();
    let router = redirects.fold(Router::new(), |router, path| router.route(path, get(async || Redirect::to(BASE))));
    router.route(BASE, get(serve)).route("/admin/ui/{*path}", get(serve))
}

async fn serve(State(app): State<App>, uri: Uri, headers: HeaderMap) -> Result<Response, Problem> {
    let path = uri.path().strip_prefix(BASE).unwrap_or_default();
    // Any other path is one of the console's own pages.
    let path = if path.contains('.') { path } else { "index.html" };
    // The names of assets change with their content.
    let caching = if path.starts_with("assets/") { "public, max-age=31536000, immutable" } else { "no-cache" };
    let common = [
        (CONTENT_TYPE, media_type(path)),
        (CONTENT_SECURITY_POLICY, POLICY),
        (CACHE_CONTROL, caching),
        (VARY, "accept-encoding"),
    ];
    let content = match &app.config.console_dir {
        Some(directory) => from_directory(directory, path).await,
        None => embedded(path, &headers),
    };
    Ok((common, content.ok_or_else(|| Problem::not_found("file"))?).into_response())
}

fn embedded(path: &str, headers: &HeaderMap) -> Option<Response> {
    let (_, gzipped) = FILES.iter().find(|(name, _)| *name == path)?;
    let mut codings =
        headers.get_all(ACCEPT_ENCODING).iter().filter_map(|line| line.to_str().ok()).flat_map(|line| line.split(','));
    if codings.any(|coding| coding.trim() == "gzip") {
        return Some(([(CONTENT_ENCODING, "gzip")], *gzipped).into_response());
    }
    let mut plain = Vec::new();
    GzDecoder::new(*gzipped).read_to_end(&mut plain).ok()?;
    Some(plain.into_response())
}

async fn from_directory(directory: &Path, path: &str) -> Option<Response> {
    if path.split('/').any(|segment| segment.is_empty() || segment.starts_with('.')) {
        return None;
    }
    Some(tokio::fs::read(directory.join(path)).await.ok()?.into_response())
}

fn media_type(path: &str) -> &'static str {
    match path.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        Some("png") => "image/png",
        _ => "application/octet-stream",
    }
}
