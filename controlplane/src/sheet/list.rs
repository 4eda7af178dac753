//! Making rows of a pasted list that has no header: deciding which names and addresses belong to which key.

use sentinel_shared::key::Gateway;

use super::piece::{self, Kind, Piece};
use super::table::Row;
use super::{LineError, Lines, Sheet, heading};

/// Of the rows that a list becomes.
pub const COLUMNS: [&str; 5] = ["key", "allowed_ips", "status", "owner", "note"];
pub const MAX_BYTES: usize = 16 << 20;
/// Keys, names and addresses. Each takes far more memory than its text.
const MAX_PIECES: usize = 500_000;
const UNPAIRED: &str = "it is not clear which key this belongs to: give each key a line, with its name and addresses";

/// Pieces that stay together: a line, or what belongs to one key.
type Group = Vec<Piece>;

pub fn too_long() -> String {
    format!(
        "no header row was found, and a list without one may have {} MiB, and {MAX_PIECES} keys, names and addresses",
        MAX_BYTES >> 20
    )
}

/// Notes its errors and warnings in `sheet`. An error that is returned is about the list as a whole.
pub fn rows(
    lines: impl Iterator<Item = (u64, impl AsRef<str>)>,
    gateway: Gateway,
    sheet: &mut Sheet,
) -> Result<Vec<Row>, String> {
    let (mut groups, mut bytes, mut has_begun, mut has_owners) = (Vec::new(), 0, false, true);
    let mut piece_count = 0;
    for (line, text) in lines {
        let text = text.as_ref();
        bytes += text.len() + 1;
        // A long line is measured before it is cut.
        let words = text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).count();
        if bytes > MAX_BYTES + 1 || piece_count + words / 4 + sheet.errors.len() > MAX_PIECES {
            return Err(too_long());
        }
        if !has_begun && let Some(columns) = headings(text) {
            has_owners = !columns.contains(&"note") || columns.contains(&"owner") || columns.contains(&"name");
            continue;
        }
        match piece::cut(line, text, gateway) {
            Ok(pieces) if pieces.is_empty() => {}
            Ok(mut pieces) => {
                piece_count += pieces.len();
                pieces.shrink_to_fit();
                has_begun |= count(&pieces, Kind::Key) > 0;
                groups.push(pieces);
            }
            Err(message) => sheet.errors.push(LineError { line, message: message.into() }),
        }
    }
    if !has_begun && sheet.errors.is_empty() {
        return Err(
            "no header row was found, and no key: give a list of keys, or a sheet with a column named key".into()
        );
    }

    let mut pairing = Pairing { entries: Vec::new(), left_out: Lines::default(), errors: &mut sheet.errors };
    pairing.lines(groups);
    let Pairing { entries, left_out, .. } = pairing;
    let rows: Vec<_> = entries.iter().map(|entry| row(entry, has_owners)).collect();
    sheet.warnings.extend(left_out.warning("text that belongs to no key was not read."));
    if has_owners && entries.iter().any(|entry| count(entry, Kind::Name) > 1) {
        let warning = "There is no header, so each key's first name became its owner, and other text its note.";
        sheet.warnings.push(warning.into());
    }
    Ok(rows)
}

/// The columns of a line of headings that no table's separator divides.
fn headings(text: &str) -> Option<Vec<&'static str>> {
    let words = text.split(|c: char| !c.is_alphanumeric() && c != '_');
    let words = words.filter(|word| !word.is_empty() && !word.eq_ignore_ascii_case("api"));
    words.map(heading::column).collect::<Option<Vec<_>>>().filter(|columns| columns.contains(&"key"))
}

struct Pairing<'a> {
    /// Each has one key.
    entries: Vec<Group>,
    left_out: Lines,
    errors: &'a mut Vec<LineError>,
}

