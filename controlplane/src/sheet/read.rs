//! Reading a file of keys, or an export.

use std::collections::HashMap;
use std::io::Read;

use sentinel_shared::key::{Identity, mask_key_like, mask_keys};

use super::caution::WideNetworks;
use super::cells::Cells;
use super::decode::{self, Text};
use super::key_text::holds_key;
use super::layout::{HEADER_SEARCH, Header, Layout, SAMPLE};
use super::record::short_id;
use super::table::{DELIMITERS, Dialect, Row};
use super::workbook::{self, Worksheet};
use super::{FileKeys, LineError, Lines, Sheet, installation_label, list};

const MAX_ROWS: usize = 2_000_000;

/// Reading stops after so many.
pub const MAX_ERRORS: usize = 10_000;
/// So much is read before anything else: a whole list, and enough of a table to judge its encoding.
const HEAD_BYTES: usize = list::MAX_BYTES + 1;
/// The header is looked for within so many bytes, and the columns are judged by no more.
const TOP_BYTES: usize = 1 << 20;
const RECORDS_AT_ONCE: usize = 500;

/// Takes the records that the sheet has so far. An error stops the reading.
type Take<'a> = &'a mut dyn FnMut(&mut Sheet) -> Result<(), String>;

/// An error is about the file as a whole.
pub fn read(mut file: impl Read, encoding: Option<&str>, identity: &Identity, take: Take<'_>) -> Result<Sheet, String> {
    let (mut reading, mut head) = (Reading { identity, sheet: Sheet::default(), take }, Vec::new());
    let mut read_head = |head: &mut Vec<u8>, most: usize| {
        file.by_ref().take((most - head.len()) as u64).read_to_end(head).map_err(|cause| cause.to_string())
    };
    let is_whole = read_head(&mut head, HEAD_BYTES)? < HEAD_BYTES;
    if workbook::is_archive(&head) {
        read_head(&mut head, workbook::MAX_PACKED_BYTES + 1)?;
    }
    if let Some(sheets) = workbook::open(&head)? {
        reading.workbook(sheets)?;
    } else {
        let (text, warning) = decode::open(head, is_whole, file, encoding)?;
        reading.sheet.warnings.extend(warning);
        reading.text(text)?;
    }
    (reading.take)(&mut reading.sheet)?;
    Ok(reading.sheet)
}

struct Reading<'a, 't> {
    identity: &'a Identity,
    sheet: Sheet,
    take: Take<'t>,
}

impl Reading<'_, '_> {
    fn text(&mut self, mut text: Text<impl Read>) -> Result<(), String> {
        text.fill(TOP_BYTES)?;
        let top = if text.has_ended { &text.buffer } else { text.buffer.rsplit_once('\n').unwrap_or_default().0 };
        let headers = DELIMITERS.into_iter().filter_map(|delimiter| {
            let dialect = Dialect::new(delimiter, top);
            let rows = dialect.rows(top).map(|(row, _)| row).filter(|row| !row.is_blank());
            Some((Header::find(&rows.take(HEADER_SEARCH).collect::<Vec<_>>())?, dialect))
        });
        if let Some((header, dialect)) = headers.rev().max_by_key(|(header, _)| header.known) {
            return self.table(dialect.stream(text), &header);
        }
        text.fill(list::MAX_BYTES + 1)?;
        if text.buffer.len() > list::MAX_BYTES {
            return Err(list::too_long());
        }
        self.list((1..).zip(text.buffer.lines()))
    }

    /// One sheet only, so that a line's number means one row.
    fn workbook(&mut self, mut sheets: Vec<Worksheet>) -> Result<(), String> {
        let header = |sheet: &Worksheet| Header::find(&sheet.rows[..sheet.rows.len().min(HEADER_SEARCH)]);
        let has_keys = |sheet: &Worksheet| sheet.rows.iter().any(|row| row.cells.iter().any(holds_key));
        let first = sheets.iter().position(|sheet| !sheet.is_hidden && has_keys(sheet));
        let first = first.or_else(|| sheets.iter().position(|sheet| !sheet.is_hidden && header(sheet).is_some()));
        let chosen = sheets.remove(first.ok_or("no visible sheet of the workbook has keys, or a column named key")?);
        if !sheets.is_empty() {
            let name =
                |sheet: &Worksheet| format!("\"{}\"", mask_key_like(&sheet.name).chars().take(40).collect::<String>());
            let others = sheets.iter().map(name).collect::<Vec<_>>().join(", ");
            self.sheet.warnings.push(format!("Only the sheet {} was read, and not {others}.", name(&chosen)));
        }
        match header(&chosen) {
            Some(header) => self.table(chosen.rows.into_iter().map(Ok), &header),
            None => {
                self.list(chosen.rows.iter().map(|row| (row.line, row.cells.iter().collect::<Vec<_>>().join("\t"))))
            }
        }
    }

