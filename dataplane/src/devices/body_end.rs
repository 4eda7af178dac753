//! Finding Claude Code's device id, which is in `metadata.user_id` near the end of a prompt.
//!
//! The JSON is read backwards from its end. That tells a member of the outermost object from text inside a prompt,
//! without reading the prompt.

use std::borrow::Cow;

use serde::Deserialize;

const KEPT_BYTES: usize = 8 << 10;

/// The last bytes of a body as it passes, and then only the id.
#[derive(Default)]
pub struct BodyEnd(Vec<u8>);

impl BodyEnd {
    /// `to_come` is how many bytes follow this piece, if that is known.
    pub fn push(&mut self, piece: &[u8], to_come: Option<u64>) {
        let room = (KEPT_BYTES as u64).saturating_sub(to_come.unwrap_or(0)) as usize;
        let piece = &piece[piece.len().saturating_sub(room)..];
        self.0.drain(..(self.0.len() + piece.len()).saturating_sub(KEPT_BYTES));
        self.0.extend_from_slice(piece);
    }

    pub fn device_id(&self) -> Option<String> {
        #[derive(Deserialize)]
        struct Metadata<'a> {
            #[serde(borrow)]
            user_id: Cow<'a, str>,
        }
        #[derive(Deserialize)]
        struct UserId {
            device_id: String,
        }
        let value = &self.0[member(&self.0, b"metadata")?..];
        let Metadata { user_id } = serde_json::Deserializer::from_slice(value).into_iter().next()?.ok()?;
        match user_id.strip_prefix("user_") {
            // The form of earlier releases.
            Some(rest) => rest.split_once("_account_").map(|(id, _)| id.into()),
            None => serde_json::from_str::<UserId>(&user_id).ok().map(|user| user.device_id),
        }
    }
}

/// Where the value begins of the outermost object's last member of this name.
fn member(json: &[u8], name: &[u8]) -> Option<usize> {
    // Most bodies have no such word, and it is found much more quickly than the structure.
    let earliest = memchr::memmem::find(json, name)?;
    let (mut at, mut depth, mut after_colon) = (json.len(), 0_usize, None);
    while at > earliest {
        at -= 1;
        match json[at] {
            b'"' => {
                let start = memchr::memrchr_iter(b'"', &json[..at]).find(|quote| !is_escaped(&json[..*quote]))?;
                if depth == 1 && after_colon.is_some() && &json[start + 1..at] == name {
                    // An opening quote has something before it, which must not have been cut off.
                    return after_colon.filter(|_| start > 0);
                }
                (at, after_colon) = (start, None);
            }
            b':' => after_colon = Some(at + 1),
            b'}' | b']' => depth += 1,
            b'{' | b'[' => depth = depth.checked_sub(1).filter(|depth| *depth > 0)?,
            _ => {}
        }
    }
    None
}

fn is_escaped(before: &[u8]) -> bool {
    before.iter().rev().take_while(|byte| **byte == b'\\').count() % 2 == 1
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn found(body: &str) -> Option<String> {
        let mut ids = [(1, true), (1000, false), (1000, true), (1 << 20, true)].map(|(size, is_length_known)| {
            let (mut end, mut to_come) = (BodyEnd::default(), body.len() as u64);
            for piece in body.as_bytes().chunks(size) {
                to_come -= piece.len() as u64;
                end.push(piece, is_length_known.then_some(to_come));
                assert!(end.0.len() <= KEPT_BYTES);
            }
            end.device_id()
        });
        assert!(ids.iter().all(|id| *id == ids[0]), "{ids:?}");
        ids[0].take()
    }

    fn metadata(id: &str) -> String {
        json!({ "user_id": json!({ "device_id": id, "session_id": "s" }).to_string() }).to_string()
    }

    #[test]
    fn the_id_is_found_however_the_body_arrives() {
        let (prompt, ours) = (json!("a \"quoted\" {prompt} \\".repeat(900)), metadata("real"));
        let body =
            format!(r#"{{"messages":[{prompt}], "metadata" : {ours},"thinking":{{"type":"a\"}}\\"}},"n":[1]}} "#);
        assert_eq!(found(&body).as_deref(), Some("real"));
        assert_eq!(found(r#"{"metadata":{"user_id":"user_ab12_account__session_1"}}"#).as_deref(), Some("ab12"));
    }

    #[test]
    fn nothing_inside_a_prompt_poses_as_the_id() {
        let (ours, false_one) = (metadata("real"), format!(r#""metadata":{}"#, metadata("false")));
        let as_text = json!(format!(",{false_one}}}"));
        for inside in
            [format!(r#""text":{as_text}"#), format!(r#""tools":[{{{false_one}}}]"#), format!(r#""a\{false_one}"#)]
        {
            assert_eq!(found(&format!(r#"{{"metadata":{ours},{inside}}}"#)).as_deref(), Some("real"), "{inside}");
            assert_eq!(found(&format!("{{{inside}}}")), None, "{inside}");
        }
    }

    #[test]
    fn a_malformed_or_distant_id_is_none() {
        let distant = format!(r#"{{"metadata":{},"text":"{}"}}"#, metadata("real"), "x".repeat(KEPT_BYTES));
        for body in ["", "\"", "]]]metadata", r#"{"metadata":7}"#, r#"{"metadata":{"user_id":"li"}}"#, &distant] {
            assert_eq!(found(body), None);
        }
    }
}
