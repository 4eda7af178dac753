//! Rows of cells, and reading them from separated text.

use std::collections::VecDeque;
use std::io::Read;

use csv::{ReaderBuilder, StringRecord};
use sentinel_shared::key::mask_keys;

use super::decode::Text;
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

/// An export's longest row has far less.
const MAX_ROW_BYTES: usize = 2 << 20;
const PIECE_BYTES: usize = 64 << 10;

#[derive(Clone, Copy)]
pub struct Dialect {
    delimiter: u8,
    has_quotes: bool,
}

impl Dialect {
    /// `top` is the start of the text.
    pub fn new(delimiter: u8, top: &str) -> Self {
        Self { delimiter, has_quotes: !(delimiter == b'\t' && is_from_mysql(top)) }
    }

    /// Each row, blank ones too, with the offset at which it ends.
    pub fn rows(self, text: &str) -> impl Iterator<Item = (Row, usize)> {
        let mut builder = ReaderBuilder::new();
        builder.has_headers(false).flexible(true).delimiter(self.delimiter).quoting(self.has_quotes);
        let mut reader = builder.from_reader(text.as_bytes());
        std::iter::from_fn(move || {
            let mut cells = StringRecord::new();
            if !reader.read_record(&mut cells).expect("the text is UTF-8 in memory, and rows may have any length") {
                return None;
            }
            // The reader's position is before any blank lines that it skipped.
            let (line, start) = cells.position().map_or((0, 0), |position| (position.line(), position.byte() as usize));
            let line = line + text[start..].bytes().take_while(|byte| *byte == b'\n').count() as u64;
            let end = reader.position().byte() as usize;
            let swallows_rows = swallows_rows(text[start..end].trim(), &cells);
            Some((Row { line, cells, swallows_rows }, end))
        })
    }

    /// The rows of a whole file, without the blank ones. Only a piece of it is in memory at a time.
    pub fn stream(self, mut text: Text<impl Read>) -> impl Iterator<Item = Result<Row, String>> {
        let (mut ready, mut lines_before) = (VecDeque::new(), 0);
        let mut next = move || {
            let mut length = PIECE_BYTES;
            while ready.is_empty() && !(text.has_ended && text.buffer.is_empty()) {
                text.fill(length + 1)?;
                let piece = &text.buffer[..text.buffer.floor_char_boundary(length)];
                let is_last = text.has_ended && piece.len() == text.buffer.len();
                // A row that reaches the piece's end may go on after it.
                let mut taken = piece.len() - piece.trim_start_matches('\n').len();
                for (row, end) in self.rows(piece).take_while(|(_, end)| is_last || *end < piece.len()) {
                    ready.extend((!row.is_blank()).then(|| Row { line: row.line + lines_before, ..row }));
                    taken = end;
                }
                let taken = if is_last { piece.len() } else { taken };
                lines_before += text.buffer.drain(..taken).filter(|c| *c == '\n').count() as u64;
                length = if taken == 0 { 2 * length } else { PIECE_BYTES };
                if length > MAX_ROW_BYTES {
                    let (line, most) = (lines_before + 1, MAX_ROW_BYTES >> 20);
                    return Err(format!("line {line}: a quote is not closed, or the row has more than {most} MiB"));
                }
            }
            Ok(ready.pop_front())
        };
        std::iter::from_fn(move || next().transpose())
    }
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