    fn table(&mut self, mut rows: impl Iterator<Item = Result<Row, String>>, header: &Header) -> Result<(), String> {
        for row in rows.by_ref().take(header.index) {
            let row = row?;
            if row.cells.iter().any(|cell| mask_keys(cell) != cell) {
                let message = "a key stands above the header: move it below".into();
                self.sheet.errors.push(LineError { line: row.line, message });
            }
        }
        let headings = rows.next().expect("the header was found among these rows")?;
        let (mut sample, mut bytes) = (Vec::new(), 0);
        while sample.len() < SAMPLE
            && bytes < TOP_BYTES
            && let Some(row) = rows.next().transpose()?
        {
            bytes += row.cells.as_slice().len() + row.cells.len();
            sample.push(row);
        }
        let layout = Layout::of(&headings, &sample)?;
        self.sheet.warnings.extend(layout.warning(&headings, &sample));
        let unplaced = self.records(&layout, sample.into_iter().map(Ok).chain(rows))?;
        // Where others have an address, a gap may be an oversight.
        if layout.has("allowed_ips") && !layout.is_gateways {
            self.sheet.warnings.extend(unplaced.warning("there is no address, so a new key binds on its first use."));
        }
        Ok(())
    }

    fn list(&mut self, lines: impl Iterator<Item = (u64, impl AsRef<str>)>) -> Result<(), String> {
        let rows = list::rows(lines, self.identity.gateway(), &mut self.sheet)?;
        self.records(&Layout::fixed(&list::COLUMNS), rows.into_iter().map(Ok)).map(drop)
    }

    /// Returns the lines of the keys that have no rule.
    fn records(&mut self, layout: &Layout, rows: impl Iterator<Item = Result<Row, String>>) -> Result<Lines, String> {
        let (sheet, installation) = (&mut self.sheet, installation_label(self.identity));
        let (mut first_lines, mut unusual, mut unplaced) = (HashMap::new(), Lines::default(), Lines::default());
        let (mut unread, mut wide) = (Lines::default(), WideNetworks::default());
        sheet.has_holders_rules = layout.has_holders_rules;
        for (count, row) in rows.enumerate() {
            if count == MAX_ROWS {
                return Err(format!("the file has more than {MAX_ROWS} rows: import it in parts"));
            }
            if sheet.errors.len() >= MAX_ERRORS {
                break;
            }
            if sheet.records.len() >= RECORDS_AT_ONCE {
                (self.take)(sheet)?;
            }
            let row = row?;
            let (line, cells) = (row.line, Cells { layout, row: &row });
            match cells.record(self.identity, &installation) {
                Ok(None) => sheet.skipped += 1,
                Ok(Some((record, is_usual))) => {
                    if let Some(first) = first_lines.get(&short_id(record.key_id)) {
                        let message =
                            format!("key: is the same as on line {first}; list a key's addresses in one cell");
                        sheet.errors.push(LineError { line, message });
                        continue;
                    }
                    first_lines.insert(short_id(record.key_id), line as u32);
                    wide.add(&record);
                    if !is_usual {
                        unusual.add(line);
                    }
                    if record.is_plain && record.addresses.is_none() && record.mode.is_none() {
                        unplaced.add(line);
                    }
                    if layout.has_holders_rules && record.addresses.is_none() && !cells.text("allowed_ips").is_empty() {
                        unread.add(line);
                    }
                    sheet.records.push(record);
                }
                Err(message) => sheet.errors.push(LineError { line, message }),
            }
        }
        sheet.warnings.extend(unusual.warning("the key is of an unusual shape. Check that it is a key, and whole."));
        sheet.warnings.extend(unread.warning(
            "the token's own allow-list was not read, since it is very wide or no list of addresses. A new key binds on its first use.",
        ));
        sheet.warnings.extend(wide.warnings());
        sheet.keys = FileKeys(first_lines);
        Ok(unplaced)
    }
}

#[cfg(test)]
mod tests {
    use sentinel_shared::key::Gateway;

    use super::*;
    use crate::model::Mode;
    use crate::sheet::Record;

    const SECRET: &str = "Aaaa0000Bbbb1111Cccc2222Dddd3333Eeee4444Ffff5555";

