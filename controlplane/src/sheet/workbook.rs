//! Reading the sheets of an .xlsx workbook, which may unpack to far more than its size.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::{self, Cursor, Read};

use calamine::{Data, DataRef, Reader, SheetType, SheetVisible, Xlsx};
use zip::ZipArchive;

use super::table::Row;

pub const MAX_PACKED_BYTES: usize = 32 << 20;
const MAX_UNPACKED_BYTES: u64 = 128 << 20;
/// Cells share their text, and one far to the right makes a long row, so what they come to has a bound of its own.
const MAX_CELL_BYTES: usize = 128 << 20;
const MAX_SHEETS: usize = 64;
const WAY_OUT: &str = "save the sheet with the keys as \"CSV UTF-8\"";

pub struct Worksheet {
    pub name: String,
    pub is_hidden: bool,
    pub rows: Vec<Row>,
}

pub fn is_archive(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

/// The sheets that hold anything. `None`: the file is no workbook.
pub fn open(bytes: &[u8]) -> Result<Option<Vec<Worksheet>>, String> {
    if bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err("this is an .xls workbook, or one with a password: save it as .xlsx without a password".into());
    }
    if !is_archive(bytes) {
        return Ok(None);
    }
    check_size(bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
    let listed = workbook.sheets_metadata().to_vec();
    if listed.len() > MAX_SHEETS {
        return Err(format!("the workbook has more than {MAX_SHEETS} sheets: {WAY_OUT}"));
    }
    let (mut sheets, mut room) = (Vec::new(), MAX_CELL_BYTES);
    for sheet in listed.into_iter().filter(|sheet| sheet.typ == SheetType::WorkSheet) {
        let rows = rows(&mut workbook, &sheet.name, &mut room)?;
        if !rows.is_empty() {
            sheets.push(Worksheet { name: sheet.name, is_hidden: sheet.visible != SheetVisible::Visible, rows });
        }
    }
    Ok(Some(sheets))
}

/// By unpacking it, since the sizes that an archive states may be false.
fn check_size(bytes: &[u8]) -> Result<(), String> {
    if bytes.len() > MAX_PACKED_BYTES {
        return Err(format!("the workbook is larger than {} MiB: {WAY_OUT}", MAX_PACKED_BYTES >> 20));
    }
    let (mut archive, mut room) = (ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?, MAX_UNPACKED_BYTES);
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(unreadable)?.take(room + 1);
        let size = io::copy(&mut part, &mut io::sink()).map_err(unreadable)?;
        room = room.checked_sub(size).ok_or_else(too_large)?;
    }
    Ok(())
}

/// Cell by cell, because the library's ranges hold every empty cell between the outermost two.
fn rows(workbook: &mut Xlsx<Cursor<&[u8]>>, name: &str, room: &mut usize) -> Result<Vec<Row>, String> {
    let merged = workbook.merge_cells_by_sheet_name(name).map_err(unreadable)?;
    let mut grid = BTreeMap::<u32, Vec<String>>::new();
    let mut reader = workbook.worksheet_cells_reader(name).map_err(unreadable)?;
    while let Some(cell) = reader.next_cell().map_err(unreadable)? {
        let ((row, column), text) = (cell.get_position(), text(cell.get_value()));
        if !text.is_empty() {
            put(grid.entry(row).or_default(), column as usize, text, room)?;
        }
    }
    // An address that is merged over several rows is meant for each of their keys.
    for region in merged.iter().filter(|region| region.start.0 < region.end.0) {
        let (top, column) = (region.start.0, region.start.1 as usize);
        let Some(text) = grid.get(&top).and_then(|cells| cells.get(column)).cloned() else { continue };
        for (_, cells) in grid.range_mut(top..=region.end.0) {
            put(cells, column, text.clone(), room)?;
        }
    }
    let rows = grid.into_iter().map(|(row, cells)| Row::new(u64::from(row) + 1, cells.into()));
    Ok(rows.filter(|row| !row.is_blank()).collect())
}

fn put(cells: &mut Vec<String>, column: usize, text: String, room: &mut usize) -> Result<(), String> {
    let cost = text.len() + (column.saturating_sub(cells.len()) + 1) * size_of::<String>();
    *room = room.checked_sub(cost).ok_or_else(too_large)?;
    if cells.len() <= column {
        cells.resize(column + 1, String::new());
    }
    cells[column] = text;
    Ok(())
}

fn text(value: &DataRef<'_>) -> String {
    match value {
        // Up to the year 9999. It would otherwise be a count of days.
        DataRef::DateTime(moment) if (1.0..2_958_466.0).contains(&moment.as_f64()) => {
            let (year, month, day, hour, minute, ..) = moment.to_ymd_hms_milli();
            let date = format!("{year}-{month:02}-{day:02}");
            if (hour, minute) == (0, 0) { date } else { format!("{date} {hour:02}:{minute:02}") }
        }
        other => Data::from(other.clone()).to_string().replace("\r\n", "\n").replace('\0', ""),
    }
}

fn too_large() -> String {
    format!("the workbook unpacks to more than {} MiB: {WAY_OUT}", MAX_UNPACKED_BYTES >> 20)
}

fn unreadable(cause: impl Display) -> String {
    let cause: String = cause.to_string().chars().take(200).collect();
    format!("the file is damaged, or an archive that is no .xlsx workbook ({cause}): {WAY_OUT}")
}
