//! The dashboard.

use axum::extract::State;
use axum::{Extension, Json};
use chrono_tz::Tz;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::warnings::{Warning, warnings};
use crate::admin::App;
use crate::admin::guard::Call;
use crate::admin::input::{Params, in_range};
use crate::admin::problem::Problem;
use crate::store::Store;
use crate::views::Figures;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Period {
    /// The length of the trend.
    #[param(minimum = 1, maximum = 366, default = 7)]
    days: Option<u32>,
    /// Whose days are counted: an IANA name, such as `Asia/Kolkata`.
    #[param(default = "UTC")]
    time_zone: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Dashboard {
    #[serde(flatten)]
    figures: Figures,
    warnings: Vec<Warning>,
    /// The port that clients use. Known only in standalone.
    #[schema(required)]
    proxy_port: Option<u16>,
}

/// Get the dashboard
#[utoipa::path(get, path = "/dashboard", params(Period), responses((status = 200, description = "Figures and warnings", body = Dashboard)))]
pub async fn dashboard(
    State(app): State<App>,
    Extension(call): Extension<Call>,
    Params(period): Params<Period>,
) -> Result<Json<Dashboard>, Problem> {
    let days = in_range("days", period.days.unwrap_or(7), 1, Store::MAX_TREND_DAYS)?;
    let zone = period.time_zone.map_or(Ok(Tz::UTC), |name| name.parse::<Tz>());
    let zone = zone.map_err(|_| Problem::invalid("time_zone", "must be an IANA name, such as Asia/Kolkata"))?;
    let figures = call.term.store.figures(days, zone, call.term.feed.head().settings.log_retention_days);
    let (figures, warnings) = tokio::try_join!(figures, warnings(&app, &call.term))?;
    Ok(Json(Dashboard { figures, warnings, proxy_port: app.config.proxy_port }))
}
