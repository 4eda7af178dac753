//! The ways in which a slot moves.

use serde::Serialize;
use utoipa::ToSchema;

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema, strum::IntoStaticStr, strum::EnumString, strum::VariantArray,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "snake_case", const_into_str)]
pub enum MoveKind {
    Roamed,
    /// A displaced network took its slot back.
    Returned,
    /// The same, while the newcomer was not quiet.
    Clash,
    /// By the holder, with a pass.
    Pass,
    Admin,
    /// With `at_once`, from a place that was quiet.
    Switched,
    /// The same from one that was not, which spends a move.
    Handover,
}
