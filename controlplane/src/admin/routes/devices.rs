//! A binding's devices.

use axum::extract::Path;
use axum::extract::rejection::PathRejection;
use axum::{Extension, Json};
use serde::Deserialize;
use utoipa::ToSchema;

use super::bindings::ChangedBinding;
use crate::admin::guard::Call;
use crate::admin::input::{Input, label};
use crate::admin::problem::Problem;
use crate::bindings::devices;
use crate::bindings::single::{self, Kind};
use crate::bindings::slots::Opens;
use crate::model::Action;

type Ids = Result<Path<(i64, String)>, PathRejection>;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct DeviceLabel {
    #[schema(max_length = 200)]
    label: String,
}

fn ids(path: Ids) -> Result<(i64, String), Problem> {
    path.map(|Path(ids)| ids).map_err(|_| Problem::invalid("id", "must be a whole number"))
}

/// Label a device
#[utoipa::path(patch, path = "/bindings/{id}/devices/{device}", params(("id" = i64, Path), ("device" = String, Path)), request_body = DeviceLabel, responses((status = 200, description = "The binding", body = ChangedBinding)))]
pub async fn label_device(
    Extension(call): Extension<Call>,
    path: Ids,
    Input(request): Input<DeviceLabel>,
) -> Result<Json<ChangedBinding>, Problem> {
    let ((id, device), text) =
        (ids(path)?, label(&call, "label", Some(request.label), None).await?.unwrap_or_default());
    let kind = Kind(Action::BindingUpdated, Opens::No, "id");
    Ok(Json(
        single::change(&call.term, &call.actor, id, kind, |row, _| devices::label(row, &device, text)).await?.into(),
    ))
}

/// Free a device's slot
///
/// Its open requests and its travel end. The next device of its kind from an allowed address takes the slot.
#[utoipa::path(delete, path = "/bindings/{id}/devices/{device}", params(("id" = i64, Path), ("device" = String, Path)), responses((status = 200, description = "The binding", body = ChangedBinding)))]
pub async fn free_device(Extension(call): Extension<Call>, path: Ids) -> Result<Json<ChangedBinding>, Problem> {
    let ((id, device), kind) = (ids(path)?, Kind(Action::DeviceRemoved, Opens::No, "id"));
    Ok(Json(single::change(&call.term, &call.actor, id, kind, |row, _| devices::remove(row, &device)).await?.into()))
}
