//! Parsers for the kinds of value that settings have. Each error continues the setting's name.

use std::fmt::Display;
use std::net::{IpAddr, Ipv4Addr};
use std::ops::RangeInclusive;
use std::str::FromStr;

use http::HeaderName;
use ipnetwork::IpNetwork;
use url::Url;

use super::text::plain;
use crate::{network, tls};

pub fn number<T: FromStr + PartialOrd + Display>(text: &str, range: &RangeInclusive<T>) -> Result<T, String> {
    let text = plain(text);
    // TOML writes 1_000_000, and a spreadsheet may write 1200.0.
    let number =
        text.strip_suffix(".0").unwrap_or(&text).replace('_', "").parse().ok().filter(|number| range.contains(number));
    number.ok_or_else(|| format!("must be a whole number from {} to {}", range.start(), range.end()))
}

pub fn keyword<T: Copy>(text: &str, choices: &[(&str, T)]) -> Result<T, String> {
    let typed = typed_word(text);
    let choice = choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(&typed));
    choice.map(|(_, value)| *value).ok_or_else(|| {
        let words: Vec<_> = choices.iter().map(|(word, _)| *word).collect();
        format!("must be one of: {}", words.join(", "))
    })
}

pub fn switch(text: &str) -> Result<bool, String> {
    match typed_word(text).as_str() {
        "true" | "yes" | "on" | "1" => Ok(true),
        "false" | "no" | "off" | "0" => Ok(false),
        _ => Err("must be true or false".into()),
    }
}

/// In lower case, and without the full stop that a phone or a copied sentence adds.
fn typed_word(text: &str) -> String {
    plain(text).trim_end_matches(['.', '。']).to_ascii_lowercase()
}

pub fn host(text: &str) -> Result<IpAddr, String> {
    let text = plain(text);
    if text.eq_ignore_ascii_case("localhost") {
        return Ok(Ipv4Addr::LOCALHOST.into());
    }
    text.trim_matches(['[', ']']).parse().map_err(|_| "must be an IP address of this machine, without a port".into())
}

pub fn networks(text: &str) -> Result<Vec<IpNetwork>, String> {
    network::parse_all(network::split_list(&plain(text))).map_err(|cause| format!("has a bad entry: {cause}"))
}

pub fn header_name(text: &str) -> Result<HeaderName, String> {
    text.parse().map_err(|_| format!("has \"{text}\", which is not a header name"))
}

pub fn http_url(text: &str) -> Result<Url, String> {
    let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    url.ok_or_else(|| "must be a URL that starts with http:// or https://".into())
}

/// What links start with, less a final slash. It needs no quoting in JSON, HTML, a chat message or a shell.
pub fn base_url(text: &str) -> Result<String, String> {
    let url = http_url(text)?;
    let base = url.as_str().trim_end_matches('/');
    if base.len() > 200 || !base.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._~%:/[]".contains(&byte)) {
        return Err("must be a plain URL of at most 200 characters, with no credentials, query or fragment".into());
    }
    Ok(base.into())
}

/// The contents of a PEM file that holds at least one certificate.
pub fn certificate_file(path: &str) -> Result<Vec<u8>, String> {
    let unusable = |cause: &dyn Display| format!("names {path}, which cannot be used: {cause}");
    let pem = std::fs::read(path).map_err(|cause| unusable(&cause))?;
    tls::certificates(&pem).map_err(|cause| unusable(&cause))?;
    Ok(pem)
}

/// One of an enum's names.
pub fn variant<T: strum::VariantArray + Copy + Into<&'static str>>(text: &str) -> Result<T, String> {
    keyword(text, &T::VARIANTS.iter().map(|variant| ((*variant).into(), *variant)).collect::<Vec<_>>())
}