    /// `$` stands for a key without its `sk-`.
    fn sheet_for(gateway: Gateway, text: &str) -> Result<Sheet, String> {
        read(text.replace('$', SECRET).as_bytes(), None, &Identity::new(b"0123456789abcdef", gateway), &mut |_| Ok(()))
    }

    fn sheet(text: &str) -> Result<Sheet, String> {
        sheet_for(Gateway::NewApi, text)
    }

    fn only(text: &str) -> Record {
        let mut sheet = sheet(text).unwrap();
        assert!(sheet.errors.is_empty() && sheet.records.len() == 1, "{text}: {:?}", sheet.errors);
        Record { line: 0, ..sheet.records.remove(0) }
    }

    #[test]
    fn layouts_do_not_change_the_result() {
        let plain = only("key,allowed_ips,note\nsk-abcdef,\"192.0.2.1, 2001:db8::/64\",lab\n");
        assert_eq!(plain.addresses.as_ref().unwrap(), &["192.0.2.1", "2001:db8::/64"]);
        for text in [
            "Keys, as of May;;\r\n;;\r\n\r\nNOTE; API Key ;IP addresses\r\nlab; sk-abcdef ;192.0.2.1,2001:DB8::1/64\r\n;;\r\n",
            "sep=\t\n密钥\tIP地址\t备注\t部门\nsk-abcdef\t\"192.0.2.1\n2001:db8::/64\"\tlab\tx",
            "API key,,\n| Key | Allowed from | Description |\n|---|:--|---|\n| sk-abcdef | 192.0.2.1、2001:db8::/64 | lab |",
        ] {
            assert_eq!(only(text), plain, "{text}");
        }
    }

    #[test]
    fn everyday_headings_and_the_consoles_are_read_in_both_languages() {
        let plain = only("key,owner,note,allowed_ips,status,request_count\nsk-$,lab,spare,ALL,banned,7");
        assert_eq!((plain.owner.as_deref(), plain.mode, plain.banned), (Some("lab"), Some(Mode::All), Some(true)));
        for text in [
            "Key,Owner,Note,Allowed from,Status,Requests,Last used\nsk-$,lab,spare,Any address,Banned,7,Never",
            "密钥,姓名,备注,允许的来源,状态,请求数,最近使用\nsk-$,lab,spare,任意地址,已封禁,7,从未",
            "Secret,User,Name,IP,Status,Requests,Email,Created\nsk-$,lab,spare,all,2,7,a@example.com,1/2/26",
            "Token,Name,Purpose,IP,Status,Requests\nsk-$,lab,spare,all,2,7",
        ] {
            assert_eq!(only(text), plain, "{text}");
        }
    }

    #[test]
    fn an_empty_cell_says_nothing() {
        let record = only("key,ip,owner,note,status,mode,rate_limit\nsk-$,,,,,,");
        assert_eq!(record, only("sk-$"));
        assert_eq!((record.mode, record.addresses, record.owner, record.banned), (None, None, None, None));
    }

    #[test]
    fn the_gateways_table_bans_nobody_and_loses_its_deleted_rows() {
        let text = "id\tuser_id\tusername\tkey\tstatus\tname\tallow_ips\tdeleted_at\n\
                    1\t4\tlab\t$\t2\tlaptop\t192.0.2.1\\n192.0.2.2\tNULL\n\
                    2\t4\tlab\tgone\t1\told\tNULL\t2026-01-01 00:00:00+00";
        assert_eq!(only(text), only("key,ip,owner,note\nsk-$,192.0.2.1 192.0.2.2,lab,laptop"));
        let sheet = sheet(text).unwrap();
        assert_eq!(sheet.skipped, 1);
        assert_eq!(sheet.warnings, ["These columns were not read: \"id\", \"user_id\", \"status\"."]);
        assert_eq!(only("id,user_id,key,name\n1,4,$,laptop").owner, None);
    }

    #[test]
    fn a_name_is_never_taken_for_the_key() {
        assert_eq!(only("Token,IP,Secret\nlab01,192.0.2.1,sk-$"), only("key,ip\nsk-$,192.0.2.1"));
        assert!(
            sheet("Token,IP,Value\nlab01,192.0.2.1,sk-$")
                .err()
                .unwrap()
                .starts_with("the keys seem to be in \"Value\"")
        );
        let hash = format!("token,ip\n{},192.0.2.1", "0a".repeat(32));
        for (gateway, text, cause) in [
            (Gateway::NewApi, "Token,IP\nlab01,192.0.2.1", "key: looks like a name"),
            (Gateway::NewApi, "lab-$", "key: looks like a name"),
            (Gateway::NewApi, "lab Aaaa**********5555", "key: is masked"),
            (Gateway::LiteLlm, hash.as_str(), "key: is the hash"),
        ] {
            assert!(sheet_for(gateway, text).unwrap().errors[0].message.starts_with(cause), "{text}");
        }
        assert!(sheet_for(Gateway::Generic, "key\nlab01").unwrap().warnings[0].contains("unusual shape"));
    }

