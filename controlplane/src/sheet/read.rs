//! Reading a file of keys, or an export.

use std::collections::HashMap;

use sentinel_shared::key::{Identity, mask_key_like, mask_keys};

use super::caution::wide_networks;
use super::cells::Cells;
use super::decode::{Decoded, decode};
use super::key_text::holds_key;
use super::layout::{HEADER_SEARCH, Header, Layout, SAMPLE};
use super::table::{self, DELIMITERS, Row};
use super::workbook::{self, Worksheet};
use super::{LineError, Lines, Sheet, installation_label, list};

const MAX_ROWS: usize = 2_000_000;

/// An error is about the file as a whole.
pub fn read(bytes: &[u8], encoding: Option<&str>, identity: &Identity) -> Result<Sheet, String> {
    let mut reading = Reading { identity, sheet: Sheet::default() };
    match workbook::open(bytes)? {
        Some(sheets) => reading.workbook(sheets)?,
        None => reading.text(decode(bytes, encoding)?)?,
    }
    Ok(reading.sheet)
}

struct Reading<'a> {
    identity: &'a Identity,
    sheet: Sheet,
}

impl Reading<'_> {
    fn text(&mut self, Decoded { text, warning }: Decoded) -> Result<(), String> {
        self.sheet.warnings.extend(warning);
        let headers = DELIMITERS.into_iter().filter_map(|delimiter| {
            let top: Vec<_> = table::rows(&text, delimiter).take(HEADER_SEARCH).collect();
            Some((Header::find(&top)?, delimiter))
        });
        match headers.rev().max_by_key(|(header, _)| header.known) {
            Some((header, delimiter)) => self.table(table::rows(&text, delimiter), &header),
            None => self.list((1..).zip(text.lines())),
        }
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
            Some(header) => self.table(chosen.rows.into_iter(), &header),
            None => {
                self.list(chosen.rows.iter().map(|row| (row.line, row.cells.iter().collect::<Vec<_>>().join("\t"))))
            }
        }
    }

    fn table(&mut self, mut rows: impl Iterator<Item = Row>, header: &Header) -> Result<(), String> {
        for row in rows.by_ref().take(header.index) {
            if row.cells.iter().any(|cell| mask_keys(cell) != cell) {
                let message = "a key stands above the header: move it below".into();
                self.sheet.errors.push(LineError { line: row.line, message });
            }
        }
        let headings = rows.next().expect("the header was found among these rows");
        let sample: Vec<_> = rows.by_ref().take(SAMPLE).collect();
        let layout = Layout::of(&headings, &sample)?;
        self.sheet.warnings.extend(layout.warning(&headings, &sample));
        let unplaced = self.records(&layout, sample.into_iter().chain(rows))?;
        // Where others have an address, a gap may be an oversight.
        if layout.has("allowed_ips") && !layout.is_gateways {
            self.sheet.warnings.extend(unplaced.warning("there is no address, so a new key binds on its first use."));
        }
        Ok(())
    }

    fn list(&mut self, lines: impl Iterator<Item = (u64, impl AsRef<str>)>) -> Result<(), String> {
        let rows = list::rows(lines, self.identity.gateway(), &mut self.sheet)?;
        self.records(&Layout::fixed(&list::COLUMNS), rows.into_iter()).map(drop)
    }

    /// Returns the lines of the keys that have no rule.
    fn records(&mut self, layout: &Layout, rows: impl Iterator<Item = Row>) -> Result<Lines, String> {
        let (sheet, installation) = (&mut self.sheet, installation_label(self.identity));
        let (mut first_lines, mut unusual, mut unplaced) = (HashMap::new(), Lines::default(), Lines::default());
        let mut unread = Lines::default();
        sheet.has_holders_rules = layout.has_holders_rules;
        for (count, row) in rows.enumerate() {
            if count == MAX_ROWS {
                return Err(format!("the file has more than {MAX_ROWS} rows: import it in parts"));
            }
            let (line, cells) = (row.line, Cells { layout, row: &row });
            match cells.record(self.identity, &installation) {
                Ok(None) => sheet.skipped += 1,
                Ok(Some((record, is_usual))) => {
                    if let Some(first) = first_lines.get(&record.key_id) {
                        let message =
                            format!("key: is the same as on line {first}; list a key's addresses in one cell");
                        sheet.errors.push(LineError { line, message });
                        continue;
                    }
                    first_lines.insert(record.key_id, line);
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
        sheet.warnings.extend(wide_networks(&sheet.records));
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
        read(text.replace('$', SECRET).as_bytes(), None, &Identity::new(b"0123456789abcdef", gateway))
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
