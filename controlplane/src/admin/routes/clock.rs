//! Going on after a long downtime, which looks the same as a clock that has jumped.

use axum::Extension;
use axum::http::StatusCode;

use crate::admin::guard::Call;
use crate::admin::problem::Problem;
use crate::jobs::clock_jump;

/// Confirm that the control plane's clock is right
///
/// It ends the warning `clock_jumped`, and lets archiving and pruning go on.
#[utoipa::path(post, path = "/clock/confirm", responses((status = 204, description = "Confirmed")))]
pub async fn confirm_clock(Extension(call): Extension<Call>) -> Result<StatusCode, Problem> {
    clock_jump::confirm(&call.term, &call.actor).await?;
    Ok(StatusCode::NO_CONTENT)
}
