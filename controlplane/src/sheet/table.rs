//! Rows of cells, and reading them from separated text.

use csv::{ReaderBuilder, StringRecord};
use sentinel_shared::key::mask_keys;

use super::heading;

pub const DELIMITERS: [u8; 4] = *b",;\t|";

#[derive(Clone)]
pub struct Row {
    /// Where it starts.
    pub line: u64,
    pub cells: StringRecord,
    /// A quote is not closed.
    pub swallows_rows: bool,
}

impl Row {
    pub fn new(line: u64, cells: StringRecord) -> Self {
        Self { line, cells, swallows_rows: false }
    }

    /// Empty if the row is shorter.
    pub fn cell(&self, index: usize) -> &str {
        self.cells.get(index).unwrap_or_default().trim()
    }

    /// Empty, or a ruled line such as Markdown and `psql` draw.
    pub fn is_blank(&self) -> bool {
        self.cells.as_slice().chars().all(|c| c.is_whitespace() || "-+:=".contains(c))
    }
}

/// Without the blank ones.
pub fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let (mut builder, has_quotes) = (ReaderBuilder::new(), !(delimiter == b'\t' && is_from_mysql(text)));
    let mut reader =
        builder.has_headers(false).flexible(true).delimiter(delimiter).quoting(has_quotes).from_reader(text.as_bytes());
    let all = std::iter::from_fn(move || {
        let mut cells = StringRecord::new();
        if !reader.read_record(&mut cells).expect("the text is UTF-8 in memory, and rows may have any length") {
            return None;
        }
        // The reader's position is before any blank lines that it skipped.
        let (line, start) = cells.position().map_or((0, 0), |position| (position.line(), position.byte() as usize));
        let line = line + text[start..].bytes().take_while(|byte| *byte == b'\n').count() as u64;
        let swallows_rows = swallows_rows(text[start..reader.position().byte() as usize].trim(), &cells);
        Some(Row { line, cells, swallows_rows })
    });
    all.filter(|row| !row.is_blank())
}

/// MySQL's client quotes nothing, so a quote in a token's name is only text. It escapes tabs and line breaks.
fn is_from_mysql(text: &str) -> bool {
    let (header, tabs) = (text.lines().next().unwrap_or_default(), |line: &str| line.matches('\t').count());
    !header.contains('"')
        && heading::are_gateways(header.split('\t'))
        && text.lines().all(|line| tabs(line) == tabs(header))
}

/// A cell may hold several lines, but then its quotes pair up, and no key stands in a later line.
fn swallows_rows(raw: &str, cells: &StringRecord) -> bool {
    let has_key = |cell: &str| cell.split_once('\n').is_some_and(|(_, later)| mask_keys(later) != later);
    raw.contains('\n') && (raw.matches('"').count() % 2 == 1 || cells.iter().any(has_key))
}
