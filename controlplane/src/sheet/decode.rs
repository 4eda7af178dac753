//! Turning a saved file's bytes into text, or saying why that would be a guess.

use std::io::{Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, GBK, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::code_page;

const WAYS_OUT: &str = "Save it as \"CSV UTF-8\", or name its encoding, such as encoding=gbk or encoding=windows-1252";

const CHUNK_BYTES: usize = 64 << 10;

/// A file's text, read a piece at a time.
pub struct Text<R> {
    bytes: R,
    decoder: Decoder,
    /// What was read so far ends with a carriage return.
    is_after_return: bool,
    pub has_ended: bool,
    /// What has been read and not yet taken away, with plain line ends.
    pub buffer: String,
}

impl<R: Read> Text<R> {
    /// Reads on until the buffer has so many bytes, or the file ends.
    pub fn fill(&mut self, length: usize) -> Result<(), String> {
        while self.buffer.len() < length && !self.has_ended {
            let mut bytes = Vec::with_capacity(CHUNK_BYTES);
            self.bytes.by_ref().take(CHUNK_BYTES as u64).read_to_end(&mut bytes).map_err(|cause| cause.to_string())?;
            self.has_ended = bytes.len() < CHUNK_BYTES;
            let mut text = String::with_capacity(3 * bytes.len() + 16);
            let (outcome, _) = self.decoder.decode_to_string_without_replacement(&bytes, &mut text, self.has_ended);
            if outcome != DecoderResult::InputEmpty || text.contains('\0') {
                return Err(format!("the file is not valid {} text. {WAYS_OUT}", self.decoder.encoding().name()));
            }
            let rest = text.strip_prefix('\n').filter(|_| self.is_after_return).unwrap_or(&text);
            self.buffer += &rest.replace("\r\n", "\n").replace('\r', "\n");
            self.is_after_return = text.ends_with('\r');
        }
        Ok(())
    }
}

/// The encoding is judged by the file's `head`, which `is_whole` or goes on in `rest`. A byte-order mark wins over
/// `label`. The warning is there if only the look of the text vouches for its encoding.
pub fn open(
    head: Vec<u8>,
    is_whole: bool,
    rest: impl Read,
    label: Option<&str>,
) -> Result<(Text<impl Read>, Option<String>), String> {
    let last_line = head.iter().rposition(|byte| *byte == b'\n').filter(|_| !is_whole);
    let (encoding, mark) = match (Encoding::for_bom(&head), label) {
        (Some(marked), _) => marked,
        (None, Some(label)) => (named(label).ok_or("encoding: is not a known encoding")?, 0),
        (None, None) => (detect(&head[..last_line.unwrap_or(head.len())])?, 0),
    };
    let is_guess = label.is_none() && (encoding == GBK || encoding == WINDOWS_1252);
    let warning = is_guess.then(|| {
        let first = head.iter().position(|byte| !byte.is_ascii()).unwrap_or(0);
        let (text, _) = encoding.decode_without_bom_handling(&head[first..head.len().min(first + CHUNK_BYTES)]);
        let sample: String = text.chars().filter(|c| !c.is_ascii()).take(12).collect();
        format!(
            "The file is not UTF-8, and was read as {}, which gives characters such as \"{sample}\". If those are \
             wrong, name its encoding.",
            encoding.name()
        )
    });
    let (mut head, decoder) = (Cursor::new(head), encoding.new_decoder_without_bom_handling());
    head.set_position(mark as u64);
    Ok((
        Text { bytes: head.chain(rest), decoder, is_after_return: false, has_ended: false, buffer: String::new() },
        warning,
    ))
}

/// The web's labels lack the numbers by which Windows knows the Asian code pages.
fn named(label: &str) -> Option<&'static Encoding> {
    let label = label.to_ascii_lowercase();
    let label = match label.as_str() {
        "cp874" => "windows-874",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        other => other,
    };
    Encoding::for_label(label.as_bytes())
}

