//! Checking a runtime setting's value by its kind. The environment, the API and its OpenAPI schema all go by this.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use sentinel_shared::config::{Source, parse};
use sentinel_shared::network;
use sentinel_shared::rule::{Rule, Target};
use serde_json::{Value, json};

const MAX_TEXT_BYTES: usize = 4096;
const MAX_LINE_CHARS: usize = 200;

pub enum Kind {
    Choice(&'static [&'static str]),
    /// Any of these, as a list or joined by commas.
    Choices(&'static [&'static str]),
    Number(u32, u32),
    Switch,
    Networks,
    /// Shown to anybody who is refused.
    Line,
    Url,
    Secret,
}

pub struct Field {
    pub name: &'static str,
    pub kind: Kind,
}

/// Of every limit, for all keys or for one.
pub const MAX_LIMIT: u32 = 1_000_000_000;

impl Field {
    pub fn is_secret(&self) -> bool {
        matches!(self.kind, Kind::Url | Kind::Secret)
    }

    pub fn read(&self, source: &mut Source) -> Option<Value> {
        let name =
            if self.name == "failsafe_mode" { "SENTINEL_FAILSAFE_MODE".into() } else { self.name.to_uppercase() };
        // gettext's variable has the same name, and a desktop's `en_US:en` must not stop the start.
        if self.name == "language" {
            return self.check(&source.text(&name)?.into()).ok();
        }
        if self.is_secret() {
            source.secret(&name, 0)?;
        }
        source.optional(&name, |text| match self.kind {
            Kind::Number(least, most) => parse::number(text, &(least..=most)).map(Into::into),
            Kind::Switch => parse::switch(text).map(Into::into),
            _ => self.check(&text.into()),
        })
    }

    /// The value in its normal form. The error continues the setting's name.
    pub fn check(&self, value: &Value) -> Result<Value, String> {
        let text = || match value.as_str() {
            Some(text) if text.len() <= MAX_TEXT_BYTES => Ok(text.trim()),
            _ => Err(format!("must be text of at most {MAX_TEXT_BYTES} bytes")),
        };
        match self.kind {
            Kind::Choice(words) => {
                let choices: Vec<_> = words.iter().map(|word| (*word, *word)).collect();
                parse::keyword(text().unwrap_or_default(), &choices).map(Into::into)
            }
            Kind::Choices(words) => {
                let listed = serde_json::from_value::<Vec<String>>(value.clone()).ok();
                let listed = listed.or_else(|| Some(value.as_str()?.split(',').map(String::from).collect()));
                let listed = listed.ok_or("must be a list")?;
                let given: Vec<_> = listed.iter().map(|word| word.trim()).filter(|word| !word.is_empty()).collect();
                if given.iter().any(|word| !words.contains(word)) {
                    return Err(format!("may have only {}", words.join(", ")));
                }
                Ok(words.iter().copied().filter(|word| given.contains(word)).collect())
            }
            Kind::Number(least, most) => parse::number(&value.to_string(), &(least..=most)).map(Into::into),
            Kind::Switch => value.as_bool().map(Into::into).ok_or_else(|| "must be true or false".into()),
            Kind::Networks => {
                let networks = match serde_json::from_value::<Vec<String>>(value.clone()) {
                    Ok(entries) => Target::normalise_all(entries),
                    Err(_) => Target::normalise_all(network::split_list(
                        value.as_str().ok_or("must be a list of addresses and networks")?,
                    )),
                };
                let networks = networks.map_err(|cause| format!("has a bad entry: {cause}"))?;
                if networks.len() > Rule::MAX_NETWORKS as usize {
                    return Err(format!("may have at most {} entries", Rule::MAX_NETWORKS));
                }
                Ok(networks.into())
            }
            Kind::Line if text()?.chars().count() > MAX_LINE_CHARS || text()?.contains(char::is_control) => {
                Err(format!("must be one line of at most {MAX_LINE_CHARS} characters"))
            }
            Kind::Line => Ok(text()?.into()),
            // Empty switches it off, even where the environment gives a default.
            Kind::Url | Kind::Secret if text()?.is_empty() => Ok(Value::String(String::new())),
            Kind::Url => Ok(parse::http_url(text()?)?.as_str().into()),
            Kind::Secret => match text()?.strip_prefix("whsec_").map(|key| BASE64_STANDARD.decode(key)) {
                Some(Err(_)) => Err("must be base64 after whsec_".into()),
                _ => Ok(text()?.into()),
            },
        }
    }
}

/// The JSON schema of a request that changes settings.
pub fn schema_of<'a>(fields: impl Iterator<Item = &'a Field>) -> Value {
    let schema = |field: &Field| match field.kind {
        Kind::Choice(words) => {
            let choices: Vec<Value> = words.iter().map(|word| json!(word)).chain([Value::Null]).collect();
            json!({ "type": ["string", "null"], "enum": choices })
        }
        Kind::Number(least, most) => json!({ "type": ["integer", "null"], "minimum": least, "maximum": most }),
        Kind::Choices(words) => json!({ "type": ["array", "null"], "items": { "type": "string", "enum": words } }),
        Kind::Switch => json!({ "type": ["boolean", "null"] }),
        Kind::Networks => json!({ "type": ["array", "null"], "items": { "type": "string" } }),
        Kind::Line | Kind::Url | Kind::Secret => json!({ "type": ["string", "null"] }),
    };
    let properties: super::Values = fields.map(|field| (field.name.to_owned(), schema(field))).collect();
    json!({ "type": "object", "description": "Any subset. `null` returns a setting to its default.", "properties": properties })
}
