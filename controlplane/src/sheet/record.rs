//! What a file says about each key. Whether that creates or changes a binding is the import's decision.

use std::collections::HashMap;

use sentinel_shared::key::KeyId;
use serde::Serialize;
use utoipa::ToSchema;

use crate::model::Mode;

#[derive(Debug, PartialEq, Serialize, ToSchema)]
pub struct LineError {
    pub line: u64,
    /// Never holds a key.
    pub message: String,
}

#[derive(Default)]
pub struct Sheet {
    /// Those that have not been taken yet, in the file's order, and each of another key.
    pub records: Vec<Record>,
    pub errors: Vec<LineError>,
    /// Few, whatever the size of the file. None holds a key.
    pub warnings: Vec<String>,
    /// Rows that the gateway has deleted.
    pub skipped: usize,
    /// The addresses are the gateway's allow-lists, which holders write.
    pub has_holders_rules: bool,
    pub keys: FileKeys,
}

/// The line of each key in a file.
#[derive(Default)]
pub struct FileKeys(pub(super) HashMap<[u8; 12], u32>);

impl FileKeys {
    pub fn contains(&self, key: KeyId) -> bool {
        self.0.contains_key(&short_id(key))
    }
}

/// Enough to tell the keys of a file apart, in under half the memory.
pub(super) fn short_id(key: KeyId) -> [u8; 12] {
    *key.to_vec().first_chunk().expect("an id has 32 bytes")
}

/// One row. `None` is an empty cell, or a column that the file lacks.
#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    /// Where the row starts.
    pub line: u64,
    pub key_id: KeyId,
    /// The key, masked.
    pub display: String,
    /// The row has the key itself, and not an export's `key_id`.
    pub is_plain: bool,
    /// The row has an export's `key_id`, with or without the key.
    pub is_exported: bool,
    /// As stated, or `All` for the address `ALL`. `All` comes with no addresses, and `Single` with one at most.
    pub mode: Option<Mode>,
    /// Addresses and networks as Sentinel writes them, and `@name`s, which may not exist. No repeats.
    /// Empty only if the cell was emptied in an export that had entries.
    pub addresses: Option<Vec<String>>,
    /// An export's list of entries, as JSON that has not been checked.
    pub entries: Option<String>,
    /// Like the note, it holds no key.
    pub owner: Option<String>,
    pub note: Option<String>,
    /// A name that has not been checked.
    pub plan: Option<String>,
    pub banned: Option<bool>,
    /// In lower case, and not checked.
    pub roaming: Option<String>,
    pub max_ips: Option<i32>,
    pub rate_limit: Option<i32>,
    pub concurrency_limit: Option<i32>,
    pub request_count: Option<i64>,
    pub created_at: Option<i64>,
    pub first_used_at: Option<i64>,
    pub last_used_at: Option<i64>,
    pub last_noticed_at: Option<i64>,
}
