//! Finding a table's header, and what each column holds.

use std::collections::HashMap;

use chrono::DateTime;
use sentinel_shared::key::mask_key_like;
use sentinel_shared::network;

use super::heading::{self, Meaning};
use super::key_text::holds_key;
use super::table::Row;

/// Rows that may stand above the header, such as a title.
pub const HEADER_SEARCH: usize = 30;
/// The rows by which a column's contents are judged.
pub const SAMPLE: usize = 1000;
/// How the console shows a time that has not come.
pub const NEVER: [&str; 2] = ["Never", "从未"];
const NAMED_COLUMNS: usize = 30;

pub struct Header {
    /// Among the rows.
    pub index: usize,
    /// How many of its headings mean something.
    pub known: usize,
}

impl Header {
    /// The likeliest of a table's first rows.
    pub fn find(top: &[Row]) -> Option<Self> {
        let has_key = |row: &Row| row.cells.iter().any(holds_key);
        let headers = top.iter().enumerate().filter(|(_, row)| !has_key(row)).filter_map(|(index, row)| {
            let columns: Vec<_> = row.cells.iter().filter_map(heading::column).collect();
            // One word above some keys may as well be the title of a list.
            let is_title =
                row.cells.iter().filter(|cell| !cell.trim().is_empty()).count() == 1 && top.iter().any(has_key);
            (!is_title && columns.iter().any(|column| ["key", "key_id"].contains(column)))
                .then_some(Self { index, known: columns.len() })
        });
        headers.rev().max_by_key(|header| header.known)
    }
}

pub struct Layout {
    /// Where each column that is read stands.
    columns: HashMap<&'static str, usize>,
    pub width: usize,
    /// The table is the gateway's own, where `status` and `name` mean something else.
    pub is_gateways: bool,
    /// Its addresses are the tokens' own allow-lists, which their holders write.
    pub has_holders_rules: bool,
}

impl Layout {
    pub fn fixed(columns: &[&'static str]) -> Self {
        Self {
            columns: columns.iter().copied().zip(0..).collect(),
            width: columns.len(),
            is_gateways: false,
            has_holders_rules: false,
        }
    }

    pub fn of(header: &Row, sample: &[Row]) -> Result<Self, String> {
        let mut candidates: Vec<(usize, Meaning)> = header
            .cells
            .iter()
            .enumerate()
            .filter_map(|(index, text)| Some((index, heading::meaning(text)?)))
            .collect();
        let has_keys = |index: usize| filled(sample, index).any(holds_key);
        let is_gateways = heading::are_gateways(header.cells.iter());
        let is_holders = |index: usize| is_gateways && header.cells.get(index).is_some_and(heading::is_holders_list);
        // "Token" heads a key's name as often as the key.
        let keys_are_found = candidates.iter().any(|(index, meaning)| meaning.column == "key" && has_keys(*index));
        candidates.retain(|(index, meaning)| match meaning.column {
            "key" => !keys_are_found || has_keys(*index),
            column => meaning.rank == 0 || is_holders(*index) || filled(sample, *index).all(|cell| suits(column, cell)),
        });
        candidates.sort_by_key(|(_, meaning)| meaning.rank);

        let mut chosen = HashMap::<&'static str, (usize, usize)>::new();
        for (index, Meaning { column, rank }) in candidates {
            let (first, first_rank) = *chosen.entry(column).or_insert((index, rank));
            if first != index && (first_rank == rank || (column == "key" && keys_are_found)) {
                let (first, second) = (title(header, first), title(header, index));
                return Err(format!("the columns {first} and {second} could both be {column}: remove or rename one"));
            }
        }
        let mut columns: HashMap<_, _> = chosen.into_iter().map(|(column, (index, _))| (column, index)).collect();
        if let Some(index) = columns.remove("name") {
            let column = if is_gateways || columns.contains_key("owner") { "note" } else { "owner" };
            columns.entry(column).or_insert(index);
        }
        // The gateway refuses the keys that it has disabled, and may enable them again: that is no ban.
        let is_numbered = |index: &usize| filled(sample, *index).all(|cell| cell.parse::<u8>().is_ok());
        if is_gateways && columns.get("status").is_some_and(is_numbered) {
            columns.remove("status");
        }
        let has_holders_rules = columns.get("allowed_ips").is_some_and(|index| is_holders(*index));
        let layout = Self { columns, width: header.cells.len(), is_gateways, has_holders_rules };
        layout.check_unread(header, sample, keys_are_found)?;
        Ok(layout)
    }

    /// Keys or addresses under an unknown heading must not be passed over.
    fn check_unread(&self, header: &Row, sample: &[Row], keys_are_found: bool) -> Result<(), String> {
        let find = |is_it: fn(&str) -> bool| {
            let mut others = self.unread().chain(self.columns.get("owner").copied());
            others.find(|index| filled(sample, *index).any(is_it)).map(|index| title(header, index))
        };
        if let Some(key) = self.columns.get("key").filter(|_| !keys_are_found)
            && let Some(other) = find(holds_key)
        {
            let named = title(header, *key);
            return Err(format!(
                "the keys seem to be in {other}, not in {named}: give only their column the heading key"
            ));
        }
        if !self.has("allowed_ips")
            && let Some(other) = find(holds_address)
        {
            return Err(format!(
                "the header has no allowed_ips column, but {other} holds addresses: name it allowed_ips, or remove it \
                 to let the keys bind on first use"
            ));
        }
        Ok(())
    }

    pub fn has(&self, column: &str) -> bool {
        self.columns.contains_key(column)
    }

    /// Empty if the sheet or the row lacks the column.
    pub fn cell<'a>(&self, row: &'a Row, column: &str) -> &'a str {
        self.columns.get(column).map_or("", |index| row.cell(*index))
    }

    /// Names the columns that are not read.
    pub fn warning(&self, header: &Row, sample: &[Row]) -> Option<String> {
        let is_used = |index: &usize| !header.cell(*index).is_empty() || filled(sample, *index).next().is_some();
        let mut unread = self.unread().filter(is_used);
        let titles: Vec<_> = unread.by_ref().take(NAMED_COLUMNS).map(|index| title(header, index)).collect();
        let more = if unread.next().is_some() { " and more" } else { "" };
        (!titles.is_empty()).then(|| format!("These columns were not read: {}{more}.", titles.join(", ")))
    }

    fn unread(&self) -> impl Iterator<Item = usize> {
        (0..self.width).filter(|index| !self.columns.values().any(|read| read == index))
    }
}

fn filled(sample: &[Row], index: usize) -> impl Iterator<Item = &str> {
    sample.iter().map(move |row| row.cell(index)).filter(|cell| !cell.is_empty())
}

/// Under an everyday heading such as "Created", what cannot be read is no reason to refuse the file.
fn suits(column: &str, cell: &str) -> bool {
    match column {
        "created_at" | "first_used_at" | "last_used_at" => {
            NEVER.contains(&cell) || DateTime::parse_from_rfc3339(cell).is_ok()
        }
        "request_count" => cell.parse::<u64>().is_ok(),
        _ => true,
    }
}

fn holds_address(cell: &str) -> bool {
    network::split_list(cell).any(|word| network::parse(word).is_ok())
}

/// A heading, fit for a message.
fn title(header: &Row, index: usize) -> String {
    match header.cell(index) {
        "" => format!("column {}", index + 1),
        text => format!("\"{}\"", mask_key_like(text).chars().take(40).collect::<String>()),
    }
}
