//! Lists of keys as people have them, and CSV files as spreadsheets must be given them.
//!
//! [`read()`] turns a `workbook`, or text that it can `decode`, into rows: a `table`'s by the `layout` that its header
//! gives, and others as a pasted `list`. Each row's `cells` become a [`Record`].

mod caution;
mod cells;
mod code_page;
mod decode;
mod heading;
mod key_text;
mod layout;
mod list;
mod piece;
mod read;
mod record;
pub mod table;
mod workbook;
mod write;

pub use caution::Lines;
pub use cells::installation_label;
pub use key_text::plain_key;
pub use read::{MAX_ERRORS, read};
pub use record::{FileKeys, LineError, Record, Sheet};
pub use write::{
    ACTIVITY_COLUMNS, BINDING_COLUMNS, GATEWAY_COLUMNS, INTERCEPT_COLUMNS, activity_cells, binding_cells, encode,
    gateway_cells, intercept_cells,
};
