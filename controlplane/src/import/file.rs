//! A file that has been read, and whose rows have each been checked on their own.

use std::io::{Read, Write};

use flate2::Compression;
use flate2::read::DeflateDecoder;
use flate2::write::DeflateEncoder;
use sentinel_shared::key::Identity;

use super::Outcome;
use crate::bindings::import_row::ImportRow;
use crate::sheet::{self, FileKeys, LineError, Sheet};

/// Two million rows of an export take about this much.
const MAX_PACKED_BYTES: usize = 160 << 20;

/// Rows in steps, each compressed. They hold no key, and take about a tenth of the memory that they would otherwise.
#[derive(Default)]
pub struct PackedRows {
    pub steps: Vec<PackedStep>,
    bytes: usize,
}

impl PackedRows {
    fn push(&mut self, rows: &[ImportRow]) {
        let mut step = PackedStep(Vec::new());
        step.pack(rows);
        self.bytes += step.0.len();
        self.steps.push(step);
    }
}

pub struct PackedStep(Vec<u8>);

impl PackedStep {
    /// In place of the rows that it has, and in the same memory if they fit.
    pub fn pack(&mut self, rows: &[ImportRow]) {
        let mut packer = DeflateEncoder::new(Vec::new(), Compression::fast());
        let json = serde_json::to_vec(rows).expect("rows are text and numbers");
        self.0.clone_from(&packer.write_all(&json).and_then(|()| packer.finish()).expect("memory takes any write"));
    }

    pub fn unpack(&self) -> Vec<ImportRow> {
        let mut json = Vec::new();
        DeflateDecoder::new(self.0.as_slice()).read_to_end(&mut json).expect("it was packed here");
        serde_json::from_slice(&json).expect("it was packed here")
    }
}

pub struct ImportFile {
    pub rows: PackedRows,
    pub keys: FileKeys,
    pub errors: Vec<LineError>,
    pub outcome: Outcome,
}

impl ImportFile {
    /// It blocks. An error is about the file as a whole.
    pub fn read(file: impl Read, encoding: Option<&str>, identity: &Identity) -> Result<Self, String> {
        let mut rows = PackedRows::default();
        let mut take = |sheet: &mut Sheet| {
            let mut step = Vec::with_capacity(sheet.records.len());
            for record in sheet.records.drain(..) {
                let line = record.line;
                match ImportRow::of(record, sheet.has_holders_rules) {
                    Ok(row) => step.push(row),
                    Err(message) => sheet.errors.push(LineError { line, message }),
                }
            }
            rows.push(&step);
            if rows.bytes > MAX_PACKED_BYTES {
                Err("the file holds too much text: import it in parts".into())
            } else {
                Ok(())
            }
        };
        let Sheet { errors, warnings, skipped, keys, .. } = sheet::read(file, encoding, identity, &mut take)?;
        Ok(Self { rows, keys, errors, outcome: Outcome { skipped, warnings, ..Outcome::default() } })
    }
}
