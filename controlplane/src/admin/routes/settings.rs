//! Reading and changing the runtime settings.

use axum::extract::State;
use axum::{Extension, Json};
use serde::{Deserialize, Serialize};
use utoipa::openapi::{RefOr, Schema};
use utoipa::{PartialSchema, ToSchema};

use crate::admin::App;
use crate::admin::guard::Call;
use crate::admin::input::Input;
use crate::admin::problem::Problem;
use crate::alerts::{Message, WebhookTest, Webhooks};
use crate::settings::{self, Settings, Values};
use crate::settings_change;
use crate::term::replicas::Confirmation;

#[derive(Serialize, ToSchema)]
#[schema(as = Settings)]
pub struct Current {
    #[serde(flatten)]
    values: Settings,
    /// The names that were set through the API, and so ignore the environment.
    overridden: Vec<String>,
    /// Only in the reply to a change.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    replicas: Option<Confirmation>,
}

impl Current {
    fn of(settings: &Settings, overrides: &Values, replicas: Option<Confirmation>) -> Json<Self> {
        Json(Self { values: settings.masked(), overridden: overrides.keys().cloned().collect(), replicas })
    }
}

#[derive(Deserialize)]
pub struct SettingsPatch(Values);

impl PartialSchema for SettingsPatch {
    fn schema() -> RefOr<Schema> {
        serde_json::from_value(settings::patch_schema()).expect("it is a JSON schema")
    }
}

impl ToSchema for SettingsPatch {}

/// Get the runtime settings
#[utoipa::path(get, path = "/settings", responses((status = 200, description = "All of them, with secrets masked", body = Current)))]
pub async fn get_settings(Extension(call): Extension<Call>) -> Json<Current> {
    let head = call.term.feed.head();
    Current::of(&head.settings, &head.overrides, None)
}

/// Change runtime settings
#[utoipa::path(put, path = "/settings", request_body = SettingsPatch, responses((status = 200, description = "All of them, with secrets masked", body = Current)))]
pub async fn update_settings(
    State(app): State<App>,
    Extension(call): Extension<Call>,
    Input(SettingsPatch(changes)): Input<SettingsPatch>,
) -> Result<Json<Current>, Problem> {
    let defaults = &app.config.defaults;
    let (overrides, replicas) = settings_change::apply(&call.term, &call.actor, defaults, &changes).await?;
    Ok(Current::of(&defaults.with(&overrides), &overrides, Some(replicas)))
}

/// Send a test message to the saved webhook
///
/// 409 if none is set.
#[utoipa::path(post, path = "/settings/test-webhook", responses((status = 200, description = "What the receiver answered", body = WebhookTest)))]
pub async fn test_webhook(
    State(app): State<App>,
    Extension(call): Extension<Call>,
) -> Result<Json<WebhookTest>, Problem> {
    let settings = call.term.feed.head().settings;
    let url = settings.alert_webhook_url.as_ref().ok_or_else(|| Problem::conflict("alert_webhook_url is not set"))?;
    Ok(Json(Webhooks(app.http.clone()).send(url, &settings, &Message::test(settings.language())).await))
}
