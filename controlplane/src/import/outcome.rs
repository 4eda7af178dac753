//! What an import did or would do.

use serde::Serialize;
use serde_json::{Value, json};
use utoipa::ToSchema;

use crate::bindings::Result;
use crate::bindings::import_row::ImportRow;
use crate::bindings::slots::Context;
use crate::model::BindingRow;
use crate::views::BindingState;

const PREVIEW_ROWS: usize = 20;
const COMPARED: [&str; 10] = [
    "bound_ip",
    "binding_mode",
    "entries",
    "status_label",
    "owner",
    "note",
    "roaming",
    "max_ips",
    "rate_limit",
    "concurrency_limit",
];
const SHOWN_CHANGES: usize = 10_000;

#[derive(Default, Serialize, ToSchema)]
#[schema(as = ImportOutcome)]
pub struct Outcome {
    pub created: usize,
    /// Only with `update`.
    pub updated: usize,
    /// Keys that are bound already, and stay as they are.
    pub unchanged: usize,
    /// Rows that the gateway has deleted, or whose key was unbound after the export.
    pub skipped: usize,
    /// The first of the bindings to create.
    pub preview: Vec<PreviewRow>,
    /// What becomes of the updated bindings: of the first 10,000, if there are more.
    pub changes: Vec<ChangedRow>,
    pub warnings: Vec<String>,
}

#[derive(Serialize, ToSchema)]
pub struct PreviewRow {
    pub line: u64,
    pub token_display: String,
    pub owner: String,
    pub bound_ip: String,
    pub note: String,
    /// Above 0, the next address to use this key will be allowed.
    pub free_slots: u32,
}

#[derive(Serialize, ToSchema)]
pub struct ChangedRow {
    pub line: u64,
    pub id: i64,
    pub token_display: String,
    pub owner: String,
    pub fields: Vec<ChangedField>,
    /// After the change. Above 0, the next address to use this key will be allowed.
    pub free_slots: u32,
}

#[derive(Serialize, ToSchema)]
pub struct ChangedField {
    /// A field of the binding.
    pub field: String,
    pub before: Value,
    pub after: Value,
}

impl Outcome {
    pub fn note_new(&mut self, wanted: &ImportRow, context: &Context) -> Result<()> {
        self.created += 1;
        if self.preview.len() < PREVIEW_ROWS {
            let row = wanted.created(context.now)?;
            let bound_ip = row.bound_ip().into();
            self.preview.push(PreviewRow {
                line: wanted.line,
                free_slots: if row.banned { 0 } else { row.free_slots(&context.policy) },
                token_display: row.token_display,
                owner: row.owner,
                bound_ip,
                note: row.note,
            });
        }
        Ok(())
    }

    pub fn note_change(&mut self, line: u64, old: &BindingRow, new: &BindingRow, context: &Context) {
        self.updated += 1;
        if self.changes.len() == SHOWN_CHANGES {
            return;
        }
        let (before, after) = (json!(BindingState::from(old)), json!(BindingState::from(new)));
        // A new list of addresses says more plainly what its entries would.
        let differs =
            |field: &&str| before[*field] != after[*field] && (*field != "entries" || old.bound_ip() == new.bound_ip());
        let field = |field: &str| ChangedField {
            field: field.into(),
            before: before[field].clone(),
            after: after[field].clone(),
        };
        let fields = COMPARED.into_iter().filter(differs).map(field).collect();
        self.changes.push(ChangedRow {
            line,
            id: old.id,
            token_display: old.token_display.clone(),
            owner: new.owner.clone(),
            fields,
            free_slots: if new.banned { 0 } else { new.free_slots(&context.policy) },
        });
    }
}