impl Pairing<'_> {
    fn lines(&mut self, lines: Vec<Group>) {
        let is_whole =
            |line: &Group| count(line, Kind::Key) > 1 || (kind(line) == Kind::Key && count(line, Kind::Name) > 0);
        if !lines.iter().any(is_whole) {
            return self.sequence(lines);
        }
        for line in lines {
            match count(&line, Kind::Key) {
                0 => self.leave_out(&line),
                1 => self.entries.push(line),
                _ => self.sequence(line.into_iter().map(|piece| vec![piece]).collect()),
            }
        }
    }

    /// Names and keys that follow each other. What comes first shows where each key's turn starts, and the turns
    /// must be alike: one name too few would otherwise give every later key to the wrong person.
    fn sequence(&mut self, groups: Vec<Group>) {
        let Some(lead) = groups.first().map(|group| kind(group)) else { return };
        let (mut turns, mut turn, mut has_key) = (Vec::new(), Vec::<Group>::new(), false);
        for group in groups {
            if has_key && [lead, Kind::Key].contains(&kind(&group)) {
                turns.push(std::mem::take(&mut turn));
                has_key = false;
            }
            has_key |= kind(&group) == Kind::Key;
            turn.push(group);
        }
        turns.push(turn);

        // What the first key has before it, beyond what the second has, is a title.
        let ahead = |turn: &[Group]| turn.iter().position(|group| kind(group) == Kind::Key);
        if let [first, second, ..] = turns.as_mut_slice() {
            let extra = ahead(first).zip(ahead(second)).map_or(0, |(first, second)| first.saturating_sub(second));
            first.drain(..extra).for_each(|title| self.leave_out(&title));
        }
        let shape = |turn: &[Group]| (ahead(turn), turn.iter().filter(|group| kind(group) == Kind::Name).count());
        match turns.iter().find(|turn| ahead(turn).is_none() || shape(turn) != shape(&turns[0])) {
            Some(odd) => self.errors.push(LineError { line: odd[0][0].line, message: UNPAIRED.into() }),
            None => self.entries.extend(turns.into_iter().map(|turn| turn.into_iter().flatten().collect::<Group>())),
        }
    }

    /// A title can be spared, but not an address or a ban.
    fn leave_out(&mut self, group: &[Piece]) {
        if count(group, Kind::Address) + count(group, Kind::Status) > 0 {
            self.errors.push(LineError { line: group[0].line, message: UNPAIRED.into() });
        } else {
            self.left_out.add(group[0].line);
        }
    }
}

fn count(group: &[Piece], kind: Kind) -> usize {
    group.iter().filter(|piece| piece.kind == kind).count()
}

fn kind(group: &[Piece]) -> Kind {
    if count(group, Kind::Key) > 0 { Kind::Key } else { group[0].kind }
}

fn row(entry: &[Piece], has_owners: bool) -> Row {
    let texts = |kind: Kind| -> Vec<&str> {
        entry.iter().filter(|piece| piece.kind == kind).map(|piece| piece.text.as_str()).collect()
    };
    let mut names = texts(Kind::Name);
    // A number beside a name is that of the row, or of the employee.
    let first = names.iter().position(|name| name.contains(char::is_alphabetic)).unwrap_or(0);
    let owner = if has_owners && !names.is_empty() { names.remove(first) } else { "" };
    names.extend(texts(Kind::Note));
    let [key, addresses, status] = [Kind::Key, Kind::Address, Kind::Status].map(|kind| texts(kind).join(" "));
    let line = entry.iter().find(|piece| piece.kind == Kind::Key).map_or(0, |piece| piece.line);
    Row::new(line, vec![key, addresses, status, owner.to_owned(), names.join(", ")].into())
}

#[cfg(test)]
mod tests {
    use super::*;

    const A: &str = "sk-Aaaa0000Aaaa0000Aaaa0000Aaaa0000Aaaa0000Aaaa0000";
    const B: &str = "sk-Bbbb1111Bbbb1111Bbbb1111Bbbb1111Bbbb1111Bbbb1111";