fn detect(bytes: &[u8]) -> Result<&'static Encoding, String> {
    // Only UTF-16 has NULs, and ASCII puts them in the high half of each unit.
    let nuls = |offset| bytes.iter().skip(offset).step_by(2).take(4096).filter(|byte| **byte == 0).count();
    match (nuls(0), nuls(1), str::from_utf8(bytes)) {
        (0, 0, Ok(text)) if text.contains("\u{1b}$") => {
            Err(format!("the file has escape sequences, as with encoding=iso-2022-jp. {WAYS_OUT}"))
        }
        (0, 0, Ok(_)) => Ok(UTF_8),
        (0, 0, Err(error)) => code_page::recognise(bytes).map_err(|doubt| {
            let line = bytes[..error.valid_up_to()].iter().filter(|byte| **byte == b'\n').count() + 1;
            format!("line {line} is not UTF-8, and {doubt}. {WAYS_OUT}")
        }),
        (even, odd, _) if even + odd < 4 => Err("the file holds a NUL byte, so it is damaged or not text".into()),
        (even, odd, _) => Ok(if even > odd { UTF_16BE } else { UTF_16LE }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Debug)]
    struct Decoded {
        text: String,
        warning: Option<String>,
    }

    fn decode(bytes: &[u8], label: Option<&str>) -> Result<Decoded, String> {
        let (mut text, warning) = open(bytes.into(), true, std::io::empty(), label)?;
        text.fill(usize::MAX).map(|()| Decoded { text: text.buffer, warning })
    }

    #[test]
    fn characters_and_line_ends_survive_the_cuts_between_pieces() {
        for shift in 0..5 {
            let text = "x".repeat(shift) + &"密\r\n".repeat(CHUNK_BYTES);
            assert!(decode(text.as_bytes(), None).unwrap().text == text.replace('\r', ""), "{shift}");
        }
    }

    fn text(bytes: &[u8], label: Option<&str>) -> Result<String, String> {
        decode(bytes, label).map(|decoded| decoded.text)
    }

    #[test]
    fn saved_forms_decode_to_the_same_text() {
        let (chinese, western) = ("key,note\nk,财务部\n", "key,note\nk,Büro – café\n");
        let utf16: Vec<u8> = chinese.encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(text(&utf16, None).unwrap(), chinese);
        assert_eq!(text(&[b"\xff\xfe", &utf16[..]].concat(), None).unwrap(), chinese);
        assert_eq!(text(&GBK.encode(chinese).0, None).unwrap(), chinese);
        assert_eq!(text(&WINDOWS_1252.encode(western).0, None).unwrap(), western);
        assert_eq!(text("\u{feff}a\r\nb\r".as_bytes(), None).unwrap(), "a\nb\n");
    }

    #[test]
    fn doubt_is_reported_and_a_label_settles_it() {
        let bytes = WINDOWS_1252.encode("key,note\nk,Größe\n").0;
        assert!(text(&bytes, None).unwrap_err().starts_with("line 2 is not UTF-8, and the file could be GBK or"));
        assert!(text(&bytes, Some("cp1252")).unwrap().contains("Größe"));
        let russian = encoding_rs::WINDOWS_1251.encode("key,note\nk,отдел продаж и закупок для всей компании\n").0;
        assert!(text(&russian, None).unwrap_err().contains("does not look like"));
    }

    #[test]
    fn other_code_pages_are_refused_until_they_are_named() {
        for (label, note) in [
            ("cp1250", "Łódź, księgowość"),
            ("cp1250", "Zespół"),
            ("cp1250", "Győr"),
            ("cp1251", "Офис"),
            ("koi8-r", "цеха"),
            ("cp866", "склад"),
            ("cp1253", "Πωλήσεις"),
            ("cp1254", "Satış"),
            ("cp1257", "Klaipėda"),
            ("cp932", "営業部"),
            ("cp949", "영업부"),
            ("cp950", "業務部"),
            ("macintosh", "Büro"),
            ("iso-2022-jp", "営業部"),
        ] {
            let file = format!("key,note\nk,{note}\n");
            let bytes = named(label).unwrap().encode(&file).0;
            assert!(text(&bytes, None).is_err_and(|refusal| refusal.contains("encoding=")), "{note}");
            assert_eq!(text(&bytes, Some(label)).unwrap(), file);
        }
    }

    #[test]
    fn a_guess_shows_what_it_made_of_the_text() {
        let bytes = GBK.encode("密钥,姓名\nk,覃\n").0;
        assert!(
            decode(&bytes, None)
                .unwrap()
                .warning
                .unwrap()
                .contains("GBK, which gives characters such as \"密钥姓名覃\"")
        );
        assert_eq!(decode(&bytes, Some("gbk")).unwrap().warning, None);
    }
}