    #[test]
    fn what_may_be_an_oversight_is_warned_of() {
        let text = format!("key,ip,Team,\nsk-$,192.0.2.10/2,lab,x\nsk-{},,lab,", "b".repeat(48));
        assert_eq!(
            sheet(&text).unwrap().warnings,
            [
                "These columns were not read: \"Team\", column 4.",
                "Line 2: 192.0.0.0/2 is a quarter of the internet. Check its prefix.",
                "Line 3: there is no address, so a new key binds on its first use.",
            ]
        );
    }

    #[test]
    fn errors_give_the_line_in_the_file_and_never_a_key() {
        let key = "sk-0123456789abcdefghijklmnopqrstuv";
        let text = format!(
            "key,ip\r\n\r\n{key},192.0.2.1\r\n\r\n\r\n{key}-1,192.0.2.2\r\n192.0.2.3,{key}\r\nsk-b,192.0.2.4,192.0.2.5\r\n"
        );
        let errors = sheet(&text).unwrap().errors;
        assert_eq!(errors.iter().map(|error| error.line).collect::<Vec<_>>(), [6, 7, 8]);
        assert!(errors[0].message.contains("line 3") && errors.iter().all(|error| !error.message.contains("0123")));
    }

    #[test]
    fn rows_that_would_guard_less_than_they_say_are_errors() {
        for (rows, cause) in [
            ("sk-a,192.0.2.1,\"big monitor\nsk-b,192.0.2.2,", "a quote is not closed"),
            ("sk-a,192.0.2.1,\"big\nsk-0123456789abcdef,192.0.2.2,\"small", "a quote is not closed"),
            ("'sk-a,192.0.2.1", "key: contains"),
            ("#N/A,192.0.2.1", "key: contains"),
            ("sk-a,192.0.2.1,,all", "binding_mode"),
        ] {
            let errors = sheet(&format!("key,ip,note,mode\n{rows}")).unwrap().errors;
            assert!(errors[0].line == 2 && errors[0].message.starts_with(cause), "{rows}: {errors:?}");
        }
        assert_eq!(only("key,ip,note\nsk-a,192.0.2.1,27\" monitor").note.unwrap(), "27\" monitor");
        assert!(sheet("sk-$,192.0.2.1\nkey,ip").unwrap().errors[0].message.contains("above the header"));
    }

    #[test]
    fn a_table_of_many_pieces_keeps_its_rows_and_their_lines() {
        let rows: String = (0..30_000).map(|number| format!("sk-{number:048},\"a\n密钥 {number}\"\r\n\r\n")).collect();
        let sheet = sheet(&format!("key,note\n{rows}")).unwrap();
        assert_eq!((sheet.records.len(), sheet.errors.len()), (30_000, 0));
        for (number, record) in (0..).zip(sheet.records) {
            assert_eq!((record.line, record.note), (2 + 3 * number, Some(format!("a\n密钥 {number}"))));
        }
    }

    #[test]
    fn what_is_past_a_limit_is_refused_without_being_kept() {
        for (text, cause) in [
            ("a\n".repeat(10 << 20), "a list without one may have 16 MiB"),
            (format!("key,note\nsk-$,\"{}", "a\n".repeat(2 << 20)), "line 2: a quote is not closed"),
        ] {
            assert!(sheet(&text).err().unwrap().contains(cause), "{cause}");
        }
        assert_eq!(sheet(&format!("key,ip\n{}", "a\n".repeat(50_000))).unwrap().errors.len(), MAX_ERRORS);
    }

    #[test]
    fn an_ambiguous_header_is_refused() {
        for (text, cause) in [
            ("key,ip,address\n", "\"ip\" and \"address\" could both be allowed_ips"),
            ("key,secret\nsk-$,sk-$", "could both be key"),
            ("key,Office\nsk-$,192.0.2.1", "\"Office\" holds addresses"),
            ("lab,192.0.2.1\n", "no header row"),
        ] {
            assert!(sheet(text).err().unwrap().contains(cause), "{text}");
        }
    }
}