    /// `$A` and `$B` stand for keys, and a row's cells are joined by bars.
    fn list(text: &str, gateway: Gateway) -> (Vec<String>, Sheet) {
        let (text, mut sheet) = (text.replace("$A", A).replace("$B", B), Sheet::default());
        let rows = rows((1..).zip(text.lines()), gateway, &mut sheet).unwrap();
        let shown = |row: &Row| row.cells.iter().collect::<Vec<_>>().join("|").replace(A, "$A").replace(B, "$B");
        (rows.iter().map(shown).collect(), sheet)
    }

    #[test]
    fn names_and_keys_are_paired_however_they_are_laid_out() {
        for text in [
            "lab one    $A\n研发\t$B",
            "$A lab one\n\n$B,研发\n",
            "lab one: $A\n研发：$B。",
            "lab one=$A\n研发$B",
            "1. lab one - $A\n2、研发 → `$B`",
            "- **lab one** ($A)\n* 研发 Bearer $B",
            "lab one----$A\n研发/$B",
            "lab one $A, 研发 $B",
            "{\"lab one\": \"$A\", \"研发\": \"$B\"}",
            "[{\"name\":\"lab one\",\"key\":\"$A\"},{\"name\":\"研发\",\"key\":\"$B\"}]",
            "Name  API Key\nlab one  $A\n研发  $B",
            "lab one\n$A\n研发\n$B",
            "$A\nlab one\n\n$B\n研发",
            "Name: lab one\nAPI key: $A\n\n姓名：研发\n密钥：$B",
        ] {
            let (rows, sheet) = list(text, Gateway::NewApi);
            assert_eq!(rows, ["$A|||lab one|", "$B|||研发|"], "{text}");
            assert!(sheet.errors.is_empty() && sheet.warnings.is_empty(), "{text}");
        }
    }

    #[test]
    fn addresses_bans_and_notes_stay_with_their_key() {
        for text in [
            "lab $A 192.0.2.1、2001:db8::/64 (spare)\n@office ops $B banned",
            "lab\n$A\nIP:192.0.2.1\n2001:db8::/64\nNote: spare\nops\n$B\n@office\nStatus: banned",
        ] {
            let expected = ["$A|192.0.2.1 2001:db8::/64||lab|spare", "$B|@office|banned|ops|"];
            assert_eq!(list(text, Gateway::NewApi).0, expected, "{text}");
        }
        assert_eq!(list("lab $A 192.0.2.1:80 192.0.2.*", Gateway::NewApi).0, ["$A|192.0.2.1:80 192.0.2.*||lab|"]);
        assert_eq!(list("key  note\n$A  spare", Gateway::NewApi).0, ["$A||||spare"]);
    }

    #[test]
    fn a_title_is_left_out_with_a_warning() {
        for (text, first) in
            [("May\n$A\n$B", "$A||||"), ("May\nlab\n$A\nops\n$B", "$A|||lab|"), ("May\nlab $A", "$A|||lab|")]
        {
            let (rows, sheet) = list(text, Gateway::NewApi);
            assert_eq!(rows[0], first, "{text}");
            assert_eq!(sheet.warnings, ["Line 1: text that belongs to no key was not read."], "{text}");
        }
    }

    #[test]
    fn what_could_belong_to_either_key_is_an_error() {
        for (text, gateway, line) in [
            ("May\n$A\nlab\n$B\nops", Gateway::NewApi, 5),
            ("$A\nlab\n$B", Gateway::NewApi, 3),
            ("lab $A\n192.0.2.1\nops $B", Gateway::NewApi, 2),
            ("lab $A\nops $B.signature", Gateway::NewApi, 2),
            ("lab $A+more", Gateway::Generic, 1),
        ] {
            let errors = list(text, gateway).1.errors;
            assert_eq!(errors.iter().map(|error| error.line).collect::<Vec<_>>(), [line], "{text}");
        }
    }
}
